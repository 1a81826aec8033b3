"""Changes of variable that tame skew, poles and heavy tails before a record is smoothed."""

from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np
from scipy.special import expit

from ..._arguments import Floats

# On a logarithmic scale, the farthest of a million draws then passes the record about threefold.
_WIDEST_LOG_TAIL = 0.35
_FEWEST_FOR_TWO_SIDES = 11.5
_WARP_COST, _POLE_COST = 3.0, 3.0
_BINS = 48
_BASIS = np.polynomial.legendre.legvander((np.arange(_BINS) + 0.5) * 2 / _BINS - 1, 4)
_PRODUCTS = _BASIS[:, :, None] * _BASIS[:, None, :]


@dataclass(frozen=True)
class Linear:
    """t = (x - centre) / scale."""

    centre: float
    scale: float

    name: ClassVar[str] = "linear"
    widest_cell: ClassVar[float] = np.inf  # in t, for a polynomial in x to follow the density

    @property
    def widest_tails(self) -> tuple[float, float]:
        return np.inf, np.inf

    def forward(self, x: Floats) -> Floats:
        return (x - self.centre) / self.scale

    def inverse(self, t: Floats) -> Floats:
        return self.centre + self.scale * t

    def log_slope(self, x: Floats) -> Floats:
        return np.full(x.shape, -np.log(self.scale))


@dataclass(frozen=True)
class Asinh(Linear):
    """t = asinh((x - centre) / scale), for heavy tails on both sides."""

    name = "asinh"
    widest_cell = 0.5

    @property
    def widest_tails(self) -> tuple[float, float]:
        return _WIDEST_LOG_TAIL, _WIDEST_LOG_TAIL

    def forward(self, x: Floats) -> Floats:
        return np.arcsinh(super().forward(x))

    def inverse(self, t: Floats) -> Floats:
        return super().inverse(np.sinh(t))

    def log_slope(self, x: Floats) -> Floats:
        return -np.log(np.hypot(x - self.centre, self.scale))


