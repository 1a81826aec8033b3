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

# A neighbourhood holds this share of a sample, and at least this many points beside its centre.
_NEIGHBOURHOOD, _NEIGHBOURS = 0.002, 4
_CENTRES = 2048  # of neighbourhoods: a cluster as small as one of them gets four
_RARE = 1 / 5  # of the sample's probability, in a neighbourhood that the other one does not match
_CHANCE = 1e-5  # that so many points of a record lie so close by luck
_MOST_STRAY = 0.05  # a continuous network always leaves some mass between modes
_SPREAD = 1.25  # a ratio of standard deviations beyond this and two standard errors is a fault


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
        limits = _SPREAD * np.exp(2 * self.spread_errors)
        for index in np.flatnonzero((self.spreads > limits) | (self.spreads < 1 / limits)):
            subject, ratio = f"column {index}" if limits.size > 1 else "it", self.spreads[index]
            faults.append(f"{subject} has {ratio:.2g} times the target's standard deviation")
        if faults:
            warn_accuracy(
                f"the network fits poorly: {'; '.join(faults)}. Try "
                f"Network(iterations={4 * options.iterations}), or wider hidden layers. Thin "
                "shapes, small or narrow modes, long tails and point masses suit a network badly: "
                "use the default method for a record, or for a density of up to four variables"
            )


def neighbourhood(size: float) -> float:
    """Return the smallest share of a target of `size` points whose loss can be told from chance."""
    return min(max(_NEIGHBOURHOOD, _NEIGHBOURS / size), 0.5)


def unmatched_share(sample: Floats, other: Floats, size: float) -> float:
    """Return the share of `sample` in whose neighbourhood `other` is far too rare.

    `sample` is equally weighted, in stratified order, and worth `size` points.
    """
    share = neighbourhood(size)
    rare = min(_RARE * share, special.gammaincinv(share * size, _CHANCE) / size)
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
