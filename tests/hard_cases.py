"""Densities of the kinds that break samplers, each with an independent reference."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

INF = math.inf
LINE, HALF_LINE = (-INF, INF), (0, INF)


class Case(NamedTuple):
    density: Callable
    domain: tuple
    exact: Any  # has cdf and sf
    log: bool = False


class Tails(NamedTuple):
    cdf: Callable
    sf: Callable


# Older versions of SciPy lose the digits of its far tails.
CAUCHY = Tails(lambda x: np.arctan2(1, -x) / np.pi, lambda x: np.arctan2(1, x) / np.pi)


def mixed(*parts):
    """Return the reference for (weight, distribution) pairs."""
    total = sum(weight for weight, _ in parts)
    return Tails(
        lambda x: sum(weight * part.cdf(x) for weight, part in parts) / total,
        lambda x: sum(weight * part.sf(x) for weight, part in parts) / total,
    )


def within(part, low, high):
    area = part.cdf(high) - part.cdf(low)
    return Tails(lambda x: (part.cdf(np.clip(x, low, high)) - part.cdf(low)) / area, None)


def power(anchor, end, exponent):
    """Return the reference for |x - anchor|**exponent between `anchor` and `end`."""

    def log_near(x):
        inside = np.clip(x, min(anchor, end), max(anchor, end))
        gone = (end - inside) / (end - anchor)
        logs = np.where(gone < 0.5, np.log1p(-gone), np.log((inside - anchor) / (end - anchor)))
        return (exponent + 1) * logs

    near, far = (lambda x: np.exp(log_near(x))), (lambda x: -np.expm1(log_near(x)))
    return Tails(near, far) if end > anchor else Tails(far, near)


def gauss(x, centre=0.0, width=1.0):
    return np.exp(-(((x - centre) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


def normals(*modes, domain=LINE):
    """Return the case for (weight, centre, width) triples."""
    return Case(
        lambda x: sum(weight * gauss(x, centre, width) for weight, centre, width in modes),
        domain,
        mixed(*((weight, stats.norm(centre, width)) for weight, centre, width in modes)),
    )


def spike_on_floor(centre, width, weight):
    exact = mixed((1, power(0, 1, 0)), (weight, stats.norm(centre, width)))
    return Case(lambda x: 1 + weight * gauss(x, centre, width), (0, 1), exact)


def inner_pole(at, exponent):
    areas = (at ** (exponent + 1), (1 - at) ** (exponent + 1))
    exact = mixed((areas[0], power(at, 0, exponent)), (areas[1], power(at, 1, exponent)))
    return Case(lambda x: np.abs(x - at) ** exponent, (0, 1), exact)


def staircase(heights):
    steps = [(height, power(k, k + 1, 0)) for k, height in enumerate(heights)]
    return Case(
        lambda x: np.take(heights, np.int_(x), mode="clip"), (0, len(heights)), mixed(*steps)
    )


def pareto(alpha):
    exact = Tails(lambda x: -np.expm1(-alpha * np.log(x)), lambda x: x**-alpha)
    return Case(lambda x: x ** (-1 - alpha), (1, INF), exact)


def bi_gaussian(x):
    """Return the density on which Fiori first tries dual learning."""
    return (gauss(x, -0.5, 0.3) + gauss(x, 0.8, 1.0)) / 2


BI_GAUSSIAN = mixed((1, stats.norm(-0.5, 0.3)), (1, stats.norm(0.8, 1.0)))

CASES = {
    "bi-Gaussian": Case(bi_gaussian, (-2.5, 4), within(BI_GAUSSIAN, -2.5, 4)),
    "bi-Gaussian on the line": Case(bi_gaussian, LINE, BI_GAUSSIAN),
    "area 1e-200": Case(lambda x: 1e-200 * gauss(x, 5, 2), LINE, stats.norm(5, 2)),
    "area 1e300": Case(lambda x: 1e300 * gauss(x), LINE, stats.norm()),
    "skewed": Case(
        lambda x: special.ndtr(x) * gauss(x),
        LINE,
        Tails(lambda x: special.ndtr(x) ** 2, lambda x: special.ndtr(-x) * (1 + special.ndtr(x))),
    ),
    "mean 4321": normals((1, 4321.5, 0.7)),
    "mean -3e7": normals((1, -3.3e7 - 7, 2e3)),
    "mean 1e12": normals((1, 1.234e12, 1e9)),
    "scale 1e-40": normals((1, 3e-40, 1e-40)),
    "scale 1e80": normals((1, -1e81, 1e80)),
    "wide finite domain": normals((1, 3, 0.5), domain=(-1e15, 1e15)),
    "narrow peak alone": normals((1, 0.61803, 2e-6), domain=(0, 1)),
    "narrow peak on a floor": spike_on_floor(0.43217, 1e-5, 1),
    "faint peak on a floor": spike_on_floor(0.77123, 3e-5, 1e-6),
    "two distant modes": normals((1, -7, 1), (3, 523.4, 2)),
    "faint distant mode": normals((1, 0, 1), (1e-7, 87.3, 0.5)),
    "the main mode is the hidden one": normals((1e-5, 0, 1), (1, 2718.3, 0.4)),
    "comb of modes": normals(*((1, 10 * k + 0.3, 0.05) for k in range(-5, 6))),
    "spike in a heavy tail": Case(
        lambda x: stats.cauchy.pdf(x) + 1e-3 * gauss(x, 2345678, 900),
        LINE,
        mixed((1, CAUCHY), (1e-3, stats.norm(2345678, 900))),
    ),
    "gaps": staircase([1, 0, 0, 3, 0, 0.001]),
    "many jumps": staircase(1 + np.arange(60) % 7),
    "support inside the line": Case(
        lambda x: np.where((x > 2.5) & (x < 7), 1.0, 0.0), LINE, power(2.5, 7, 0)
    ),
    "jump to an exponential": Case(
        lambda x: np.where(x > 1.7, np.exp(-np.abs(x)), 0), LINE, stats.expon(1.7)
    ),
    "kink": Case(lambda x: np.exp(-np.abs(x - 0.3)), LINE, stats.laplace(0.3)),
    "triangle": Case(
        lambda x: np.maximum(1 - np.abs(x), 0),
        (-3, 2),
        mixed((1, power(-1, 0, 1)), (1, power(1, 0, 1))),
    ),
    "cusp": Case(lambda x: np.exp(-np.sqrt(np.abs(x))), LINE, stats.gennorm(0.5)),
    "touches zero": inner_pole(0.4, 1),
    "twelve decades": Case(
        lambda x: 1 / x, (1e-6, 1e6), Tails(lambda x: np.log(x / 1e-6) / np.log(1e12), None)
    ),
    "pole at zero": Case(lambda x: x**-0.9 * np.exp(-x), HALF_LINE, stats.gamma(0.1)),
    "steep pole": Case(lambda x: x**-0.98, (0, 3), power(0, 3, -0.98)),
    "pole at the top": Case(lambda x: (5 - x) ** -0.7, (2, 5), power(5, 2, -0.7)),
    "two poles": Case(
        lambda x: (x * (1 - x)) ** -0.5,
        (0, 1),
        Tails(
            lambda x: np.arctan2(x**0.5, (1 - x) ** 0.5) / (np.pi / 2),
            lambda x: np.arctan2((1 - x) ** 0.5, x**0.5) / (np.pi / 2),
        ),
    ),
    "inner pole": inner_pole(0.3, -0.5),
    "steep inner pole": inner_pole(0.3, -0.95),
    "logarithmic pole": Case(
        lambda x: -np.log(x), (0, 1), Tails(lambda x: x - special.xlogy(x, x), None)
    ),
    "Cauchy": Case(lambda x: 1 / (1 + x * x), LINE, CAUCHY),
    "Student, 0.3 degrees": Case(lambda x: (1 + x * x / 0.3) ** -0.65, LINE, stats.t(0.3)),
    "Pareto 0.06": pareto(0.06),
    "Pareto 2.5": pareto(2.5),
    "Levy": Case(
        lambda x: x**-1.5 * np.exp(-0.5 / x),
        HALF_LINE,
        Tails(lambda x: special.erfc((2 * x) ** -0.5), lambda x: special.erf((2 * x) ** -0.5)),
    ),
    "wide lognormal": Case(lambda x: gauss(np.log(x), 0, 8) / x, HALF_LINE, stats.lognorm(8)),
    "overflows far out": Case(lambda x: np.exp(x) / (1 + np.exp(x)) ** 2, LINE, stats.logistic()),
    "constant once it overflows": Case(
        lambda x: (1 + x / np.sqrt(9 + x * x)) ** 14.5 * (1 - x / np.sqrt(9 + x * x)) ** 11.5,
        LINE,
        Tails(
            lambda x: special.betainc(14, 11, (1 + x / np.hypot(3, x)) / 2),
            lambda x: special.betainc(11, 14, 4.5 / np.hypot(3, x) / (np.hypot(3, x) + x)),
        ),
    ),
    "NaN far out": Case(lambda x: x**9 * np.exp(-x), HALF_LINE, stats.gamma(10)),
    "double exponential tail": Case(lambda x: np.exp(x - np.exp(x)), LINE, stats.gumbel_l()),
    "logged, offset 1e4": Case(lambda x: 1e4 - x * x / 2, LINE, stats.norm(), log=True),
    "logged, offset -5e4": Case(lambda x: -5e4 - np.abs(x), LINE, stats.laplace(), log=True),
    "logged gamma 3000": Case(
        lambda x: 2999 * np.log(x) - x, HALF_LINE, stats.gamma(3000), log=True
    ),
    "logged far tail": Case(lambda x: -x, (5000, INF), stats.expon(5000), log=True),
    "logged, mean 1e9": Case(
        lambda x: -((x - 1.23456789e9) ** 2) / 2e4, LINE, stats.norm(1.23456789e9, 100), log=True
    ),
}


def _forgiving(function, x, target):
    """Return how far `target` is from the function's values within two doubles of x."""
    step = 2 * np.maximum(np.spacing(np.abs(x)), np.finfo(float).tiny)
    with np.errstate(all="ignore"):
        sides = np.array([function(x - step), function(x), function(x + step)])
    return np.maximum(np.nanmin(sides, axis=0) - target, target - np.nanmax(sides, axis=0)).clip(0)


