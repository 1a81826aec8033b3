"""Families with an independent distribution function, for tests and benchmarks."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

import npext

LINE, POSITIVE = (-np.inf, np.inf), (0, np.inf)
normal_cdf = special.ndtr


class Case(NamedTuple):
    density: Any
    domain: Any
    params: dict
    cdf: Any
    log: bool = False

    def learn(self, **changes):
        arguments = {"params": self.params, "log": self.log} | changes
        return npext.family.from_density(self.density, self.domain, **arguments)

    def single(self, values):
        """Learn one member with `npext.from_density`."""
        if hasattr(self.density, "logpdf"):
            return npext.from_density(self.density(*values), self.domain)
        domain = self.domain(*values) if callable(self.domain) else self.domain
        return npext.from_density(lambda x: self.density(x, *values), domain, log=self.log)

    def members(self, count, params=None):
        """Return random parameters, of which half are even in the logarithm if they can be."""
        rng, columns = np.random.default_rng(1), []
        for low, high in (params or self.params).values():
            columns.append(rng.uniform(low, high, count))
            if low > 0:
                columns[-1][1::2] = low * (high / low) ** rng.random(count // 2)
        return np.column_stack(columns)

    def u_error(self, family, count=60):
        """Return the largest ``|F(ppf(u)) - u|`` at members and uniforms that were not fitted."""
        rng, worst = np.random.default_rng(2), 0.0
        for values in self.members(count, family.params):
            u = np.sort(np.append(rng.random(150), special.expit(rng.uniform(-20, 20, 50))))
            x = family.ppf(u, **dict(zip(family.params, values, strict=True)))
            worst = max(worst, np.abs(self.cdf(x, *values) - u).max())
        return worst


def by_quadrature(log_density, low, high):
    """Return the CDF at rising x, by Gauss's rule in a variable t between `low` and `high`."""

    def cdf(t, *values):
        edges = np.union1d(np.linspace(low, high, 400), t)
        left, width = edges[:-1, None], np.diff(edges)[:, None]
        masses = integrate.fixed_quad(
            lambda s: np.exp(log_density(left + width * s, *values)) * width, 0, 1, n=10
        )[0]
        below = np.append(0, np.cumsum(masses))
        return below[np.searchsorted(edges, t)] / below[-1]

    return cdf


def in_logarithm(cdf):
    return lambda x, *values: cdf(np.log(x), *values)


def of_scipy(law, **params):
    return Case(law, LINE, params, law.cdf)


def bell(x):
    return np.exp(-x * x / 2)


CASES = {
    "gamma": Case(
        lambda x, k: (k - 1) * np.log(x) - x,
        POSITIVE,
        {"k": (0.1, 100)},
        lambda x, k: special.gammainc(k, x),
        log=True,
    ),
    "beta": Case(
        lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1),
        (0, 1),
        {"a": (0.7, 50), "b": (0.7, 50)},
        lambda x, a, b: special.betainc(a, b, x),
    ),
    "skewnorm": Case(
        stats.skewnorm,
        LINE,
        {"a": (-20, 20)},
        lambda x, a: normal_cdf(x) - 2 * special.owens_t(x, a),
    ),
    "geninvgauss": Case(
        lambda x, p, b: (p - 1) * np.log(x) - b * (x + 1 / x) / 2,
        POSITIVE,
        {"p": (-3, 3), "b": (0.1, 10)},
        in_logarithm(by_quadrature(lambda t, p, b: p * t - b * np.cosh(t), -8, 8)),
        log=True,
    ),
    "vonmises": Case(
        lambda x, kappa: np.exp(kappa * np.cos(x)),
        (-np.pi, np.pi),
        {"kappa": (0, 100)},
        by_quadrature(lambda t, kappa: kappa * np.cos(t), -np.pi, np.pi),
    ),
    "schechter": Case(
        lambda x, slope: x**slope * np.exp(-x),
        (1e-3, np.inf),
        {"slope": (-2, 0.5)},
        in_logarithm(by_quadrature(lambda t, s: (s + 1) * t - np.exp(t), np.log(1e-3), 5)),
    ),
    "two-modes": Case(
        lambda x, d, w: w * bell(x + d / 2) + (1 - w) * bell(x - d / 2),
        LINE,
        {"d": (0, 12), "w": (0.1, 0.9)},
        lambda x, d, w: w * normal_cdf(x + d / 2) + (1 - w) * normal_cdf(x - d / 2),
    ),
    # Its mass leaves one end of the domain and comes back at the other, across a deep valley.
    "wrapped-mode": Case(
        lambda x, mean, kappa: kappa * np.cos(x - mean),
        (-np.pi, np.pi),
        {"mean": (-np.pi, np.pi), "kappa": (0.1, 20)},
        by_quadrature(lambda t, mean, kappa: kappa * np.cos(t - mean), -np.pi, np.pi),
        log=True,
    ),
    # Only its curvature jumps where the two formulas meet.
    "crystal-ball": of_scipy(stats.crystalball, beta=(0.5, 3), m=(2, 8)),
    "student": of_scipy(stats.t, df=(0.5, 100)),
    # Its finite end goes to infinity, and comes back on the other side.
    "genextreme": of_scipy(stats.genextreme, c=(-0.5, 0.5)),
    "triangular": of_scipy(stats.triang, c=(0.05, 0.95)),
    "normal": Case(
        lambda x, mean, sd: bell((x - mean) / sd),
        LINE,
        {"mean": (-100, 100), "sd": (0.01, 10)},
        lambda x, mean, sd: normal_cdf((x - mean) / sd),
    ),
    "pareto": Case(
        lambda x, index, least: x ** (-index - 1),
        lambda index, least: (least, np.inf),
        {"index": (0.5, 5), "least": (0.1, 10)},
        lambda x, index, least: 1 - (least / x) ** index,
    ),
    "moving-jump": Case(
        lambda x, c: np.where(x < c, 1.0, 3.0),
        (0, 1),
        {"c": (0.1, 0.9)},
        lambda x, c: np.where(x < c, x, 3 * x - 2 * c) / (3 - 2 * c),
    ),
    "moving-gap": Case(
        lambda x, d: (x < 1) | (x > 1 + d),
        lambda d: (0, 3 + 2 * d),
        {"d": (0.5, 2)},
        lambda x, d: (np.minimum(x, 1) + np.maximum(x - 1 - d, 0)) / (3 + d),
    ),
    "hidden-ends": Case(
        lambda x, top: np.where((x > 0) & (x < top), x, 0),
        LINE,
        {"top": (1, 10)},
        lambda x, top: (x / top) ** 2,
    ),
}


