"""See whether a step inside a function leaves the range of the floats between two points.

``1 / gamma(x)`` drops to 0 at 171.6 without raising any floating-point flag, just as a density that
ends there by design does. Only the values inside the formula tell the two apart, so the function is
called on an array that notes the operands and results of every ufunc that it meets.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._call_forms import Function

# An infinity that follows a value above this is an overflow, perhaps seen only after a root of it
# was taken. One that follows an ordinary number is a wall that the user built.
_ABOUT_TO_OVERFLOW = 1e30
# Likewise for a zero that follows a value below this.
_ABOUT_TO_UNDERFLOW = 1e-300


class _Watched(np.ndarray):
    """An array that adds to `steps` each array of floats with one entry for each point."""

    steps: list[Floats]

    def __array_finalize__(self, source: Any) -> None:
        self.steps = getattr(source, "steps", [])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        operands = [_plain(operand) for operand in inputs]
        self._note(operands)
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        result = getattr(ufunc, method)(*operands, **{k: _plain(v) for k, v in options.items()})
        if not isinstance(result, np.ndarray | np.generic):
            return result
        self._note([result])
        watched = np.asarray(result).view(_Watched)
        watched.steps = self.steps
        return watched

    def _note(self, values: list[Any]) -> None:
        for value in values:
            if isinstance(value, np.ndarray | np.floating) and value.dtype.kind == "f":
                self.steps.append(np.array(value, float).ravel())


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, _Watched) else value


def _steps(function: Function, x: Floats) -> Floats:
    """Return the values inside the function, as a row for each step. There may be none."""
    watched = np.array(x).view(_Watched)
    try:
        function(watched)
    except Exception:  # it need not work on a subclass
        return np.empty((0, x.size))
    return np.reshape([step for step in watched.steps if step.size == x.size], (-1, x.size))


def leaves_the_floats(
    function: Function, takes_arrays: bool, inside: Floats, outside: Floats
) -> NDArray[np.bool_]:
    """Whether a step overflows or underflows on the way from each `inside` to its `outside`."""
    if takes_arrays:
        return _leaves(*np.hsplit(_steps(function, np.append(inside, outside)), 2))
    found = np.zeros(inside.size, bool)
    for index, pair in enumerate(zip(inside, outside, strict=True)):
        before, after = (_steps(function, np.asarray(x)) for x in pair)
        found[index] = before.shape == after.shape and _leaves(before, after)[0]
    return found


def _leaves(before: Floats, after: Floats) -> NDArray[np.bool_]:
    size = np.abs(before)
    overflows = (size > _ABOUT_TO_OVERFLOW) & (size < np.inf) & np.isinf(after)
    underflows = (size < _ABOUT_TO_UNDERFLOW) & (size > 0) & (after == 0)
    return np.any(overflows | underflows, axis=0)  # type: ignore[return-value]
