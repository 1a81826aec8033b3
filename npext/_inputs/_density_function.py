"""The user's density as one vectorised function that returns logarithms."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._caller import Caller, more_coordinates

_IGNORE_RUNTIME_WARNINGS = ("ignore", None, RuntimeWarning, None, 0)
# No formula overflows nearer to 0 than this and then returns a constant.
_FAR = 1e20
_ALREADY_QUIET = nullcontext()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence what a formula has to say about the extreme points that we, not the user, chose."""
    # Not catch_warnings, which leaves the wrong filters behind when threads overlap.
    filters: Any = warnings.filters
    filters.insert(0, _IGNORE_RUNTIME_WARNINGS)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        with suppress(ValueError):
            filters.remove(_IGNORE_RUNTIME_WARNINGS)


class DensityFunction:
    """Calls a function written for arrays or for scalars, and counts the evaluations.

    Each of the `repairs` is called with points and their values, and may change the values.
    Error messages call the function by its `name`.
    """

    def __init__(self, function: Callable[[Any], Any], is_log: bool, name: str = "density") -> None:
        self._caller = Caller(function, is_log, name)
        self.is_log = is_log
        self._zero = -np.inf if is_log else 0.0
        self.evaluations = 0
        self.most_negative = (0.0, math.nan)  # the value, and where
        self.repairs: list[Callable[[Floats, Floats], None]] = []
        self._trusted: tuple[float, float] | None = None
        self._domain: tuple[float, float] | None = None

    def __call__(self, x: Floats) -> Floats:
        """Return the repaired values at a flat array, with negative densities made zero."""
        return self._evaluate(x, self.repairs)

    def as_given(self, x: Floats) -> Floats:
        """Return the same without the repairs."""
        return self._evaluate(x, [])

    def _evaluate(self, x: Floats, repairs: list[Callable[[Floats, Floats], None]]) -> Floats:
        with quietly() if self._domain is None else _ALREADY_QUIET:
            values = self._inside_domain(x)
            for repair in repairs:
                repair(x, values)
        self.evaluations += x.size
        if self._trusted is not None:
            values[(x < self._trusted[0]) | (x > self._trusted[1])] = np.nan
        if not self.is_log and (values < 0).any():
            at = np.nanargmin(values)
            self.most_negative = min(self.most_negative, (values[at], x[at]))
            values[values < 0] = 0
        return values

    @contextmanager
    def confined(self, low: float, high: float) -> Iterator[None]:
        """Give NaN, without asking the function, at any point that is not inside (low, high)."""
        before, self._domain = self._domain, (low, high)
        try:
            with quietly():
                yield
        finally:
            self._domain = before

    def _inside_domain(self, x: Floats) -> Floats:
        if self._domain is None or not x.size:
            return self._caller(x)
        low, high = self._domain
        if (low == -np.inf or x.min() > low) and (high == np.inf or x.max() < high):
            return self._caller(x)
        values, inside = np.full(x.size, np.nan), (x > low) & (x < high)
        values[inside] = self._caller(x[inside])
        return values

    def has_mass_point_by_point(self, x: Floats) -> bool:
        """Whether the function, which showed no mass on arrays, is one for single points.

        A product over observations is zero for any array with one unlikely point in it.
        """
        if not self._caller.is_unconfirmed:
            return False
        self.evaluations += x.size
        with quietly():
            return self._caller.recheck(x)

    def to_log(self, values: Floats) -> Floats:
        """Return the logarithm of the density, given the function's own values."""
        if self.is_log:
            return values
        with np.errstate(divide="ignore"):
            return np.log(values)

    def log(self, x: Floats) -> Floats:
        """Return the log density: NaN where it is undefined, -inf where it is zero or negative."""
        x = np.asarray(x, np.float64)
        return self.to_log(self(x.ravel())).reshape(x.shape)

    def void_overflow(self, x: Floats, values: Floats) -> None:
        """Make NaN, here and from now on, a constant that the formula jumps up to as it overflows.

        ``1 + x / sqrt(1 + x * x)``, say, is 1 again below -1e154. `x` must rise.
        """
        for inwards in (1, -1):
            if not values[min(inwards, 0)] > self._zero:
                continue
            points, seen = x[::inwards], values[::inwards]
            if not (x.size > 2 and -inwards * points[0] > _FAR and seen[0] == seen[1] > self._zero):
                continue
            edge = int(np.argmax(seen != seen[0]))
            if not (edge and seen[edge] < seen[0] and -inwards * points[edge] > _FAR):
                continue
            if self.overflows(points[edge - 1]) and not self.overflows(points[edge]):
                seen[:edge] = np.nan
                low, high = self._trusted or (-np.inf, np.inf)
                self._trusted = (points[edge], high) if inwards > 0 else (low, points[edge])

    def leaves_the_floats(self, inside: Floats, outside: Floats) -> NDArray[np.bool_]:
        """Whether a step overflows or underflows on the way from each `inside` to its `outside`."""
        with quietly():
            return self._caller.leaves_the_floats(inside, outside)

    def overflows(self, x: float) -> bool:
        """Whether some step of the function overflows at x, whatever it then returns."""
        return self._flags(x, "over")

    def underflows(self, x: float) -> bool:
        return self._flags(x, "under")

    def _flags(self, x: float, kind: str) -> bool:
        if self._domain is not None and not self._domain[0] < x < self._domain[1]:
            return False
        flags = []
        watched: dict[str, Any] = {kind: "call"}
        with quietly(), np.errstate(call=lambda *_: flags.append(1), **watched):
            self._caller.at_numpy_point(x)
        return bool(flags)


def require_callable(density: Any) -> None:
    if not callable(density):
        raise TypeError(
            f"density must be a function or a SciPy distribution, not a {type(density).__name__}; "
            "for tabulated values use from_table, and for data use from_data"
        )


def require_one_variable(density: Any) -> None:
    """Refuse a multivariate SciPy distribution, or a method of one."""
    owner = getattr(density, "__self__", density)
    if type(owner).__module__.startswith("scipy.stats") and getattr(owner, "dim", 1) > 1:
        raise ValueError(more_coordinates("density", owner.dim))
