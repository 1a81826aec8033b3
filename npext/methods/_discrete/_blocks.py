"""Fit a polynomial to the masses in each of a batch of blocks of whole numbers."""

from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..._arguments import Floats
from ..._arrays import ragged_range
from ..._law import polynomials
from .._numerics import THREE_SITES, noise_level, noise_probes
from ._scan import Scan

TERMS = polynomials.MAX_TERMS
# More than there are terms, so that the residuals measure the fit.
NODES = 40
# Noise is read from differences of this order, which leave nothing of a block's own shape.
_NOISE_ORDER = 8


def _inverse_of_averaging() -> Floats:
    """Return the series in t**2 of (t / 2) / sinh(t / 2), which undoes a mean over a unit step."""
    series = [1 / (4**n * factorial(2 * n + 1)) for n in range(TERMS // 2)]
    inverse = [1.0]
    for n in range(1, len(series)):
        inverse.append(-sum(series[j] * inverse[n - j] for j in range(1, n + 1)))
    return np.array(inverse)


_UNAVERAGE = _inverse_of_averaging()


class Blocks(NamedTuple):
    """Each block holds the whole numbers above `left`, up to `right`."""

    left: Floats
    right: Floats
    scale: Floats  # the largest log mass seen; the shapes are shares of that mass
    shapes: Floats  # the masses, as polynomials in y, which runs from -1 at left to 1 at right
    level: Floats  # the mean of the masses seen, for a block that no polynomial fits
    worst: Floats  # the largest relative residual, at the nodes and at the points of the scan
    scatter: Floats  # the root mean square of the residuals at the nodes, as a share of `level`

    def select(self, which: np.ndarray) -> "Blocks":
        return Blocks(*(field[which] for field in self))

    def densities(self) -> Floats:
        """Return polynomials whose integral from k - 1 to k is the mass at k."""
        step = 2 / (self.right - self.left)[:, None]
        densities, derivative = self.shapes.copy(), self.shapes
        for order, weight in enumerate(_UNAVERAGE[1:], 1):
            derivative = polynomial.polyder(derivative, 2, axis=1) * step**2
            densities[:, : TERMS - 2 * order] += weight * derivative
        return densities


def fit_blocks(scan: Scan, left: Floats, right: Floats) -> Blocks:
    """Fit by least squares, and compare with every point of the scan in each block."""
    width = right - left
    first = np.maximum(left + 1, np.nextafter(left, np.inf))
    k = np.rint(polynomials.spread(first, right, polynomials.lobatto(NODES)))
    log = scan.defined(k, scan.function.log(k))

    start, stop = (np.searchsorted(scan.k, end, "right") for end in (left, right))
    owner, rank = ragged_range(stop - start)
    seen_k, seen_log = scan.k[start[owner] + rank], scan.log[start[owner] + rank]
    scale = log.max(axis=1)
    np.maximum.at(scale, owner, seen_log)

    values = np.nan_to_num(np.exp(log - scale[:, None]))
    y = (2 * (k - left[:, None]) - 1) / width[:, None] - 1
    basis = chebyshev.chebvander(y, TERMS - 1)
    transposed = basis.transpose(0, 2, 1)
    series = np.linalg.solve(transposed @ basis, transposed @ values[..., None])[..., 0]
    shapes = series @ polynomials.chebyshev_to_powers(TERMS)
    residuals = polynomials.evaluate(shapes, y) - values
    worst = np.nan_to_num(np.abs(residuals) / values, nan=1.0).max(axis=1)

    seen_y, fitted = (2 * (seen_k - left[owner]) - 1) / width[owner] - 1, np.zeros(owner.size)
    for column in shapes.T[::-1]:
        fitted = fitted * seen_y + column[owner]
    # The scan has dropped what lies below its floor.
    misses = np.abs(fitted / np.exp(seen_log - scale[owner]) - 1)
    misses[(seen_log == -np.inf) & (np.log(np.abs(fitted)) + scale[owner] < scan.floor + 1)] = 0
    np.maximum.at(worst, owner, np.nan_to_num(misses, nan=1.0))

    weights = np.sqrt(np.maximum(1 - polynomials.lobatto(NODES) ** 2, 0))
    level = values @ weights / weights.sum()
    scatter = np.sqrt((residuals**2).sum(axis=1) / (NODES - TERMS)) / level
    return Blocks(left, right, scale, shapes, level, worst, np.nan_to_num(scatter, nan=1.0))


def noise_in(scan: Scan, left: Floats, right: Floats) -> Floats:
    """Return how much the log masses scatter from one whole number to the next."""
    step = np.maximum(np.spacing(np.maximum(-left, right)), 1)
    log = scan.function.log(
        noise_probes(left + 1, right, THREE_SITES, step, step, _NOISE_ORDER + 1)
    )
    noise = np.nan_to_num(noise_level(log, _NOISE_ORDER), nan=np.inf)
    return np.median(np.where(np.isfinite(log).any(axis=-1), noise.clip(max=1), 0.0), axis=1)
