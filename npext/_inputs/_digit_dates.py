"""Dates and times that are held as integers, such as 20240131, and the calendar that they keep."""

from itertools import groupby

import numpy as np

from .._arguments import Floats
from .._errors import warn_accuracy
from .._frames import SECONDS_PER_DAY
from ._calendar import MOST_EXCEPTIONS, Calendar, Ints, allowed_seconds
from ._sorting import first_of_each
from ._spacing import are_whole

# Each letter is a digit. Where two layouts fit the same numbers, the earlier one is taken.
_LAYOUTS = (
    "YYYYMMDD",
    "YYYYMM",
    "YYMMDD",
    "DDMMYYYY",
    "MMDDYYYY",
    "YYYYMMDDhh",
    "YYYYMMDDhhmm",
    "YYYYMMDDhhmmss",
    "hhmm",
)
_YEARS = (1700, 2200)
# Two digits stand for a year from this one on.
_FIRST_SHORT_YEAR = 1950
# Odds of a million to one that numbers which are no dates would all be valid ones.
_LEAST_EVIDENCE = 14.0
# Counts and codes can pass for a few hours of the day, but seldom for this many.
_FEWEST_HOURS = 6
# So many values, spread over the record, are enough to reject most layouts at once.
_TRIAL_VALUES = 16
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def calendar_of_integers(values: Floats, name: str = "data") -> Calendar | None:
    """Return the calendar of sorted whole numbers whose digits spell dates or times of day."""
    trial = values[np.linspace(0, values.size - 1, _TRIAL_VALUES).astype(np.intp)]
    if not (100 < trial[-2] < 1e14 and are_whole(trial)):
        return None
    for layout in _LAYOUTS:
        # The two ends may be codes for a missing date.
        if not _are_valid(trial[1:-1].astype(np.int64), layout).all() or not are_whole(values):
            continue
        numbers = values[first_of_each(values)].astype(np.int64)
        valid = _are_valid(numbers, layout)
        exceptions = np.count_nonzero(~valid)
        if exceptions <= 1 + MOST_EXCEPTIONS * numbers.size and _are_no_chance(
            numbers[valid], layout
        ):
            return _calendar(numbers[valid], layout, name)
    return None


def _calendar(numbers: Ints, layout: str, name: str) -> Calendar | None:
    found = allowed_seconds(np.sort(_to_seconds(numbers, layout)))
    if found is None:
        warn_accuracy(
            f"{name} looks like dates and times written as {layout}, but is learned as numbers, "
            "so many draws will be no valid date; convert it with pandas.to_datetime"
        )
        return None
    seconds, rules = found
    places = _to_digits(seconds, layout)
    places = places[(_to_seconds(places, layout) == seconds) & _are_valid(places, layout)]
    return Calendar(places.astype(np.float64), ", ".join([layout, *rules]))


def _are_no_chance(numbers: Ints, layout: str) -> bool:
    """Tell whether other numbers like these, on their grid and among them, are often invalid."""
    if layout == "hhmm" and np.unique(numbers // 100).size < _FEWEST_HOURS:
        return False
    step, reach = int(np.gcd.reduce(np.diff(numbers))) or 1, numbers.size // 4 + 1
    # Each trial lies between a number and the one that is a quarter of the record farther on.
    starts, ends = numbers[:-reach], numbers[reach:]
    shares = np.arange(1, starts.size + 1) * _GOLDEN_RATIO % 1
    trials = starts + np.rint(shares * (ends - starts) / step).astype(np.int64) * step
    chance = (np.count_nonzero(_are_valid(trials, layout)) + 1) / (trials.size + 1)
    return bool(-numbers.size * np.log(chance) > _LEAST_EVIDENCE)


def _are_valid(numbers: Ints, layout: str) -> np.ndarray:
    """Tell which numbers are dates. One such as 20240231 would be spelled back changed."""
    seconds = _to_seconds(numbers, layout)
    years = seconds.astype("M8[s]").astype("M8[Y]").astype(np.int64) + 1970
    return (_to_digits(seconds, layout) == numbers) & (years >= _YEARS[0]) & (years <= _YEARS[1])


def _fields(layout: str) -> list[tuple[str, int]]:
    """Return each field's letter and the power of ten that it fills, from the left."""
    return [(letter, 10 ** len(list(digits))) for letter, digits in groupby(layout)]


def _to_seconds(numbers: Ints, layout: str) -> Ints:
    parts: dict[str, Ints | int] = {"Y": 1970, "M": 1, "D": 1, "h": 0, "m": 0, "s": 0}
    for letter, size in reversed(_fields(layout)):
        numbers, part = np.divmod(numbers, size)
        is_short_year = letter == "Y" and size == 100
        parts[letter] = (
            _FIRST_SHORT_YEAR + (part - _FIRST_SHORT_YEAR) % 100 if is_short_year else part
        )
    months = np.asarray(12 * (parts["Y"] - 1970) + parts["M"] - 1)
    days = months.astype("M8[M]").astype("M8[D]").astype(np.int64) + parts["D"] - 1
    return np.asarray(days * SECONDS_PER_DAY + 3600 * parts["h"] + 60 * parts["m"] + parts["s"])


def _to_digits(seconds: Ints, layout: str) -> Ints:
    days, time = np.divmod(seconds, SECONDS_PER_DAY)
    months = days.astype("M8[D]").astype("M8[M]")
    parts = {
        "Y": months.astype(np.int64) // 12 + 1970,
        "M": months.astype(np.int64) % 12 + 1,
        "D": days - months.astype("M8[D]").astype(np.int64) + 1,
        "h": time // 3600,
        "m": time // 60 % 60,
        "s": time % 60,
    }
    numbers = np.zeros_like(seconds)
    for letter, size in _fields(layout):
        numbers = numbers * size + parts[letter] % size
    return numbers
