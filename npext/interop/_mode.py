"""The mode, read from the cells: SciPy's local search fails on a narrow or gapped law."""

import numpy as np

from .._arguments import Floats
from .._law import Law
from ._protocols import Univariate

# Each narrows the search for a mode 15-fold, so that this many reach the last digits.
_ZOOMS = 12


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
