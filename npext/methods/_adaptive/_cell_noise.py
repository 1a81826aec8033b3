"""Measure how noisy a density is within cells."""

import numpy as np

from ..._arguments import Floats
from ..._inputs import DensityFunction
from .._numerics import THREE_SITES, noise_level, noise_probes

# The noise at a site is read from differences of this order ...
_ORDER = 6
# ... among this many points.
_POINTS = 12
# Their steps are this many halvings of the cell: finer than any ripple that cells could follow.
_HALVINGS = 13
# The evaluations for each cell.
NOISE_COST = THREE_SITES.size * _POINTS


def spacing(left: Floats, right: Floats) -> Floats:
    """Return the widest spacing of the floats in each interval."""
    return np.spacing(np.maximum(np.abs(left), np.abs(right)))


def relative_noise(function: DensityFunction, left: Floats, right: Floats, scale: Floats) -> Floats:
    """Return the noise in each interval, as a share of ``exp(scale)``."""
    step = np.maximum(np.exp2(np.floor(np.log2(right - left)) - _HALVINGS), spacing(left, right))
    x = noise_probes(left, right, THREE_SITES, step, step, _POINTS)
    values = np.nan_to_num(np.exp(function.log(x) - scale[:, None, None]), posinf=0.0)
    return np.sort(noise_level(values, _ORDER), axis=1)[:, 1]
