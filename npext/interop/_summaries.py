"""Summaries that SciPy offers and Distribution does not, read from the law itself.

SciPy would get them from raw moments and local searches, which fail on a narrow or gapped law.
"""

import numpy as np

from .._arguments import Floats
from .._law import Law, scaled_moment
from ._expect import expectation
from ._protocols import Univariate

# Each narrows the search for a mode 15-fold, so that this many reach the last digits.
_ZOOMS = 12


def central_moment(distribution: Univariate, order: int, standardized: bool = False) -> float:
    """Return the mean of ``(X - mean)**order``, optionally in units of the standard deviation."""
    if order == 0:
        return 1.0
    if order == 2 and not standardized:
        return distribution.var()
    mean = distribution.mean()
    if not np.isfinite(mean):
        return np.nan
    law = distribution._law.for_moments(order)
    value, unit = scaled_moment(law, order, mean) if order > 1 else (0.0, 1.0)
    with np.errstate(all="ignore"):
        return float(
            value * (np.float64(unit) / (distribution.std() if standardized else 1)) ** order
        )


def entropy(distribution: Univariate) -> float:
    """Return the entropy in nats, differential for a density."""
    return -float(expectation(distribution._law, distribution.logpdf, -np.inf, np.inf, True))


def mode(distribution: Univariate) -> float:
    """Return the place of the highest density or the largest point mass."""
    law = distribution._law
    if law.has_density:
        return _highest_density(law)
    places = law.atoms
    if law.rounds_up:
        places = np.union1d(places, np.ceil(_highest_density(law.unrounded)) + np.arange(-1, 2))
    return float(places[np.argmax(law.pmf(places))])


def _highest_density(law: Law) -> float:
    knots = law.knots.x[np.isfinite(law.knots.x)]
    inside = knots[:-1, None] + np.diff(knots)[:, None] * np.arange(1, 8) / 8
    x: Floats = np.union1d(knots, inside)
    for _ in range(_ZOOMS):
        best = int(np.argmax(law.logpdf(x)))
        peak = x[best]
        x = np.union1d(np.linspace(x[max(best - 1, 0)], x[min(best + 1, x.size - 1)], 32), peak)
    return float(peak)
