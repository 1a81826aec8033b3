"""Measure a finished law against the user's function, at points that the fit did not use."""

import numpy as np

from ..._arrays import HUGE
from ..._law import Law
from ._curve import Curve

# These shares of the way between neighbouring knots are no nodes of any fit.
_FRESH = np.array([0.3819, 0.7773])
# An error of this many floats in x is forgiven. Beside a pole away from 0, the function itself is
# off by a few, and a fit to its values by several times that.
_FORGIVEN_FLOATS = 32


def measure_error(curve: Curve, law: Law) -> tuple[float, float]:
    """Return the largest difference in probability, and the x at which it lies."""
    x = law.knots.x.clip(-HUGE, HUGE)
    knots = (
        np.unique(np.append(law.cdf(np.nextafter(x, -np.inf)), law.cdf(x)))
        if curve.is_quantile
        else x
    )
    t = curve.rounded((knots[:-1, None] * (1 - _FRESH) + knots[1:, None] * _FRESH).ravel())
    t = t[(t > curve.cuts[0]) & (t < curve.cuts[-1])]
    if not t.size:
        return 0.0, np.nan
    x, p = curve.as_x_and_p(t, curve.raw(t))
    room = _FORGIVEN_FLOATS * np.spacing(np.abs(x))
    # The function may be undefined where it has no probability.
    misses = np.nan_to_num(np.maximum(law.cdf(x - room) - p, p - law.cdf(x + room)))
    return max(float(misses.max()), 0.0), float(x[misses.argmax()])
