"""Learn through a point near which a formula cancels, as ``(1 - cos(x)) / x**2`` does at 0.

Such noise has a signature: it grows as a power of the distance, over many octaves, until no digit
is left. A real peak, jump or pole is smooth at each distance but one. Near a noisy point, values
are replaced by a series that is fitted further out, wherever they agree with it within the noise.
"""

from dataclasses import dataclass
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._arguments import Floats
from ..._arrays import EPSILON
from ..._inputs import DensityFunction, DensityTarget

# The profile has this many points an octave of distance, and a noise level for each band of them.
_POINTS_PER_OCTAVE, _BAND = 16, 8
_FARTHEST, _MOST_OCTAVES = 1e30, 230
# Differences of this order leave nothing of a smooth function, and multiply white noise.
_ORDER = 10
_NOISE_GAIN = comb(2 * _ORDER, _ORDER) ** 0.5
# The search for the centre of the noise: its window of 32 bands, and the first one's share of x.
_WINDOW, _FIRST_REACH, _MOST_STEPS = np.linspace(-1, 1, 32 * _BAND + _ORDER), 1e-3, 30
PLACE_COST = 2 * _POINTS_PER_OCTAVE * _MOST_OCTAVES + _MOST_STEPS * _WINDOW.size
# Relative noise above the first is of no use to a fit, which must reach out to the second.
_USELESS, _FAINT = 1e-3, 1e-9
# A formula that is nowhere cleaner than this is noisy throughout, and not near one point.
_CLEAN = 1e-5
# The noise must grow over this many bands, at least as this power, and stray from it so little.
_FEWEST_BANDS, _LEAST_POWER, _MOST_SCATTER = 6, 0.4, 1.5
# The series is first tried this many bands beyond where the noise begins.
_EXTRA_BANDS = 8
_DEGREES = (2, 5, 11)
# In standard deviations: the worst band of a good fit, the error of its result, and a stray value.
_GOOD_FIT, _ERROR_BOUND, _STRAY = 5.0, 5.0, 100.0
# Exponents in formulas are nearly always multiples of one over this.
_DENOMINATOR = 60


class _Series(NamedTuple):
    """The log density as ``exponent * log(t)`` plus a polynomial, with t = distance / radius."""

    radius: float
    exponent: float
    coefficients: Floats
    log_error: float  # of the mass within the radius

    def __call__(self, distance: Floats) -> Floats:
        t = distance / self.radius
        smooth: Any = chebyshev.chebval(2 * t - 1, self.coefficients)
        return smooth + self.exponent * np.log(t) if self.exponent else smooth


@dataclass(frozen=True)
class Repair:
    """Replaces the values on one side of `anchor` that differ from the series only by noise."""

    anchor: float
    side: float
    is_log: bool
    series: _Series
    log_distances: Floats  # rising, from where no digit is left
    log_noise: Floats

    def explains(self, x: float) -> bool:
        """Whether trouble at x is this same noise."""
        beyond = np.log(abs(x - self.anchor))
        log_noise = np.interp(beyond, self.log_distances, self.log_noise, right=-np.inf)
        return bool(log_noise > np.log(_FAINT))

    def __call__(self, x: Floats, values: Floats) -> None:
        distance = (x - self.anchor) * self.side
        at = np.flatnonzero((distance >= 0) & (distance < self.series.radius))
        if not at.size:
            return
        distance, seen = distance[at], values[at]
        fitted = self.series(distance)
        miss = np.abs(np.expm1((seen if self.is_log else np.log(seen)) - fitted))
        noise = np.exp(np.interp(np.log(distance), self.log_distances, self.log_noise))
        is_noise = (miss <= _STRAY * noise) | (_STRAY * noise >= 1)
        values[at] = np.where(is_noise, fitted if self.is_log else np.exp(fitted), seen)


