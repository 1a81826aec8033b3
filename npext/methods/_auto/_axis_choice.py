"""Choose the axis on which a record is smoothed: linear, logarithmic or asinh."""

import math
from functools import cache
from itertools import product

import numpy as np

from ..._arguments import Floats
from ..._law import AsinhAxis, Axis, LinearAxis, LogAxis, crowds
from ._evidence import COMMON_CLAIM, STRONG_CLAIM, cost_of_choice

# Fewer observations say nothing about two tails.
_FEWEST_FOR_TWO_SIDES = 11.5
# An axis that gains this much for each observation in the screening needs no rival.
_CLEAR_GAIN = 0.2
# Poles lie as far outside the record as these quantiles lie inside it. The levels are odd, so that
# rounding does not decide which observation is meant.
_LEVELS = np.array([0.0031, 0.0513, 0.2507, 0.5003])
# A bound is tried as a pole if the median is this many times as far from it as the nearest value.
_CROWDING = 1.5
# The shares of a record that the straight middle of an asinh axis may hold.
_CORES = np.array([0.0203, 0.2507, 0.7507])
# Axes are screened by fitting a quartic to the logarithm of a histogram with this many bins.
_BINS = 48
# Its margins are as wide as this many mean gaps between observations.
_MARGIN = 6
_BASIS = np.polynomial.legendre.legvander((np.arange(_BINS) + 0.5) * 2 / _BINS - 1, 4)
_TERMS = _BASIS.shape[1]
# The spline of a shorter record is hardly more than a quadratic, so that is what screens its axes.
_FEWEST_FOR_QUARTIC = 60
# A spike in the body of a record is free in its place, width and height, and pays for each.
_SPIKE_COST = 3.0


