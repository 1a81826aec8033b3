"""Close a tail or a pole with a power law, since no polynomial reaches infinity."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import EPSILON
from ..._law import decayed
from ._grids import FARTHEST, NEAREST
from ._refusals import NotADensityError, infinite_area
from ._scan import Scan

# A power law is exact enough if its mass is right to this, relatively ...
_RELATIVE = 1e-8
# ... and to this share of the tolerance.
_TOLERANCE_SHARE = 0.02
# Polynomials need this many doubles in a cell. Nearer a pole, power laws bridge the way.
_BRIDGE_DOUBLES, _BRIDGE_CELLS = 1024, 80
_ZOOM, _MOST_ZOOMS = np.linspace(0, 1, 65), 10
# A tail that falls faster than this power of x reaches the floor within a few octaves.
_STEEP, _STEEPEST = 30.0, 1e15
# The density fades, and does not jump to zero, if a step of the scan loses fewer e-folds than this.
_FADING_FOLDS = 16.0
# Within this many e-folds of the floor, the mass that is left does not matter.
_NEAR_FLOOR = 25.0
# A term that is about to underflow to zero has six digits left this many e-folds earlier.
_UNDERFLOW_FOLDS = 14.0
# A share of the mass below this is far from any promise.
_LOG_NEGLIGIBLE = float(np.log(1e-20))
# A tail that is no pure power law is extrapolated from the best of this many last rungs.
_LAST_RUNGS = 8
# A slope is measured over at most this many e-folds, or else over this share of the distance.
_SLOPE_FOLDS, _SHORT_STEP = 30.0, 1e-2
# A ladder needs this many rungs to show a trend, and its last step at least this ratio.
_FEWEST_RUNGS, _SHORTEST_RUNG = 5, 1.3
# Mass above this share that decays more slowly than this power is an infinite area.
_LOG_NOTICEABLE, _LEAST_DECAY = -30.0, 1e-7
_EXPONENT_NOISE = 1e-6
# A power law that is not exact, but this accurate, is better than a guess.
_ACCURATE = 1e-5
# Neighbouring points that differ by fewer e-folds than this have no jump between them.
_SMOOTH_FOLDS = 0.5
# A formula that fails at one point is tried again this share of the distance further on.
_JUST_BEYOND = 1e-6
# A value may be off by this many roundings.
_ROUNDINGS = 16
_LOG_LEAST_DOUBLE = math.log(5e-324)
_MOST_GRADES = 100
# An area of which this share is unknown counts as infinite.
_UNKNOWN_SHARE = 0.01


@dataclass
class PowerLaw:
    """Power-law cells about one anchor. Masses and errors are shares of the scan's total."""

    edges: Floats
    anchor: float
    masses: Floats
    rates: Floats
    errors: Floats
    # Beyond the ladder's last rung, the density is too small to matter or its formula fails.
    unchecked: tuple[float, float]
    log_last_mass: float  # in one e-fold of distance at that rung
    # Edges at doubling distances, which the polynomials next to a power law need.
    grading: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def place(self) -> str:
        end = self.edges[np.abs(self.edges).argmax()]
        return f"toward {end}" if np.isinf(end) else f"near x = {self.anchor:.6g}"

    def refuse_if_unknown(self, total: float) -> None:
        if self.errors.sum() > _UNKNOWN_SHARE * total:
            refusal = NotADensityError(
                f"the density has infinite area {self.place}, or one that converges too slowly "
                "to be found; narrow the domain, or use log=True if it underflows there"
            )
            refusal.suspects = np.array([self.anchor])
            raise refusal


