"""Find where a density stops, if that is short of its stated domain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import HUGE
from ._model import Model

_SIGN_BIT = np.int64(-(2**63))
# Each bisection halves the floats that are left.
_BITS = 64
# A density such as x**2 underflows just short of an end at 0, so an end nearer than this is 0.
_NEARLY_ZERO = 1e-50
# A density whose logarithm is below this where it stops has only underflowed.
_FADED = -600.0


def support_ends(model: Model, theta: Floats, hints: Floats) -> Floats:
    """Return the ends of each member's support. `hints` has points for each, some inside it."""
    ends = model.stated_ends(theta)
    if any(model.hidden_ends):
        hints = model.inside(ends, hints)
        live = np.where(model.log_density(hints, theta) > -np.inf, hints, np.nan)
        for side in np.flatnonzero(model.hidden_ends):
            start = (np.fmax if side else np.fmin).reduce(live, axis=1)
            found = ~np.isnan(start)
            ends[found, side] = _last_positive(model, theta[found], start[found], ends[found, side])
    return ends


def _last_positive(model: Model, theta: Floats, inside: Floats, outside: Floats) -> Floats:
    """Bisect over the floats. Where the density only fades away, keep `outside`."""
    near, far = _ranks(inside), _ranks(outside.clip(-HUGE, HUGE))
    logs = np.zeros(len(theta))
    for _ in range(_BITS):
        middle = (near >> 1) + (far >> 1) + (near & far & 1)
        found = model.log_density(_ranks(middle).view(np.float64)[:, None], theta)[:, 0]
        live = found > -np.inf
        near, far = np.where(live, middle, near), np.where(live, far, middle)
        logs = np.where(live, found, logs)
    ends = _ranks(near).view(np.float64)
    ends = np.where(np.abs(ends) < _NEARLY_ZERO, 0.0, ends)
    return np.where((logs < _FADED) & (ends != 0), outside, ends)


def _ranks(values: NDArray[Any]) -> NDArray[np.int64]:
    """Map floats to integers in the same order, or such integers back to the bits of floats."""
    bits = np.ascontiguousarray(values).view(np.int64)
    return np.where(bits < 0, _SIGN_BIT - bits, bits)
