"""Measure the noise of a function from its values at small, even steps.

Differences of a high order leave next to nothing of a smooth function. Of independent errors with
variance v they leave the variance v * comb(2 * order, order), the sum of their squared weights.
"""

from math import comb

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Floats

# The places in an interval at which to look for noise. They are no simple fractions, where a
# function might have a kink, and a median over them ignores one that lies on a break.
THREE_SITES = np.array([0.21, 0.48, 0.77])
FIVE_SITES = np.array([0.13, 0.31, 0.52, 0.68, 0.89])


def noise_level(values: Floats, order: int) -> Floats:
    """Return the standard deviation of the noise in each run of values along the last axis."""
    differences = np.diff(values, order)
    length: Floats = np.hypot.reduce(differences, axis=-1, initial=0.0)  # squares could overflow
    return length / (differences.shape[-1] * comb(2 * order, order)) ** 0.5


def noise_probes(
    left: Floats, right: Floats, sites: Floats, step: Floats, grain: ArrayLike, count: int
) -> Floats:
    """Return a run of `count` points at each site of each interval, as (intervals, sites, count).

    The points are multiples of `grain`, so that rounding cannot make their steps uneven.
    """
    grain = np.reshape(grain, (-1, 1, 1))
    starts = np.rint((left[:, None] + (right - left)[:, None] * sites)[..., None] / grain) * grain
    x = starts + np.ceil(step[:, None, None] / grain) * grain * np.arange(count)
    return x.clip(left[:, None, None], right[:, None, None])
