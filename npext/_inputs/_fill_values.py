"""Notice the marks for missing data, such as -999 or 9.97e36, that were left in a record."""

import re

import numpy as np

from .._arguments import Floats
from .._errors import warn_accuracy

# The limits of the integer types, which formats use as they are or one or two steps inside.
_INTEGER_LIMITS = 2.0 ** np.array([8, 15, 16, 31, 32, 63, 64])
# Digits such as -999, 99.9, 9998, 8888 and 1e20.
_TYPED_MARK = re.compile(r"(9{2,}[0-8]?|8{3,}|7{3,})e.*|1e\+(1[5-9]|[23]\d)")
# netCDF's default, and the largest float32 and float64.
_FLOAT_MARKS = np.array([9.969209968386869e36, 3.4028234663852886e38, 1.7976931348623157e308])
# A conventional mark is suspect if it lies this many spans of the other values away from them.
_MARK_DISTANCE = 2.0
# So is any other value but 0 that repeats this far away in a long record.
_REPEAT_DISTANCE = 1000.0
# Formats have a few marks at most, for "refused", "not asked" and the like.
_MOST_MARKS = 4
# Fewer other values than this do not show what is far.
_FEWEST_OTHERS = 10
# Fewer than this show it only if they are compact.
_ENOUGH_OTHERS = 100
# They are compact if their span is at most this many times that of their middle half.
_COMPACT_SPAN = 10


def warn_of_fill_values(values: Floats, name: str = "data") -> None:
    """Warn of far values in a sorted record that look like marks for missing data."""
    with np.errstate(all="ignore"):
        marks = _fill_values(values)
    if marks:
        count = (values.searchsorted(marks, "right") - values.searchsorted(marks)).sum()
        warn_accuracy(
            f"{name} holds {' and '.join(f'{mark:.10g}' for mark in marks)} ({count:,} of "
            f"{values.size:,} values), which lies far from the rest and looks like a mark for "
            "missing data; replace it by NaN and pass nan_policy='omit', or if it is a real value "
            "pass method=npext.methods.Auto(atoms=...) with the values that are point masses"
        )


def _fill_values(values: Floats) -> list[float]:
    """Set aside the outer values that could be marks, and return those far from what is left."""
    start, stop = 0, values.size
    suspects: list[tuple[float, int]] = []
    for upper in (False, True):
        for _ in range(_MOST_MARKS):
            value = float(values[stop - 1 if upper else start])
            count = int(values.searchsorted(value, "right") - values.searchsorted(value))
            first, last = (start, stop - count) if upper else (start + count, stop)
            if last - first < _FEWEST_OTHERS:
                break
            repeats_far = count > 1 and value and _distance(value, values[first:last]) > 1
            if not (_is_conventional(value) or repeats_far):
                break
            suspects.append((value, count))
            start, stop = first, last
    rest = values[start:stop]
    if suspects and rest.size < _ENOUGH_OTHERS:
        levels = np.unique(rest)
        quartiles = levels[[levels.size // 4, -1 - levels.size // 4]]
        if levels.size < 4 or not np.ptp(levels) < _COMPACT_SPAN * np.ptp(quartiles):
            return []

    def is_mark(value: float, count: int) -> bool:
        distance = _distance(value, rest)
        if not _is_conventional(value):
            return distance > _REPEAT_DISTANCE and rest.size >= _ENOUGH_OTHERS
        return distance > _MARK_DISTANCE or (value < 0 <= rest[0] and distance > 0)

    return sorted(value for value, count in suspects if is_mark(value, count))


def _distance(value: float, others: Floats) -> float:
    """Return how far a value lies from sorted others, in units of their span if they have one."""
    span = others[-1] - others[0]
    return float(max(others[0] - value, value - others[-1]) / span) if span else 0.0


def _is_conventional(value: float) -> bool:
    size = abs(value)
    # Seven digits, since the record may have passed through float32.
    digits = re.sub(r"0*e", "e", f"{size:.6e}".replace(".", ""))
    at_limit = (np.abs(size + 1 - _INTEGER_LIMITS) <= 1).any() and size == round(size)
    return bool(
        np.isclose(size, _FLOAT_MARKS, 1e-3, 0).any()
        or at_limit
        or (size > 9 and _TYPED_MARK.fullmatch(digits))
    )
