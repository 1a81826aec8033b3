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
from scipy.linalg.lapack import dpbsv, dtbtrs
from scipy.special import roots_jacobi

from ..._arguments import Floats
from ._tails import Taper

# So many updates of the penalty's overall weight are enough to compare two axes.
_DRAFT_ROUNDS = 3
# The chosen axis gets this many in all.
_GLOBAL_ROUNDS = 4
# Then the weight varies along the axis, and is updated this many times.
_LOCAL_ROUNDS = 4
# Each update makes the spline this much stiffer than the marginal likelihood asks. That costs
# little on average, and makes it rare that a chance cluster is taken for a mode.
_CAUTION = 1.35
# For the same reason, the last fit is this much stiffer again.
_FINAL_CAUTION = 2.8
# The local weight is learned over about this many intervals on each side.
_REACH = 2.0
# It leans on the overall weight as if that had this many degrees of freedom.
_LEANING = 0.3
# This much of an observation is spread evenly, so that empty stretches have a finite logarithm.
_BACKGROUND = 1e-3
# Akaike would charge 1 for each parameter. Half as much again allows for the learned penalty.
_FREEDOM_COST = 1.5

# Lobatto's rule on [0, 1]. It includes the ends, so no spike can hide at a knot.
_LOBATTO_POINTS = np.concatenate([[-1], roots_jacobi(4, 1, 1)[0], [1]])
_NODES = (_LOBATTO_POINTS + 1) / 2
_NODE_WEIGHTS = 1 / (30 * np.polynomial.Legendre.basis(5)(_LOBATTO_POINTS) ** 2)
# The pairs of the four B-splines that are alive on an interval.
_ROWS, _COLUMNS = np.tril_indices(4)


