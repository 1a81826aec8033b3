"""Replace censored observations by weighted exact ones, as far as the data reach.

What lies beyond the outermost limits is known only as a share, and is left to the caller.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from ..._arguments import Floats
from ..._inputs import first_of_each
from ..._law import Law, LogAxis

# The ends of the ranges are placed on a grid of cells. It has up to this many stretches that
# begin and end at some of them, and each stretch has so many cells.
_MOST_STRETCHES = 64
_CELLS_PER_STRETCH = 6
# Splines of so many pieces are tried in turn, while each gains this log-likelihood a parameter.
_PIECES = (2, 4, 7, 12, 20)
_PARAMETER_COST = 1.5
_FEWEST_MADE_UP = 16
# The iteration ends when no probability moves by more than this, over the root of that number.
_SETTLED = 2e-3
_MOST_ITERATIONS = 1000
# Where ranges have begun and ended, their sum is left with this share of the largest.
_SUMMING_ERROR = 1e-12
# No more values than this are made up for a share, however many observations it stands for.
MOST_MADE_UP = 100_000


class Completed(NamedTuple):
    """Values with their probabilities, and the shares below and above the outermost `limits`."""

    values: Floats
    masses: Floats
    repeats: Floats  # how many observations share each mass
    limits: Floats
    beyond: Floats


def product_limit(values: Floats, exact: np.ndarray, weights: Floats, repeats: Floats) -> Completed:
    """Kaplan and Meier's estimate, for values that are exact or lie above what was recorded."""
    order = np.argsort(values, kind="stable")
    values, exact, weights, repeats = values[order], exact[order], weights[order], repeats[order]
    first = first_of_each(values)
    level, starts = np.cumsum(first) - 1, np.flatnonzero(first)
    # An observation that is censored at a value outlasts those that end there.
    at_risk = np.cumsum(weights[::-1])[::-1][starts]
    ending = np.add.reduceat(weights * exact, starts)
    survival = np.cumprod(np.append(1.0, (1 - ending / at_risk).clip(0)))
    masses = weights * (survival[:-1] / at_risk)[level]
    above = 0.0 if exact[starts[-1] :].all() else survival[-1]
    limits, beyond = values[[0, -1]], np.array([0.0, above])
    return Completed(values[exact], masses[exact], repeats[exact], limits, beyond)


def mirrored(found: Completed) -> Completed:
    """Return the estimate for the negated values."""
    values, masses, repeats, limits, beyond = found
    return Completed(-values, masses, repeats, -limits[::-1], beyond[::-1])


def self_consistent(
    lower: Floats, upper: Floats, weights: Floats, repeats: Floats, bounds: Floats
) -> Completed:
    """Turnbull's estimate, for any ranges, but with a density that is a spline of a few knots.

    Exact values stay as they are. The weight of the others is spread over their ranges as the
    estimate has it, and made-up values stand for it.
    """
    ends = np.concatenate([lower, upper])
    ends = np.unique(ends[np.isfinite(ends)])
    limits, shares, exact = ends[[0, -1]], weights / weights.sum(), lower == upper
    size = float(1 / (shares @ (shares / repeats)))
    stretches = ends[
        np.unique(np.linspace(0, ends.size - 1, _MOST_STRETCHES + 1).round()).astype(int)
    ]
    steps = np.arange((stretches.size - 1) * _CELLS_PER_STRETCH + 1) / _CELLS_PER_STRETCH
    edges = np.interp(steps, range(stretches.size), stretches)
    ranges = _Ranges.on_cells(lower, upper, edges)

    # The spline is tried on a plain axis, and on one with a pole at each bound.
    poles = np.where([limits[0] > bounds[0], limits[1] < bounds[1]], bounds, [-np.inf, np.inf])
    totals = ranges.totals(shares)
    fits = [_best_spline(ranges, totals, t, size) for t in (edges, LogAxis(*poles).forward(edges))]
    masses = max(fits, key=lambda fit: fit[0])[1]

    spread = ranges.spread(masses, ranges.totals(shares * ~exact))
    # A range tells the less, the more of the probability it covers.
    telling = (1 - ranges.probabilities(masses)[ranges.of_row]) ** 2
    count = int(np.clip(size * (shares * telling)[~exact].sum(), _FEWEST_MADE_UP, MOST_MADE_UP))
    cumulative = np.append(0, np.cumsum(spread[1:-1]))
    made_up = _quantiles(cumulative, edges, count if cumulative[-1] > 0 else 0)
    return Completed(
        np.append(lower[exact], made_up),
        np.append(shares[exact], np.full(made_up.size, cumulative[-1] / count)),
        np.append(repeats[exact], np.ones(made_up.size)),
        limits,
        spread[[0, -1]],
    )


