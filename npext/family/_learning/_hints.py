"""Where the mass of a member is likely to be, judged from the members around it."""

import itertools
from typing import NamedTuple, Self

import numpy as np

from ..._arguments import Floats
from ..._law import Law, spread
from ._accuracy import du_dz

# The z of the quantiles that serve as hints.
LEVELS = np.array([-32.0, -16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 32])
# No density is called further from 0 than this, where formulas start to overflow.
FARTHEST_X = 1e100
# Peaks are sought at these points of each cell of a single member.
_WITHIN_CELLS = np.array([-0.7, 0.0, 0.7])
# More peaks than this are noise.
MOST_FLANKS = 200


def level(z: float) -> int:
    """Return the column of the hint nearest to z."""
    return int(np.abs(LEVELS - z).argmin())


def quantiles_of(law: Law, z: Floats = LEVELS) -> Floats:
    tails = du_dz(z) * (1 + np.exp(-np.abs(z)))
    return np.where(z < 0, law.ppf(tails), law.isf(tails)).clip(-FARTHEST_X, FARTHEST_X)


def flanks_of(law: Law) -> Floats:
    """Return a point halfway up each peak. A light spike may hold no quantile."""
    knots = law.knots.x[np.abs(law.knots.x) < FARTHEST_X]
    x = spread(knots[:-1], knots[1:], _WITHIN_CELLS).ravel()
    density = law.pdf(x)
    steps = np.diff(density)
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(steps[moving] > 0)]
    turns = np.concatenate([[0], turns, [max(x.size - 1, 0)]])
    flanks = []
    for before, peak, after in zip(turns[:-2], turns[1:-1], turns[2:], strict=True):
        valley = before if density[before] > density[after] else after
        if density[peak] > density[valley]:
            side = np.arange(min(peak, valley), max(peak, valley) + 1)
            halfway = np.abs(density[side] - (density[peak] + density[valley]) / 2)
            flanks.append(x[side[halfway.argmin()]])
    return np.array(flanks if len(flanks) <= MOST_FLANKS else [])


class Hints(NamedTuple):
    """Places in x, such as the quantiles at LEVELS, for each member on the grid of `axes`."""

    axes: list[Floats]
    places: Floats

    @classmethod
    def on_grid(cls, theta: Floats, places: Floats) -> Self:
        """Take members in the order of `_surfaces.grid`."""
        dimension = theta.shape[1]
        count = round(len(theta) ** (1 / dimension))
        axes = [theta[:: count ** (dimension - 1), 0], theta[:count, -1]][:dimension]
        return cls(axes, places.reshape(*[count] * dimension, places.shape[1]))

    def at(self, theta: Floats) -> Floats:
        """Interpolate linearly, which is exact for a location and a scale."""
        indices = [
            np.interp(values, axis, np.arange(axis.size))
            for values, axis in zip(theta.T, self.axes, strict=True)
        ]
        firsts = np.minimum(np.array(indices).astype(int), self.axes[0].size - 2)
        shares = indices - firsts
        out = np.zeros((len(theta), self.places.shape[-1]))
        for corner in itertools.product((0, 1), repeat=len(self.axes)):
            offsets = np.array(corner)[:, None]
            weights = np.where(offsets, shares, 1 - shares).prod(axis=0)
            out += weights[:, None] * self.places[tuple(firsts + offsets)]
        return out
