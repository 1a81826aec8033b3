"""Repeats that are weights, as in the output of a Metropolis chain or of any resampling.

Rounding and heaping repeat the values of a grid. Where many values repeat and no grid explains it,
each was observed once and then copied. Such a record is worth no more than its distinct values.
"""

from dataclasses import replace

import numpy as np

from ..._arguments import Floats
from ..._inputs import Record, common_step, evenly_spaced, first_of_each
from . import _ties as ties
from ._evidence import STRONG_CLAIM, cost_of_choice
from ._tally import Tally, tally_of

# Fewer distinct values than this cannot show that they lie on no grid.
_FEWEST_VALUES = 30
# This share of the values must repeat. In a bootstrap sample, 0.42 do.
_LEAST_REPEATED = 0.2
# Of values at random places, 0.06 lie midway between their neighbours. On a grid, most do.
_MOST_MIDWAY = 0.25
# On a fine grid, values must repeat this many times as often as rounding would make them.
_LEAST_EXCESS = 4
# Values that fill less than this share of their grid are on none, but were merely printed.
_NO_GRID = 1e-3
# Of gaps between values at random places, 0.1 are a multiple of ten steps.
_MOST_ROUND = 0.3
# The heaviest values are looked at by themselves, since heaps lie on a grid of their own.
_HEAVY_QUANTILE = 0.75
# A long record is judged on this many observations from its middle.
_MOST_INSPECTED = 1 << 15


def repeats_as_weights(record: Record, tally: Tally, required: Floats) -> Record | None:
    """Return the record with each value once and its repeats as its weight, if it was resampled.

    Point masses, and the `required` values, keep their repeats.
    """
    if len(tally) < _FEWEST_VALUES or np.mean(tally.ties > 1) < _LEAST_REPEATED:
        return None
    levels = tally if tally.is_complete else tally_of(_middle(record), np.empty(0))
    levels = levels.merged(ties.noise_groups(levels.values))
    step = ties.rounding_step(levels)
    if len(levels) < _FEWEST_VALUES or _follow_a_grid(levels, step):
        return None
    if ties.is_discrete(levels, step) or not (record.in_runs or _are_on_no_grid(levels)):
        return None
    starts = np.flatnonzero(first_of_each(record.values))
    values = record.values[starts]
    weights = np.ones(record.values.size) if record.weights is None else record.weights
    atoms = _point_masses(tally) | np.isin(tally.values, required)
    repeats = np.ones(values.size)
    repeats[values.searchsorted(tally.values[atoms])] = tally.ties[atoms]
    summed = np.add.reduceat(weights, starts)
    return replace(record, values=values, weights=summed, weight_kind=None, repeats=repeats)


def _middle(record: Record) -> Record:
    start = max(record.values.size - _MOST_INSPECTED, 0) // 2
    part = slice(start, start + _MOST_INSPECTED)
    weights, repeats = (x if x is None else x[part] for x in (record.weights, record.repeats))
    return replace(record, values=record.values[part], weights=weights, repeats=repeats)


def _follow_a_grid(levels: Tally, step: float) -> bool:
    """Tell whether rounding, or heaping on round numbers, explains the repeats."""
    heavy = levels.take(levels.ties >= max(np.quantile(levels.ties, _HEAVY_QUANTILE), 2))
    if len(heavy) < 3 or ties.rounding_step(heavy) > 1.5 * step > 0:
        return True
    if not step and ties.rounding_step(heavy):
        return True
    # A grid that was transformed, or is one of significant digits, is even only nearby.
    if any(np.mean(evenly_spaced(some.values)) > _MOST_MIDWAY for some in (levels, heavy)):
        return True
    if not step:
        return False
    # Where a share q of a grid's places are taken, rounding leaves -log(1 - q) / q on each.
    taken = np.clip(np.mean(np.diff(levels.values) < 1.5 * step), 1e-3, 0.999)
    return bool(levels.ties.mean() - 1 < _LEAST_EXCESS * (-np.log1p(-taken) / taken - 1))


def _are_on_no_grid(levels: Tally) -> bool:
    """Rule out a sparse grid too, such as that of prices, or of the lengths of a few routes."""
    step = common_step(levels.values)
    if not step:
        return True
    # People favour round numbers, so the values that they repeat are tens of steps apart.
    apart = np.rint(np.diff(levels.values[levels.ties > 1]) / step)
    filled = len(levels) * step / np.ptp(levels.values)
    return bool(filled < _NO_GRID and np.mean(apart % 10 == 0) < _MOST_ROUND)


def _point_masses(tally: Tally) -> np.ndarray:
    """Mark the values that repeat more often than a chain would ever stay in one place.

    The length of a stay is geometric, so its evidence is that length over the usual one.
    """
    zero = tally.values == 0
    marked = ties.point_masses(tally, zero)
    cost = STRONG_CLAIM + np.where(zero, 0, cost_of_choice(len(tally)))
    return marked & (tally.ties > cost * tally.ties[~marked].mean())
