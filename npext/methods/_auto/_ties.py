"""What repeated values mean: point masses, rounding, or observations recorded twice.

No rule here looks at the unit, so none can tell whole numbers from multiples of any other step.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import gammainc

from ..._arguments import Floats
from ..._inputs import evenly_spaced
from ._evidence import STRONG_CLAIM, cost_of_choice
from ._tally import Tally

# Values that nearly all stay within this many steps of zero are taken for counts.
_USUAL_COUNT = 15.01
# Larger ones need evidence, which grows at this rate with the logarithm of their size.
_COUNT_COST = 2.0
# The evidence that any closed list needs.
_LIST_COST = 1.5
# It needs this much more for each pair of its values.
_PAIR_COST = 0.25
# A measurement is rounded finely enough that its density changes no faster than a normal one of
# 1.5 steps. These are the shares that such a density moves by 0, 1, 2 ... steps either way.
_BLUR = np.exp(-((np.arange(-5, 6) / 1.5) ** 2) / 2) / (1.5 * np.sqrt(2 * np.pi))
# A level counts for at most this many times the repeats of the median one.
_HEAVY = 4
# That model is rough, so no more observations than this count as evidence against it.
_MOST_TESTIMONY = 1000
# A point mass is compared with this many values on each side. That is enough to include two more
# heaps, where values heap at every fifth or tenth step.
_NEIGHBOURS = 12
# Beyond this many point masses, only the heaviest stay.
_MOST_ATOMS = 200
# Arithmetic gives one number in only a few ways. A longer run of close values is a narrow peak.
_MOST_SPELLINGS = 16
# A gap is an error of float32 arithmetic below these shares of a wide gap and of the value.
_SINGLE_NOISE = (1e-4, 2e-5)
# The same for float64.
_DOUBLE_NOISE = (1e-7, 1e-11)
# Such errors are far smaller than real gaps: few lie between them and this share of a wide gap.
_SMALL_GAP = 0.0097
# A grid is judged on gaps of up to this many steps. This number and the next are not round, so that
# a record of round numbers never falls exactly on them.
_LONGEST_GAP = 50.5
# This share of those gaps must be whole multiples of the step.
_ON_GRID = 0.901
# A multiple may be off by this share of a step.
_GRID_SLACK = 0.03


def noise_groups(values: Floats) -> NDArray[np.intp]:
    """Return where each run begins of values that differ only as 0.1 + 0.2 does from 0.3."""
    gaps = np.diff(values)
    if gaps.size < 2:
        return np.arange(values.size)
    relative = gaps / np.sort(gaps)[int(0.9 * (gaps.size - 1) + 0.5)]
    negligible = (relative < _SINGLE_NOISE[0]) & (gaps < _SINGLE_NOISE[1] * np.abs(values[1:]))
    # Among continuous values, the smallest gaps shade into the others.
    if 4 * np.count_nonzero((relative < _SMALL_GAP) & ~negligible) > np.count_nonzero(negligible):
        negligible &= (relative < _DOUBLE_NOISE[0]) & (gaps < _DOUBLE_NOISE[1] * np.abs(values[1:]))
    if negligible.any():
        group = np.cumsum(~negligible)
        negligible &= np.bincount(group)[group] <= _MOST_SPELLINGS
    return np.flatnonzero(np.append(True, ~negligible))


def rounding_step(tally: Tally) -> float:
    """Return the step of the grid on which nearly all values lie, or 0."""
    if len(tally) < 3 or tally.ties.max() < 2:
        return 0.0
    gaps = np.sort(np.diff(tally.values))
    for guess in gaps[[gaps.size // 4, gaps.size // 20, 0]]:
        multiples = gaps[gaps < _LONGEST_GAP * guess] / guess
        whole = np.maximum(np.rint(multiples), 1)
        on_grid = np.abs(multiples - whole) < _GRID_SLACK * np.sqrt(whole)
        if on_grid.mean() > _ON_GRID and on_grid.sum() >= max(2, gaps.size // 2):
            return float(guess * multiples[on_grid].sum() / whole[on_grid].sum())
    return 0.0


def is_discrete(tally: Tally, step: float) -> bool:
    """Tell whether the record shows that no value can lie between its levels.

    The plain reading is a rounded measurement, some of whose observations would fall on the empty
    places next to its levels. The evidence against it is that none did. It must be enough either
    for counts, which takes more the larger they are, or for a closed list, which takes more the
    longer it is.
    """
    count = len(tally)
    if count == 1:
        return True
    # A record with hardly any repeats shows nothing, and one with many levels never shows enough.
    if 2 * tally.ties.sum() < 3 * count or count > _MOST_TESTIMONY:
        return False
    # A few heavy levels are point masses, and say nothing of the others.
    repeats = np.minimum(tally.ties - 1, _HEAVY * (np.median(tally.ties) - 1))
    total = max(repeats.sum(), 1)
    weight = min(_MOST_TESTIMONY / total, 1.0)
    spilled = repeats.sum()
    if step := step or (float(np.ptp(tally.values)) if count == 2 else 0.0):
        below, between, above = _spill(tally.values, repeats, step)
        # A density often ends abruptly on one side, so only the lesser end counts, for both.
        at_ends = 2 * min(below, above)
        if _are_counts(tally, step, weight * at_ends):
            return True
        # Against a list, even one abrupt end is a claim, which counts beyond its cost.
        spilled = between + max(at_ends, below + above - STRONG_CLAIM)
    # The chance that none of n observations spills is (1 - share) ** n. Each counts for a nat at
    # most, since it may also be one observation recorded twice.
    per_observation = min(-np.log1p(-min(spilled / total, 0.99)), 1.0)
    return bool(weight * repeats.sum() * per_observation > _LIST_COST + _PAIR_COST * count**2 / 2)


def _are_counts(tally: Tally, step: float, evidence_at_ends: float) -> bool:
    """Tell whether the values are small counts, or run from 1 to a sharp end as a die's do."""
    places = tally.values / step
    if places[0] < 0 or np.abs(places - np.rint(places)).max() >= _GRID_SLACK:
        return False
    # Their size is what nine in ten of those above zero stay within, or somewhat less than the
    # largest, which matters in a short record.
    counted = np.cumsum(tally.ties[places > 0.5])
    size = min(places[places > 0.5][counted.searchsorted(0.9 * counted[-1])], 0.75 * places[-1])
    cost = _COUNT_COST * np.log(size / _USUAL_COUNT)
    singles = np.count_nonzero(tally.ties == 1)
    return bool(cost < 0 or (round(places[0]) == 1 and evidence_at_ends - singles > cost))


