"""Values on a circle, such as angles and times of day: `period=`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, as_interval, as_real
from ._bounds import bound_pairs

# Bounds this near a whole period apart, as a share of it, were meant to be exactly so.
_SAME_LENGTH = 1e-6


class Wrapped(NamedTuple):
    """Values moved into one period, and their bounds, which span it if `is_circle`."""

    values: Floats
    bounds: tuple[float, float]
    period: float
    is_circle: bool


def wrapped(values: NDArray[Any], period: Any, bounds: Any) -> Wrapped:
    """Move each value by whole periods into the period that the draws will lie in."""
    period = as_real(period, "period")
    if not 0 < period < 1e300:
        raise ValueError(f"period must be positive and finite, such as 360 or 24, got {period}")
    low, high = as_interval(bound_pairs(bounds, 1)[0], "bounds")
    if np.isinf(low):
        low = -period / 2 if values.min() < 0 else 0.0
    values = values.astype(np.float64)
    if np.spacing(max(np.abs(values).max(), abs(low))) > _SAME_LENGTH * period:
        raise ValueError(
            f"the data or their bounds are too large beside period={period:g} for float64 to tell "
            "where in it they lie; subtract an origin first"
        )
    outside = (values < low) | (values >= low + period)
    moved = low + (values[outside] - low) % period
    values[outside] = np.where(moved < low + period, moved, low)
    is_circle = high > low + period * (1 - _SAME_LENGTH)
    return Wrapped(values, (low, low + period if is_circle else high), period, is_circle)
