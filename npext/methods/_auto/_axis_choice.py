"""Choose the axis on which a record is smoothed: linear, logarithmic or asinh."""

from itertools import product

import numpy as np

from ..._arguments import Floats
from ..._law._axes import AsinhAxis, Axis, LinearAxis, LogAxis, crowds

# On a logarithmic scale, the farthest of a million draws then passes the record about threefold.
_WIDEST_LOG_TAIL = 0.35
# A tail that runs towards a pole cannot go far in x, so it may be wider.
_WIDEST_TAIL_TO_POLE = 2.0
# Fewer observations say nothing about two tails.
_FEWEST_FOR_TWO_SIDES = 11.5
# The log-likelihood charged for a curved axis, and for each pole that it has on a bound.
_CURVE_COST, _POLE_COST = 3.0, 3.0
# Axes are screened by fitting a quartic to the logarithm of a histogram with this many bins.
_BINS = 48
_BASIS = np.polynomial.legendre.legvander((np.arange(_BINS) + 0.5) * 2 / _BINS - 1, 4)
_PRODUCTS = _BASIS[:, :, None] * _BASIS[:, None, :]


def widest_tails(axis: Axis) -> tuple[float, float]:
    """Return the greatest width, in t, of the tail below a record and of the one above it."""
    if isinstance(axis, LogAxis):
        poles = np.isfinite([axis.left, axis.right])
        below, above = np.where(poles, _WIDEST_TAIL_TO_POLE, _WIDEST_LOG_TAIL)
        return below, above
    return (_WIDEST_LOG_TAIL,) * 2 if isinstance(axis, AsinhAxis) else (np.inf,) * 2


def promising_axes(
    x: Floats, share: Floats, size: float, ends: Floats, bounds: Floats
) -> list[Axis]:
    """Return the one or two axes that are worth a full fit, the linear one first.

    `x` rises within `ends`, `share` sums to 1, and `size` is the effective number of observations.
    """
    axes = _candidates(x, share, size, ends, bounds)
    if x.size > 1024:
        cuts = np.r_[0:32, 32 : x.size - 32 : x.size // 512, x.size - 32 : x.size]
        x, share = x[(cuts + np.append(cuts[1:], x.size)) // 2], np.add.reduceat(share, cuts)
    scores = _rough_scores(axes, x, share, ends) - [handicap(a, bounds) / size for a in axes]
    best = int(np.argmax(scores))
    gain = scores[best] - scores[0]
    if not gain > 0:
        return axes[:1]
    return [axes[best]] if gain > 1 else [axes[0], axes[best]]


def handicap(axis: Axis, bounds: Floats) -> float:
    """Return how much log-likelihood an axis must gain to be preferred to the linear one.

    A pole on a bound costs most, since it rules out a finite, positive density there.
    """
    poles = (axis.left, axis.right) if isinstance(axis, LogAxis) else ()
    on_bounds = sum(abs(pole) < np.inf and pole in bounds for pole in poles)
    return _CURVE_COST * (axis.name != "linear") + _POLE_COST * on_bounds


def _candidates(x: Floats, share: Floats, size: float, ends: Floats, bounds: Floats) -> list[Axis]:
    first, last = ends
    # Odd levels, so that rounding does not decide which observation is meant. A pole closer than
    # the second observation would make a spike of the first.
    levels = np.array([0.0031, 0.0513, 0.2507, 0.5003])
    levels = levels[(levels * size > 2) | (levels > 0.5)]

    def quantiles(rising: Floats, shares: Floats, at: Floats) -> Floats:
        return np.interp(at, np.cumsum(shares) - shares / 2, rising)

    def poles(x: Floats, share: Floats, end: float, bound: float) -> list[float]:
        """Return places below a rising record from which to take logarithms, the nearest first."""
        distances = quantiles(x - end, share, levels)
        found = [bound] if end > bound and crowds(bound, end, end + distances[-1], 1.5) else []
        return found + [p for p in end - np.append(distances, 4 * distances[-1]) if p < end]

    lefts = poles(x, share, first, bounds[0])
    rights = [-pole for pole in poles(-x[::-1], share[::-1], -last, -bounds[1])]
    median = float(quantiles(x, share, levels[-1:])[0])
    axes: list[Axis] = [LinearAxis(median, last - first)]
    axes += [LogAxis(left, np.inf) for left in lefts]
    axes += [LogAxis(-np.inf, right) for right in rights]
    if size < _FEWEST_FOR_TWO_SIDES:
        return axes
    axes += [LogAxis(*pair) for pair in product(lefts[:2], rights[:2])]
    for centre in (median, 0.0) if x[0] < 0 < x[-1] else (median,):
        distances = np.abs(x - centre)
        order = np.argsort(distances, kind="stable")
        scales = quantiles(distances[order], share[order], np.array([0.0203, 0.2507, 0.7507]))
        axes += [AsinhAxis(centre, scale) for scale in (*scales, 3 * scales[-1]) if scale > 0]
    return axes


def _rough_scores(axes: list[Axis], x: Floats, share: Floats, ends: Floats) -> Floats:
    """Return the mean log-likelihood under each axis of a histogram whose log is a quartic."""
    histograms = np.full((len(axes), _BINS), 1 / _BINS)
    jacobians = np.full(len(axes), -np.inf)
    for index, axis in enumerate(axes):
        start, stop = axis.forward(ends)
        if 0 < stop - start < np.inf:
            # Shared between two bins, so that the score is continuous in the data.
            place = np.clip((axis.forward(x) - start) / (stop - start) * _BINS - 0.5, 0, _BINS - 1)
            lower = np.minimum(place.astype(np.intp), _BINS - 2)
            upper_share = share * (place - lower)
            histograms[index] = np.bincount(lower, share - upper_share, _BINS)
            histograms[index] += np.bincount(lower + 1, upper_share, _BINS)
            jacobians[index] = share @ axis.log_slope(x) - np.log(stop - start)
    fitted = histograms + 0.1 / _BINS
    logs = np.log(fitted)
    best = np.full(len(axes), -np.inf)
    for _ in range(8):  # iteratively reweighted least squares
        normal = np.tensordot(fitted, _PRODUCTS, 1) + 1e-9 * np.eye(_BASIS.shape[1])
        moments = (fitted * (logs - 1) + histograms) @ _BASIS
        logs = np.linalg.solve(normal, moments[:, :, None])[:, :, 0] @ _BASIS.T
        logs = np.maximum(logs - logs.max(axis=1, keepdims=True), -200)
        logs -= np.log(np.exp(logs).sum(axis=1, keepdims=True))
        fitted = np.exp(logs)
        best = np.maximum(best, (histograms * logs).sum(axis=1))
    return np.nan_to_num(best + jacobians, nan=-np.inf, neginf=-np.inf, posinf=-np.inf)
