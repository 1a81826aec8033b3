"""Turn a target into standardised, equally weighted points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import spatial, special, stats

from ..._arguments import Floats
from ._forward import STRETCH_ORDER, Columns

MOST_POINTS = 2**15
_SHARES = (np.arange(512) + 0.5) / 512


def effective_size(weights: Floats) -> float:
    """Return how many equally weighted points would be as informative (Kish's formula)."""
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def regular_picks(weights: Floats, count: int) -> NDArray[np.intp]:
    """Return `count` indices at even steps of the cumulative weight."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (np.arange(count) + 0.5) * (totals[-1] / count))


def stratified_order(points: Floats) -> NDArray[np.intp]:
    """Order points so that neighbours stay together, whatever the units."""
    return spatial.KDTree(stats.rankdata(points, axis=1).T, leafsize=1).indices


def equally_weighted(points: Floats, weights: Floats) -> Floats:
    """Return points, at most `MOST_POINTS`, for weighted ones that are in stratified order."""
    if weights.size <= MOST_POINTS and weights.min() == weights.max():
        return points
    return points[:, regular_picks(weights, min(16 * weights.size, MOST_POINTS))]


def _square_root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(np.atleast_2d(covariance))
    return (vectors * np.sqrt(np.maximum(values, 1e-12))) @ vectors.T


def _compress(x: Floats) -> Floats:
    """Invert `stretch`."""
    return STRETCH_ORDER * np.sinh(np.arcsinh(x) / STRETCH_ORDER)


def _column_scaling(values: Floats) -> tuple[float, float, bool]:
    """Return a centre, a scale, and whether to compress the tails around that centre.

    A sigmoid network with a linear path has normal tails, so it needs help with longer ones. The
    compression that makes the column most normal wins, less a price on its strength.
    """
    quantiles = np.quantile(values, _SHARES)
    if quantiles[0] == quantiles[-1]:
        return quantiles[0], np.ptp(values), False
    median = quantiles[_SHARES.size // 2]
    reach = np.abs(quantiles - median).max()
    # A distant mode is no long tail, and compression would make it too narrow to learn.
    ends, shoulders = quantiles[[0, -1]], quantiles[[25, -26]]
    if np.abs(ends - shoulders).max() < 0.4 * np.abs(shoulders - median).max():
        return median, reach, False
    centres = quantiles[[0, 8, 64, 160, 256, -161, -65, -9, -1], None, None]
    scales = 2.0 ** -np.arange(-4, 40)[:, None]
    offsets = (quantiles - centres) / reach / scales
    shapes = _compress(offsets)
    shapes -= shapes.mean(axis=2, keepdims=True)
    scores = special.ndtri(_SHARES)
    likeness = (shapes @ scores) ** 2 / (np.sum(shapes**2, axis=2) * (scores @ scores))
    strength = np.log(np.hypot(1, np.abs(offsets).max(axis=2)))
    cost = np.round(np.log(1.05 - likeness) + 0.15 * strength, 6)  # rounding must not break a tie
    centre, scale = np.unravel_index(np.argmin(cost), cost.shape)
    if strength[centre, scale] < 1:
        return median, reach, False
    return centres[centre, 0, 0], reach * scales[scale, 0], True


class Frame(NamedTuple):
    """Coordinates in which the target has mean 0, covariance I, and tails of modest length."""

    columns: Columns
    mean: Floats
    root: Floats  # of the covariance

    @classmethod
    def around(cls, points: Floats, bounds: Floats) -> "Frame":
        with np.errstate(over="ignore"):
            if not (np.ptp(points, axis=1) < 1e300).all():
                raise ValueError("the target spans more than 1e300; rescale it")
        centres, scales, stretched = map(np.array, zip(*map(_column_scaling, points), strict=True))
        columns = Columns(centres, np.maximum(scales, 5e-324), stretched, bounds)
        # A few wild values must not set the scale for all.
        tamed = cls(columns, np.zeros((len(points), 1)), np.eye(len(points))).enter(points)
        low, high = np.quantile(tamed, _SHARES[[0, -1]], axis=1, keepdims=True)
        margin = np.where(high > low, high - low, 1)
        tamed = tamed.clip(low - margin, high + margin)
        spreads = tamed.std(axis=1, keepdims=True)
        root = spreads * _square_root(np.cov(tamed / spreads, bias=True))
        return cls(columns, tamed.mean(axis=1, keepdims=True), root)

    @property
    def axes(self) -> Floats:
        """Unit rows along which the user's columns lie."""
        return self.root / np.linalg.norm(self.root, axis=1, keepdims=True)

    def enter(self, points: Floats) -> Floats:
        centres, scales, stretched, _ = self.columns
        with np.errstate(over="ignore"):
            scaled = ((points - centres[:, None]) / scales[:, None]).clip(-1e100, 1e100)
        scaled[stretched] = _compress(scaled[stretched])
        return np.linalg.inv(self.root) @ (scaled - self.mean)

    def leave(self, sample: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.columns.restore(self.root @ sample + self.mean)


def smoothed(sample: Floats, size: float, rng: np.random.Generator) -> Floats:
    """Return draws from a kernel estimate of a short record, with its mean and covariance.

    Without it the network would learn single points. Each kernel has the shape of the points
    around it, so thin curves and separate modes survive.
    """
    distinct, owners = np.unique(sample, axis=1, return_inverse=True)
    count = min(max(len(sample) + 3, round(size**0.4)), distinct.shape[1] - 1)
    nearest = spatial.KDTree(distinct.T).query(distinct.T, np.arange(count) + 2)[1]
    around = distinct[:, nearest]
    around -= around.mean(axis=2, keepdims=True)
    # In many dimensions even the nearest points are far, so the added variance has a limit.
    width = min(1, np.sqrt(min(0.15, 10 / size) / np.mean(around**2)))
    picks = np.repeat(owners.ravel(), -(-MOST_POINTS // 2 // owners.size))
    blends = rng.normal(scale=width / np.sqrt(count), size=(picks.size, count))
    draws = distinct[:, picks] + np.einsum("dnk,nk->dn", around[:, picks], blends)
    draws -= draws.mean(axis=1, keepdims=True)
    wanted, inflated = (_square_root(np.cov(points, bias=True)) for points in (sample, draws))
    return sample.mean(axis=1, keepdims=True) + wanted @ np.linalg.solve(inflated, draws)
