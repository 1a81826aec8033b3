"""Polynomials in the one or two parameters of a cell, which run over [-1, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law import lobatto


@cache
def _exponents(dimension: int, degree: int) -> NDArray[np.intp]:
    """Return the powers of each term, in the order of patches.h."""
    falling = range(degree, -1, -1)
    if dimension == 1:
        return np.array([(i,) for i in falling])
    return np.array([(i, j) for i in falling for j in range(degree - i, -1, -1)])


def monomials(points: Floats, degree: int) -> Floats:
    """Return a row of terms for each row of points."""
    powers = polyvander(points, degree)
    exponents = _exponents(points.shape[1], degree)
    return np.prod([powers[:, axis, column] for axis, column in enumerate(exponents.T)], axis=0)


@cache
def grid(dimension: int, count: int) -> Floats:
    """Return Chebyshev points, `count` along each axis, with the last axis changing fastest."""
    axes = np.meshgrid(*[lobatto(count)] * dimension, indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, dimension)


def scattered(dimension: int, count: int, first: int = 1) -> Floats:
    """Return points that fill the box evenly and lie on no grid: a Kronecker sequence."""
    steps = [0.6180339887498949] if dimension == 1 else [0.7548776662466927, 0.5698402909980532]
    return 2 * (np.arange(first, first + count)[:, None] * np.array(steps) % 1) - 1


def fit(points: Floats, values: Floats, degree: int) -> tuple[Floats, float]:
    """Return the least-squares polynomial of each column, and the largest miss."""
    terms = monomials(points, degree)
    # Without the constant, the small coefficients keep their digits.
    coefficients = np.linalg.lstsq(terms, values - values[0])[0]
    coefficients[-1] += values[0]
    return coefficients, float(np.abs(terms @ coefficients - values).max(initial=0))


def raised(coefficients: Floats, dimension: int, degree: int, higher: int) -> Floats:
    """Write a polynomial with the terms of a higher degree."""
    out = np.zeros(len(exponents := _exponents(dimension, higher)))
    out[exponents.sum(axis=1) <= degree] = coefficients
    return out
