"""Follow a density toward infinity or toward a pole, and find where and why it ends."""

import math
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from .._numerics import Zoom
from ._grids import FARTHEST, NEAREST
from ._scan import Scan

# A share of the mass below this is far from any promise.
LOG_NEGLIGIBLE = math.log(1e-20)
# The logarithm of the smallest positive float.
_LOG_LEAST_FLOAT = math.log(5e-324)
# The zoom on the end has this many points, so that ten rounds reach neighbouring floats.
_ZOOM_POINTS = 65
_MOST_ZOOMS = 10
# Neighbouring points that differ by fewer e-folds than this have no jump between them.
_SMOOTH_FOLDS = 0.5
# A formula that fails at one point is tried again this share of the distance further on.
_JUST_BEYOND = 1e-6
# A term that is about to underflow to zero has six digits left this many e-folds earlier.
_UNDERFLOW_FOLDS = 14.0
# The last rung, which is where the density ends, is at least this factor from the one before.
_SHORTEST_RUNG = 1.3


class Ending(Enum):
    OPEN = auto()  # the density lasts as far as the floats do
    FADE = auto()  # it falls smoothly below what is worth resolving
    FAULT = auto()  # the formula fails, while the density that it stands for goes on
    CLIFF = auto()  # the density truly ends


class Ladder:
    """The log density at rungs `x`, whose distances from the anchor double or halve.

    The rungs start at the distance `start` on one `side` of the anchor. They run `outwards` to
    infinity or else inwards to the anchor, and that is their `end`. The last is the last point
    worth resolving, `ending` says why, and `beyond` is a point past it.
    """

    def __init__(self, scan: Scan, anchor: float, side: float, start: float, outwards: bool):
        self.scan, self.anchor, self.side, self.outwards = scan, anchor, side, outwards
        self.way = side if outwards else -side  # the direction of the rungs along x
        self.end = side * np.inf if outwards else anchor
        self.grain = 0.0 if outwards else float(np.spacing(abs(anchor)))
        self.ending, self.beyond = Ending.OPEN, self.end
        # The smallest value that the formula can give, which is also its error near that level.
        self.log_least = -np.inf if scan.function.is_log else _LOG_LEAST_FLOAT
        x = self._outward_rungs(start) if outwards else self._inward_rungs(start)
        self.x, self.log = self._until_dead(anchor + side * start, x, scan.function.log(x))
        self.distance = np.abs(self.x - anchor)

    def _outward_rungs(self, start: float) -> Floats:
        scan, side = self.scan, self.side
        count = max(int(np.log2(FARTHEST) - np.log2(start)), 0)
        x = self.anchor + side * np.ldexp(start, np.arange(count + 1))
        x = x[np.isfinite(x)]
        # No rung is needed past the point at which the scan has seen the tail die.
        last = np.flatnonzero(scan.live)[[0, -1]][int(side > 0)] if scan.live.any() else 0
        if 0 <= (dead := last + int(side)) < scan.x.size:
            x = x[: max(np.count_nonzero((x - scan.x[dead]) * side < 0), 1)]
        return x

    def _inward_rungs(self, start: float) -> Floats:
        nearest = max(self.grain, NEAREST)
        count = max(int(np.log2(start) - np.log2(nearest)), 0)
        x = self.anchor + self.side * np.ldexp(nearest, np.arange(count, -1, -1))
        return x[np.isfinite(x)]

    def _is_live(self, x: Floats, log: Floats) -> NDArray[np.bool_]:
        return self.scan.is_live(log, np.abs(x - self.anchor))

    def _until_dead(self, first: float, x: Floats, log: Floats) -> tuple[Floats, Floats]:
        """Cut the rungs at the last live point that they or the scan show, and end them there."""
        scan = self.scan
        seen = slice(*np.searchsorted(scan.x, sorted([first, self.end])))
        all_x, all_log = np.append(x, scan.x[seen]), np.append(log, scan.log[seen])
        along, live = all_x * self.way, self._is_live(all_x, all_log)
        if not live.any():
            return x[:0], log[:0]
        last = np.flatnonzero(live)[along[live].argmax()]
        near, near_log = all_x[last], all_log[last]
        further = along[(along > along[last]) & (all_x != self.anchor)]
        if further.size:
            self.beyond = further.min() * self.way
            near, near_log = self._find_ending(near, self.beyond)
        if self.log_least == near_log:
            # The values before an underflow have lost their digits, so the ladder stops earlier.
            (sound,) = (live & (all_log > near_log + _UNDERFLOW_FOLDS)).nonzero()
            if sound.size:
                last = sound[along[sound].argmax()]
                if scan.is_faint(
                    all_log[last] - 2 * _UNDERFLOW_FOLDS, abs(all_x[last] - self.anchor)
                ):
                    near, near_log = all_x[last], all_log[last]
        ratio = np.abs(near - self.anchor) / np.abs(x - self.anchor)
        before = ratio > _SHORTEST_RUNG if self.outwards else ratio < 1 / _SHORTEST_RUNG
        return np.append(x[before], near), np.append(log[before], near_log)

    def _find_ending(self, live: float, dead: float) -> tuple[float, float]:
        """Set `ending`, and return the last live point between these two and its log density."""
        zoom = Zoom(np.array([live]), np.array([dead]), _ZOOM_POINTS, _MOST_ZOOMS)
        for (x,) in zoom:
            log = self.scan.function.log(x)
            last = np.flatnonzero(self._is_live(x[:-1], log[:-1])).max(initial=0)
            near, near_log, far, far_log = x[last], log[last], x[last + 1], log[last + 1]
            if abs(near_log - far_log) < _SMOOTH_FOLDS:
                self.ending = Ending.FADE
                return near, near_log
            zoom.narrow(x[[last]], x[[last + 1]], np.array([np.nextafter(near, far) != far]))
        self.ending = self._cause_of_drop(near, near_log, far, far_log)
        return near, near_log

    def _cause_of_drop(self, near: float, near_log: float, far: float, far_log: float) -> Ending:
        """Tell a failing formula from a true end, given the floats on the two sides of the drop."""
        scan, function, distance = self.scan, self.scan.function, abs(far - self.anchor)
        if function.overflows(far) and not function.overflows(near):
            return Ending.FAULT
        probes = [far + self.way * _JUST_BEYOND * distance, near - 4 * (far - near)]
        beyond_log, inner_log = function.log(np.array(probes))
        # One undefined point may be a pole at the end of the support. A failing formula stays so.
        fails = not (far_log < np.inf or beyond_log < np.inf) or distance <= 4 * self.grain
        # An underflow drops from a level step. A power of the distance to a true end is steep.
        is_level = abs(inner_log - near_log) < _SMOOTH_FOLDS
        if is_level and scan.is_faint(near_log, distance):
            self.log_least = max(self.log_least, near_log)
            return Ending.FAULT
        is_negligible = near_log + np.log(distance) < scan.log_total + LOG_NEGLIGIBLE
        underflows = is_level and is_negligible and function.underflows(far)
        return Ending.FAULT if fails or underflows else Ending.CLIFF
