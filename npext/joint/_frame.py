"""A joint distribution that remembers the names and types of the frame that it was learned from."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import stored, under_prefix, with_prefix
from .._frames import Schema, as_frame, as_numbers, is_frame
from ._copula import CopulaDistribution
from ._joint import Joint
from ._network import NetworkDistribution

_NUMBERS: tuple[type[Joint], ...] = (CopulaDistribution, NetworkDistribution)


class FrameDistribution(Joint):
    """The distribution of a data frame's rows. `from_data` makes it.

    `sample` gives numbers: a category's code, seconds for a date or a duration, and NaN for a
    missing cell. `sample_frame` gives the frame's own types.

    Attributes
    ----------
    marginals : tuple of Distribution
        The law of each column's numbers. The network has none.
    """

    _kind = "frame"
    _numbers: Joint
    _schema: Schema

    @classmethod
    def _assemble(cls, numbers: Joint, schema: Schema) -> Self:
        if len(schema.columns) != numbers.dimension:
            raise ValueError("the names and types do not fit the columns")
        shared = ("dimension", "marginals", "report", "_bounds", "_block_rows", "_dtypes")
        attributes = {name: getattr(numbers, name) for name in shared if hasattr(numbers, name)}
        return cls._blank(_numbers=numbers, _schema=schema, **attributes)

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names of the columns."""
        return self._schema.names()

    def _map(self, uniforms: Floats) -> Floats:
        return self._numbers._map(uniforms)

    def _draw(self, rng: np.random.Generator, room: Floats) -> Floats:
        return self._numbers._draw(rng, room)

    def _fits_float32(self) -> bool:
        return self._numbers._fits_float32()

    def _as_frame(self, rows: NDArray[Any]) -> Any:
        return as_frame(self._schema, rows, self._bounds)

    def _as_rows(self, data: Any) -> Floats:
        return as_numbers(self._schema, data) if is_frame(data) else super()._as_rows(data)

    def _labels(self, index: int) -> Sequence[str] | None:
        return list(map(str, self._schema.columns[index].values())) or None

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = with_prefix(self._numbers._kind, self._numbers._to_arrays())
        return arrays | {"schema": np.frombuffer(self._schema.to_json().encode(), np.uint8)}

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        schema = Schema.from_json(stored(arrays, "schema", 1, np.uint8).tobytes())
        for kind in _NUMBERS:
            if part := under_prefix(kind._kind, arrays):
                return cls._assemble(kind._from_arrays(part), schema)
        raise ValueError("the distribution of the frame's numbers is missing")
