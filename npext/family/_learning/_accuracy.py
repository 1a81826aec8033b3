"""What the table must achieve, in terms of z = log(u / (1 - u))."""

import math

import numpy as np

from ..._arguments import Floats
from ..._native import lib

PROMISED_Z = float(lib.NPEXT_PROMISED_Z)
OUTWARDS = np.array([-1.0, 1.0])


def du_dz(z: Floats) -> Floats:
    """Return u (1 - u)."""
    odds = np.exp(-np.minimum(np.abs(z), 700))
    return odds / (1 + odds) ** 2


def nearest_z(tol: float) -> float:
    """Return the |z| past which even a wrong table could not spoil the u-error."""
    return math.log(100 / tol)


def innermost(first: Floats, second: Floats) -> Floats:
    """Return the least |z| between two values of z."""
    return np.where(first * second > 0, np.minimum(np.abs(first), np.abs(second)), 0.0)