def u_error(ppf, exact):
    """Return the largest |F(ppf(u)) - u| that doubles could avoid."""
    tail = np.geomspace(1e-13, 1e-2, 60)
    u = np.concatenate([tail, np.random.default_rng(3).random(4000), 1 - tail])
    return _forgiving(exact.cdf, ppf(u), u).max()


def tail_error(law, exact):
    """Return the largest relative error in tail probability of ppf, cdf, isf and sf, to 1e-15."""
    p = np.geomspace(1e-15, 1e-2, 53)
    errors = [0.0]
    for quantile, tail, true_tail in (law.ppf, law.cdf, exact.cdf), (law.isf, law.sf, exact.sf):
        if exact.sf is not None:
            x = quantile(p)
            errors.append((_forgiving(true_tail, x, p) / p).max())
            errors.append((_forgiving(true_tail, x, tail(x)) / np.maximum(p, tail(x))).max())
    return max(errors)


def polygon(x, y):
    """Return the case for straight lines between points, whose CDF is the trapezoid rule."""
    sums = np.append(0, np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2))

    def cdf(z):
        z = np.clip(z, x[0], x[-1])
        i = np.clip(np.searchsorted(x, z) - 1, 0, len(x) - 2)
        return (sums[i] + (z - x[i]) * (y[i] + np.interp(z, x, y)) / 2) / sums[-1]

    return Case(lambda z: np.interp(z, x, y), (x[0], x[-1]), Tails(cdf, None))