@dataclass(frozen=True)
class LogSpline:
    """A fitted density."""

    spline: BSpline
    taper: Taper
    breaks: Floats  # the density is analytic between these
    middle: float  # a typical place
    bandwidth: float  # of the Gaussian kernel whose estimate would be as variable there

    def log(self, t: Floats) -> Floats:
        inside = np.clip(t, self.breaks[0], self.breaks[-1])
        return np.asarray(self.spline(inside) + self.taper.log(t))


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
        self._places = ((_ROWS - _COLUMNS) * self.size + self.alive[:, _COLUMNS]).ravel()
        self._products = self.basis[:, :, _ROWS] * self.basis[:, :, _COLUMNS]

        alive = np.searchsorted(knots[1:-1], t, "right")[:, None] + np.arange(4)
        at_data = np.take_along_axis(self._combs(t), alive % 4, axis=1)
        self.recorded = self.scatter(alive, counts[:, None] * at_data)
        self.observed = self.recorded + self._integrals(
            self.exposure * (_BACKGROUND / self.exposure.sum())
        )
        self.exposure *= counts.sum()

        self.lengths = np.diff(knots)
        spans = np.arange(knots.size - 1)[:, None] + np.arange(4)
        third = self._combs(knots[:-1] + self.lengths / 2, 3) * self.lengths[:, None] ** 3
        third = np.take_along_axis(third, spans % 4, axis=1)
        self.dense_third = self.dense(spans, third)
        self._third_places = ((_ROWS - _COLUMNS) * self.size + spans[:, _COLUMNS]).ravel()
        self._third_products = third[:, _ROWS] * third[:, _COLUMNS]

    def scatter(self, alive: NDArray[np.intp], terms: Floats) -> Floats:
        return np.asarray(np.bincount(alive.ravel(), terms.ravel(), self.size), np.float64)

    def _integrals(self, amounts: Floats) -> Floats:
        return self.scatter(self.alive, (amounts[:, None] @ self.basis)[:, 0])

    def _bands(self, places: NDArray[np.intp], products: Floats) -> Floats:
        sums = np.bincount(places, products.ravel(), 4 * self.size)
        return np.asarray(sums, np.float64).reshape(4, -1)

    def roughness(self, coefficients: Floats) -> Floats:
        return self.dense_third @ coefficients

    def expected(self, coefficients: Floats) -> Floats:
        return self.exposure * np.exp((self.basis @ coefficients[self.alive, None])[:, :, 0])

    def maximise(self, coefficients: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Run Newton's method, and return the optimum and the Cholesky factor of the Hessian."""
        penalty = self._bands(self._third_places, self._third_products / variances[:, None])

        def evaluate(trial: Floats) -> tuple[float, Floats, Floats]:
            expected, rough = self.expected(trial), self.roughness(trial)
            value = self.observed @ trial - expected.sum() - rough @ (rough / variances) / 2
            return value, expected, rough

        value, expected, rough = evaluate(coefficients)
        for _ in range(50):
            gradient = self.observed - self._integrals(expected)
            gradient -= (rough / variances) @ self.dense_third
            hessian = penalty + self._bands(
                self._places, (expected[:, None] @ self._products)[:, 0]
            )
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

    def dense(self, alive: NDArray[np.intp], rows: Floats) -> Floats:
        """Write out combinations of four coefficients as rows over all of them."""
        dense = np.zeros((len(rows), self.size))
        np.put_along_axis(dense, alive, rows, axis=1)
        return dense


def _posterior_variances(factor: Floats, rows: Floats) -> Floats:
    """Return the variance of each combination of coefficients, given the Hessian's factor."""
    whitened = dtbtrs(factor, rows.T, uplo="L")[0]
    return np.asarray(np.einsum("ij,ij->j", whitened, whitened))


class LogSplineFit:
    """A fit to `counts` observations at each `t`. Raises LinAlgError if doubles cannot make it.

    It starts as a draft, which is good enough to compare axes, and `finish` completes it.
    """

    def __init__(self, t: Floats, counts: Floats, inner_knots: Floats, taper: Taper) -> None:
        start, stop = taper.breaks[[0, -1]]
        self._taper = taper
        self._model = model = _Likelihood(t, counts, _graded(inner_knots, start, stop), taper)
        self._per_interval = max(counts.sum() / model.size, 1.0)
        # With the fifth power, the penalty is the integral of the squared third derivative.
        self._shape = (model.lengths / np.median(model.lengths)) ** 5
        self._coefficients = np.full(model.size, -np.log(stop - start))
        self._overall = 1 / self._per_interval
        self._learn_overall_scale(_DRAFT_ROUNDS)

    @property
    def score(self) -> float:
        """The log-likelihood in t, less a charge for the effective number of parameters."""
        likelihood = self._model.recorded @ self._coefficients
        return float(likelihood - _FREEDOM_COST * (3 + self._freedom.sum()))

    def _refit(self, scale: Floats | float) -> Floats:
        """Fit under one penalty, and return each interval's roughness."""
        model = self._model
        variances = np.clip(self._shape * scale, 1e-8 / self._per_interval, 1e3)
        self._coefficients, self._factor = model.maximise(self._coefficients, variances)
        left = _posterior_variances(self._factor, model.dense_third) / variances
        self._freedom = np.maximum(1 - left, 1e-7)
        return model.roughness(self._coefficients) ** 2 / self._shape / _CAUTION

    def _learn_overall_scale(self, rounds: int) -> None:
        for _ in range(rounds):
            energy = self._refit(self._overall)
            self._overall = max(energy.sum() / self._freedom.sum(), 1e-30)

    def finish(self) -> LogSpline:
        """Learn the penalty along the axis, and return the density."""
        self._learn_overall_scale(_GLOBAL_ROUNDS - _DRAFT_ROUNDS)
        model, places = self._model, np.arange(self._shape.size)
        nearby = np.exp(-np.minimum(((places[:, None] - places) / _REACH) ** 2 / 2, 100))
        scale = np.full(places.size, self._overall)
        for _ in range(_LOCAL_ROUNDS):
            energy = nearby @ self._refit(scale)
            scale = (energy + _LEANING * self._overall) / (nearby @ self._freedom + _LEANING)
        self._refit(scale / _FINAL_CAUTION)

        weight = model.expected(self._coefficients).sum(axis=1)
        typical = np.searchsorted(np.cumsum(weight), 0.5003 * weight.sum())
        row = model.dense(model.alive[[typical]], model.basis[[typical], 2])
        variance = _posterior_variances(self._factor, row)[0]
        length = np.diff(model.breaks)[typical]
        bandwidth = length / (2 * np.sqrt(np.pi) * weight[typical] * variance)
        spline = BSpline(model.padded, self._coefficients, 3)
        return LogSpline(spline, self._taper, model.breaks, model.nodes[typical, 2], bandwidth)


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
