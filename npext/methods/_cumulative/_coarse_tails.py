"""Recover the digits of a tail whose probabilities were rounded to multiples of about 1e-16.

Near 1 a CDF is a staircase, and 1 - CDF has few digits. But the CDF steps up exactly where its true
value lies midway between two floats, so the places of its steps are points of the true curve.
"""

import numpy as np

from ..._law import polynomials
from ._cdf import CdfCurve
from ._curve import DEEPEST_COARSE, STEP
from ._pieces import Pieces, fit_pieces
from ._refine import TAIL_SHARE

# Above this tail probability, the rounding does not matter.
_START = 2.0**-26
_NODES = polynomials.lobatto(17)
# These place a step to a part in 1e12 of the scan's spacing.
_HALVINGS = 40
# A tail that spans fewer floats is as coarse in x as it is in probability.
_LEAST_FLOATS = 1e10


def refit_tail(curve: CdfCurve, pieces: Pieces, upper: bool) -> tuple[Pieces, float]:
    """Return the pieces, with one tail refitted if it is smooth, and the mass beyond them."""
    unchanged = pieces, curve.ends[upper].mass
    outwards = pieces.select(np.s_[:: 1 if upper else -1])
    beyond = np.cumsum(outwards.masses[::-1])[::-1] + curve.ends[upper].mass
    inner, outer = (outwards.select(which) for which in (beyond > _START, beyond <= _START))
    floats = (outer.right - outer.left).sum() / np.spacing(abs(outwards.left[-1:]).sum())
    if not (inner.masses.size and outer.masses.size) or floats < _LEAST_FLOATS:
        return unchanged
    joint = (inner.right if upper else inner.left)[-1]
    start = float(outer.masses.sum()) + curve.ends[upper].mass
    count = int(np.log2(start / DEEPEST_COARSE))
    if count < 2:
        return unchanged

    edges = np.linspace(np.log(start), np.log(DEEPEST_COARSE), count + 1)
    levels = np.exp(polynomials.spread(edges[:-1], edges[1:], _NODES))
    before, x = curve.crossings((curve.top - levels if upper else levels).ravel(), _HALVINGS)
    tails = np.array([curve(before), curve(x)])
    tails = curve.top - tails if upper else tails
    x, tails = x.reshape(levels.shape), tails.mean(axis=0).reshape(levels.shape)
    x[0, 0], tails[0, 0] = joint, start
    x, p = (x, -tails) if upper else (x[::-1, ::-1], tails[::-1, ::-1])
    if not ((x[:, 0] < x[:, -1]) & (p[:, 0] < p[:, -1])).all():
        return unchanged
    refitted = fit_pieces(x, p, np.abs(p).max(axis=1) < 4 * _NODES.size * STEP)
    if not (refitted.errors <= 2 * STEP + TAIL_SHARE * np.abs(p[:, 0])).all():
        return unchanged
    return Pieces.joined(inner, refitted), float(tails[-1, -1])
