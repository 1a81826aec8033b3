"""Hold a finished law against the user's mass function."""

import numpy as np

from ..._law import LARGEST_EXACT_INTEGER, Cells, Law
from .._numerics import Cut, find_cut
from ._blocks import NODES
from ._scan import Scan

# These shares of a block's width are no nodes of its fit.
_FRESH = np.array([0.3819, 0.7773])
# A block's error is that of the mean over its nodes. One mass may miss by this many times more.
_SINGLE_MISS = 6 * NODES**0.5
# Masses that are jagged at more places than this are so by design.
_FEW_JAGGED = 32


def unexplained_error(scan: Scan, law: Law, body: Cells | None, log_unit: float) -> float:
    """Return the probability that fresh points show the blocks to misplace, beyond their errors."""
    if body is None:
        return 0.0
    left, right = body.edges[:-1], body.edges[1:]
    at = np.flatnonzero((body.masses > 0) & (np.maximum(-left, right) < LARGEST_EXACT_INTEGER))
    width = (right - left)[at]
    k = np.ceil(left[at, None] + width[:, None] * _FRESH)
    given = np.exp(scan.function.log(k) - log_unit)
    misses = np.nan_to_num(np.abs(law.pmf(k) * law.total - given), posinf=0.0).mean(axis=1) * width
    return float(np.maximum(misses - _SINGLE_MISS * body.errors[at], 0).sum() / law.total)


def cut_by_overflow(scan: Scan, law: Law, log_unit: float) -> Cut | None:
    """Look at the ends of the mass, and at its few jumps, for a term that leaves the floats."""
    jagged = scan.k[scan.jagged()]
    places = np.append(law.support, jagged if jagged.size <= _FEW_JAGGED else [])
    before = np.union1d(places - 1, places)
    before = before[(before >= scan.low) & (before < scan.high) & (before + 1 > before)]
    if not before.size:
        return None
    function, reach = scan.function.values, np.abs(before - scan.origin) + 1
    with function.confined(scan.low - 0.5, scan.high + 0.5):
        pairs, steps = np.column_stack([before, before + 1]), np.ones(before.size)
        return find_cut(function, pairs, steps, reach, log_unit + np.log(law.total))
