"""Where values lie in their marginal distribution, which is all that a copula sees of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._law import LOWEST_UNIFORM, Law
from ..distribution import Distribution

# A tail probability below this is computed from its own end, since 1 - cdf would lose its digits.
_FAR_TAIL = 1e-6
# A point mass whose interval of normal scores is narrower than this stands at the middle of it.
# That spares an integral, and changes the variance of a score by less than 1e-5.
_NARROW_SCORES = 0.01
# A rounding is coarse if one step holds more than this. A finer step spans about a tenth of a
# standard deviation, and taking it for a point changes a variance by under a thousandth.
_COARSE_CELL = 0.04
# The quantiles at which that is tried lie closer together than such a step.
_PROBED_SHARES = (np.arange(64) + 0.5) / 64


class Shares(NamedTuple):
    """Distinct `values` of a column, and which of them each row has. NaN is a missing cell."""

    values: Floats
    of_rows: NDArray[np.intp] | slice
    up_to: Floats  # P(X <= x)
    above: Floats  # P(X > x)
    masses: Floats  # P(X = x)

    @property
    def below(self) -> Floats:
        return np.maximum(self.up_to - self.masses, 0)


def shares_of(law: Law, x: Floats) -> Shares:
    of_rows: NDArray[np.intp] | slice = slice(None)
    if not law.layers and law.atoms.size < x.size:
        nearest = law.atoms[:-1].searchsorted(x)
        if (law.atoms[nearest] == x).all():
            x, of_rows = law.atoms, nearest
    has_masses = law.atoms.size or law.rounds_up
    masses = law.pmf(x) if has_masses else np.zeros(x.size)
    up_to = np.where(np.isnan(x), np.nan, law.tail(x, upper=False))
    above = 1 - up_to
    far = np.flatnonzero(above < _FAR_TAIL)
    above[far] = law.tail(x[far], upper=True)
    up_to[far] = 1 - above[far]
    return Shares(x, of_rows, up_to, above, masses)


class Rounding(NamedTuple):
    """A frame rounds the draws of a column to `origin` plus a multiple of `step`."""

    origin: float
    step: float

    def is_coarse(self, law: Law) -> bool:
        """Say whether a rounded value stands for so much of the law that it is no mere point."""
        x = law.ppf(_PROBED_SHARES)
        cells = law.cdf(x + self.step / 2) - law.cdf(x - self.step / 2) - law.pmf(x)
        return bool(law.has_density and cells.max() > _COARSE_CELL)

    def shares_of(self, law: Law, x: Floats) -> Shares:
        """Give each value on the grid the probability of all that is rounded to it."""
        of_rows: NDArray[np.intp] | slice = slice(None)
        steps = (x - self.origin) / self.step
        if (steps == np.rint(steps)).all() and np.ptp(steps) < x.size:
            of_rows, steps = (
                (steps - steps.min()).astype(np.intp),
                np.arange(steps.min(), steps.max() + 1),
            )
            x = self.origin + self.step * steps
        reach = np.where(steps == np.rint(steps), self.step / 2, 0)
        top = shares_of(law, x + reach)
        masses = np.where(reach > 0, top.up_to - law.tail(x - reach, upper=False), top.masses)
        return Shares(x, of_rows, top.up_to, top.above, masses.clip(0))


def is_on_bound(law: Law, x: Floats) -> NDArray[np.bool_]:
    return (x == law.support[0]) | (x == law.support[1])


def are_drawn(law: Law, shares: Shares) -> NDArray[np.bool_]:
    """Say of each distinct value whether it has a probability or a density that draws reach."""
    reached = (shares.up_to >= LOWEST_UNIFORM) & (shares.above + shares.masses >= LOWEST_UNIFORM)
    if not law.has_density:
        return reached & (shares.masses > 0)
    if reached.all() and law.occupied.all():
        return reached
    is_possible = (shares.masses > 0) | (law.pdf(shares.values) > 0)
    return is_possible & (reached | is_on_bound(law, shares.values))


def log_heights(marginal: Distribution, shares: Shares) -> Floats:
    """Return the log of each distinct value's probability, or of its density if it has none."""
    logs = np.log(shares.masses)
    if marginal._law.has_density:
        smooth = shares.masses == 0
        logs[smooth] = marginal.logpdf(shares.values[smooth])
    return logs


class Scores(NamedTuple):
    """The interval of normal scores of each row. The ends are equal where the score is exact."""

    lows: Floats
    highs: Floats

    @classmethod
    def between(cls, lows: Floats, highs: Floats) -> "Scores":
        """Take the ends that shares give, and close the narrow intervals."""
        is_narrow, middles = highs - lows < _NARROW_SCORES, (lows + highs) / 2
        return cls(np.where(is_narrow, middles, lows), np.where(is_narrow, middles, highs))

    def take(self, rows: NDArray[np.intp] | slice) -> "Scores":
        lows = self.lows[rows]
        return Scores(lows, lows if self.highs is self.lows else self.highs[rows])
