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

# Counts that nearly all stay within this many steps of zero are as likely as a measurement that
# coarse. The cost of larger ones grows at this rate with the logarithm of their size.
_USUAL_COUNT, _COUNT_COST = 15.01, 2.0
# The cost of a closed list, and that of each pair of its values.
_LIST_COST, _PAIR_COST = 1.5, 0.25
# A measurement is rounded finely enough that its density changes no faster than a normal one of
# 1.5 steps. These are the shares that such a density moves by 0, 1, 2 ... steps either way.
_BLUR = np.exp(-((np.arange(-5, 6) / 1.5) ** 2) / 2) / (1.5 * np.sqrt(2 * np.pi))
# A level counts for at most this many times the repeats of the median one.
_HEAVY = 4
# That model is rough, so no more observations than this count as evidence against it.
_MOST_TESTIMONY = 1000
# Wide enough to hold two more heaps, where values heap at every fifth or tenth step.
_NEIGHBOURS = 12
# Beyond this many point masses, only the heaviest stay.
_MOST_ATOMS = 200
# Arithmetic gives one number in only a few ways. A longer run of close values is a narrow peak.
_MOST_SPELLINGS = 16
# A gap is rounding noise below these shares of a wide gap and of the value, in each precision.
_SINGLE_NOISE, _DOUBLE_NOISE = (1e-4, 2e-5), (1e-7, 1e-11)
# Noise stands apart: few gaps lie between it and this share of a wide gap.
_SMALL_GAP = 0.0097
# A grid is judged on gaps of up to so many steps, of which this share must be whole multiples to
# within this much of a step. The numbers are odd, so that no round record sits on a tie.
_LONGEST_GAP, _ON_GRID, _GRID_SLACK = 50.5, 0.901, 0.03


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

    The plain reading is a rounded measurement, which spills into the places next to its levels.
    The evidence is the observations that should have done so and did not. The claim is either
    that the values are counts, and grows with their size, or a closed list, and grows with its
    length.
    """
    ties, count = tally.ties, len(tally)
    if count == 1:
        return True
    list_cost = _LIST_COST + _PAIR_COST * count**2 / 2
    # A record with hardly any repeats shows nothing, and one with many levels never shows enough.
    if 2 * ties.sum() < 3 * count or count > _MOST_TESTIMONY:
        return False
    # A few heavy levels are point masses, and say nothing of the others.
    repeats = np.minimum(ties - 1, _HEAVY * (np.median(ties) - 1))
    weight = min(_MOST_TESTIMONY / max(repeats.sum(), 1), 1.0)
    singles = np.count_nonzero(ties == 1)
    step = step or (float(np.ptp(tally.values)) if count == 2 else 0.0)
    spilled = repeats.sum()
    if step:
        below, between, above = _spill(tally.values, repeats, step)
        places = tally.values / step
        from_zero = places[0] >= 0 and np.abs(places - np.rint(places)).max() < _GRID_SLACK
        # A density often has one bound, so it takes a second to prove counts. Against a list, that
        # bound is a claim of its own.
        walls = 2 * min(below, above)
        spilled = between + max(walls, below + above - STRONG_CLAIM)
        if from_zero and places[-1] > 0:
            # Their size is what nine in ten stay within, or somewhat less than the largest.
            counted = np.cumsum(ties[places > 0.5])
            usual = places[places > 0.5][counted.searchsorted(0.9 * counted[-1])]
            count_cost = _COUNT_COST * np.log(min(usual, 0.75 * places[-1]) / _USUAL_COUNT)
            if count_cost < 0 or (round(places[0]) == 1 and weight * walls - singles > count_cost):
                return True
    # The chance that none of n observations spills is (1 - share) ** n. Each counts for a nat at
    # most, since it may also be one observation recorded twice.
    share = spilled / max(repeats.sum(), 1)
    evidence = weight * repeats.sum() * min(-np.log1p(-min(share, 0.99)), 1.0)
    return bool(evidence - singles > list_cost)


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
    # Three values within half a step are not on the grid, even if most of the record is.
    packed = np.pad(gaps[1:] + gaps[:-1] < step / 2, 2)
    off_grid = packed[2:] | packed[1:-1] | packed[:-2]
    return np.maximum(step * ~off_grid, local * (tally.ties > 1))


def independent_size(tally: Tally) -> float:
    """Return how many independent observations would be as noisy as these.

    On a grid, ties are chance, and the scatter between neighbouring counts is the noise; heaping
    adds to it. Elsewhere a tie is one observation recorded twice.
    """
    share = tally.mass / tally.mass.sum()
    independent = tally.squares / tally.mass.sum() ** 2
    # The share of a value that also stands for unlisted ones is no measure of its ties.
    tied = (tally.ties > 1) & (tally.ties == tally.rows)
    variances = np.where(tied, share**2, independent)
    on_grid = np.pad(evenly_spaced(tally.values), 1)[: len(tally)] & tied
    if on_grid.any():
        variances[on_grid] = np.pad(np.diff(share, 2), 1)[on_grid] ** 2 / 6
        # The ends of a grid, and a few sharp features on it, are not noise.
        variances[[0, -1]] = independent[[0, -1]]
        if on_grid.mean() > 0.5:
            variances = np.minimum(variances, np.sort(variances)[-min(4, len(tally))])
    # However high the heaps, each distinct value was observed on its own.
    size = 1 / max(min(variances.sum(), 1 / len(tally)), independent.sum())
    return float(size) if size >= 1 and np.isfinite(size) else 1.0
