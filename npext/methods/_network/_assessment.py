"""How far a trained network's draws are from the target, by measures that training never saw.

A difference in probability cannot show a small cluster that was dropped, or a tail that is too
long, so each of those has a measure of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy import spatial, special

from ..._arguments import Floats
from ..._errors import warn_accuracy
from ._options import Network

# A neighbourhood holds this share of a sample, which is the smallest cluster that is checked.
_NEIGHBOURHOOD_SHARE = 0.002
# It also holds at least this many points beside its centre, since fewer would show only chance.
_FEWEST_NEIGHBOURS = 4
# So many neighbourhoods are tried that a cluster as small as one of them gets four.
_CENTRES = 2048
# A neighbourhood is unmatched if the other sample gives it less than this ratio of its probability.
_RARE_RATIO = 1 / 5
# With few data the ratio is lowered, until a right fit fails a neighbourhood only with this chance.
_CHANCE = 1e-5
# A continuous network always leaves some mass between modes, so only more than this is a fault.
_MOST_STRAY = 0.05
# A ratio of standard deviations is a fault if it is beyond this and two standard errors.
_WORST_SPREAD_RATIO = 1.25


class Fit(NamedTuple):
    """What was measured of a network's draws."""

    distance: float
    allowed: float
    missed: float
    stray: float
    size: float  # the target's effective number of points
    spreads: Floats  # for each column, the standard deviation of the draws over the target's
    spread_errors: Floats

    def warn_if_poor(self, options: Network) -> None:
        faults = []
        if not self.distance <= self.allowed:
            faults.append(f"a probability is off by {self.distance:.2g}, above {self.allowed:.2g}")
        if self.missed > neighbourhood(self.size):
            faults.append(f"it rarely draws near {self.missed:.1%} of the target")
        if self.stray > _MOST_STRAY:
            faults.append(f"{self.stray:.0%} of its draws fall where the target has next to none")
        limits = _WORST_SPREAD_RATIO * np.exp(2 * self.spread_errors)
        for index in np.flatnonzero((self.spreads > limits) | (self.spreads < 1 / limits)):
            subject, ratio = f"column {index}" if limits.size > 1 else "it", self.spreads[index]
            faults.append(f"{subject} has {ratio:.2g} times the target's standard deviation")
        if faults:
            warn_accuracy(
                f"the network fits poorly: {'; '.join(faults)}. Try "
                f"Network(iterations={4 * options.iterations}), or wider hidden layers. Thin "
                "shapes, small or narrow modes, long tails and point masses suit a network badly: "
                "use the default method for data, or for a density of up to four variables"
            )


def neighbourhood(size: float) -> float:
    """Return the smallest share of a target of `size` points whose loss can be told from chance."""
    return min(max(_NEIGHBOURHOOD_SHARE, _FEWEST_NEIGHBOURS / size), 0.5)


def unmatched_share(sample: Floats, other: Floats, size: float) -> float:
    """Return the share of `sample` in whose neighbourhood `other` is far too rare.

    `sample` is equally weighted, in stratified order, and worth `size` points.
    """
    share = neighbourhood(size)
    rare = min(_RARE_RATIO * share, special.gammaincinv(share * size, _CHANCE) / size)
    centres = sample.T[np.unique(np.linspace(0, sample.shape[1] - 1, _CENTRES).astype(np.intp))]
    ranks = round(share * sample.shape[1]) + 1, int(rare * other.shape[1]) + 1
    own, theirs = (
        spatial.KDTree(points.T).query(centres, [rank])[0]
        for points, rank in zip((sample, other), ranks, strict=True)
    )
    return float(np.mean(theirs > own))


def spreads(draws: Floats, target: Floats, size: float) -> tuple[Floats, Floats]:
    """Return the ratio of the columns' standard deviations, and its relative standard error."""
    centre, scale = np.median(target, axis=1)[:, None], np.ptp(target, axis=1)[:, None]
    with np.errstate(all="ignore"):  # a constant column gives NaN, which is no fault
        draws, target = (
            ((points - centre) / scale).clip(-1e100, 1e100) for points in (draws, target)
        )
        squares = (target - target.mean(axis=1, keepdims=True)) ** 2
        errors = (
            squares.std(axis=1) / squares.mean(axis=1) / (2 * min(size, target.shape[1]) ** 0.5)
        )
        return draws.std(axis=1) / target.std(axis=1), errors