def steep_tail(scan: Scan, side: float) -> PowerLaw | None:
    """Close a light tail where the scan sees it fade below the floor. Other tails need a ladder."""
    x, log, live = (row[:: -int(side)] for row in (scan.x, scan.log, scan.live))
    last = int(live.argmax())
    edge, beyond = float(x[last]), float(x[last - 1])
    distance, fall = (edge - scan.centre) * side, float(log[last] - log[last - 1])
    if not (last and distance > 0 and 0 < fall < _FADING_FOLDS):
        return None
    decay = fall / math.log1p(abs(beyond - edge) / distance) - 1
    log_mass = float(log[last]) + math.log(distance) - scan.log_total
    if not (_STEEP < decay < _STEEPEST and log_mass < scan.log_floor + _NEAR_FLOOR):
        return None
    mass, ends = np.array([math.exp(log_mass) / decay]), sorted([edge, side * np.inf])
    rate = np.array([-side * decay])
    return PowerLaw(np.array(ends), scan.centre, mass, rate, mass, (ends[0], ends[1]), log_mass)


class Ladder:
    """The density at distances that double toward infinity, or halve toward the anchor.

    The first rung is at `start`. The last is the last point worth resolving, and `ending` says
    why: "open" (the floats end), "fade", "fault" (the formula fails) or "cliff" (a true zero).
    """

    def __init__(self, scan: Scan, anchor: float, side: float, start: float, outwards: bool):
        self.scan, self.anchor, self.side, self.outwards = scan, anchor, side, outwards
        self.way = side if outwards else -side  # along x
        self.end = side * np.inf if outwards else anchor
        self.grain = 0.0 if outwards else float(np.spacing(abs(anchor)))
        limit = FARTHEST if outwards else max(self.grain, NEAREST)
        count = max(int((np.log2(limit) - np.log2(start)) * (1 if outwards else -1)), 0)
        powers = np.arange(count + 1)
        x = anchor + side * np.ldexp(*((start, powers) if outwards else (limit, powers[::-1])))
        x = x[np.isfinite(x)]
        if outwards:  # the scan has seen where the tail ends
            last = np.flatnonzero(scan.live)[[0, -1]][int(side > 0)] if scan.live.any() else 0
            if 0 <= last + int(side) < scan.x.size:
                x = x[: max(np.count_nonzero((x - scan.x[last + int(side)]) * side < 0), 1)]
        self.ending, self.beyond = "open", self.end
        # The smallest value that the formula can give, which is also its error near that level.
        self._log_least = -np.inf if scan.function.is_log else _LOG_LEAST_DOUBLE
        self._overflows = False
        first = anchor + side * start
        self.x, self.log = self._until_dead(first, x, scan.function.log(x))
        self.distance = np.abs(self.x - anchor)

    def _is_live(self, x: Floats, log: Floats) -> NDArray[np.bool_]:
        return self.scan.is_live(log, np.abs(x - self.anchor))

    def _until_dead(self, first: float, x: Floats, log: Floats) -> tuple[Floats, Floats]:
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
            near, near_log = self._find_ending(near, near_log, further.min() * self.way)
        drops = self.ending in ("cliff", "fault") and not self._overflows
        if drops and scan.is_faint(near_log, np.abs(near - self.anchor)):
            # So faint a density drops to zero because a term underflows, after losing its digits.
            self.ending, self._log_least = "fault", max(self._log_least, near_log)
            (sound,) = (live & (all_log > near_log + _UNDERFLOW_FOLDS)).nonzero()
            if sound.size:
                last = sound[along[sound].argmax()]
                distance = np.abs(all_x[last] - self.anchor)
                if scan.is_faint(all_log[last] - 2 * _UNDERFLOW_FOLDS, distance):
                    near, near_log = all_x[last], all_log[last]
        ratio = np.abs(near - self.anchor) / np.abs(x - self.anchor)
        before = ratio > _SHORTEST_RUNG if self.outwards else ratio < 1 / _SHORTEST_RUNG
        return np.append(x[before], near), np.append(log[before], near_log)

    def _find_ending(self, near: float, near_log: float, far: float) -> tuple[float, float]:
        function = self.scan.function
        self.beyond = far
        for _ in range(_MOST_ZOOMS):
            x = near + (far - near) * _ZOOM
            x[-1] = far
            log = function.log(x)
            live = np.flatnonzero(self._is_live(x[:-1], log[:-1]))
            last = live[-1] if live.size else 0
            near, near_log, far, far_log = x[last], log[last], x[last + 1], log[last + 1]
            if abs(near_log - far_log) < _SMOOTH_FOLDS:
                self.ending = "fade"
                return near, near_log
            if np.nextafter(near, far) == far:
                break
        # One undefined point may be a pole at the end of the support. A failing formula stays so.
        beyond_log = function.log(
            np.array([far + self.way * _JUST_BEYOND * abs(far - self.anchor)])
        )[0]
        is_negligible = (
            near_log + np.log(abs(far - self.anchor)) < self.scan.log_total + _LOG_NEGLIGIBLE
        )
        self._overflows = function.overflows(far) and not function.overflows(near)
        fault = (
            not (far_log < np.inf or beyond_log < np.inf)
            or abs(far - self.anchor) <= 4 * self.grain
            or self._overflows
            or (is_negligible and function.underflows(far))
        )
        self.ending = "fault" if fault else "cliff"
        return near, near_log

    def power_law(self, tol: float) -> PowerLaw | None:
        """Return the widest accurate power law, or the best there is. A true zero needs none."""
        if not self.x.size:
            return None
        log_distance = np.log(self.distance)
        log_mass = self.log + log_distance - self.scan.log_total  # in one e-fold of distance
        if self.ending == "cliff" and (self.outwards or log_mass[-1] > _LOG_NEGLIGIBLE):
            return None
        if self.x.size < _FEWEST_RUNGS:
            return None if self.ending == "cliff" else self._guess(log_mass[-1])
        steps = np.abs(np.diff(log_distance))
        decay = -np.diff(log_mass) / steps
        has_mass_left = self.ending != "fade" and log_mass[-1] > _LOG_NOTICEABLE
        if has_mass_left and np.median(decay[-_LAST_RUNGS - 1 :]) < _LEAST_DECAY:
            refusal = infinite_area(self.end)
            refusal.suspects = np.array([self.end])
            raise refusal

        masses = np.exp(log_mass[:-2]) / np.abs(decay[:-1])
        # A pole may lie a double or so from the anchor, which bends the innermost rungs.
        rounding = _ROUNDINGS * EPSILON * (np.abs(self.log) + np.abs(log_distance) + 4)[1:-1]
        rounding = (rounding + _ROUNDINGS * np.exp(self._log_least - self.log[2:])) / steps[1:]
        rounding += 4 * np.abs(decay[:-1] - 1) * self.grain / self.distance[2:]
        bend = np.abs(np.diff(decay) / decay[:-1])
        drift = np.nan_to_num(np.maximum(bend - rounding / np.abs(decay[:-1]), 0), nan=np.inf)
        for back in (1, 2, 3):  # one straight step among noisy ones proves nothing
            bend[back:] = np.maximum(bend[back:], bend[:-back] / 3**back)
        unseen = 4 * masses[-1] * drift[-1] / abs(decay[-1])
        errors = bend * masses + _sums_onward(np.nan_to_num(drift * masses)) + unseen
        excess = errors / np.minimum(_RELATIVE * masses, _TOLERANCE_SHARE * tol)
        excess[~((decay[:-1] > 0) & (excess >= 0))] = np.inf
        excess[0] = np.inf  # leaves room for the polynomials

        exact = (excess <= 1) & (_sums_onward(drift) <= _RELATIVE)
        rung = int(np.argmax(exact) if exact.any() else np.argmin(excess))
        if not exact.any():
            if self.outwards:  # moments and far tails need the polynomials to go as far as they can
                if log_mass[-1] < _LOG_NEGLIGIBLE:
                    return self._guess(log_mass[-1])
                rung = excess.size - 1 - int(np.argmin(excess[::-1][:_LAST_RUNGS]))
            accurate = excess[rung] < np.inf and errors[rung] < _ACCURATE * masses[rung]
            if self.ending == "cliff" and not accurate:
                return None
            guess = self._guess(log_mass[-1])
            better = guess.errors[0] < errors[rung] and not accurate
            faded = self.ending == "fade" and log_mass[-1] < self.scan.log_floor + _NEAR_FLOOR
            if excess[rung] == np.inf or better or faded:
                return guess
        return self._from_rung(rung, masses[rung], decay[rung], errors[rung])

    def _guess(self, log_mass: float) -> PowerLaw:
        """Continue from the last rung with the slope there, and call all of that mass error."""
        last, distance = self.x[-1], self.distance[-1]
        rises = self.log[-2::-1][:_LAST_RUNGS] - self.log[-1]
        # Over several rungs if the fall is slow, since the last values may have few digits.
        count = int(np.cumprod(np.abs(rises) < _SLOPE_FOLDS).sum())
        if count:
            back, rise = self.x[-1 - count], rises[count - 1]
        else:  # a light tail steepens too fast for the slope over a whole rung
            step = _SHORT_STEP * max(min(distance, self.scan.width), _SHORT_STEP * distance)
            back = last - self.way * max(step, np.spacing(abs(last)))
            rise = self.scan.function.log(np.array([back]))[0] - self.log[-1]
        decay = rise / abs(np.log(abs(back - self.anchor) / distance))
        decay += -1 if self.outwards else 1
        decay = min(decay, _STEEPEST) if decay > _EXPONENT_NOISE else 1.0
        mass = np.exp(log_mass) / decay
        return self._cells(np.array([self.end, last]), [mass], [decay], [mass])

    def _from_rung(self, rung: int, mass: float, decay: float, error: float) -> PowerLaw:
        x, masses, decays, errors = [self.end, self.x[rung]], [mass], [decay], [error]
        reach = min(_BRIDGE_DOUBLES * self.grain, self.distance[0] / 2)
        if 1.1 * self.distance[rung] < reach:
            steps = np.unique(
                self.anchor + self.side * np.geomspace(self.distance[rung], reach, _BRIDGE_CELLS)
            )
            steps = steps[:: int(self.side)]
            log_distance = np.log(np.abs(steps - self.anchor))
            log_mass = self.scan.function.log(steps) + log_distance - self.scan.log_total
            if np.isfinite(log_mass).all():
                lengths = np.diff(log_distance)
                slopes = np.diff(log_mass) / lengths
                heavier = np.exp(np.maximum(log_mass[1:], log_mass[:-1]))
                bridge = heavier * decayed(np.abs(slopes), lengths)
                bends = np.abs(np.diff(slopes, prepend=decay)) * lengths / 12
                x, masses = [self.end, *steps], [mass, *bridge]
                decays, errors = [decay, *slopes], [error, *(bridge * bends)]
        power = self._cells(np.array(x), masses, decays, errors)
        is_polynomial = (
            not self.outwards and decay > 0.5 and abs(decay - round(decay)) < _EXPONENT_NOISE
        )
        if not is_polynomial:
            power.grading = self.x[max(rung - _MOST_GRADES, 0) : rung]
        return power

    def _cells(
        self, x: Floats, masses: list[float], decays: list[float], errors: list[float]
    ) -> PowerLaw:
        """Join cells that are listed from the end backwards."""
        order = slice(None, None, -int(self.way))
        unchecked = min(self.x[-1], self.end), max(self.x[-1], self.end)
        masses_, rates, errors_ = (np.array(part)[order] for part in (masses, decays, errors))
        last_mass = float(self.log[-1] + np.log(self.distance[-1])) - self.scan.log_total
        rates *= -self.way
        return PowerLaw(x[order], self.anchor, masses_, rates, errors_, unchecked, last_mass)


def _sums_onward(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]
