"""Whether rising, distinct values lie on a grid."""

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats

EXACT_INTEGERS = 2.0**53  # float64 holds every whole number up to here
# Two gaps count as equal within this share, which forgives a grid that was rounded or transformed.
_EQUAL_GAPS = 0.13
# A step is sought down to this fraction of the narrowest gap.
_FINEST_DIVISION = 1000
# Each candidate is first tried on this many gaps.
_TRIAL_GAPS = 16
# Arithmetic in float32 moves a value by up to this share of the largest one.
_SINGLE_NOISE = 3e-7
# The same for float64.
_DOUBLE_NOISE = 1e-13


def are_whole(values: Floats) -> bool:
    """Tell whether these are all whole numbers that float64 holds exactly."""
    return all(
        np.abs(part).max() <= EXACT_INTEGERS and np.array_equal(part, np.rint(part))
        for part in np.array_split(values, 1 + values.size // 65536)
    )


def are_single(values: Floats) -> bool:
    """Tell whether these values could have passed through float32."""
    with np.errstate(all="ignore"):
        return np.array_equal(values, values.astype(np.float32))


def evenly_spaced(values: Floats) -> NDArray[np.bool_]:
    """Tell, for each value but the two outer ones, whether it is midway between its neighbours."""
    gaps = np.diff(values)
    return np.abs(np.diff(gaps)) < _EQUAL_GAPS * np.minimum(gaps[1:], gaps[:-1])


@np.errstate(all="ignore")
def common_step(values: Floats) -> float:
    """Return the longest step of which every gap is a multiple, or 0 if there is none."""
    if values.size < 2:
        return 0.0
    if are_whole(values):
        return float(np.gcd.reduce(np.diff(values.astype(np.int64))))
    single, gaps = are_single(values), np.sort(np.diff(values))
    largest = np.abs(values[[0, -1]]).max()
    # The grid of float32 itself does not count.
    finest = np.spacing(np.float32(largest)) if single else 0.0
    for precision in (_DOUBLE_NOISE, _SINGLE_NOISE)[: 1 + single]:
        noise = precision * largest
        if (step := _step_within(gaps[gaps > noise], noise)) > finest:
            return step
    return 0.0


def _step_within(gaps: Floats, noise: float) -> float:
    """Return the longest step that divides rising gaps, each known only to within `noise`."""
    if not gaps.size:
        return 0.0
    trials = gaps[np.diff(gaps, prepend=0) > 2 * noise][:_TRIAL_GAPS]
    steps = gaps[0] / np.arange(1, _FINEST_DIVISION + 1)[:, None]
    misses = np.abs(trials - steps * np.rint(trials / steps))
    fitting = (misses <= noise * (1 + trials / gaps[0])).all(axis=1) & (steps[:, 0] > 8 * noise)
    for step in steps[fitting, 0][:_TRIAL_GAPS]:
        # Short gaps pin the step down well enough to count the steps in longer ones.
        for longest in np.geomspace(gaps[0], gaps[-1], 8):
            known = gaps[: gaps.searchsorted(1.5 * longest)]
            multiples = np.rint(known / step)
            step = known @ multiples / (multiples @ multiples)
        if np.abs(gaps - step * multiples).max() <= 2 * noise:
            return float(step)
    return 0.0
