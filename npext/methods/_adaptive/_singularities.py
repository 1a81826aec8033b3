"""Find the jumps, kinks and poles that keep a polynomial from fitting a cell."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import EPSILON
from ..._inputs import DensityFunction
from .._numerics import Zoom
from ._cell_noise import spacing
from ._grids import NEAREST
from ._scan import LEVEL, Scan

# A zoom keeps the five of this many points that have the largest fourth difference: an eighth.
_ZOOM_POINTS = 33
# This many zooms come down to neighbouring floats, also at 1e-8 of the cell's width from 0.
_MOST_ZOOMS = 26
LOCATE_COST = _ZOOM_POINTS * _MOST_ZOOMS
# A bracket that still touches an edge after this many zooms has found the edge.
_EDGE_ZOOMS = 5
# A zoom divides a smooth function's fourth difference by 4096, and a kink's by 8. This is between.
_LOG_SMOOTH = np.log(600.0)
# A relative roughness below this is rounding, and can be followed no further.
_FADED = 200 * EPSILON
# A roughness that fades before this many zooms was no kink.
_KINK_ZOOMS = 2
# Beside a regular point, a change is less than this share of the one 16 times further out.
_REGULAR_SHARE = 0.15
# Beside a power law, the changes at two distances differ by less than this share.
_STEADY = 0.2
# A pole is sought within this many doubles of where it seems to be.
_PIN_DOUBLES = 128
# The log density of a smooth function changes by less than this from one double to the next.
_BETWEEN_DOUBLES = 1e-3


def just_inside(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Step in from the edges, where the density may jump or be undefined."""
    step = (right - left) * 2.0**-60
    return (
        np.maximum(np.nextafter(left, right), left + step),
        np.minimum(np.nextafter(right, left), right - step),
    )


def relative(log: Floats) -> tuple[Floats, Floats]:
    """Return each row's values as a share of its largest, and the logarithm of that largest."""
    known = np.where(log < np.inf, log, -np.inf)
    top = known.max(axis=1)
    return np.exp(known - np.where(top > -np.inf, top, 0.0)[:, None]), top


def locate(function: DensityFunction, left: Floats, right: Floats) -> Floats:
    """Return a jump, kink or pole of each cell, perhaps at an edge, or NaN if it is smooth."""
    found = np.full(left.size, np.nan)
    first, last = just_inside(left, right)
    zoom, before = Zoom(first, last, _ZOOM_POINTS, _MOST_ZOOMS), np.full(left.size, -np.inf)
    for x in zoom:
        cells, log = zoom.open, function.log(x)
        values, top = relative(log)
        rows = np.arange(cells.size)
        fourth = np.abs(np.diff(values, 4))
        start = fourth.argmax(axis=1)
        roughness = fourth[rows, start]

        # The border of a zero stretch is followed however gently the density leaves it.
        turns = np.diff(np.isfinite(log))
        bordered = turns.any(axis=1)
        turn = turns.argmax(axis=1)
        start = np.where(bordered, (turn - 1).clip(0, fourth.shape[1] - 1), start)

        strength = np.log(roughness) + top
        smooth = ~bordered & ~(strength > before - _LOG_SMOOTH)
        faded = ~bordered & ~smooth & (roughness < _FADED * (1 + np.abs(top)))
        exact = (
            ~smooth
            & ~faded
            & (zoom.high - zoom.low <= (_ZOOM_POINTS - 1) * spacing(zoom.low, zoom.high))
        )
        if zoom.round >= _KINK_ZOOMS:
            found[cells[faded]] = x[rows, start + 2][faded]
        if exact.any():
            pair = np.where(bordered, turn, np.abs(np.diff(values)).argmax(axis=1))
            found[cells[exact]] = _choose(function, x[rows, pair][exact], x[rows, pair + 1][exact])

        low, high = x[rows, start], x[rows, start + 4]
        going = ~(smooth | faded | exact)
        if zoom.round >= _EDGE_ZOOMS:
            for end, inner, edge in ((low, first, left), (high, last, right)):
                at_edge = going & (end == inner[cells]) & ~bordered
                found[cells[at_edge]] = edge[cells[at_edge]]
                going &= ~at_edge
        zoom.narrow(low, high, going)
        before = strength[going]
    found[zoom.open] = zoom.low
    return np.where(found <= first, left, np.where(found >= last, right, found))


def is_singular(scan: Scan, anchors: Floats, sides: Floats, if_zero: bool) -> NDArray[np.bool_]:
    """Whether the density goes as a power of the distance beside each point.

    With `if_zero`, anything but a constant counts: also a density that fades, or fails, there.
    """
    nearest = np.maximum(np.spacing(np.abs(anchors)), NEAREST)
    log = scan.function.log(anchors[:, None] + (sides * nearest)[:, None] * [1, 2, 16, 32, 64, 128])
    inner, middle, outer = (log[:, 1::2] - log[:, ::2]).T
    # Beside a regular point the change grows with the distance; a power law's stays the same.
    regular = (np.abs(inner) < LEVEL) | (
        (np.abs(inner) < _REGULAR_SHARE * np.abs(middle)) & (middle**2 < np.inf)
    )
    steady = np.abs(outer - middle) < _STEADY * np.abs(middle)
    return ~regular & (steady | if_zero)


def pin(function: DensityFunction, x: Floats, low: float, high: float) -> Floats:
    """Move each point to the very double, if one is near, from which a power law starts."""
    reach = _PIN_DOUBLES * np.spacing(np.abs(x))
    movable = (x != 0) & (x - reach > low) & (x + reach < high)
    found = x.copy()
    found[movable] = locate(function, (x - reach)[movable], (x + reach)[movable])
    return np.where(np.abs(found - x) < reach, found, x)


def _choose(function: DensityFunction, a: Floats, b: Floats) -> Floats:
    """Of two neighbouring doubles on either side of a break, return the one to call the edge."""
    x = np.column_stack([np.nextafter(a, -np.inf), a, b, np.nextafter(b, np.inf)])
    log = function.log(x)
    flip = np.nan_to_num(log[:, 1], nan=np.inf) > np.nan_to_num(log[:, 2], nan=np.inf)
    x[flip], log[flip] = x[flip, ::-1], log[flip, ::-1]
    beyond_lower, lower, higher, beyond_higher = log.T
    # A jump belongs to its higher side. A power law starts at the last point that is not on it.
    power_law: NDArray[np.bool_] = (np.abs(higher - beyond_higher) > _BETWEEN_DOUBLES) & (
        higher < np.inf
    )
    off_it = (lower == -np.inf) | (np.abs(lower - beyond_lower) < _BETWEEN_DOUBLES)
    return np.where(power_law & off_it, x[:, 1], x[:, 2])