@dataclass(frozen=True)
class Logarithmic:
    """t = log(x - left) - log(right - x), without the term of an infinite pole."""

    left: float
    right: float

    name: ClassVar[str] = "log"
    widest_cell: ClassVar[float] = 0.5

    @property
    def widest_tails(self) -> tuple[float, float]:
        below, above = np.where(np.isinf([self.left, self.right]), _WIDEST_LOG_TAIL, 2.0)
        return below, above

    def _logs(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the two logarithms, which are -inf at their poles and beyond."""
        below, above = (
            np.log(np.maximum(distance, 0)) if np.isfinite(pole) else np.zeros(x.shape)
            for pole, distance in ((self.left, x - self.left), (self.right, self.right - x))
        )
        return below, above

    def forward(self, x: Floats) -> Floats:
        return np.subtract(*self._logs(x))

    def inverse(self, t: Floats) -> Floats:
        if np.isinf(self.right):
            return self.left + np.exp(t)
        if np.isinf(self.left):
            return self.right - np.exp(-t)
        near = (self.right - self.left) * expit(-np.abs(t))
        return np.where(t < 0, self.left + near, self.right - near)

    def log_slope(self, x: Floats) -> Floats:
        width = self.right - self.left
        return (np.log(width) if np.isfinite(width) else 0.0) - np.add(*self._logs(x))


Warp = Linear | Logarithmic


def promising_warps(
    x: Floats, share: Floats, size: float, ends: Floats, bounds: Floats
) -> list[Warp]:
    """Return the one or two warps that are worth a full fit, the linear one first.

    `x` rises within `ends`, `share` sums to 1, and `size` is the effective number of observations.
    """
    warps = _candidates(x, share, size, ends, bounds)
    if x.size > 1024:
        cuts = np.r_[0:32, 32 : x.size - 32 : x.size // 512, x.size - 32 : x.size]
        x, share = x[(cuts + np.append(cuts[1:], x.size)) // 2], np.add.reduceat(share, cuts)
    scores = _rough_scores(warps, x, share, ends) - [handicap(w, bounds) / size for w in warps]
    best = int(np.argmax(scores))
    gain = scores[best] - scores[0]
    if not gain > 0:
        return warps[:1]
    return [warps[best]] if gain > 1 else [warps[0], warps[best]]


def handicap(warp: Warp, bounds: Floats) -> float:
    """Return how much log-likelihood a warp must gain to be preferred to the linear one.

    A pole on a bound costs most, since it rules out a finite, positive density there.
    """
    poles = (warp.left, warp.right) if isinstance(warp, Logarithmic) else ()
    on_bounds = sum(abs(pole) < np.inf and pole in bounds for pole in poles)
    return _WARP_COST * (warp.name != "linear") + _POLE_COST * on_bounds


def _candidates(x: Floats, share: Floats, size: float, ends: Floats, bounds: Floats) -> list[Warp]:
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
        found = [bound] if 0 < end - bound < 2 * distances[-1] else []
        return found + [p for p in end - np.append(distances, 4 * distances[-1]) if p < end]

    lefts = poles(x, share, first, bounds[0])
    rights = [-pole for pole in poles(-x[::-1], share[::-1], -last, -bounds[1])]
    median = float(quantiles(x, share, levels[-1:])[0])
    warps: list[Warp] = [Linear(median, last - first)]
    warps += [Logarithmic(left, np.inf) for left in lefts]
    warps += [Logarithmic(-np.inf, right) for right in rights]
    if size < _FEWEST_FOR_TWO_SIDES:
        return warps
    warps += [Logarithmic(*pair) for pair in product(lefts[:2], rights[:2])]
    for centre in (median, 0.0) if x[0] < 0 < x[-1] else (median,):
        distances = np.abs(x - centre)
        order = np.argsort(distances, kind="stable")
        scales = quantiles(distances[order], share[order], np.array([0.0203, 0.2507, 0.7507]))
        warps += [Asinh(centre, scale) for scale in (*scales, 3 * scales[-1]) if scale > 0]
    return warps


def _rough_scores(warps: list[Warp], x: Floats, share: Floats, ends: Floats) -> Floats:
    """Return the mean log-likelihood under each warp of a histogram whose log is a quartic."""
    histograms = np.full((len(warps), _BINS), 1 / _BINS)
    jacobians = np.full(len(warps), -np.inf)
    for index, warp in enumerate(warps):
        start, stop = warp.forward(ends)
        if 0 < stop - start < np.inf:
            # Shared between two bins, so that the score is continuous in the data.
            place = np.clip((warp.forward(x) - start) / (stop - start) * _BINS - 0.5, 0, _BINS - 1)
            lower = np.minimum(place.astype(np.intp), _BINS - 2)
            upper_share = share * (place - lower)
            histograms[index] = np.bincount(lower, share - upper_share, _BINS)
            histograms[index] += np.bincount(lower + 1, upper_share, _BINS)
            jacobians[index] = share @ warp.log_slope(x) - np.log(stop - start)
    fitted = histograms + 0.1 / _BINS
    logs = np.log(fitted)
    best = np.full(len(warps), -np.inf)
    for _ in range(8):  # iteratively reweighted least squares
        normal = np.tensordot(fitted, _PRODUCTS, 1) + 1e-9 * np.eye(_BASIS.shape[1])
        moments = (fitted * (logs - 1) + histograms) @ _BASIS
        logs = np.linalg.solve(normal, moments[:, :, None])[:, :, 0] @ _BASIS.T
        logs = np.maximum(logs - logs.max(axis=1, keepdims=True), -200)
        logs -= np.log(np.exp(logs).sum(axis=1, keepdims=True))
        fitted = np.exp(logs)
        best = np.maximum(best, (histograms * logs).sum(axis=1))
    return np.nan_to_num(best + jacobians, nan=-np.inf, neginf=-np.inf, posinf=-np.inf)
