"""Find how a user's function is to be called, and call it: on arrays if possible."""

import math
from time import perf_counter, thread_time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import warn_accuracy
from .._progress import progress
from ._batch_effects import Effect, Unscaled, find_effect, telling_points
from ._call_forms import Function, array_forms, as_point_form, point_forms, without_vectorize
from ._float_range import leaves_the_floats
from ._function_results import Results

# How Python's own arithmetic says what NumPy says with inf or NaN. Other exceptions are the user's.
_ARITHMETIC = {
    OverflowError: ("range error", "out of range", "too large", "float inf", "Overflow Error"),
    ZeroDivisionError: ("division by zero", "negative power", "negative or complex power"),
    ValueError: ("math domain error", "expected a positive input", "expected a nonnegative input"),
}
# The most coordinates that a joint density can have.
_MOST_DIMENSIONS = 8
# A batch of this size keeps a plain formula's temporaries in the cache.
_LARGEST_BATCH = 8192
# Each batch is this many times the one before, so that the sizes are the same on every run.
_BATCH_GROWTH = 16
# The exception is a function so slow that a call would take longer than this. It may broadcast over
# many observations, and in this time it cannot fill much memory.
_SECONDS_PER_CALL = 0.02
# A call that takes this long refreshes the line of progress.
_SECONDS_WORTH_SHOWING = 0.001
# A batch with an arithmetic error is cut in this many parts, to keep the rest of it fast.
_PARTS = 8
# A part of no more points than this is evaluated point by point.
_SMALLEST_PART = 16
# A call of fewer points than this may hide an effect of the other points.
_FEWEST_TO_CONFIRM = 16
# This many points are compared alone and together.
_COMPARED_POINTS = 3

_DEPENDS_ON_THE_CALL = (
    "the function's value at a point depends on the other points in the call, as with "
    "exp(logs - logs.max()) or p / p.sum()"
)


def _is_arithmetic(problem: Exception) -> bool:
    return any(text in str(problem) for text in _ARITHMETIC.get(type(problem), ()))