def _noise_in_bands(log: Floats) -> Floats:
    """Return the relative noise of evenly spaced values, or NaN where any is zero or undefined."""
    return np.sqrt((np.diff(log, _ORDER).reshape(-1, _BAND) ** 2).mean(axis=1)) / _NOISE_GAIN


def centre_of_noise(function: DensityFunction, x: float) -> float:
    """Climb from x to where the noise peaks, and return the middle of its worst stretch."""
    reach = _FIRST_REACH * abs(x)
    for _ in range(_MOST_STEPS):
        if reach < _WINDOW.size * np.spacing(abs(x)):
            break
        noise = _noise_in_bands(function.log(x + reach * _WINDOW))
        useless = np.flatnonzero(~(noise < 10 * _USELESS))
        first, last = useless[[0, -1]] if useless.size else (noise.argmax(), noise.argmax())
        x += reach * _WINDOW[(first + last + 1) * _BAND // 2 + _ORDER // 2]
        if first <= 1 or last >= noise.size - 2:
            reach *= 2
        elif last - first > noise.size // 4:
            break
        else:
            reach /= 3
    return float(x)


def find_repairs(target: DensityTarget, anchor: float) -> list[Repair]:
    """Return a repair for each side of the point on which the formula cancels."""
    rooms = {-1.0: anchor - target.low, 1.0: target.high - anchor}
    repairs = (_repair(target, anchor, side, room) for side, room in rooms.items() if room > 0)
    return [repair for repair in repairs if repair is not None]


def _repair(target: DensityTarget, anchor: float, side: float, room: float) -> Repair | None:
    grain = float(np.spacing(abs(anchor)))
    farthest = 0.99 * min(room, _FARTHEST)
    octaves = min(np.log2(farthest) - np.log2(grain) - 2, _MOST_OCTAVES)
    bands = int(octaves * _POINTS_PER_OCTAVE - _ORDER) // _BAND
    if bands <= _FEWEST_BANDS:
        return None
    x = anchor + side * farthest * np.exp2(-np.arange(bands * _BAND + _ORDER) / _POINTS_PER_OCTAVE)
    log = target.function.log(x)
    noise = _noise_in_bands(log)
    centred = slice(_ORDER // 2, -_ORDER // 2)
    distance, log = (row[centred].reshape(bands, _BAND) for row in (np.abs(x - anchor), log))
    noise = np.maximum(noise, EPSILON * (1 + np.abs(log[:, 0])))
    runs = np.flatnonzero(np.diff(noise < _USELESS, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in runs[(runs[:, 1] < bands) & (np.diff(runs)[:, 0] > _FEWEST_BANDS)]:
        run = slice(first, stop)
        if found := _fit_run(distance[run], log[run], noise[run], grain):
            return Repair(anchor, side, target.function.is_log, *found)
    return None


def _fit_run(
    distance: Floats, log: Floats, noise: Floats, grain: float
) -> tuple[_Series, Floats, Floats] | None:
    """Fit bands that run inwards up to useless ones. Return the series and the noise profile."""
    quiet = int(np.flatnonzero(noise <= 10 * noise.min())[-1])
    if noise.size - quiet < _FEWEST_BANDS or noise.min() > _CLEAN or noise[-1] < _CLEAN / 10:
        return None
    log_distance = np.log(distance[:, _BAND // 2])
    growing = log_distance[quiet:], np.log(noise[quiet:])
    line = np.polyfit(*growing, 1)
    if line[0] > -_LEAST_POWER or np.std(growing[1] - np.polyval(line, growing[0])) > _MOST_SCATTER:
        return None
    # A power of the distance to a point other than 0 is as noisy as this by the rounding of x.
    slope = (log[-_FEWEST_BANDS, 0] - log[-1, 0]) / (
        log_distance[-_FEWEST_BANDS] - log_distance[-1]
    )
    if noise[-1] < 30 * abs(slope) * grain / distance[-1, 0]:
        return None
    # A band's own estimate can be low by luck.
    noise = np.maximum(noise, np.maximum(np.append(noise[1:], 0), np.append(0, noise[:-1])))
    noise = np.maximum(noise, np.exp(np.polyval(line, log_distance)))
    no_digits = min(-line[1] / line[0], log_distance[-1] - 0.1)
    # Further out, the differences show the density's own shape.
    noise[:quiet] = np.minimum(noise[:quiet], 10 * noise.min())
    outer = slice(max(quiet - _EXTRA_BANDS, 0), None)
    fits = [_widest_series(distance[outer], log[outer], noise[outer], n) for n in _DEGREES]
    # Without a series nothing is replaced, and the mass where no digit is left counts as error.
    lost = log[-1, 0] + no_digits + np.clip(slope, -1, 0) * (no_digits - log_distance[-1])
    unrepaired = _Series(0.0, 0.0, np.zeros(1), float(lost))
    series = min(filter(None, fits), key=lambda fit: fit.log_error, default=unrepaired)
    return series, np.append(no_digits, log_distance[::-1]), np.append(0.0, np.log(noise[::-1]))


def _widest_series(distance: Floats, log: Floats, noise: Floats, degree: int) -> _Series | None:
    """Fit all the bands, or else an octave less than the most that a series follows."""
    step, widest = _POINTS_PER_OCTAVE // _BAND, None
    for first in range(0, noise.size - _FEWEST_BANDS + 1, step):
        if widest is None and noise[first] > max(_FAINT, _STRAY * noise.min()):
            break
        series = _fit_series(distance[first:], log[first:], noise[first:], degree)
        if widest is not None or (series is not None and first == 0):
            return series or widest
        widest = series
    return widest


def _fit_series(distance: Floats, log: Floats, noise: Floats, degree: int) -> _Series | None:
    """Return the weighted least-squares fit, or None if it misses by more than the noise."""
    radius, level = float(distance[0, 0]), float(log[0, 0])
    t, weights = distance.ravel() / radius, np.repeat(1 / noise, _BAND)
    terms = np.column_stack([chebyshev.chebvander(2 * t - 1, degree), np.log(t)])
    wanted = log.ravel() - level
    solution, spread, misfit = _least_squares(terms, wanted, weights)
    if not misfit < _GOOD_FIT:
        return None
    exponent = round(solution[-1] * _DENOMINATOR) / _DENOMINATOR
    if abs(exponent - solution[-1]) < _ERROR_BOUND * np.linalg.norm(spread[-1]):
        wanted, terms = wanted - exponent * terms[:, -1], terms[:, :-1]
        solution, spread, _ = _least_squares(terms, wanted, weights)
    else:
        exponent = float(solution[-1])
    coefficients = solution[: degree + 1] + level * np.eye(degree + 1)[0]
    # The mass of each step of the profile, and that of the power law within the last.
    masses = np.exp(log.ravel() - level) * t * np.log(2) / _POINTS_PER_OCTAVE
    masses[-1] *= 1 + _POINTS_PER_OCTAVE / np.log(2) / max(exponent + 1, _USELESS)
    error = _ERROR_BOUND * masses @ np.linalg.norm(terms @ spread, axis=1)
    return _Series(radius, exponent, coefficients, float(np.log(error * radius) + level))


def _least_squares(terms: Floats, wanted: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """Return the solution, a square root of its covariance, and the weighted residual."""
    orthogonal, triangle = np.linalg.qr(terms * weights[:, None])
    spread = np.linalg.inv(triangle).astype(float)
    solution = np.zeros(terms.shape[1])
    for _ in range(2):  # the second pass recovers the digits that the first one loses
        solution += spread @ (((wanted - terms @ solution) * weights) @ orthogonal)
    residuals = (wanted - terms @ solution) * weights
    # The cleanest points weigh most, and a misfit there must not drown among the others.
    misfit = np.sqrt((residuals.reshape(-1, _BAND) ** 2).mean(axis=1).max())
    return solution, spread, float(misfit)
