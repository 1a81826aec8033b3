"""Find out whether a function's value at one point depends on the other points of the call."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Any

import numpy as np

from .._arguments import Floats
from ._call_forms import Function

# The other points of a call may change a logarithm by this much, and it still counts as noise.
_NOISE = 1e-3
# A logarithm above this has a proportionally larger allowance for noise.
_LARGE_LOG = 1e6
# Points to compare are sought among this many first, which is faster than among all.
_SEARCHED_POINTS = 500
# One of them lies this many e-folds below the highest, where scaling by the highest shows.
_LOWER_FOLDS = 3.0
# A point is tried among this many copies of itself.
_COPIES = 5


class Effect(Enum):
    """What the other points of a call do to a value."""

    NONE = auto()
    SUM = auto()  # a sum or product that was meant for one point runs over all of them
    SCALING = auto()  # all values are divided by their largest or by their sum
    SCALING_OR_MEAN = auto()  # the same for one factor, or else a mean or maximum for one point


def telling_points(values: Floats, is_log: bool) -> list[int]:
    """Return the indices of a high value, a lower one with mass, and one without, if there are."""
    for stride in (max(values.size // _SEARCHED_POINTS, 1), 1):
        some = values[::stride]
        live = (some < np.inf) & (some > (-np.inf if is_log else 0.0))
        (at,) = live.nonzero()
        if at.size > 1:
            break
    picks: list[Any] = [some.size // 2]
    if at.size:
        log = some[at] if is_log else np.log(some[at])
        picks = [at[log.argmax()], at[np.abs(log - (log.max() - _LOWER_FOLDS)).argmin()]]
    return [int(pick) * stride for pick in (*picks, live.argmin())]


def find_effect(
    log_among_copies: Callable[[int], Floats], alone: Floats, together: Floats
) -> Effect:
    """Compare the logarithms at a few points `alone`, and `together` in a larger call.

    ``log_among_copies(n)`` returns them from calls that each hold n copies of one point.
    """
    if not _differ(together, alone):
        return Effect.NONE
    repeated = log_among_copies(_COPIES)
    is_random = not np.array_equal(alone, log_among_copies(1), equal_nan=True)
    only_needs_company = not _differ(together, repeated)
    if is_random or only_needs_company:
        return Effect.NONE
    # Copies of a point change a sum or a product over observations. They leave a division by the
    # largest value as it is, and divide a share of the sum by their number.
    known = np.isfinite(alone)
    alone, repeated = alone[known], repeated[known]
    if _differ(alone, repeated) and _differ(alone - math.log(_COPIES), repeated):
        return Effect.SUM
    # A point that is divided by itself has the same value wherever it is.
    return Effect.SCALING_OR_MEAN if _differ(alone[1:], alone[:-1]) else Effect.SCALING


def _differ(first: Floats, second: Floats) -> bool:
    """Whether two rows of logarithms differ by more than noise."""
    if first.tolist() == second.tolist():
        return False
    allowed = _NOISE * (1 + np.abs(np.nan_to_num(first)) / _LARGE_LOG)
    same = (np.abs(first - second) <= allowed) & np.isfinite(first)
    return not (same | (first == second) | (np.isnan(first) & np.isnan(second))).all()


class Unscaled:
    """Undoes a scaling by the call, given a function from rows to logarithms.

    The highest point so far joins every call, and all logarithms are shifted to keep its own.
    """

    def __init__(self, logs_of_rows: Function) -> None:
        self._logs_of_rows = logs_of_rows
        self._highest: Floats | None = None
        self._highest_log = -np.inf

    def __call__(self, rows: Floats) -> Floats:
        rows = np.vstack([rows, rows[0] if self._highest is None else self._highest])
        logs: Floats = self._logs_of_rows(rows.copy())
        if self._highest is not None and np.isfinite(logs[-1]):
            logs = logs + (self._highest_log - logs[-1])
        finite = np.where(logs < np.inf, logs, -np.inf)
        if finite.max() > -np.inf:
            self._highest, self._highest_log = rows[finite.argmax()], finite.max()
        return logs[:-1]
