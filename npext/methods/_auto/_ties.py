"""What repeated values mean: point masses, rounding, or observations recorded twice.

No rule here looks at the unit, so none can tell whole numbers from multiples of any other step.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import chdtrc, gammainc

from ..._arguments import Floats
from ..._inputs._spacing import evenly_spaced
from ._tally import Tally

_FEW_LEVELS = 12
# Counts are discrete if none passes the first number, or nine in ten stay within the second.
_LARGEST_COUNT, _USUAL_COUNT = 20, 15
_MOST_FACES = 120
# Wide enough to hold two more heaps, where values heap at every fifth or tenth step.
_NEIGHBOURS = 12
_MOST_ATOMS = 200
# Arithmetic gives one number in only a few ways. A longer run of close values is a narrow peak.
_MOST_SPELLINGS = 16


def noise_groups(values: Floats) -> NDArray[np.intp]:
    """Return where each run begins of values that differ only as 0.1 + 0.2 does from 0.3."""
    gaps = np.diff(values)
    if gaps.size < 2:
        return np.arange(values.size)
    relative = gaps / np.sort(gaps)[int(0.9 * (gaps.size - 1) + 0.5)]
    negligible = (relative < 1e-4) & (gaps < 2e-5 * np.abs(values[1:]))
    # Among continuous values, the smallest gaps shade into the others.
    if 4 * np.count_nonzero((relative < 0.0097) & ~negligible) > np.count_nonzero(negligible):
        negligible &= (relative < 1e-7) & (gaps < 1e-11 * np.abs(values[1:]))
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
        multiples = gaps[gaps < 50.5 * guess] / guess
        whole = np.maximum(np.rint(multiples), 1)
        on_grid = np.abs(multiples - whole) < 0.03 * np.sqrt(whole)
        if on_grid.mean() > 0.901 and on_grid.sum() >= max(2, gaps.size // 2):
            return float(guess * multiples[on_grid].sum() / whole[on_grid].sum())
    return 0.0


def is_discrete(tally: Tally, step: float) -> bool:
    """Tell whether the record is a few levels, small counts, a die or a short list of values."""
    if len(tally) == 1:
        return True
    # Without its commonest value, a record of dry days and a few showers is plainly continuous.
    others = np.sort(tally.ties)[:-1]
    if len(tally) <= _FEW_LEVELS and 4 * np.count_nonzero(others == 1) <= others.sum():
        return True
    if len(tally) == 2:
        return bool(tally.ties.max() > 1)
    if step and 2 * tally.ties.sum() >= 3 * len(tally):
        counts = np.rint(tally.values / step)
        whole = counts[0] >= 0 and np.abs(tally.values / step - counts).max() < 0.02
        if whole and (_are_small_counts(counts, tally.ties) or _is_fair_die(counts, tally.ties)):
            return True
    listed = len(tally) <= 50 and np.median(others) >= 10 and others.min() > 1
    return bool(listed and evenly_spaced(tally.values).mean() < 0.33)


def _are_small_counts(counts: Floats, ties: Floats) -> bool:
    usual = ties[(counts > 0) & (counts <= _USUAL_COUNT)].sum()
    return bool(counts[-1] <= _LARGEST_COUNT or 10 * usual >= 9 * ties[counts > 0].sum())


def _is_fair_die(counts: Floats, ties: Floats) -> bool:
    """Tell whether the faces 1, 2, ... all occur, equally often but for chance."""
    if counts[0] != 1 or counts[-1] != counts.size or counts.size > _MOST_FACES:
        return False
    expected = ties.mean()
    fair = chdtrc(ties.size - 1, ((ties - expected) ** 2).sum() / expected) > 1e-4
    # A uniform variable, once rounded, has half as many at each end.
    return bool(expected >= 5 and fair and ties[0] + ties[-1] > 1.25 * expected)


def point_masses(tally: Tally) -> NDArray[np.bool_]:
    """Mark the values that are repeated far more often than those around them."""
    ties = tally.ties
    marked = np.zeros(ties.size, dtype=bool)
    tied = np.flatnonzero(ties > 2)
    if not tied.size:
        return marked
    around = sliding_window_view(np.pad(ties, _NEIGHBOURS, constant_values=1), 2 * _NEIGHBOURS + 1)
    around = np.delete(around[tied], _NEIGHBOURS, axis=1)
    tie_rate = np.count_nonzero(ties > 1) / ties.size

    def stands_out(usual: Floats, chance: float) -> NDArray[np.bool_]:
        poisson_tail = gammainc(ties[tied] - 1, usual - 1 + 2 * tie_rate)
        return (ties[tied] > 2 * usual) & (poisson_tail < chance)

    # The second largest, so that one point mass does not hide another.
    marked[tied] = stands_out(np.sort(around, axis=1)[:, -2], 1e-3 / ties.size)
    # Floors, ceilings and zeros are expected, and often lie where the density is low.
    expected = (tied == 0) | (tied == ties.size - 1) | (tally.values[tied] == 0)
    nearest = around[:, _NEIGHBOURS - 3 : _NEIGHBOURS + 3].max(axis=1)
    marked[tied] |= expected & stands_out(nearest, 2e-4)
    found = np.flatnonzero(marked)
    marked[found[np.argsort(-tally.tied_mass[found], kind="stable")[_MOST_ATOMS:]]] = False
    return marked


def rounding_widths(tally: Tally, step: float) -> Floats:
    """Return the width of the interval that each value stands for.

    It may pass the step, since values rounded to significant digits or transformed after rounding
    lie on a grid that changes along the record.
    """
    if len(tally) < 2:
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
