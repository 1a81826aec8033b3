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
# Values are round if they take up this share of their grid, and fill it if they take up half.
_ROUND_FILL = 1 / 30
# Shares that were typed or printed have at most this many decimals, and nearly add up.
_SHARE_DECIMALS, _SHARE_SLACK = 4, 0.015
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


@np.errstate(all="ignore")
def infer_weight_kind(
    values: Floats, weights: Floats, as_given: tuple[NDArray[Any], Floats]
) -> WeightReading:
    """Tell a frequency table from a weighted sample, given rising values and positive weights.

    A table lists each value once, with a count or a share. Its values tend to fill a grid, or at
    least to be round, and to be listed in order. `as_given` holds both in the user's order.
    """
    whole, equal = are_whole(weights), weights.min() == weights.max()
    if are_small_counts(weights):
        return WeightReading("frequency")
    if not first_of_each(values).all():
        return WeightReading("importance")

    short, shares = values.size <= _SHORT_LIST, not whole and _add_up(weights)
    if short and whole and weights[0] <= _SMALL_COUNT and equal:
        return WeightReading("frequency")
    head = values[:_MOST_INSPECTED]
    fill = (head.size - 1) * common_step(head) / (head[-1] - head[0]) if head.size > 1 else 1.0
    if fill >= 0.5 or (head.size > 2 and evenly_spaced(head).mean() > 0.5):
        # Other weights on a grid may be the heights of a density, which are to be smoothed.
        if whole or (shares and (short or are_whole(values))):
            return WeightReading("frequency")
        if equal:
            return WeightReading("importance")
        return WeightReading("frequency" if short else "importance", ambiguous=True)
    if not (whole or shares) or (equal and not short):
        return WeightReading("importance")

    rounded = fill >= _ROUND_FILL
    in_order = _is_monotonic(as_given[0]) or (not equal and _is_monotonic(as_given[1]))
    if not short:
        return WeightReading("importance", ambiguous=rounded and in_order)
    if not (whole or rounded or (_are_printed(weights) and not equal)):
        return WeightReading("importance")
    return WeightReading(WEIGHT_KINDS[not (rounded or in_order)], not (rounded and in_order))


def _add_up(weights: Floats) -> bool:
    """Tell whether weights are shares of 1 or of 100."""
    return bool(np.abs(weights.sum() / np.array([1, 100]) - 1).min() < _SHARE_SLACK)


def _are_printed(shares: Floats) -> bool:
    return np.allclose(shares, shares.round(_SHARE_DECIMALS), rtol=1e-7, atol=0)


def _is_monotonic(column: NDArray[Any]) -> bool:
    return bool((column[1:] >= column[:-1]).all() or (column[1:] <= column[:-1]).all())
