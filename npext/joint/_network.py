"""A trained controller network in several dimensions."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, stored, under_prefix, with_prefix
from .._law import Law
from ..distribution import FLOATS, INTEGERS, Distribution, Report
from ._given import Conditional, Given
from ._network_forward import Columns, ForwardPass
from ._normal_map import NormalMap, at_scores

_KINDS_THAT_CAN = (
    "The default method can, for a table or for a density of up to 4 variables, and so can "
    "from_table, from_histogram and correlated. For a density of more variables, learn from_data "
    "on this distribution's draws"
)


class NetworkDistribution(NormalMap):
    """A distribution in several dimensions, drawn by passing a source through a network.

    `from_data` and `from_density` make it.
    """

    _kind = "network"
    _forward: ForwardPass
    _columns: Columns
    # For a column with point masses or a mended tail, the network gives a normal score, and this
    # law's quantile at that score is the value.
    _marginals: Mapping[int, Distribution]

    @classmethod
    def _assemble(
        cls,
        forward: ForwardPass,
        columns: Columns,
        marginals: Mapping[int, Distribution],
        report: Report,
    ) -> Self:
        """Check and take the parts."""
        dimension = forward.widths[0]
        if [part.shape for part in columns] != [(dimension,)] * 3 + [(dimension, 2)]:
            raise ValueError("the columns do not fit the network")
        if not (np.isfinite(columns[:2]).all() and (columns.scales > 0).all()):
            raise ValueError("the scales of the columns must be positive and finite")
        if not (columns.bounds[:, 0] < columns.bounds[:, 1]).all():
            raise ValueError("the bounds must have low < high")

        bounds = columns.bounds.copy()
        for index, marginal in marginals.items():
            bounds[index] = marginal.support()
        integers = sum(marginal._law.integer for marginal in marginals.values())
        return cls._blank(
            dimension=dimension,
            report=report,
            _bounds=frozen(bounds),
            _dtypes=INTEGERS if integers == dimension else FLOATS,
            _forward=forward,
            _columns=Columns(*(frozen(part.copy(), part.dtype) for part in columns)),
            _marginals=dict(marginals),
        )

    def _shape(self, normals: Floats) -> Floats:
        outputs = self._columns.restore(self._forward(normals))
        for index, marginal in self._marginals.items():
            outputs[index] = at_scores(marginal, outputs[index])
        return outputs

    def _conditional(self, given: Given) -> Conditional:
        raise ValueError(f"a network cannot draw some columns given others. {_KINDS_THAT_CAN}")

    def _log_density(self, rows: Floats) -> Floats:
        raise ValueError(f"a network only draws, and cannot give a density. {_KINDS_THAT_CAN}")

    def _discrete_law(self, index: int) -> Law | None:
        marginal = self._marginals.get(index)
        return None if marginal is None or marginal._law.has_density else marginal._law

    def _fits_float32(self) -> bool:
        far = 6.0 * np.vstack([np.eye(self.dimension), -np.eye(self.dimension)])
        with np.errstate(over="ignore", under="ignore"):
            return bool(np.abs(self._shape(far)).max() < np.finfo(np.float32).max)

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = {f"layer.{index}": layer for index, layer in enumerate(self._forward.layers)}
        arrays |= {"linear": self._forward.linear} | self._columns._asdict()
        if self._forward.source == "uniform":
            arrays["uniform_source"] = np.array(True)
        arrays["tied"] = np.isin(np.arange(self.dimension), list(self._marginals))
        for index, marginal in self._marginals.items():
            arrays |= with_prefix(f"marginal.{index}", marginal._to_arrays())
        return arrays | with_prefix("report", self.report.to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        depth = len(under_prefix("layer", arrays))
        layers = [stored(arrays, f"layer.{index}", 2) for index in range(depth)]
        uniform = "uniform_source" in arrays and stored(arrays, "uniform_source", 0, np.bool_)
        source = "uniform" if uniform else "gaussian"
        forward = ForwardPass(layers, stored(arrays, "linear", 2), source)
        columns = Columns(
            stored(arrays, "centres", 1),
            stored(arrays, "scales", 1),
            stored(arrays, "stretched", 1, np.bool_),
            stored(arrays, "bounds", 2),
        )
        tied = stored(arrays, "tied", 1, np.bool_)
        if tied.size != forward.widths[0]:
            raise ValueError("the array 'tied' does not fit the network")
        marginals = {
            index: Distribution._from_arrays(under_prefix(f"marginal.{index}", arrays))
            for index in np.flatnonzero(tied).tolist()
        }
        report = Report.from_arrays(under_prefix("report", arrays))
        return cls._assemble(forward, columns, marginals, report)

    def _summary(self) -> str:
        widths = "-".join(map(str, self._forward.widths))
        error = "" if self.report.error is None else f", held-out error {self.report.error:.2g}"
        return f"layers {widths}{error}"
