"""Learn through a point near which a formula cancels, as ``(1 - cos(x)) / x**2`` does at 0.

Near such a point, values are replaced by a series that is fitted further out, wherever they agree
with it within the noise. The last measurement of the error does not take that on trust: it keeps
the function's own value wherever the function is not as noisy as the repair assumes.
"""

from dataclasses import dataclass

import numpy as np

from ..._arguments import Floats
from ..._inputs import DensityFunction, DensityTarget
from ._noise_profile import PLACE_COST, centre_of_noise, confirms, find_cancellation, fine_noise
from ._series import Series, best_series

# A value that differs from the series by this many standard deviations of the noise is real.
_STRAY = 100.0
# Relative noise below this troubles no fit.
_FAINT_NOISE = 1e-9
# The search for mass starts again after repairs at most this often.
_MOST_RESTARTS = 4
# This many places are examined each time.
_MOST_SUSPECTS = 100
# Of the user's points, only this many are examined without a sign of trouble there.
_MOST_POINTS = 8


@dataclass(frozen=True)
class Repair:
    """Replaces the values on one side of `anchor` that differ from the series only by noise."""

    anchor: float
    side: float
    is_log: bool
    series: Series
    log_distances: Floats  # rising, from where no digit is left
    log_noise: Floats

    def explains(self, x: float) -> bool:
        """Whether trouble at x is this same noise."""
        beyond = np.log(abs(x - self.anchor))
        log_noise = np.interp(beyond, self.log_distances, self.log_noise, right=-np.inf)
        return bool(log_noise > np.log(_FAINT_NOISE))

    def __call__(self, x: Floats, values: Floats, audited: DensityFunction | None = None) -> None:
        """Change the `values` at x. Given the `audited` function, measure its noise there anew."""
        distance = (x - self.anchor) * self.side
        at = np.flatnonzero((distance >= 0) & (distance < self.series.radius))
        if not at.size:
            return
        distance, seen = distance[at], values[at]
        fitted = self.series(distance)
        miss = np.abs(np.expm1((seen if self.is_log else np.log(seen)) - fitted))
        noise = np.exp(np.interp(np.log(distance), self.log_distances, self.log_noise))
        has_digits = _STRAY * noise < 1
        is_borne_out = True
        if audited is not None:
            assumed = noise[has_digits]
            shown = fine_noise(audited, self.anchor, self.side * distance[has_digits], assumed)
            noise[has_digits] = shown
            # Where no digit is left nothing can be measured, so the points further out decide.
            is_borne_out = confirms(shown[assumed > _FAINT_NOISE], assumed[assumed > _FAINT_NOISE])
        is_noise = np.where(has_digits, miss <= _STRAY * noise, is_borne_out)
        values[at] = np.where(is_noise, fitted if self.is_log else np.exp(fitted), seen)


def _find_repair(target: DensityTarget, anchor: float, side: float) -> Repair | None:
    room = target.high - anchor if side > 0 else anchor - target.low
    found = find_cancellation(target.function, anchor, side, room) if room > 0 else None
    if found is None:
        return None
    log_distances = np.append(found.log_no_digits, found.bands.log_distance[::-1])
    log_noise = np.append(0.0, np.log(found.bands.noise[::-1]))
    series = best_series(found)
    return Repair(anchor, side, target.function.is_log, series, log_distances, log_noise)


class Repairer:
    """Looks for cancellation at the usual places, and at those where a fit had trouble."""

    def __init__(self, target: DensityTarget, last_evaluation: int) -> None:
        self._target, self._last_evaluation = target, last_evaluation
        self._tried: set[float] = set()
        self._restarts = 0

    def _explains(self, place: float) -> bool:
        return any(repair.explains(place) for repair in repairs_of(self._target.function))

    def repairs_any(self, suspects: Floats, search_cost: int) -> bool:
        """Add repairs to the target's function, and return whether they change any values."""
        target, function = self._target, self._target.function
        if self._restarts == _MOST_RESTARTS or target.is_costly:
            return False
        exact = [0.0, target.low, target.high, *target.points[:_MOST_POINTS].tolist()]
        places = np.concatenate([exact, suspects])
        places = places[np.isfinite(places) & (places >= target.low) & (places <= target.high)]
        most_negative, repaired = function.most_negative, False
        for place in places[:_MOST_SUSPECTS].tolist():
            # What is left must pay for a new search and a new fit.
            if self._last_evaluation - function.evaluations < 3 * search_cost + 5 * PLACE_COST:
                break
            if place in self._tried or self._explains(place):
                continue
            self._tried.add(place)
            anchor = place if place in exact else centre_of_noise(function, place)
            if not (np.isfinite(anchor) and target.low <= anchor <= target.high):
                continue
            found = [repair for side in (-1, 1) if (repair := _find_repair(target, anchor, side))]
            # Noise on one side only has no centre. It is a tail that sinks into a floor of noise.
            if len(found) < 2 and place not in exact:
                continue
            function.repairs += found
            repaired |= any(repair.series.radius > 0 for repair in found)
        function.most_negative = (0.0, np.nan) if repaired else most_negative
        self._restarts += repaired
        return repaired


def repairs_of(function: DensityFunction) -> list[Repair]:
    return [repair for repair in function.repairs if isinstance(repair, Repair)]


def audited_values(function: DensityFunction, x: Floats) -> Floats:
    """Return the function's own values, except where its noise at that very place hides them."""
    values = function.as_given(x)
    for repair in repairs_of(function):
        repair(x, values, audited=function)
    return values
