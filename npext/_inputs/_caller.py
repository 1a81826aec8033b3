"""Call a user's function on arrays if it takes them rightly, and otherwise point by point."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from .._arguments import Floats
from .._progress import progress
from ._function_results import Results

# How Python's own arithmetic says what NumPy says with inf or NaN. Other exceptions are the user's.
_ARITHMETIC = {
    OverflowError: ("range error", "out of range", "too large", "float inf", "Overflow Error"),
    ZeroDivisionError: ("division by zero", "negative power", "negative or complex power"),
    ValueError: ("math domain error", "expected a positive input", "expected a nonnegative input"),
}
# An array of observations inside the function can broadcast with only one of these lengths.
_TRIAL_SIZES = (2, 3)
# A call cannot fill much memory in this time, so a function that broadcasts gets few points.
_SECONDS_PER_CALL = 0.002
_LARGEST_BATCH = 8192  # keeps a plain formula's temporaries in the cache
# A batch with an arithmetic error is cut in this many parts, down to the second size.
_PARTS, _SMALLEST_PART = 8, 16
# A value that the other points of a call change by less than this, in its logarithm, is noisy.
_BATCH_EFFECT = 1e-3
_FEWEST_TO_CONFIRM = 16
# Points to try alone are sought among this many first.
_SEARCHED_POINTS = 500
# The lower of them is about this many e-folds below the highest.
_LOWER_FOLDS = 3.0
_COPIES = 5


def _is_arithmetic(problem: Exception) -> bool:
    return any(text in str(problem) for text in _ARITHMETIC.get(type(problem), ()))


class Caller:
    """Evaluates a function at flat arrays, however it was written."""

    def __init__(self, function: Callable[[Any], Any], is_log: bool, name: str) -> None:
        # np.vectorize takes its type from the first result, so a leading 0 would truncate the rest.
        wraps_scalars = isinstance(function, np.vectorize) and function.signature is None
        self._function = function.pyfunc if wraps_scalars else function  # type: ignore[attr-defined]
        self._takes_arrays: bool | None = False if wraps_scalars else None
        self._is_log, self._results = is_log, Results(is_log, name)
        self._confirmed = False
        self._batch, self._quickest_call = _TRIAL_SIZES[-1], math.inf

    def __call__(self, x: Floats) -> Floats:
        if self._takes_arrays is None and x.size:
            trials = (
                x.take([k * x.size // (n + 1) for k in range(1, n + 1)]) for n in _TRIAL_SIZES
            )
            self._takes_arrays = all(self._passes_trial(trial) for trial in trials)
        values = self._in_batches(x)
        if self.is_unconfirmed and x.size > 1 and self._mixes_points(x, values):
            return self._in_batches(x)
        return values

    @property
    def is_unconfirmed(self) -> bool:
        """Whether no values have yet shown that the function treats each point by itself."""
        return bool(self._takes_arrays) and not self._confirmed

    def recheck(self, x: Floats) -> bool:
        """Try points alone at which arrays showed no mass. Return whether that changed the mode."""
        alone = np.concatenate([self._attempt(x[at : at + 1]) for at in range(x.size)])
        live = x[np.isfinite(self._log(alone))]
        if not live.size:
            return False
        return self._mixes_points(np.append(live, x), self._in_batches(np.append(live, x)), live)

    def at_numpy_point(self, x: float) -> None:
        """Call the function so that NumPy's floating-point flags see its arithmetic."""
        if self._takes_arrays:
            self._values(np.array([x]))
        else:
            self._at_point(np.float64(x))

    def _passes_trial(self, x: Floats) -> bool:
        start = perf_counter()
        try:
            result = self._function(x)
        except Exception:
            return False
        self._resize_batch(x.size, perf_counter() - start)
        return self._results.of_array(result, x.size) is not None

    def _in_batches(self, x: Floats) -> Floats:
        values, done = np.empty(x.size), 0
        while done < x.size:
            batch, start = x[done : done + self._batch], perf_counter()
            values[done : done + batch.size] = self._values(batch)
            seconds, done = perf_counter() - start, done + batch.size
            if batch.size == self._batch:
                self._resize_batch(batch.size, seconds)
            if seconds > _SECONDS_PER_CALL / 2:
                with progress("Evaluating the function") as bar:
                    bar.advance()
        return values

    def _resize_batch(self, size: int, seconds: float) -> None:
        # A function with a large cost for each call, whatever its size, needs longer calls.
        self._quickest_call = min(self._quickest_call, seconds)
        allowed = _SECONDS_PER_CALL + 2 * self._quickest_call
        self._batch = min(math.ceil(size * allowed / max(seconds, 1e-6)), _LARGEST_BATCH)

    def _values(self, x: Floats) -> Floats:
        if self._takes_arrays:
            try:
                values = self._results.of_array(self._function(x.copy()), x.size)
            except Exception as problem:
                if not _is_arithmetic(problem):
                    raise
                values = None
            if values is not None:
                return values
            if x.size > _SMALLEST_PART:  # one bad point should not slow a whole batch
                return np.concatenate([self._values(part) for part in np.array_split(x, _PARTS)])
        return self._results.of_points(self._at_points(x.tolist()))

    def _at_points(self, points: list[float]) -> list[Any]:
        results: list[Any] = []
        calls = map(self._function, points)
        while True:
            try:
                results.extend(calls)  # keeps what came before an error
                return results
            except Exception as problem:
                results.append(self._after_error(points[len(results)], problem))

    def _at_point(self, x: float) -> Any:
        try:
            return self._function(x)
        except Exception as problem:
            if not _is_arithmetic(problem):
                raise
            return math.inf if isinstance(problem, OverflowError) else math.nan

    def _after_error(self, x: float, problem: Exception) -> Any:
        if problem.args == ("math range error",) and type(problem) is OverflowError:
            return math.inf
        if not _is_arithmetic(problem):
            raise problem
        # A NumPy scalar overflows to inf where a Python float raises, and 1 / inf is a fine 0.
        return self._at_point(np.float64(x))

    def _log(self, values: Floats) -> Floats:
        return values if self._is_log else np.log(np.abs(values))

    def _attempt(self, x: Floats) -> Floats:
        """Return NaN where the function cannot do with these few points."""
        try:
            return self._values(x)
        except Exception:
            return np.full(x.size, np.nan)

    def _logs_among_copies(self, x: Floats, copies: int) -> Floats:
        return self._log(np.array([self._attempt(row)[0] for row in x[:, None].repeat(copies, 1)]))

    def _mixes_points(self, x: Floats, values: Floats, tried: Floats | None = None) -> bool:
        """Go over to single points if the function sums over them; refuse other dependence."""
        at = self._telling_points(values) if tried is None else np.arange(min(tried.size, 3))
        x, together = x[at], self._log(values[at])
        alone = self._logs_among_copies(x, 1)
        if not _differ(together, alone):
            self._confirmed = values.size >= _FEWEST_TO_CONFIRM and bool(np.isfinite(alone).any())
            return False
        repeated = self._logs_among_copies(x, _COPIES)
        is_random = not np.array_equal(alone, self._logs_among_copies(x, 1), equal_nan=True)
        if is_random or not _differ(together, repeated):  # the second only needs several points
            self._confirmed = True
            return False
        # Copies of a point change a sum or a product over observations. They leave a division by
        # the largest value as it is, and divide a share of the sum by their number.
        known = np.isfinite(alone)
        alone, repeated = alone[known], repeated[known]
        if not (_differ(alone, repeated) and _differ(alone - math.log(_COPIES), repeated)):
            raise ValueError(
                "the function's value at a point depends on the other points in the call, as "
                "with exp(logs - logs.max()) or p / p.sum(); leave that scaling out, and against "
                "overflow return the plain logarithm with log=True. If the function is meant for "
                "one point at a time, wrap it in np.vectorize"
            )
        self._go_point_by_point(float(x[known][0]))
        return True

    def _telling_points(self, values: Floats) -> list[int]:
        """Return a high point, a lower one with mass, and one without, as far as any are."""
        step = max(values.size // _SEARCHED_POINTS, 1)
        for stride in (step, 1):
            some = values[::stride]
            live = (some < np.inf) & (some > (-np.inf if self._is_log else 0.0))
            (at,) = live.nonzero()
            if at.size > 1:
                break
        picks: list[Any] = [some.size // 2]
        if at.size:
            log = self._log(some[at])
            picks = [at[log.argmax()], at[np.abs(log - (log.max() - _LOWER_FOLDS)).argmin()]]
        return [int(pick) * stride for pick in (*picks, live.argmin())]

    def _go_point_by_point(self, example: float) -> None:
        function, self._takes_arrays = self._function, False
        try:
            function(example)
        except Exception:
            self._function = lambda x: function(np.array([x]))


def _differ(first: Floats, second: Floats) -> bool:
    """Whether two rows of logarithms differ by more than noise."""
    if first.tolist() == second.tolist():
        return False
    same = np.abs(first - second) <= _BATCH_EFFECT * (1 + 1e-6 * np.abs(first).clip(max=1e300))
    return not (same | (first == second) | (np.isnan(first) & np.isnan(second))).all()