def by_summing(log_mass, first, last):
    """Return the CDF of masses that are negligible outside the whole numbers `first` to `last`."""

    def cdf(k, *values):
        sums = np.cumsum(special.softmax(log_mass(np.arange(first, last + 1.0), *values)))
        return np.append(0, sums)[np.clip(k - first + 1, 0, sums.size).astype(int)]

    return cdf


class DiscreteCase(Case):
    def learn(self, **changes):
        return super().learn(**{"discrete": True} | changes)

    def single(self, values):
        if hasattr(self.density, "logpmf"):
            return npext.from_density(self.density(*values))
        mass = lambda k: self.density(k, *values)  # noqa: E731
        return npext.from_density(mass, self.domain, log=self.log, discrete=True)

    def u_error(self, family, count=60):
        """Return the largest error of the CDF at members that were not fitted."""
        rng, worst = np.random.default_rng(2), 0.0
        for values in self.members(count, family.params):
            u = np.append(rng.random(150), special.expit(rng.uniform(-20, 20, 50)))
            k = family.ppf(u, *values)
            worst = max(worst, np.abs(self.cdf(k, *values) - family.cdf(k, *values)).max())
        return worst


def discrete_scipy(law, **params):
    return DiscreteCase(law, LINE, params, law.cdf)


def summed(log_mass, first, last, **params):
    return DiscreteCase(log_mass, (first, np.inf), params, by_summing(log_mass, first, last), True)


def log_poisson(k, mu):
    return k * np.log(mu) - special.gammaln(k + 1)


DISCRETE = {
    "poisson": discrete_scipy(stats.poisson, mu=(0.01, 500)),
    "poisson-to-a-million": discrete_scipy(stats.poisson, mu=(1, 1e6)),
    "zero-truncated": summed(log_poisson, 1, 200, mu=(0.1, 30)),
    "binomial": DiscreteCase(
        lambda k, p: stats.binom.logpmf(k, 40, p),
        (0, 40),
        {"p": (0.01, 0.99)},
        lambda k, p: stats.binom.cdf(k, 40, p),
        log=True,
    ),
    "geometric": discrete_scipy(stats.geom, p=(1e-6, 0.9)),
    "zipf": DiscreteCase(
        stats.zipf, LINE, {"a": (1.6, 5)}, lambda k, a: 1 - special.zeta(a, k + 1) / special.zeta(a)
    ),
    "conway-maxwell": summed(
        lambda k, rate, nu: k * np.log(rate) - nu * special.gammaln(k + 1),
        0,
        1000,
        rate=(0.5, 10),
        nu=(0.5, 2),
    ),
    "negative-binomial": discrete_scipy(stats.nbinom, n=(0.5, 50), p=(0.05, 0.95)),
}
ALL = CASES | DISCRETE


@cache
def learned(name):
    return ALL[name].learn()
