"""The user's density as one vectorised function that returns logarithms."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .._arguments import Floats

# How Python's own arithmetic says what NumPy says with inf or NaN. Other exceptions are the user's.
_ARITHMETIC = {
    OverflowError: ("range error", "out of range", "too large", "float inf", "Overflow Error"),
    ZeroDivisionError: ("division by zero", "negative power", "negative or complex power"),
    ValueError: ("math domain error", "expected a positive input", "expected a nonnegative input"),
}
_IGNORE_RUNTIME_WARNINGS = ("ignore", None, RuntimeWarning, None, 0)
_FAR = 1e20
_PROBE_SIZE = 7  # unlikely to be the length of a parameter array that would broadcast with x
_BATCH = 8192  # keeps the user's temporaries in the cache, and their memory small


def _is_arithmetic(problem: Exception) -> bool:
    return any(text in str(problem) for text in _ARITHMETIC.get(type(problem), ()))


@contextmanager
def _quietly() -> Iterator[None]:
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
    """Calls a function written for arrays or for scalars, and counts the evaluations."""

    def __init__(self, function: Callable[[Any], Any], is_log: bool) -> None:
        # np.vectorize takes its type from the first result, so a leading 0 would truncate the rest.
        wraps_scalars = isinstance(function, np.vectorize) and function.signature is None
        self._function = function.pyfunc if wraps_scalars else function  # type: ignore[attr-defined]
        self._vectorised: bool | None = False if wraps_scalars else None
        self.is_log = is_log
        self._zero = -np.inf if is_log else 0.0
        self.evaluations = 0
        self.most_negative = (0.0, math.nan)  # the value, and where
        self._trusted: tuple[float, float] | None = None

    def __call__(self, x: Floats) -> Floats:
        """Return the function's own values at a flat array, with negative densities made zero."""
        values = np.empty(x.size)
        with _quietly():
            for start in range(0, x.size, _BATCH):
                values[start : start + _BATCH] = self._values(x[start : start + _BATCH])
        self.evaluations += x.size
        if self._trusted is not None:
            values[(x < self._trusted[0]) | (x > self._trusted[1])] = np.nan
        if not self.is_log and np.fmin.reduce(values, initial=0.0) < 0:
            at = np.nanargmin(values)
            self.most_negative = min(self.most_negative, (values[at], x[at]))
            values[values < 0] = 0
        return values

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

    def overflows(self, x: float) -> bool:
        """Whether some step of the function overflows at x, whatever it then returns."""
        flags = []
        with _quietly(), np.errstate(over="call", call=lambda *_: flags.append(1)):
            if self._vectorised:
                self._values(np.array([x]))
            else:
                self._scalar(np.float64(x))
        return bool(flags)

    def _values(self, x: Floats) -> Floats:
        if self._vectorised is None:
            probe = np.resize(x[:: max(x.size // _PROBE_SIZE, 1)], _PROBE_SIZE)
            self._vectorised = self._on_array(probe, trusted=False) is not None
        if self._vectorised:
            values = self._on_array(x, trusted=True)
            if values is not None:
                return values
            if x.size > 16:  # one bad point should not send a whole batch down the slow path
                return np.concatenate([self._values(part) for part in np.array_split(x, 8)])
        return _as_floats([self._scalar(value) for value in x.tolist()], x.size)

    def _on_array(self, x: Floats, trusted: bool) -> Floats | None:
        """Return None if the function does not map this array to a value a point."""
        try:
            result = self._function(x.copy())
        except Exception as problem:
            if trusted and not _is_arithmetic(problem):
                raise
            return None
        if np.size(result) != x.size:
            return None
        return _as_floats(
            np.ma.filled(result, np.nan) if np.ma.is_masked(result) else result, x.size
        )

    def _scalar(self, x: float) -> Any:
        try:
            return self._function(x)
        except Exception as problem:
            if problem.args == ("math range error",) and type(problem) is OverflowError:
                return math.inf
            if not _is_arithmetic(problem):
                raise
        # A NumPy scalar overflows to inf where a Python float raises, and 1 / inf is a fine 0.
        try:
            return self._function(np.float64(x))
        except Exception as problem:
            if not _is_arithmetic(problem):
                raise
            return math.inf if isinstance(problem, OverflowError) else math.nan


def _as_floats(results: Any, count: int) -> Floats:
    try:
        values = np.asarray(results)
    except ValueError:  # some results are numbers and some are arrays
        values = np.concatenate([np.ravel(result) for result in results])
    if values.size != count:
        raise ValueError(
            f"the density returned {values.size} values for {count} points; it must give one each"
        )
    if values.dtype.kind == "O" and not any(v is None or isinstance(v, str) for v in values.flat):
        values = values.astype(complex)
    if values.dtype.kind == "c":
        values = np.where(np.abs(values.imag) <= 1e-14 * np.abs(values.real), values.real, np.nan)
    if values.dtype.kind not in "biuf":
        raise TypeError(
            "the density must return real numbers, but returned None or text; "
            "check that every branch has a return statement"
        )
    return values.astype(np.float64, copy=False).ravel()


def require_callable(density: Any) -> None:
    if not callable(density):
        raise TypeError(
            f"density must be a function or a SciPy distribution, not a {type(density).__name__}; "
            "for tabulated values use from_table, and for a record use from_data"
        )
