"""Hard joint densities, each with functions of a draw that are known to be uniform."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import betainc, gammainc, ndtr, stdtr

LINE, HALF_LINE, UNIT = (-np.inf, np.inf), (0, np.inf), (0, 1)


class Case(NamedTuple):
    density: Callable
    domain: list
    pivots: Callable  # takes the columns of the draws
    log: bool = False


def distance(case, draws):
    """Return the largest Kolmogorov distance of a pivot from the uniform distribution."""
    bins, worst = 4096, 0
    for pivot in case.pivots(*draws.T):
        counts = np.bincount(np.clip(pivot * bins, 0, bins - 1).astype(int), minlength=bins)
        worst = max(worst, np.abs(np.cumsum(counts / len(draws) - 1 / bins)).max())
    return worst


def moved(case, centre, scale):
    """Return the case in other units."""
    centre, scale = np.broadcast_arrays(centre, scale, np.ones(len(case.domain)))[:2]
    return Case(
        lambda x: case.density((x - centre) / scale),
        (np.array(case.domain) * scale[:, None] + centre[:, None]).tolist(),
        lambda *x: case.pivots(*(np.array(x) - centre[:, None]) / scale[:, None]),
        case.log,
    )


def of_normals(normals, dimension, log_jacobian=lambda *x: 0, log=False):
    """Return the case in which `normals` of the columns are independent standard normal."""

    def log_density(x):
        return log_jacobian(*x.T) - sum(z * z for z in normals(*x.T)) / 2

    def pivots(*x):
        z = list(normals(*x))
        squares = sum(part * part for part in z)
        return [*map(ndtr, z), ndtr(sum(z) / dimension**0.5), gammainc(dimension / 2, squares / 2)]

    density = log_density if log else lambda x: np.exp(log_density(x))
    return Case(density, [LINE] * dimension, pivots, log)


def banana(dimension=2, width=0.5, log=False):
    """Each column after the first lies along a parabola of the first."""
    return of_normals(
        lambda x, *rest: [x, *((y - x * x / (2 + k)) / width for k, y in enumerate(rest))],
        dimension,
        log=log,
    )


def funnel(dimension=2, neck_first=True):
    def normals(*x):
        v, *rest = x if neck_first else x[::-1]
        return [v / 3, *(y * np.exp(-v / 2) for y in rest)]

    index = 0 if neck_first else -1
    return of_normals(normals, dimension, lambda *x: -(dimension - 1) * x[index] / 2, log=True)


def ridge(dimension=2, width=1e-3):
    return of_normals(
        lambda x, *rest: [x, *((y - (k + 1) * x - 1) / width for k, y in enumerate(rest))],
        dimension,
    )


def shell(dimension=2, width=0.01):
    """The radius is normal, and the direction is uniform."""

    def density(x):
        radius = np.sqrt(np.einsum("ij,ij->i", x, x))
        return np.exp(-(((radius - 1) / width) ** 2) / 2) / np.maximum(radius, 0.1) ** (
            dimension - 1
        )

    def pivots(*x):
        radius, half = np.sqrt(sum(y * y for y in x)), (dimension - 1) / 2
        return [ndtr((radius - 1) / width), *(betainc(half, half, (1 + y / radius) / 2) for y in x)]

    return Case(density, [LINE] * dimension, pivots)


def modes(weights, centres, widths, correlation=0.0):
    centres, widths = np.array(centres, float), np.array(widths)
    dimension = centres.shape[1]
    matrix = (1 - correlation) * np.eye(dimension) + correlation
    whiten = np.linalg.inv(np.linalg.cholesky(matrix)).T

    def density(x):
        total = 0
        for weight, centre, width in zip(weights, centres, widths, strict=True):
            z = (x - centre) @ whiten / width
            total += weight / width**dimension * np.exp(-np.einsum("ij,ij->i", z, z) / 2)
        return total

    def pivots(*x):
        for way in [*np.eye(dimension), np.ones(dimension), (-1.0) ** np.arange(dimension)]:
            spreads = widths * np.sqrt(way @ matrix @ way)
            yield weights @ ndtr((way @ x - (centres @ way)[:, None]) / spreads[:, None])

    return Case(density, [LINE] * dimension, pivots)


def dirichlet(*powers, side=UNIT):
    powers = np.array(powers, float)

    def density(x):
        parts = np.vstack([x.T, 1 - x.sum(axis=1)])
        return np.where(parts.min(axis=0) > 0, np.exp((powers - 1) @ np.log(np.abs(parts))), 0)

    def pivots(*x):
        parts = np.clip([*x, 1 - sum(x)], 0, 1)
        return [betainc(a, powers.sum() - a, part) for a, part in zip(powers, parts, strict=True)]

    return Case(density, [side] * (powers.size - 1), pivots)


def ball(dimension=2, hole=0.0):
    def pivots(*x):
        radius, half = np.sqrt(sum(y * y for y in x)), (dimension - 1) / 2
        volume = (radius**dimension - hole**dimension) / (1 - hole**dimension)
        return [volume, *(betainc(half, half, (1 + y / radius) / 2) for y in x)]

    def density(x):
        squares = np.einsum("ij,ij->i", x, x)
        return (squares < 1) & (squares >= hole**2)

    return Case(density, [LINE] * dimension, pivots)


def student(dimension=2, freedom=1):
    def pivots(*x):
        squares = stats.f(dimension, freedom).cdf(sum(y * y for y in x) / dimension)
        return [squares, stdtr(freedom, x[-1]), stdtr(freedom, sum(x) / dimension**0.5)]

    return Case(
        lambda x: (freedom + np.einsum("ij,ij->i", x, x)) ** (-(freedom + dimension) / 2),
        [LINE] * dimension,
        pivots,
    )


CASES = {
    "banana": banana(),
    "funnel": funnel(),
    "funnel, neck last": funnel(neck_first=False),
    "thin ring": shell(),
    "narrow ridge": ridge(),
    "separated modes": modes([0.6, 0.39, 0.01], [[0, 0], [1, 12], [-40, 25]], [1, 0.5, 0.1]),
    "triangle": dirichlet(1, 1, 1),
    "poles on three edges": dirichlet(0.5, 0.5, 0.5),
    "annulus": ball(hole=0.9),
    "Cauchy": student(),
    "banana in odd units": moved(banana(), [3e-8, -2e9], [1e-9, 1e8]),
    "funnel, 3-D": funnel(3),
    "shell, 3-D": shell(3, 0.05),
    "ball, 3-D": ball(3),
    "banana, 4-D": banana(4),
    "funnel, 4-D": funnel(4),
    "narrow ridge, 4-D": ridge(4, 0.01),
    "separated modes, 4-D": modes(
        [0.6, 0.35, 0.05], [[0, 0, 0, 0], [1, 0, -1, 9], [-9, 8, 7, 0]], [1, 0.7, 0.3], 0.5
    ),
    "simplex, 4-D": dirichlet(1, 1, 1, 1, 1),
    "Student, 4-D": student(4, 3),
}
