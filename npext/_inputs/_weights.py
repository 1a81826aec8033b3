"""What a record's weights mean, and how many observations they are worth."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._sorting import first_of_each
from ._spacing import are_whole, common_step, evenly_spaced

WEIGHT_KINDS = ("frequency", "importance")
# Counts of a sample thin out to a few in its tails. A survey's weights stay large.
_SMALL_COUNT = 10
# A list of up to this many values is as likely to be a table as a sample.
_SHORT_LIST = 20
# Values fill their grid if they take up this share of it.
_FULL_GRID = 0.5
# They are round numbers if they take up this share.
_ROUND_FILL = 1 / 30
# Shares that were typed or printed have at most this many decimals.
_SHARE_DECIMALS = 4
# They add up to 1, or to 100, within this share.
_SHARE_SLACK = 0.015
# The first so many values are enough to show a grid.
_MOST_INSPECTED = 1 << 15


class WeightReading(NamedTuple):
    """A kind of weights, and whether the other kind is plausible too."""

    kind: str
    ambiguous: bool = False


def kish_size(total: float, squares: float) -> float:
    """Return Kish's effective size, given the sum of the weights and that of their squares."""
    return float(total * (total / squares))


def effective_size(weights: Floats) -> float:
    """Return how many equally weighted observations would be as informative."""
    scaled = weights / weights.max()
    return kish_size(scaled.sum(), scaled @ scaled)


def are_small_counts(weights: Floats) -> bool:
    """Tell whether positive weights look like numbers of repeats, whatever the values are."""
    if weights.min() == weights.max():
        return bool(weights[0] == 1)
    return are_whole(weights) and bool(2 * np.sum(weights <= _SMALL_COUNT) >= weights.size)


class _Signs(NamedTuple):
    """What speaks for a frequency table, in a record that lists each value once."""

    short: bool
    whole: bool  # the weights are whole numbers
    shares: bool  # they are not, but add up to 1 or 100
    equal: bool  # they are all the same
    fill: float  # the share of their grid that the values take up


@np.errstate(all="ignore")
def infer_weight_kind(
    values: Floats, weights: Floats, as_given: tuple[NDArray[Any], Floats]
) -> WeightReading:
    """Tell a frequency table from a weighted sample, given rising values and positive weights.

    A table lists each value once, with a count or a share. Its values tend to fill a grid, or at
    least to be round, and to be listed in order. `as_given` holds both in the user's order.
    """
    if are_small_counts(weights):
        return WeightReading("frequency")
    if not first_of_each(values).all():
        return WeightReading("importance")
    whole, equal = are_whole(weights), weights.min() == weights.max()
    signs = _Signs(
        short=values.size <= _SHORT_LIST,
        whole=whole,
        shares=not whole and _add_up(weights),
        equal=equal,
        fill=_share_of_grid(values[:_MOST_INSPECTED]),
    )
    if signs.short and whole and equal and weights[0] <= _SMALL_COUNT:
        return WeightReading("frequency")
    if signs.fill >= _FULL_GRID or _mostly_even(values[:_MOST_INSPECTED]):
        return _reading_on_a_grid(signs, are_whole(values))
    in_order = _is_monotonic(as_given[0]) or (not equal and _is_monotonic(as_given[1]))
    return _reading_off_a_grid(signs, in_order, _are_printed(weights))


def _reading_on_a_grid(signs: _Signs, whole_values: bool) -> WeightReading:
    """Read the weights of values that fill a grid, as a sample's seldom do."""
    if signs.whole or (signs.shares and (signs.short or whole_values)):
        return WeightReading("frequency")
    if signs.equal:
        return WeightReading("importance")
    # These may be a table's, but also the heights of a density, which are to be smoothed.
    return WeightReading("frequency" if signs.short else "importance", ambiguous=True)


def _reading_off_a_grid(signs: _Signs, in_order: bool, printed: bool) -> WeightReading:
    """Read the weights of scattered values, which are a sample unless they look typed in."""
    rounded = signs.fill >= _ROUND_FILL
    if not (signs.whole or signs.shares):
        return WeightReading("importance")
    if not signs.short:
        return WeightReading("importance", ambiguous=rounded and in_order and not signs.equal)
    # Shares with all their digits, on values with all of theirs, were normalised by a program.
    if not (signs.whole or rounded or (printed and not signs.equal)):
        return WeightReading("importance")
    kind = "frequency" if rounded or in_order else "importance"
    return WeightReading(kind, ambiguous=not (rounded and in_order))


def _share_of_grid(values: Floats) -> float:
    return (
        float((values.size - 1) * common_step(values) / np.ptp(values)) if values.size > 1 else 1.0
    )


def _mostly_even(values: Floats) -> bool:
    """Tell whether values lie on a grid that is even only nearby, such as a logarithmic one."""
    return bool(values.size > 2 and evenly_spaced(values).mean() > 0.5)


def _add_up(weights: Floats) -> bool:
    """Tell whether weights are shares of 1 or of 100."""
    return bool(np.abs(weights.sum() / np.array([1, 100]) - 1).min() < _SHARE_SLACK)


def _are_printed(shares: Floats) -> bool:
    return np.allclose(shares, shares.round(_SHARE_DECIMALS), rtol=1e-7, atol=0)


def _is_monotonic(column: NDArray[Any]) -> bool:
    return bool((column[1:] >= column[:-1]).all() or (column[1:] <= column[:-1]).all())