def imputed(law: Law, lower: Floats, upper: Floats, weights: Floats, count: int) -> Floats:
    """Return equally likely values that stand for these ranges, each spread as `law` has it."""
    starts, stops = law.cdf(lower), law.cdf(upper)
    heights = np.where(stops > starts, weights / (stops - starts), 0.0)
    shares = np.append(starts, stops)
    order = np.argsort(shares, kind="stable")
    levels = np.cumsum(np.append(heights, -heights)[order]).clip(0)[:-1]
    cumulative = np.append(0, np.cumsum(levels * np.diff(shares[order])))
    return law.ppf(_quantiles(cumulative, shares[order], count))


def _quantiles(cumulative: Floats, places: Floats, count: int) -> Floats:
    return np.interp((np.arange(count) + 0.5) / max(count, 1) * cumulative[-1], cumulative, places)


def _best_spline(ranges: "_Ranges", totals: Floats, t: Floats, size: float) -> tuple[float, Floats]:
    """Return the score and the cells' masses of the spline whose detail the ranges support."""
    best: tuple[float, Floats] = (-np.inf, totals)
    for pieces in _PIECES:
        masses = _likeliest_masses(ranges, totals, _spline_basis(t, pieces), size)
        score = size * totals @ np.log(ranges.probabilities(masses)) - _PARAMETER_COST * pieces
        if score <= best[0]:
            break
        best = (float(score), masses)
    return best


def _spline_basis(t: Floats, pieces: int) -> Floats:
    """Return the masses that each of a few densities gives the cells between the edges `t`.

    They are quadratic B-splines, and two that lie wholly below and wholly above the edges.
    """
    t = (t - t[0]) / (t[-1] - t[0])
    # The knots lie half by the rank of the edges and half evenly, so that the tails get some.
    progress = (np.linspace(0, 1, t.size) + t) / 2
    knots = np.pad(np.interp(np.linspace(0, 1, pieces + 1), progress, t), 2, mode="edge")
    integrals = BSpline(knots, np.eye(knots.size - 3), 2).antiderivative()(t)
    inner = np.diff(integrals, axis=0).clip(0)
    basis = np.pad(inner / inner.sum(axis=0), 1)
    basis[0, 0] = basis[-1, -1] = 1
    return basis


class _Ranges(NamedTuple):
    """The distinct runs of cells that the observations lie in.

    The first cell is all that lies below the edges, and the last is all that lies above.
    """

    starts: np.ndarray
    stops: np.ndarray
    of_row: np.ndarray
    cells: int

    @classmethod
    def on_cells(cls, lower: Floats, upper: Floats, edges: Floats) -> "_Ranges":
        def nearest_edge(x: Floats) -> np.ndarray:
            inside = 1 + np.rint(np.interp(x, edges, range(edges.size)))
            return np.select([x == -np.inf, x == np.inf], [0, edges.size + 1], inside).astype(int)

        starts, stops = nearest_edge(lower), nearest_edge(upper)
        # An exact value, or a very narrow range, gets one cell.
        starts = np.where(starts == stops, np.minimum(starts, edges.size - 1), starts)
        stops, cells = np.maximum(stops, starts + 1), edges.size + 1
        keys, of_row = np.unique(starts * (cells + 1) + stops, return_inverse=True)
        return cls(keys // (cells + 1), keys % (cells + 1), of_row, cells)

    def totals(self, shares: Floats) -> Floats:
        """Add up the rows' shares for each range."""
        return np.asarray(np.bincount(self.of_row, shares), np.float64)

    def probabilities(self, masses: Floats) -> Floats:
        below = np.append(0, np.cumsum(masses))
        return np.asarray(np.maximum(below[self.stops] - below[self.starts], 1e-300))

    def heights(self, masses: Floats, totals: Floats) -> Floats:
        """Return the factor on each cell's mass that spreads each range's total over its cells."""
        heights = totals / self.probabilities(masses)
        steps = np.bincount(self.starts, heights, self.cells + 1)
        steps -= np.bincount(self.stops, heights, self.cells + 1)
        sums = np.cumsum(steps)[:-1]
        return np.where(sums > _SUMMING_ERROR * heights.max(), sums, 0.0)

    def spread(self, masses: Floats, totals: Floats) -> Floats:
        return masses * self.heights(masses, totals)


def _likeliest_masses(ranges: _Ranges, totals: Floats, basis: Floats, size: float) -> Floats:
    """Maximise the likelihood of the ranges over mixtures of the basis, by the EM algorithm."""
    amounts = np.full(basis.shape[1], 1 / basis.shape[1])
    masses = basis @ amounts
    for _ in range(_MOST_ITERATIONS):
        amounts = amounts * (ranges.heights(masses, totals) @ basis)
        before, masses = masses, basis @ amounts
        if np.abs(np.cumsum(masses - before)).max() < _SETTLED / np.sqrt(size):
            break
    return masses
