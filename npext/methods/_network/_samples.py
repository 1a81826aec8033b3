"""Turn a target into standardised, equally weighted points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import spatial, special, stats

from ..._arguments import Floats
from ...joint import STRETCH_ORDER, Columns

# The noise of this many points is below what a network can reach.
MOST_POINTS = 2**15
# A point of average weight gets this many copies, so that a light one still gets some.
_COPIES = 16
# The quantiles at these probabilities stand for a column's shape.
_SHARES = (np.arange(512) + 0.5) / 512
# The index of the quantile that has 5% beyond it, where a tail begins.
_SHOULDER = 25
# A tail is long if it spans this share of the distance from its shoulder to the median.
LONG_TAIL = 0.4
# A compression is tried around each of the quantiles with these indices,
_CENTRES = [0, 8, 64, 160, 256, -161, -65, -9, -1]
# and at each of these shares of the column's reach.
_SCALES = 2.0 ** -np.arange(-4, 40)[:, None]
# A column counts as normal once its squared correlation with a normal is this near to 1.
_NORMAL_ENOUGH = 0.05
# The cost of a compression's strength, which makes the gentler of two good ones win.
_PRICE = 0.15
# Smoothing adds a variance of this over the number of rows,
_BLUR = 10
# but never more than this.
_MOST_BLUR = 0.15
# A kernel takes its shape from its nearest points: as many as the number of rows to this power.
_NEIGHBOUR_POWER = 0.4


def regular_picks(weights: Floats, count: int) -> NDArray[np.intp]:
    """Return `count` indices at even steps of the cumulative weight."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (np.arange(count) + 0.5) * (totals[-1] / count))


def far_apart(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Pick points far from one another, so that a small, distant mode gets its own."""
    picks, distances = [rng.integers(points.shape[1])], np.inf
    for _ in range(count - 1):
        distances = np.minimum(distances, np.sum((points - points[:, picks[-1:]]) ** 2, axis=0))
        odds = distances**2 + 1e-300  # k-means++ has no square, and would overlook a lone point
        picks.append(rng.choice(odds.size, p=odds / odds.sum()))
    return points[:, picks]


def nearest(points: Floats, others: Floats) -> NDArray[np.intp]:
    """Return for each point the index of the nearest of a few `others`."""
    return spatial.distance.cdist(points.T, others.T, "sqeuclidean").argmin(axis=1)


def stratified_order(points: Floats) -> NDArray[np.intp]:
    """Order points so that neighbours stay together, whatever the units."""
    return spatial.KDTree(stats.rankdata(points, axis=1).T, leafsize=1).indices


def equally_weighted(points: Floats, weights: Floats) -> Floats:
    """Return points, at most `MOST_POINTS`, for weighted ones that are in stratified order."""
    if weights.size <= MOST_POINTS and weights.min() == weights.max():
        return points
    return points[..., regular_picks(weights, min(_COPIES * weights.size, MOST_POINTS))]


def _square_root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(np.atleast_2d(covariance))
    return (vectors * np.sqrt(np.maximum(values, 1e-12))) @ vectors.T


def _compress(x: Floats) -> Floats:
    """Invert `stretch`."""
    return STRETCH_ORDER * np.sinh(np.arcsinh(x) / STRETCH_ORDER)


def _column_scaling(values: Floats, long_tail: float) -> tuple[float, float, bool]:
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
    ends, shoulders = quantiles[[0, -1]], quantiles[[_SHOULDER, -1 - _SHOULDER]]
    if np.abs(ends - shoulders).max() < long_tail * np.abs(shoulders - median).max():
        return median, reach, False
    centres = quantiles[_CENTRES, None, None]
    offsets = (quantiles - centres) / reach / _SCALES
    shapes = _compress(offsets)
    shapes -= shapes.mean(axis=2, keepdims=True)
    scores = special.ndtri(_SHARES)
    likeness = (shapes @ scores) ** 2 / (np.sum(shapes**2, axis=2) * (scores @ scores))
    strength = np.log(np.hypot(1, np.abs(offsets).max(axis=2)))
    cost = np.log(1 + _NORMAL_ENOUGH - likeness) + _PRICE * strength
    cost = np.round(cost, 6)  # so that the units cannot break a tie
    centre, scale = np.unravel_index(np.argmin(cost), cost.shape)
    if strength[centre, scale] < 1:
        return median, reach, False
    return centres[centre, 0, 0], reach * _SCALES[scale, 0], True


class Coordinates(NamedTuple):
    """Coordinates in which the target has mean 0, covariance I, and tails of modest length."""

    columns: Columns
    mean: Floats
    root: Floats  # of the covariance

    @classmethod
    def around(cls, points: Floats, bounds: Floats, long_tail: float = LONG_TAIL) -> "Coordinates":
        with np.errstate(over="ignore"):
            if not (np.ptp(points, axis=1) < 1e300).all():
                raise ValueError("the target spans more than 1e300; rescale it")
        scalings = (_column_scaling(column, long_tail) for column in points)
        centres, scales, stretched = map(np.array, zip(*scalings, strict=True))
        columns = Columns(centres, np.maximum(scales, 5e-324), stretched, bounds)
        # A few wild values must not set the scale for all.
        clipped = cls(columns, np.zeros((len(points), 1)), np.eye(len(points))).enter(points)
        low, high = np.quantile(clipped, _SHARES[[0, -1]], axis=1, keepdims=True)
        margin = np.where(high > low, high - low, 1)
        clipped = clipped.clip(low - margin, high + margin)
        spreads = clipped.std(axis=1, keepdims=True)
        root = spreads * _square_root(np.cov(clipped / spreads, bias=True))
        return cls(columns, clipped.mean(axis=1, keepdims=True), root)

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
    count = min(max(len(sample) + 3, round(size**_NEIGHBOUR_POWER)), distinct.shape[1] - 1)
    neighbours = spatial.KDTree(distinct.T).query(distinct.T, np.arange(count) + 2)[1]
    around = distinct[:, neighbours]
    around -= around.mean(axis=2, keepdims=True)
    # In many dimensions even the nearest points are far, so the added variance has a limit.
    width = min(1, np.sqrt(min(_MOST_BLUR, _BLUR / size) / np.mean(around**2)))
    picks = np.repeat(owners.ravel(), -(-MOST_POINTS // 2 // owners.size))
    blends = rng.normal(scale=width / np.sqrt(count), size=(picks.size, count))
    draws = distinct[:, picks] + np.einsum("dnk,nk->dn", around[:, picks], blends)
    draws -= draws.mean(axis=1, keepdims=True)
    wanted, inflated = (_square_root(np.cov(points, bias=True)) for points in (sample, draws))
    return sample.mean(axis=1, keepdims=True) + wanted @ np.linalg.solve(inflated, draws)
