"""Find the calendar that dates keep to: month starts, working days, local midnights and the like.

Such dates lie on no even grid. A calendar lists every value that they could take, in the order of
time. It is built from rules such as "only these weekdays", each of which must explain the dates
better than chance would.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._frames import SECONDS_PER_DAY
from ._spacing import are_whole

Ints = NDArray[np.int64]
Clock = Callable[[Ints], Ints]  # from UTC to local time, in seconds since 1970

# A longer list would take tens of megabytes in the distribution.
MOST_PLACES = 1 << 19
# This share of the dates may break a rule. They keep their own shares, and are not smoothed.
MOST_EXCEPTIONS = 0.02
# The log-likelihood that a rule must gain, beyond the cost of naming the values that it allows.
_RULE_COST = 4.0
# More times of day than quarter hours are no schedule, but a clock's readings.
_MOST_TIMES_OF_DAY = 96
# The list reaches this share of the dates' span beyond each end, to leave room for the tails.
_LEAST_MARGIN = 0.25
# It reaches farther by this many mean gaps, since a few dates have long tails.
_MARGIN_GAPS = 20
# Python's dates run from the year 1 to 9999. A day is left at each end for time zones.
_DAY_RANGE = (-719_161, 2_932_895)


class Calendar(NamedTuple):
    """The values that a column of dates can take, in the order of time, and their description."""

    places: Floats
    description: str


def calendar_of_dates(values: Floats, clock: Clock, limits: Floats) -> Calendar | None:
    """Return the calendar of sorted seconds since 1970, if it allows fewer than their even grid."""
    if not are_whole(values) or np.abs(values[[0, -1]]).max() > _DAY_RANGE[1] * SECONDS_PER_DAY:
        return None
    instants = np.unique(values).astype(np.int64)
    if instants.size < 3 or np.unique(instants % SECONDS_PER_DAY).size > 2 * _MOST_TIMES_OF_DAY:
        return None
    local = clock(instants)
    # Dates that are shown in a time zone may keep to its clock, or to UTC.
    readings = [(instants, None)] + [(np.unique(local), clock)] * bool((local != instants).any())
    fewest = (1 - MOST_EXCEPTIONS) * (np.ptp(instants) // np.gcd.reduce(np.diff(instants)) + 1)
    best = None
    for seconds, zone in readings:
        if (found := allowed_seconds(seconds)) is None:
            continue
        places, rules = found
        count = np.count_nonzero((places >= seconds[0]) & (places <= seconds[-1]))
        if count < fewest:
            if zone:
                places, rules = _in_utc(places, zone), [*rules, "local time"]
            places = places[(places >= limits[0]) & (places <= limits[1])]
            best, fewest = Calendar(places.astype(np.float64), ", ".join(rules)), count
    return best


def _in_utc(local: Ints, clock: Clock) -> Ints:
    """Return the instant of each local time, and leave out those that summer time skips."""
    instants = local
    for _ in range(2):
        instants = local - (clock(instants) - instants)
    return instants[clock(instants) == local]


def allowed_seconds(seconds: Ints) -> tuple[Ints, list[str]] | None:
    """Return the times that follow the same rules as these rising ones, and the rules' names.

    None means that there would be too many.
    """
    days, times = np.divmod(seconds, SECONDS_PER_DAY)
    allowed_days, rules = _allowed_days(np.unique(days))
    step = int(np.gcd.reduce(np.append(times - times[0], SECONDS_PER_DAY)))
    allowed_times = np.arange(times[0] % step, SECONDS_PER_DAY, step)
    if np.unique(times).size <= _MOST_TIMES_OF_DAY:
        gain, kept = _best_rule(times // step, allowed_times // step)
        if gain > 0:
            allowed_times, rules = allowed_times[np.sort(kept)], [*rules, "times of day"]
    if allowed_days.size * allowed_times.size > MOST_PLACES:
        return None
    return (allowed_days[:, None] * SECONDS_PER_DAY + allowed_times).ravel(), rules


def _allowed_days(seen: Ints) -> tuple[Ints, list[str]]:
    """Apply the rule that gains most, then the next, until none is left that gains."""
    step = int(np.gcd.reduce(np.diff(seen))) or 1
    margin = int(np.ptp(seen) * (_LEAST_MARGIN + _MARGIN_GAPS / seen.size)) // step * step
    days = np.arange(seen[0] - margin, seen[-1] + margin + 1, step)
    days = days[(days >= _DAY_RANGE[0]) & (days <= _DAY_RANGE[1])]
    month_step = int(np.gcd.reduce(np.diff(_month(seen)))) or 1
    fields: dict[str, Callable[[Ints], Ints]] = {
        "days of the week": lambda day: day % 7,
        "days of the month": _day_of_month,
        "ends of months": lambda day: _first_day(_month(day) + 1) - day,
        "months of the year": lambda day: _month(day) % 12,
        "spaced months": lambda day: _month(day) % month_step,
    }
    rules = []
    while fields and seen.size:
        # Only the days among the dates show what chance would have given.
        inner = days[(days >= seen[0]) & (days <= seen[-1])]
        trials = {name: _best_rule(field(seen), field(inner)) for name, field in fields.items()}
        name = max(trials, key=lambda name: trials[name][0])
        gain, kept = trials[name]
        if not gain > 0:
            break
        field = fields.pop(name)
        days, seen = days[np.isin(field(days), kept)], seen[np.isin(field(seen), kept)]
        rules.append(name)
    return days, rules


def _month(days: Ints) -> Ints:
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def _first_day(months: Ints) -> Ints:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def _day_of_month(days: Ints) -> Ints:
    return days - _first_day(_month(days))


def _best_rule(seen: Ints, possible: Ints) -> tuple[float, Ints]:
    """Choose the commonest values of a field as the allowed ones, and return what that gains.

    `seen` holds the field of each date, and `possible` that of each day that the dates could have
    been. The gain is in log-likelihood, less the logarithm of the number of such choices.
    """
    from scipy.special import gammaln, rel_entr

    values, counts = np.unique(seen, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    offered = np.bincount(possible, minlength=values[-1] + 1)
    kept = np.cumsum(counts[order]) / seen.size
    chance = np.cumsum(offered[values[order]]) / max(possible.size, 1)
    gains = seen.size * (rel_entr(kept, chance) + rel_entr(1 - kept, 1 - chance))
    sizes, total = np.arange(1, values.size + 1), max(int(np.count_nonzero(offered)), values.size)
    gains -= _RULE_COST + gammaln(total + 1) - gammaln(sizes + 1) - gammaln(total - sizes + 1)
    gains[(kept < 1 - MOST_EXCEPTIONS) | (chance >= kept) | (chance == 0)] = -np.inf
    best = int(np.argmax(gains))
    return float(gains[best]), values[order[: best + 1]]
