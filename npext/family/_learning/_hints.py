"""Where the mass of a member is likely to be, judged from the members around it."""

import itertools
from typing import NamedTuple, Self

import numpy as np

from ..._arguments import Floats
from ..._law._law import Law
from ._accuracy import du_dz

# The z of the quantiles that serve as hints. They are not symmetric, so that the edge of a panel
# does not fall on the corner of a symmetric law, where it would hide the corner.
LEVELS = np.array([-32, -16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 32]) + 0.0937
FARTHEST_X = 1e100


def level(z: float) -> int:
    """Return the column of the hint nearest to z."""
    return int(np.abs(LEVELS - z).argmin())


def quantiles_of(law: Law, z: Floats = LEVELS) -> Floats:
    tails = du_dz(z) * (1 + np.exp(-np.abs(z)))
    return np.where(z < 0, law.ppf(tails), law.isf(tails)).clip(-FARTHEST_X, FARTHEST_X)


class Hints(NamedTuple):
    """The quantiles at LEVELS of the members on a grid, whose parameters are `axes`."""

    axes: list[Floats]
    quantiles: Floats

    @classmethod
    def on_grid(cls, theta: Floats, quantiles: Floats) -> Self:
        """Take members in the order of `_surfaces.grid`."""
        dimension = theta.shape[1]
        count = round(len(theta) ** (1 / dimension))
        axes = [theta[:: count ** (dimension - 1), 0], theta[:count, -1]][:dimension]
        return cls(axes, quantiles.reshape(*[count] * dimension, -1))

    def at(self, theta: Floats) -> Floats:
        """Interpolate linearly, which is exact for a location and a scale."""
        places = [
            np.interp(values, axis, np.arange(axis.size))
            for values, axis in zip(theta.T, self.axes, strict=True)
        ]
        firsts = np.minimum(np.array(places).astype(int), self.axes[0].size - 2)
        shares = places - firsts
        out = np.zeros((len(theta), LEVELS.size))
        for corner in itertools.product((0, 1), repeat=len(self.axes)):
            offsets = np.array(corner)[:, None]
            weights = np.where(offsets, shares, 1 - shares).prod(axis=0)
            out += weights[:, None] * self.quantiles[tuple(firsts + offsets)]
        return out
