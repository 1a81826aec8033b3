"""What each kind of `Joint` provides, with the defaults that most kinds keep."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, as_reals
from .._frames import plain_frame
from .._law import LOWEST_UNIFORM, Law
from ..bitgen import fill_uniforms
from ..distribution import FLOATS, Storable
from ._given import Conditional, Given


def draw_uniforms(rng: np.random.Generator, room: Floats) -> None:
    fill_uniforms(rng.bit_generator, room.reshape(-1))
    if not room.min():
        np.maximum(room, LOWEST_UNIFORM, out=room)


class Hooks(Storable):
    """The private methods on which `Joint` builds its public ones."""

    dimension: int
    _bounds: Floats  # a (low, high) row for each column
    _block_rows: int = 8192
    _dtypes: tuple[np.dtype[Any], ...] = FLOATS

    @classmethod
    def _blank(cls, **attributes: Any) -> Self:
        self = object.__new__(cls)
        self.__dict__.update(attributes)
        return self

    def _map(self, uniforms: Floats) -> Floats:
        """Map uniforms, of shape (count, dimension), to variates of that shape.

        The uniforms are contiguous, lie strictly between 0 and 1, and may be overwritten.
        """
        raise NotImplementedError

    def _draw_source(self, rng: np.random.Generator, room: Floats) -> None:
        """Fill a contiguous block of rows with the random numbers from which `sample` starts."""
        draw_uniforms(rng, room)

    def _map_source(self, source: Floats) -> Floats:
        """Map those random numbers, which may be overwritten, to variates."""
        return self._map(source)

    def _conditional(self, given: Given) -> Conditional:
        """Check the given values, raising `NeverDrawnError`, and prepare to draw the rest."""
        raise NotImplementedError

    def _log_density(self, rows: Floats) -> Floats:
        """Return the log density of contiguous rows, which may hold any floats."""
        raise NotImplementedError

    def _discrete_law(self, index: int) -> Law | None:
        """Return a law on the values that a column takes, if it has no density."""
        return None

    def _fits_float32(self) -> bool:
        return bool(np.abs(self._bounds).max() <= np.finfo(np.float32).max)

    def _summary(self) -> str:
        """Return what the repr says after the number of columns."""
        return "" if self.report.error is None else f"error {self.report.error:.2g}"

    # A kind that was learned from a frame overrides the next six.

    def _check_for_frame(self, given: Mapping[int, Any]) -> None:
        """Raise an error if a frame's column could not hold its given values unchanged."""

    def _as_frame(self, rows: NDArray[Any], given: Mapping[int, Any]) -> Any:
        """Turn drawn rows into a frame. `given` has the user's own values of some columns."""
        return plain_frame(rows, range(self.dimension))

    def _as_numbers(self, index: int, values: Any, unknown: float | None = None) -> Floats:
        """Turn the user's values of a column into numbers. `unknown` is for a strange label."""
        return as_reals(values, f"the values of column {index}")

    def _as_texts(self, index: int, numbers: Floats) -> list[str]:
        """Write a column's numbers as the values that they stand for."""
        return [f"{number:.6g}" for number in numbers]

    def _as_rows(self, data: Any) -> Floats:
        """Turn a table into numbers such as `sample` gives, which undoes `_as_frame`."""
        return as_reals(data, "data")

    def _labels(self, index: int) -> Sequence[str] | None:
        """Return what the values 0, 1, 2 ... of a column stand for, if they are codes."""
        return None
