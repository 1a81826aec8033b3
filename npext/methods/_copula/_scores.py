"""Place each cell of a table on the scale of normal scores."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..._arguments import Floats
from ...distribution import Distribution

# A score with no bound on one side stays within this, so that it cannot wander off.
_FARTHEST_SCORE = 6.0
# A lone value with a narrower interval than this is taken as exact, which saves redrawing it.
_EXACT_WIDTH = 0.05


class Levels(NamedTuple):
    """A column's distinct values, each with the interval of its marginal's shares that it holds.

    `codes` gives each row's level, or -1 where the cell is missing. `cuts` are the shares at which
    the nearest level changes.
    """

    codes: NDArray[np.intp]
    below: Floats
    up_to: Floats
    cuts: Floats

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.below.size


def levels_of(column: Floats, marginal: Distribution) -> Levels:
    """Give a point mass its jump, and any other value the stretch that would be rounded to it."""
    seen = ~np.isnan(column)
    codes = np.full(column.size, -1)
    values, codes[seen], ties = np.unique(column[seen], return_inverse=True, return_counts=True)
    halves = np.diff(values / 2)
    cuts = marginal.cdf(values[:-1] + halves)
    # A lone value tells nothing of the gap beside it, so it gets no more than the usual one.
    usual = np.median(halves) if halves.size else 0.0
    reach = np.where(ties > 1, np.inf, usual)
    below = marginal.cdf(values - np.minimum(np.append(usual, halves), reach))
    up_to = marginal.cdf(values + np.minimum(np.append(halves, usual), reach))
    jumps, at = marginal.pmf(values), marginal.cdf(values)
    below, up_to = np.where(jumps > 0, [at - jumps, at], [below, up_to])
    return Levels(codes, below.clip(0, 1), up_to.clip(0, 1), cuts)


def score_intervals(levels: Levels) -> Floats:
    """Return the least, a typical and the greatest normal score of each row, as three rows."""
    # A value on a bound of a smooth law has a share of 0 or 1, yet is no outlier.
    least = 0.25 / levels.codes.size
    middle = ((levels.below + levels.up_to) / 2).clip(least, 1 - least)
    shares = [np.minimum(levels.below, 1 - least), middle, np.maximum(levels.up_to, least)]
    # The last entry is that of a missing cell, whose code is -1.
    scores = ndtri(np.column_stack([shares, [0, 0.5, 1]]))
    scores = scores.clip(-_FARTHEST_SCORE, _FARTHEST_SCORE)
    ties = np.bincount(levels.codes + 1, minlength=levels.count + 1)[1:]
    exact = np.flatnonzero((ties == 1) & (np.ptp(scores[:, :-1], axis=0) < _EXACT_WIDTH))
    scores[:, exact] = scores[1, exact]
    return scores[:, levels.codes]