def _spill(values: Floats, counts: Floats, step: float) -> tuple[float, float, float]:
    """Blur counts on a grid, and return what falls on empty places below, among and above them."""
    reach = _BLUR.size // 2
    gaps = np.rint(np.diff(values) / step).clip(1, _BLUR.size).astype(np.intp)
    places = np.append(0, np.cumsum(gaps))
    blurred = np.convolve(np.bincount(places, counts), _BLUR)
    blurred[places + reach] = 0
    return blurred[:reach].sum(), blurred[reach:-reach].sum(), blurred[-reach:].sum()


def point_masses(tally: Tally, zero: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the values that are repeated far more often than those around them."""
    ties = tally.ties
    marked = np.zeros(ties.size, dtype=bool)
    tied = np.flatnonzero(ties > 2)
    if not tied.size:
        return marked
    around = sliding_window_view(np.pad(ties, _NEIGHBOURS, constant_values=1), 2 * _NEIGHBOURS + 1)
    around = np.delete(around[tied], _NEIGHBOURS, axis=1)
    tie_rate = np.count_nonzero(ties > 1) / ties.size

    def stands_out(usual: Floats, candidates: int) -> NDArray[np.bool_]:
        cost = STRONG_CLAIM + cost_of_choice(candidates)
        poisson_tail = gammainc(ties[tied] - 1, usual - 1 + 2 * tie_rate)
        return (ties[tied] > 2 * usual) & (-np.log(poisson_tail) > cost)

    # The second largest, so that one point mass does not hide another.
    marked[tied] = stands_out(np.sort(around, axis=1)[:, -2], ties.size)
    # Floors, ceilings and zeros are expected, and often lie where the density is low.
    expected = (tied == 0) | (tied == ties.size - 1) | zero[tied]
    nearest = around[:, _NEIGHBOURS - 3 : _NEIGHBOURS + 3].max(axis=1)
    marked[tied] |= expected & stands_out(nearest, 3)
    found = np.flatnonzero(marked)
    marked[found[np.argsort(-tally.tied_mass[found], kind="stable")[_MOST_ATOMS:]]] = False
    return marked


def rounding_widths(tally: Tally, step: float) -> Floats:
    """Return the width of the interval that each value stands for.

    It may pass the step, since values rounded to significant digits or transformed after rounding
    lie on a grid that changes along the record.
    """
    if len(tally) < 2 or (not step and tally.ties.max() < 2):
        return np.full(len(tally), step)
    gaps = np.diff(tally.values)
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    on_grid = np.pad(evenly_spaced(tally.values), 1)
    local = np.where(on_grid, nearest, np.minimum(nearest, step or np.median(gaps)))
    return np.maximum(step, local * (tally.ties > 1))


def independent_size(tally: Tally) -> float:
    """Return how many independent observations would be as noisy as these.

    On a grid, ties are chance, and the scatter between neighbouring counts is the noise; heaping
    adds to it. Elsewhere a tie is one observation recorded twice.
    """
    share = tally.mass / tally.mass.sum()
    independent = tally.squares / tally.mass.sum() ** 2
    tied = tally.ties > 1
    variances = np.where(tied, share**2, independent)
    on_grid = np.pad(evenly_spaced(tally.values), 1)[: len(tally)] & tied
    if on_grid.any():
        # The second difference of three independent counts has six times their variance.
        variances[on_grid] = np.pad(np.diff(share, 2), 1)[on_grid] ** 2 / 6
        # The ends of a grid have no second difference, and their ties are chance too.
        variances[[0, -1]] = independent[[0, -1]]
        if on_grid.mean() > 0.5:
            # One sharp feature makes three second differences large, and is no noise.
            variances = np.minimum(variances, np.sort(variances)[-min(4, len(tally))])
    # However high the heaps, each distinct value was observed on its own.
    size = 1 / max(min(variances.sum(), 1 / len(tally)), independent.sum())
    return float(size) if size >= 1 and np.isfinite(size) else 1.0
