"""Fit a series to a noisy log density near a point, from where it still has its digits."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._arguments import Floats
from ._noise_profile import BAND, FEWEST_BANDS, POINTS_PER_OCTAVE, Bands, Cancellation

# The series is first tried from this many bands outside where the noise begins to grow.
_EXTRA_BANDS = 8
# A low degree extrapolates better and a high one reaches further out. The most certain is taken.
_DEGREES = (2, 5, 11)
# A good fit misses no band by more than this many standard deviations of its noise.
_GOOD_FIT = 5.0
# The error of a result is taken to be this many of its standard deviations.
_ERROR_BOUND = 5.0
# Exponents in formulas are nearly always multiples of one over this.
_DENOMINATOR = 60
# A pole's mass is estimated as if its exponent were at least this far above -1.
_LEAST_DECAY = 1e-3


class Series(NamedTuple):
    """The log density as ``exponent * log(t)`` plus a polynomial, with t = distance / radius."""

    radius: float
    exponent: float
    coefficients: Floats
    log_error: float  # of the mass within the radius

    def __call__(self, distance: Floats) -> Floats:
        t = distance / self.radius
        smooth: Any = chebyshev.chebval(2 * t - 1, self.coefficients)
        return smooth + self.exponent * np.log(t) if self.exponent else smooth


def best_series(cancellation: Cancellation) -> Series:
    """Return the series with the least error.

    If none fits, the radius is 0, and the error is the mass where no digit is left.
    """
    bands, first_noisy, log_no_digits = cancellation
    outer = bands.select(np.s_[max(first_noisy - _EXTRA_BANDS, 0) :])
    fits = [fit for degree in _DEGREES if (fit := _widest_series(outer, degree))]
    if fits:
        return min(fits, key=lambda fit: fit.log_error)
    rise = np.clip(bands.inner_slope, -1, 0) * (log_no_digits - bands.log_distance[-1])
    return Series(0.0, 0.0, np.zeros(1), float(bands.log[-1, 0] + rise + log_no_digits))


def _widest_series(bands: Bands, degree: int) -> Series | None:
    """Drop outer bands, an octave at a time, until a series follows the rest."""
    for first in range(0, bands.noise.size - FEWEST_BANDS + 1, POINTS_PER_OCTAVE // BAND):
        if series := _fit_series(bands.select(np.s_[first:]), degree):
            return series
    return None


def _fit_series(bands: Bands, degree: int) -> Series | None:
    """Return the weighted least-squares fit, or None if it misses by more than the noise."""
    radius, level = float(bands.distance[0, 0]), float(bands.log[0, 0])
    t, weights = bands.distance.ravel() / radius, np.repeat(1 / bands.noise, BAND)
    terms = np.column_stack([chebyshev.chebvander(2 * t - 1, degree), np.log(t)])
    log = bands.log.ravel() - level
    solution, spread, misfit = _least_squares(terms, log, weights)
    if not misfit < _GOOD_FIT:
        return None
    exponent = round(solution[-1] * _DENOMINATOR) / _DENOMINATOR
    if abs(exponent - solution[-1]) < _ERROR_BOUND * np.linalg.norm(spread[-1]):
        terms = terms[:, :-1]
        solution, spread, _ = _least_squares(terms, log - exponent * np.log(t), weights)
    else:
        exponent = float(solution[-1])
    coefficients = solution[: degree + 1] + level * np.eye(degree + 1)[0]
    # Each point stands for the mass of one step in log(t), and the last for all that is nearer too.
    step = np.log(2) / POINTS_PER_OCTAVE
    masses = np.exp(log) * t * step
    masses[-1] *= 1 + 1 / (step * max(exponent + 1, _LEAST_DECAY))
    error = _ERROR_BOUND * masses @ np.linalg.norm(terms @ spread, axis=1)
    return Series(radius, exponent, coefficients, float(np.log(error * radius) + level))


def _least_squares(terms: Floats, wanted: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """Return the solution, a square root of its covariance, and the weighted residual."""
    orthogonal, triangle = np.linalg.qr(terms * weights[:, None])
    spread = np.linalg.inv(triangle).astype(float)
    solution = np.zeros(terms.shape[1])
    for _ in range(2):  # the second pass recovers the digits that the first one loses
        solution += spread @ (((wanted - terms @ solution) * weights) @ orthogonal)
    residuals = (wanted - terms @ solution) * weights
    # The cleanest points weigh most, and a misfit there must not drown among the others.
    misfit = np.sqrt((residuals.reshape(-1, BAND) ** 2).mean(axis=1).max())
    return solution, spread, float(misfit)
