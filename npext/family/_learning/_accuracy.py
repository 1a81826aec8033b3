"""What the table must achieve, in terms of z = log(u / (1 - u))."""

import math

import numpy as np

from ..._arguments import Floats

# The table reaches this far where the density allows: a tail probability of 1e-222.
FARTHEST_Z = 512.0
# Cells are halved to keep the relative accuracy of the tails this far: a probability of 2e-16.
PROMISED_Z = 36.0
# Tail probabilities get a relative error of this many times the tolerance, but at most the second.
_TAIL_FACTOR, _LOOSEST_TAIL = 100.0, 0.02


def du_dz(z: Floats) -> Floats:
    """Return u (1 - u)."""
    odds = np.exp(-np.minimum(np.abs(z), 700))
    return odds / (1 + odds) ** 2


def tail_allowance(z: Floats, tol: float) -> Floats:
    """Return the error of z, and so the relative error of a tail, that is accepted at z.

    It grows past PROMISED_Z, where z itself needs ever more digits.
    """
    return min(_TAIL_FACTOR * tol, _LOOSEST_TAIL) * np.maximum(1, np.abs(z) / PROMISED_Z) ** 2


def nearest_z(tol: float) -> float:
    """Return the |z| past which even a wrong table could not spoil the u-error."""
    return math.log(100 / tol)


def innermost(first: Floats, second: Floats) -> Floats:
    """Return the least |z| between two values of z."""
    return np.where(first * second > 0, np.minimum(np.abs(first), np.abs(second)), 0.0)
