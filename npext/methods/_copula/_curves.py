"""Tabulate the distribution function of a mixture of normal laws."""

import numpy as np
from scipy.special import ndtr

from ..._arguments import Floats
from ...joint import Curve

# The range is cut into this many even cells, and each of those into as many pieces as it needs.
_CELLS = 128
# Beyond this many deviations, a normal tail is below the least uniform.
_REACH = 8.5
# The bound on the error of a probability.
_TOLERANCE = 1e-8
# The bound on the error of a tail's probability, relative to its size.
_TAIL_TOLERANCE = 1e-4
# Rounding hides a smaller error in the upper tail.
_LEAST_TOLERANCE = 1e-16
# The fourth derivative of the normal distribution function is at most this.
_LARGEST_DERIVATIVE = 0.56
# A cubic that matches values and slopes errs by at most that derivative times step**4 over this.
_HERMITE_DIVISOR = 384
# So many pairs of a knot and a component are evaluated together, which limits the memory.
_TERMS_AT_ONCE = 1 << 16


def _normal_density(t: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(t * t, 1000)) / np.sqrt(2 * np.pi)


def mixture_curve(column: int, weights: Floats, means: Floats, deviations: Floats) -> Curve:
    """Return cubic pieces that are provably within the tolerance of the distribution function."""
    weights = weights if weights.any() else np.ones(weights.size)  # every cell is missing
    present = weights > 0
    weights = weights[present] / weights.sum()
    means, deviations = means[present], deviations[present]
    low, high = (means - _REACH * deviations).min(), (means + _REACH * deviations).max()
    edges, cell_width = np.linspace(low, high, _CELLS + 1, retstep=True)

    t = (edges[:, None] - means) / deviations
    nearest = np.maximum(np.maximum(t[:-1], -t[1:]), 1)
    bounds = np.minimum((nearest**2 + 3) * nearest * _normal_density(nearest), _LARGEST_DERIVATIVE)
    derivatives = bounds @ (weights / deviations**4)
    below = ndtr(t) @ weights
    tails = np.minimum(below[:-1], 1 - below[1:])
    allowed = np.clip(_TAIL_TOLERANCE * tails, _LEAST_TOLERANCE, _TOLERANCE)
    pieces = 1 + (cell_width * (derivatives / (_HERMITE_DIVISOR * allowed)) ** 0.25).astype(int)

    starts = np.append(0, np.cumsum(pieces))
    places = np.interp(np.arange(starts[-1] + 1), starts, edges)
    knots = np.empty((places.size, 2))
    step = 1 + _TERMS_AT_ONCE // weights.size
    for first in range(0, places.size, step):
        part = places[first : first + step]
        # Only the components that reach these knots need their functions evaluated.
        passed = means + _REACH * deviations < part[0]
        near = ~passed & (means - _REACH * deviations <= part[-1])
        t = (part[:, None] - means[near]) / deviations[near]
        knots[first : first + step, 0] = weights[passed].sum() + ndtr(t) @ weights[near]
        knots[first : first + step, 1] = _normal_density(t) @ (weights / deviations)[near]
    knots[:, 1] *= cell_width
    return Curve(column, float(low), float(cell_width), starts.astype(np.int32), knots)
