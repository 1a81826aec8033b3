"""What the table must achieve, in terms of z = log(u / (1 - u))."""

import math
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._native import lib

PROMISED_Z = float(lib.NPEXT_PROMISED_Z)
OUTWARDS = np.array([-1.0, 1.0])
# The checks of a patch may use this share of each allowance. The rest is for what lies between.
CHECKED_SHARE = lib.NPEXT_CHECKED_PERCENT / 100
# A patch that misses is halved if its own variable, and not the parameters, causes this share.
OWN_SHARE = 0.3


class Reach(NamedTuple):
    """Two pairs of z, each with the lowest and the highest, between which a cell's tails hold."""

    promised: Floats  # to `tail_allowance`; the report states this
    usable: Floats  # to FAR_ERROR at least; past it, results warn and bounds are refused


def du_dz(z: Floats) -> Floats:
    """Return u (1 - u)."""
    odds = np.exp(-np.minimum(np.abs(z), 700))
    return odds / (1 + odds) ** 2


def tail_allowance(z: Floats, tol: float) -> Floats:
    """Return the accepted error of z, which is the relative error of a tail. See members.h."""
    return min(100 * tol, 0.02) * np.maximum(np.abs(z) / PROMISED_Z, 1) ** 2


def nearest_z(tol: float) -> float:
    """Return the |z| past which even a wrong table could not spoil the u-error."""
    return math.log(100 / tol)


def innermost(first: Floats, second: Floats) -> Floats:
    """Return the least |z| between two values of z."""
    return np.where(first * second > 0, np.minimum(np.abs(first), np.abs(second)), 0.0)
