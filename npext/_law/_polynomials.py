"""Polynomials on [-1, 1], one a row, in rising powers."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .._arguments import Floats

# The most coefficients that the C takes for a cell.
MAX_TERMS = 16

# The 4-point Lobatto rule and its Kronrod extension on [0, 1] (Gander and Gautschi, "Adaptive
# Quadrature - Revisited"). With nodes at both ends, the two disagree wherever a step lies.
KRONROD_NODES = (1 + np.sqrt([1, 2 / 3, 1 / 5, 0, 1 / 5, 2 / 3, 1]) * [-1, -1, -1, 0, 1, 1, 1]) / 2
KRONROD_WEIGHTS = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
LOBATTO_WEIGHTS = np.array([1, 0, 5, 0, 5, 0, 1]) / 12


@cache
def lobatto(count: int) -> Floats:
    """Return Chebyshev points that include both ends."""
    return np.sin(np.linspace(-np.pi / 2, np.pi / 2, count)) if count > 1 else np.zeros(1)


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre points, and weights that sum to 1."""
    points, weights = legendre.leggauss(count)
    return points, weights / 2


@cache
def values_to_chebyshev(count: int) -> Floats:
    """Return the matrix that takes values at the Lobatto points to Chebyshev coefficients."""
    return np.linalg.inv(chebyshev.chebvander(lobatto(count), count - 1)).T.astype(float)


@cache
def chebyshev_to_powers(count: int) -> Floats:
    """Return the matrix that takes Chebyshev coefficients to those of rising powers."""
    matrix = np.eye(count)
    for degree in range(2, count):
        matrix[degree] = 2 * np.roll(matrix[degree - 1], 1) - matrix[degree - 2]
    return matrix


def interpolate(values: Floats) -> Floats:
    """Return the polynomials through values at the Lobatto points."""
    count = values.shape[1]
    # Two steps, since the product of the matrices is ill-conditioned.
    return values @ values_to_chebyshev(count) @ chebyshev_to_powers(count)


def means(coefficients: Floats) -> Floats:
    """Return each polynomial's mean over [-1, 1]."""
    return coefficients[:, ::2] @ (1 / np.arange(1.0, coefficients.shape[1] + 1, 2))


def evaluate(coefficients: Floats, y: Floats) -> Floats:
    """Evaluate each row's polynomial at the same row of `y`, or all at a one-dimensional `y`."""
    value = coefficients[:, -1:] + 0 * y
    for column in coefficients.T[-2::-1]:
        value *= y
        value += column[:, None]
    return value


def spread(left: Floats, right: Floats, y: Floats) -> Floats:
    """Map points of [-1, 1] into each interval, with the ends exact."""
    left, right = left[:, None], right[:, None]
    half = right / 2 - left / 2
    return np.where(y < 0, left + half * (1 + np.minimum(y, 0)), right - half * (1 - np.abs(y)))