class Caller:
    """Evaluates a function at many points, however it was written.

    The points are a flat array, or with a `dimension` d the rows of an (n, d) array. `is_log` says
    whether the values that it returns are logarithms. That turns True for a function of rows that
    scales itself by the call, since undoing the scaling could overflow. Messages call the function
    by its `name`.
    """

    def __init__(
        self, function: Function, is_log: bool, name: str = "density", dimension: int | None = None
    ) -> None:
        self._function, self._is_vectorized = without_vectorize(function)
        self.is_log, self._name, self._dimension = is_log, name, dimension
        self._results = Results(is_log, name)
        self._on_arrays: Function | None = None
        self._on_point = self._function
        self._has_form = self._confirmed = False
        self._batch, self._quickest_call = 1, math.inf

    def __call__(self, x: Floats) -> Floats:
        if not self._has_form and len(x):
            self._find_form(x)
        values = self._in_batches(x)
        if self.is_unconfirmed and len(x) > 1:
            at = telling_points(values, self.is_log)
            if self._changes_form(x[at], values[at], len(x)):
                return self._in_batches(x)
        return values

    @property
    def takes_arrays(self) -> bool:
        return self._on_arrays is not None

    @property
    def is_unconfirmed(self) -> bool:
        """Whether no values have yet shown that the function treats each point by itself."""
        return self.takes_arrays and not self._confirmed

    def recheck(self, x: Floats) -> bool:
        """Try points alone at which arrays showed no mass. Return whether that changed the form."""
        live = x[np.isfinite(self._logs_among_copies(x, 1))][:_COMPARED_POINTS]
        if not len(live):
            return False
        together = self._in_batches(np.concatenate([live, x]))
        return self._changes_form(live, together[: len(live)], len(x))

    def at_numpy_point(self, x: float) -> None:
        """Call the function so that NumPy's floating-point flags see its arithmetic."""
        if self.takes_arrays:
            self._values(np.array([x]))
        else:
            self._at_point(np.float64(x))

    def leaves_the_floats(self, inside: Floats, outside: Floats) -> NDArray[np.bool_]:
        """Whether a step overflows or underflows on the way from each `inside` to its `outside`."""
        form = self._on_arrays or self._on_point
        return leaves_the_floats(form, self.takes_arrays, inside, outside)

    # Finding the form

    def _find_form(self, x: Floats) -> None:
        # An array of observations inside the function can broadcast with only one of two lengths.
        # Both exceed the dimension, so that rows cannot be mistaken for columns.
        sizes = (self._dimension or 1) + np.array([1, 2])
        trials = [x[np.arange(1, size + 1) * len(x) // (size + 1)] for size in sizes.tolist()]
        for form in () if self._is_vectorized else array_forms(self._function, self._dimension):
            if all(self._passes_trial(form, trial) for trial in trials):
                self._on_arrays = form
                self._on_point = form if self._dimension is None else as_point_form(form)
                break
        else:
            self._on_point = self._find_point_form(trials[0][0].tolist())
        self._has_form = True

    def _passes_trial(self, form: Function, x: Floats) -> bool:
        start = thread_time()
        try:
            result = form(x.copy())
        except Exception:
            return False
        self._resize_batch(len(x), thread_time() - start)
        return self._results.of_array(result, len(x)) is not None

    def _find_point_form(self, point: Any) -> Function:
        problems = []
        for form in point_forms(self._function, self._dimension):
            try:
                result = form(point)
            except Exception as problem:
                if _is_arithmetic(problem):
                    return form
                problems.append(problem)
                continue
            if self._dimension is None and np.size(result) == 1:
                self._warn_of_more_coordinates(point)
            if self._dimension is None or np.size(result) == 1:
                return form
        raise self._no_form_fits(point, problems)

    def _dimensions_taken(self, x: float, rows_only: bool) -> list[int]:
        """Return the numbers of coordinates, above one, for which the function gives one value."""

        def gives(count: int, form: Function, points: Any) -> bool:
            try:
                return bool(np.size(form(points)) == count)
            except Exception:
                return False

        def takes(d: int) -> bool:
            forms = [] if rows_only else point_forms(self._function, d)
            takes_rows = gives(d + 1, self._function, np.full((d + 1, d), x))
            return takes_rows or any(gives(1, form, [x] * d) for form in forms)

        return [d for d in range(2, _MOST_DIMENSIONS + 1) if takes(d)]

    def _warn_of_more_coordinates(self, x: float) -> None:
        """A density of d coordinates may broadcast one number to all, and give its diagonal."""
        taken = [] if self._is_vectorized else self._dimensions_taken(x, rows_only=True)
        if len(taken) == 1:
            warn_accuracy(
                f"{more_coordinates(self._name, taken[0])}. If it is a function of one number, "
                "wrap it in np.vectorize"
            )

    def _no_form_fits(self, point: Any, problems: list[Exception]) -> Exception:
        """Return the function's own exception, unless the way of calling it may be the cause."""
        if self._dimension is None:
            taken = self._dimensions_taken(point, rows_only=False)
            return ValueError(more_coordinates(self._name, taken[0])) if taken else problems[0]
        d = self._dimension
        try:
            shape = np.shape(self._function(np.array([point] * (d + 1))))
            outcome = f"for n = {d + 1} it gave shape {shape}"
        except Exception as problem:
            problems.insert(0, problem)
            outcome = f"it raised {problem!r}"
        for raised in problems:
            if not isinstance(raised, TypeError | ValueError | IndexError):
                return raised
        error = ValueError(
            f"the {self._name} must map an array of shape (n, {d}) to n values, or take one point "
            f"of {d} coordinates, or {d} arguments; but {outcome}. The coordinates in such an "
            "array are x[:, 0], x[:, 1]..., and the domain needs one (low, high) pair for each"
        )
        error.__cause__ = problems[0] if problems else None
        return error

    # Calling

    def _in_batches(self, x: Floats) -> Floats:
        values, done = np.empty(len(x)), 0
        while done < len(x):
            batch, start = x[done : done + self._batch], perf_counter()
            # The thread's own time ignores other load on the machine, but takes longer to read.
            own_start = thread_time() if len(batch) == self._batch else None
            values[done : done + len(batch)] = self._values(batch)
            done += len(batch)
            if own_start is not None:
                self._resize_batch(len(batch), thread_time() - own_start)
            if perf_counter() - start > _SECONDS_WORTH_SHOWING:
                with progress("Evaluating the function") as bar:
                    bar.advance()
        return values

    def _resize_batch(self, size: int, seconds: float) -> None:
        # A function with a large cost for each call, whatever its size, needs longer calls.
        self._quickest_call = min(self._quickest_call, seconds)
        allowed = _SECONDS_PER_CALL + 2 * self._quickest_call
        growth = _BATCH_GROWTH if seconds * _BATCH_GROWTH <= allowed else allowed / seconds
        self._batch = min(math.ceil(size * growth), _LARGEST_BATCH)

    def _values(self, x: Floats) -> Floats:
        if self._on_arrays is not None:
            try:
                values = self._results.of_array(self._on_arrays(x.copy()), len(x))
            except Exception as problem:
                if not _is_arithmetic(problem):
                    raise
                values = None
            if values is not None:
                return values
            if len(x) > _SMALLEST_PART:
                return np.concatenate([self._values(part) for part in np.array_split(x, _PARTS)])
        return self._results.of_points(self._at_points(x.tolist()))

    def _at_points(self, points: list[Any]) -> list[Any]:
        results: list[Any] = []
        calls = map(self._on_point, points)
        while True:
            try:
                results.extend(calls)  # keeps what came before an error
                return results
            except Exception as problem:
                results.append(self._after_error(points[len(results)], problem))

    def _at_point(self, x: Any) -> Any:
        try:
            return self._on_point(x)
        except Exception as problem:
            if not _is_arithmetic(problem):
                raise
            return math.inf if isinstance(problem, OverflowError) else math.nan

    def _after_error(self, x: Any, problem: Exception) -> Any:
        if problem.args == ("math range error",) and type(problem) is OverflowError:
            return math.inf
        if not _is_arithmetic(problem):
            raise problem
        # A NumPy scalar overflows to inf where a Python float raises, and 1 / inf is a fine 0.
        return self._at_point(np.float64(x))

    # Checking that the points of a call do not affect each other

    def _log(self, values: Floats) -> Floats:
        return values if self.is_log else np.log(np.abs(values))

    def _logs_among_copies(self, x: Floats, copies: int) -> Floats:
        """Return NaN where the function cannot do with so few points."""
        values = np.full(len(x), np.nan)
        for index, call in enumerate(x[:, None].repeat(copies, 1)):
            try:
                values[index] = self._values(call)[0]
            except Exception:
                continue
        return self._log(values)

    def _changes_form(self, x: Floats, values: Floats, call_size: int) -> bool:
        """Check `values` from a larger call against x alone, and change the form if they differ."""
        alone, together = self._logs_among_copies(x, 1), self._log(values)
        effect = find_effect(lambda copies: self._logs_among_copies(x, copies), alone, together)
        if effect is Effect.NONE:
            self._confirmed = call_size >= _FEWEST_TO_CONFIRM and bool(np.isfinite(together).any())
            return False
        if effect is Effect.SUM:
            self._on_arrays = None
            if self._dimension is None:
                self._on_point = self._find_point_form(x[np.isfinite(alone)][0].tolist())
        else:
            self._undo_scaling(is_certain=effect is Effect.SCALING)
        return True

    def _undo_scaling(self, is_certain: bool) -> None:
        if self._dimension is None:
            raise ValueError(
                f"{_DEPENDS_ON_THE_CALL}; leave that scaling out, and against overflow return the "
                "plain logarithm with log=True. If the function is meant for one point at a time, "
                "wrap it in np.vectorize"
            )
        if not is_certain:
            warn_accuracy(
                f"{_DEPENDS_ON_THE_CALL}, and that was taken for a constant factor. If a mean or a "
                "maximum in it is meant for each point, give it axis=1; otherwise leave it out"
            )
        scaled, results, was_log = self._on_arrays, self._results, self.is_log
        assert scaled is not None

        def logs_of_rows(rows: Floats) -> Any:
            values: Any = results.of_array(scaled(rows), len(rows))
            return values if was_log else np.log(values)

        self._on_arrays = Unscaled(logs_of_rows)
        self._on_point = as_point_form(self._on_arrays)
        self.is_log = self._confirmed = True


def more_coordinates(name: str, dimension: int) -> str:
    """Return the message for a function of several variables that was given one pair of ends."""
    return (
        f"the {name} takes {dimension} coordinates, but the domain is that of one variable; for a "
        f"joint density pass one pair for each, as in domain=[(-np.inf, np.inf)] * {dimension}"
    )
