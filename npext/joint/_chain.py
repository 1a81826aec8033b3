"""A joint density, learned as a chain of conditional distributions."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, stored, under_prefix, with_prefix
from ..distribution import Report
from ._chain_slices import Chain
from ._joint import Joint


class ChainDistribution(Joint):
    """Each column is drawn by inversion, given those before it. `from_density` makes it."""

    _kind = "chain"
    _chain: Chain

    @classmethod
    def _assemble(cls, chain: Chain, report: Report) -> Self:
        bounds = frozen(chain.bounds())
        return cls._blank(dimension=chain.dimension, report=report, _bounds=bounds, _chain=chain)

    def _map(self, uniforms: Floats) -> Floats:
        return self._chain.map(uniforms)

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = self._chain.arrays | {"dimension": np.array(self.dimension, np.int64)}
        return arrays | with_prefix("report", self.report.to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        chain = Chain.from_arrays(int(stored(arrays, "dimension", 0, np.int64)), arrays)
        return cls._assemble(chain, Report.from_arrays(under_prefix("report", arrays)))
