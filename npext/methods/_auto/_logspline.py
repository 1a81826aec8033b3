"""A density whose logarithm is a cubic spline, fitted by penalised likelihood.

The penalty is on the third derivative (Silverman, "On the estimation of a probability density
function by the maximum penalized likelihood method"), so smoothing pulls towards normal,
exponential and uniform shapes instead of flattening peaks, and a bound causes no bias. Its weight
is learned from the data, first as one number and then along the axis, by fixed-point updates of
the marginal likelihood.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dpbsv, dpbtrs
from scipy.special import roots_jacobi

from ..._arguments import Floats

TAIL_WIDTHS = 5  # where a Gaussian taper is cut off
_GLOBAL_ROUNDS, _LOCAL_ROUNDS = 5, 5
# Stiffer than the marginal likelihood asks, in each update and once more at the end. This costs
# little on average, and makes it rare that a chance cluster is taken for a mode.
_CAUTION, _FINAL_CAUTION = 1.35, 2.8
# The penalty is learned over about this many intervals each way, and leans on the global weight
# as if that had this many degrees of freedom.
_REACH, _LEANING = 2.0, 0.3
# This much of an observation is spread evenly, so that empty stretches have a finite logarithm.
_BACKGROUND = 1e-3

# Lobatto's rule on [0, 1]. It includes the ends, so no spike can hide at a knot.
_LEGENDRE = np.polynomial.Legendre.basis(5)
_NODES = np.concatenate([[-1], roots_jacobi(4, 1, 1)[0], [1]])
_NODES, _NODE_WEIGHTS = (_NODES + 1) / 2, 1 / (30 * _LEGENDRE(_NODES) ** 2)
_ROWS, _COLUMNS = np.tril_indices(4)


@dataclass(frozen=True)
class Taper:
    """Gaussian tails beyond the ends of a record. A width of 0 means that the end is a bound."""

    first: float
    last: float
    widths: tuple[float, float]

    @property
    def breaks(self) -> Floats:
        """Points that divide the tails, from one end of the support to the other."""
        steps = np.array([0, 1, 2, 3, 4, TAIL_WIDTHS])
        below, above = self.widths
        return np.append(self.first - below * steps[::-1], self.last + above * steps)

    def log(self, t: Floats) -> Floats:
        below, above = (width or np.inf for width in self.widths)
        beyond = np.maximum(self.first - t, 0) / below + np.maximum(t - self.last, 0) / above
        return -(beyond**2) / 2


@dataclass(frozen=True)
class LogSpline:
    """A fitted density."""

    spline: BSpline
    taper: Taper
    breaks: Floats  # the density is analytic between these
    freedom: float  # the effective number of parameters
    middle: float  # a typical place
    bandwidth: float  # of the Gaussian kernel whose estimate would be as variable there

    def log(self, t: Floats) -> Floats:
        t = np.clip(t, self.breaks[0], self.breaks[-1])
        return np.asarray(self.spline(t) + self.taper.log(t))


class _Likelihood:
    """The Poisson log-likelihood of the spline's coefficients, with banded derivatives."""

    def __init__(self, t: Floats, counts: Floats, knots: Floats, taper: Taper) -> None:
        self.padded = np.pad(knots, 3, mode="edge")
        self.size = knots.size + 2
        self.breaks = np.union1d(knots, taper.breaks)
        lengths = np.diff(self.breaks)[:, None]
        self.nodes = self.breaks[:-1, None] + lengths * _NODES
        self.exposure = lengths * _NODE_WEIGHTS * np.exp(taper.log(self.nodes))
        intervals = np.searchsorted(knots, self.breaks[:-1], "right") - 1
        # Four B-splines are alive on an interval, one of each index modulo 4.
        self._combs = BSpline(self.padded, np.eye(4)[np.arange(self.size) % 4], 3)
        self.alive = intervals[:, None] + np.arange(4)
        self.basis = np.take_along_axis(self._combs(self.nodes), self.alive[:, None] % 4, axis=2)
        self._products = self.basis[:, :, _ROWS] * self.basis[:, :, _COLUMNS]

        alive = np.searchsorted(knots[1:-1], t, "right")[:, None] + np.arange(4)
        at_data = np.take_along_axis(self._combs(t), alive % 4, axis=1)
        self.observed = self.scatter(alive, counts[:, None] * at_data)
        self.observed += self._integrals(self.exposure * (_BACKGROUND / self.exposure.sum()))
        self.exposure *= counts.sum()

        self.lengths = np.diff(knots)
        self.spans = np.arange(knots.size - 1)[:, None] + np.arange(4)
        third = self._combs(knots[:-1] + self.lengths / 2, 3) * self.lengths[:, None] ** 3
        self.third = np.take_along_axis(third, self.spans % 4, axis=1)

    def scatter(self, alive: NDArray[np.intp], terms: Floats) -> Floats:
        return np.asarray(np.bincount(alive.ravel(), terms.ravel(), self.size), np.float64)

    def _integrals(self, amounts: Floats) -> Floats:
        return self.scatter(self.alive, (amounts[:, None] @ self.basis)[:, 0])

    def _bands(self, alive: NDArray[np.intp], products: Floats) -> Floats:
        places = (_ROWS - _COLUMNS) * self.size + alive[:, _COLUMNS]
        sums = np.bincount(places.ravel(), products.ravel(), 4 * self.size)
        return np.asarray(sums, np.float64).reshape(4, -1)

    def roughness(self, coefficients: Floats) -> Floats:
        return np.asarray((self.third * coefficients[self.spans]).sum(axis=1))

    def expected(self, coefficients: Floats) -> Floats:
        return self.exposure * np.exp((self.basis @ coefficients[self.alive, None])[:, :, 0])

    def maximise(self, coefficients: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Run Newton's method, and return the optimum and the Cholesky factor of the Hessian."""
        weighted = self.third / variances[:, None]
        penalty = self._bands(self.spans, weighted[:, _ROWS] * self.third[:, _COLUMNS])

        def evaluate(trial: Floats) -> tuple[float, Floats, Floats]:
            expected, rough = self.expected(trial), self.roughness(trial)
            value = self.observed @ trial - expected.sum() - rough @ (rough / variances) / 2
            return value, expected, rough

        value, expected, rough = evaluate(coefficients)
        for _ in range(50):
            gradient = self.observed - self._integrals(expected)
            gradient -= self.scatter(self.spans, weighted * rough[:, None])
            hessian = penalty + self._bands(self.alive, (expected[:, None] @ self._products)[:, 0])
            hessian[0] *= 1 + 1e-14
            factor, step, failure = dpbsv(hessian, gradient, lower=1)
            decrement = gradient @ step
            if failure or not np.isfinite(decrement):
                raise np.linalg.LinAlgError("the Hessian is singular")
            for _ in range(30):
                trial = evaluate(coefficients + step)
                if trial[0] >= value - 1e-6:
                    coefficients, (value, expected, rough) = coefficients + step, trial
                    break
                step /= 2
            else:
                break
            if decrement < 0.05:
                break
        return coefficients, factor

    def variances(self, factor: Floats, alive: NDArray[np.intp], rows: Floats) -> Floats:
        """Return the posterior variance of each of some combinations of four coefficients."""
        dense = np.zeros((len(rows), self.size))
        np.put_along_axis(dense, alive, rows, axis=1)
        return np.asarray((dpbtrs(factor, dense.T, lower=1)[0].T * dense).sum(axis=1))


def fit_logspline(t: Floats, counts: Floats, inner_knots: Floats, taper: Taper) -> LogSpline:
    """Fit to `counts` observations at each `t`. Raises LinAlgError if doubles cannot."""
    start, stop = taper.breaks[[0, -1]]
    model = _Likelihood(t, counts, _graded(inner_knots, start, stop), taper)
    per_interval = max(counts.sum() / model.size, 1.0)
    # With the fifth power, the penalty is the integral of the squared third derivative.
    shape = (model.lengths / np.median(model.lengths)) ** 5
    places = np.arange(shape.size)
    nearby = np.exp(-(((places[:, None] - places) / _REACH) ** 2) / 2)

    coefficients = np.full(model.size, -np.log(stop - start))
    scale = overall = 1 / per_interval
    for done in range(_GLOBAL_ROUNDS + _LOCAL_ROUNDS + 1):
        if done == _GLOBAL_ROUNDS + _LOCAL_ROUNDS:
            scale /= _FINAL_CAUTION
        variances = np.clip(shape * scale, 1e-8 / per_interval, 1e3)
        coefficients, factor = model.maximise(coefficients, variances)
        freedom = 1 - model.variances(factor, model.spans, model.third) / variances
        freedom = np.maximum(freedom, 1e-7)
        energy = model.roughness(coefficients) ** 2 / shape / _CAUTION
        if done < _GLOBAL_ROUNDS:
            # Intervals held at a limit of the variance say nothing about the common scale.
            free = np.minimum(1.0, shape * scale / variances)
            scale = overall = max((energy @ free) / freedom.sum(), 1e-30)
        else:
            scale = (nearby @ energy + _LEANING * overall) / (nearby @ freedom + _LEANING)

    expected = model.expected(coefficients)
    weight = expected.sum(axis=1)
    variance = model.variances(factor, model.alive, model.basis[:, 2])
    bandwidths = np.diff(model.breaks) / (2 * np.sqrt(np.pi) * weight * variance)
    typical = np.searchsorted(np.cumsum(weight), 0.5003 * weight.sum())
    spline = BSpline(model.padded, coefficients, 3)
    middle = model.nodes[typical, 2]
    return LogSpline(spline, taper, model.breaks, 3 + freedom.sum(), middle, bandwidths[typical])


def _graded(inner: Floats, start: float, stop: float) -> Floats:
    """Return knots from start to stop, no interval being much longer than its neighbours."""
    least = 1e-12 * (stop - start)
    inner = inner[(np.diff(inner, prepend=start) > least) & (inner < stop - least)]
    knots = np.concatenate([[start], inner, [stop]])
    for _ in range(48):
        lengths = np.diff(knots)
        shorter = np.minimum(np.append(lengths[1:], np.inf), np.append(np.inf, lengths[:-1]))
        long = np.flatnonzero(lengths > 3.1 * shorter)
        if not long.size:
            break
        knots = np.insert(knots, long + 1, knots[long] + lengths[long] / 2)
    return knots