def promising_axes(
    x: Floats, share: Floats, size: float, ends: Floats, bounds: Floats
) -> list[tuple[Axis, float]]:
    """Return the one or two axes that are worth a fit, each with its cost, the linear one first.

    `x` rises within `ends`, `share` sums to 1, and `size` is the effective number of observations.
    """
    axes = _candidates(x, share, size, ends, bounds)
    if x.size > 512:
        cuts = np.r_[0:32, 32 : x.size - 32 : x.size // 256, x.size - 32 : x.size]
        x, share = x[(cuts + np.append(cuts[1:], x.size)) // 2], np.add.reduceat(share, cuts)
    quartiles = _quantiles(x, share, np.array([0.25, 0.5, 0.75]))
    costs = _costs(axes, ends, quartiles, bounds)
    terms = _TERMS if size > _FEWEST_FOR_QUARTIC else 3
    scores = _rough_scores(axes, x, share, np.append(ends, bounds), size, terms) - costs / size
    best = int(np.argmax(scores))
    gain = scores[best] - scores[0]
    chosen = (
        [0] if not gain > 0 else [best] if gain > _CLEAR_GAIN + STRONG_CLAIM / size else [0, best]
    )
    return [(axes[index], costs[index]) for index in chosen]


def _costs(axes: list[Axis], ends: Floats, quartiles: Floats, bounds: Floats) -> Floats:
    """Return how much log-likelihood each axis must gain to be preferred to the linear one.

    An axis magnifies the stretch around its pole or centre, where it can make a spike of a few
    values that are close by chance. So its cost grows with that magnification.
    """

    @cache
    def of_pole(pole: float, side: int) -> float:
        if math.isinf(pole):
            return 0.0
        sharpness = float(cost_of_choice(abs(quartiles[1] - pole) / abs(ends[side] - pole)))
        if pole == bounds[side]:  # a usual place, but it rules out a finite, positive density there
            return min(1 + sharpness, 2 * COMMON_CLAIM)
        is_wall = bounds[0] < pole < bounds[1]
        return COMMON_CLAIM * (1 + is_wall) + sharpness

    def of_axis(axis: Axis) -> float:
        if isinstance(axis, AsinhAxis):
            magnification = (quartiles[2] - quartiles[0]) / 2 / axis.scale
            return COMMON_CLAIM + _SPIKE_COST * float(cost_of_choice(magnification))
        return of_pole(axis.left, 0) + of_pole(axis.right, 1) if isinstance(axis, LogAxis) else 0.0

    return np.array(list(map(of_axis, axes)))


def _quantiles(rising: Floats, shares: Floats, levels: Floats) -> Floats:
    return np.interp(levels, np.cumsum(shares) - shares / 2, rising)


def _candidates(x: Floats, share: Floats, size: float, ends: Floats, bounds: Floats) -> list[Axis]:
    first, last = ends
    # A pole closer than the second observation would make a spike of the first.
    levels = _LEVELS[(_LEVELS * size > 2) | (_LEVELS > 0.5)]

    def poles(x: Floats, share: Floats, end: float, bound: float) -> list[float]:
        """Return places below a rising record from which to take logarithms, the nearest first."""
        distances = _quantiles(x - end, share, levels)
        found = (
            [bound] if end > bound and crowds(bound, end, end + distances[-1], _CROWDING) else []
        )
        return found + [p for p in end - np.append(distances, 4 * distances[-1]) if p < end]

    lefts = poles(x, share, first, bounds[0])
    rights = [-pole for pole in poles(-x[::-1], share[::-1], -last, -bounds[1])]
    median = float(_quantiles(x, share, levels[-1:])[0])
    axes: list[Axis] = [LinearAxis(median, last - first)]
    axes += [LogAxis(left, np.inf) for left in lefts]
    axes += [LogAxis(-np.inf, right) for right in rights]
    if size < _FEWEST_FOR_TWO_SIDES:
        return axes
    axes += [LogAxis(*pair) for pair in product(lefts[:2], rights[:2])]
    for centre in (median, 0.0) if x[0] < 0 < x[-1] else (median,):
        distances = np.abs(x - centre)
        order = np.argsort(distances, kind="stable")
        scales = _quantiles(distances[order], share[order], _CORES[_CORES * size > 2])
        axes += [AsinhAxis(centre, scale) for scale in (*scales, 3 * scales[-1]) if scale > 0]
    return axes


def _rough_scores(
    axes: list[Axis], x: Floats, share: Floats, limits: Floats, size: float, terms: int
) -> Floats:
    """Return the mean log-likelihood on each axis of a histogram whose log is a polynomial.

    `limits` holds the record's two ends, and then its bounds.
    """
    points = np.append(x, limits)
    t = np.array([axis.forward(points) for axis in axes])
    first, last, low, high = t[:, -4:].T[:, :, None]
    # Without empty margins, the histogram would have a wall at each end for nothing.
    margins = (last - first) * min(_MARGIN / size, 0.5)
    starts = np.fmax(first - margins, low)
    spans = np.fmin(last + margins, high) - starts
    usable = (spans > 0) & (spans < np.inf)
    # Each value is shared between two bins, so that the score is continuous in the data.
    places = np.where(usable, (t[:, :-4] - starts) / spans * _BINS - 0.5, 0).clip(0, _BINS - 1)
    lower = np.minimum(places.astype(np.intp), _BINS - 2)
    upper_share = share * (places - lower)
    bins = (lower + _BINS * np.arange(len(axes))[:, None]).ravel()
    sums = np.bincount(bins, (share - upper_share).ravel(), _BINS * len(axes))
    histograms = (sums + np.bincount(bins + 1, upper_share.ravel(), sums.size)).reshape(-1, _BINS)
    slopes = np.array([axis.log_slope(x) for axis in axes]) @ share
    jacobians = np.where(usable[:, 0], slopes - np.log(spans[:, 0]), -np.inf)
    basis = _BASIS[:, :terms]
    products = (basis[:, :, None] * basis[:, None, :]).reshape(_BINS, -1)
    fitted = histograms + 0.1 / _BINS
    logs = np.log(fitted)
    best = np.full(len(axes), -np.inf)
    for _ in range(6):  # iteratively reweighted least squares
        normal = (fitted @ products).reshape(-1, terms, terms) + 1e-9 * np.eye(terms)
        moments = (fitted * (logs - 1) + histograms) @ basis
        logs = np.linalg.solve(normal, moments[:, :, None])[:, :, 0] @ basis.T
        logs = np.maximum(logs - logs.max(axis=1, keepdims=True), -200)
        logs -= np.log(np.exp(logs).sum(axis=1, keepdims=True))
        fitted = np.exp(logs)
        best = np.maximum(best, (histograms * logs).sum(axis=1))
    return np.nan_to_num(best + jacobians, nan=-np.inf, neginf=-np.inf, posinf=-np.inf)
