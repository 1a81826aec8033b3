"""Smooth one cluster of a record, and sharpen the estimate until it follows the record."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._law import Axis, Cells, Law
from ._axis_choice import promising_axes
from ._fitted import Cluster, Fitted
from ._logspline import LogSplineFit
from ._normal_mixture import fit_normal_mixture
from ._tails import Taper, taper_for
from ._tally import Tally
from ._ties import independent_size

# The Kolmogorov distance aimed at, beyond half the largest tie, in units of 1 / sqrt(n).
_AIM = 0.9
# In each round, the record is fitted as if it were this many times as long.
_SHARPNESS = (1, 1.5, 2.2, 4, 12, 60, 1000)
# Where a fit misses detail, these multiples of the usual number of knots are tried.
_DETAIL = (2.5, 6.0)
# More knots must gain this much log-likelihood.
_DECISIVE_GAIN = 10.0
# A fit with more knots than this would take too long.
_MOST_KNOTS = 400
# Fewer observations cannot tell a mixture's components apart.
_FEWEST_FOR_MIXTURE = 100
# Values that are missed by this share of the aim get more knots in the next round.
_TROUBLE = 0.8
# The usual number of knots is this multiple of the fourth root of n.
_KNOT_RATE = 7
_MOST_USUAL_KNOTS = 120
# This share of the knots goes to quantiles, and the rest to even steps.
_AT_QUANTILES = 0.65
# This share is added where an earlier fit missed.
_AT_TROUBLE = 0.3
# A value's own interval has nothing to resolve, so it gets less than one knot.
_KNOTS_PER_VALUE = 0.6
# An outer knot stays only if this share of its interval lies beyond it.
_OUTER_ROOM = 0.53
# Counts are rounded down after adding this amount. It is not round, so that a record of round
# numbers never falls exactly on a boundary, where a change of unit would tip it.
_ODD_SHIFT = 0.377
# The test for missed detail has this multiple of the fourth root of n in bins.
_BIN_RATE = 20
_FEWEST_BINS = 10
_MOST_BINS = 500
# It fails a fit whose chi-square passes this multiple of its mean,
_EXCESS = 1.3
# by this many standard deviations.
_DEVIATIONS = 5
# A rounded value is spread over up to this many points of its interval.
_MOST_PER_VALUE = 6
# Fewer are used where there would be more than this many in all.
_MOST_POINTS = 4096


class Smoothed(NamedTuple):
    """A cluster's density, and how it was reached."""

    cells: Cells
    bandwidth: float
    scale: str
    history: tuple[float, ...] = ()


class _Points(NamedTuple):
    """A cluster with its ties spread over their intervals."""

    x: Floats
    share: Floats
    rows: Floats
    ends: Floats
    per_value: int


def smooth(cluster: Cluster, allowed: float) -> Smoothed:
    """Return cells whose cumulative mass is within `allowed` of the cluster's."""
    tally = cluster.tally
    total, size = tally.mass.sum(), independent_size(tally)
    aim = min(allowed / total, _AIM / np.sqrt(size) + tally.tied_mass.max() / total / 2)
    points = _spread(cluster)
    history: list[float] = []
    trouble = np.zeros(points.x.size)
    try:
        fit, cells, detail = _first_fit(cluster, points, size)
        for sharpness in _SHARPNESS:
            if sharpness > 1:
                fit = _fit(cluster, points, [(fit.axis, 0)], size * sharpness, detail, trouble)
                cells = fit.cells(cluster.tally)
            misfit = tally.misfit(Law([cells]))
            history.append(misfit.max())
            if history[-1] <= aim:
                axis, spline = fit[:2]
                slope = np.exp(axis.log_slope(axis.inverse(np.array([spline.middle]))))[0]
                return Smoothed(cells, spline.bandwidth / slope, axis.name, tuple(history))
            if sharpness > 1:
                trouble += np.repeat(misfit > _TROUBLE * aim, points.per_value)
    except np.linalg.LinAlgError:
        pass
    return _histogram(cluster, allowed)._replace(history=tuple(history))


def _first_fit(cluster: Cluster, points: _Points, size: float) -> tuple[Fitted, Cells, float]:
    """Choose the axis, and then as many times the usual knots as the record's detail calls for."""
    axes = promising_axes(points.x, points.share, size, points.ends, cluster.bounds)
    fit = _fit(cluster, points, axes, size)
    if size >= _FEWEST_FOR_MIXTURE:
        support, narrowest = fit.edges[[0, -1]], float(np.median(cluster.widths))
        mixture = fit_normal_mixture(points.x, points.share * size, support, narrowest, fit.score)
        fit = fit._replace(mixture=mixture)
    cells, detail = fit.cells(cluster.tally), 1.0
    for more in _DETAIL:
        if not _misses_detail(cluster.tally, cells, size):
            break
        finer = _fit(cluster, points, [pair for pair in axes if pair[0] is fit.axis], size, more)
        if finer.score > fit.best_score + _DECISIVE_GAIN:
            fit, cells, detail = finer, finer.cells(cluster.tally), more
    return fit, cells, detail


def _misses_detail(tally: Tally, cells: Cells, size: float) -> bool:
    """Test the fit on narrow bins, which see the many small modes that a distance does not."""
    below = np.cumsum(tally.mass) / tally.mass.sum()
    bins = int(min(size / 4, _BIN_RATE * size**0.25, _MOST_BINS))
    last = np.flatnonzero(np.diff(np.floor(below * bins + _ODD_SHIFT), prepend=0)[:-1])
    if last.size < _FEWEST_BINS:
        return False
    fitted = Law([cells]).cdf(tally.values[last] / 2 + tally.values[last + 1] / 2)
    roots = np.sqrt(np.diff([below[last], fitted], prepend=0, append=1).clip(0))
    chi_square = 4 * size * ((roots[0] - roots[1]) ** 2).sum()
    return bool(chi_square > _EXCESS * last.size + _DEVIATIONS * np.sqrt(2 * last.size))


def _spread(cluster: Cluster) -> _Points:
    tally = cluster.tally
    count = (
        int(np.clip(_MOST_POINTS // len(tally), 1, _MOST_PER_VALUE)) if cluster.widths.any() else 1
    )
    left = np.maximum(tally.values - cluster.widths / 2, cluster.room[0])
    right = np.minimum(tally.values + cluster.widths / 2, cluster.room[1])
    x = left[:, None] + (right - left)[:, None] * (np.arange(count) + 0.5) / count
    share = np.repeat(tally.mass / tally.mass.sum() / count, count)
    order = np.argsort(x, axis=None, kind="stable")
    rows = np.repeat(tally.rows / count, count)
    ends = np.array([left.min(), right.max()])
    return _Points(x.ravel()[order], share[order], rows[order], ends, count)


def _fit(
    cluster: Cluster,
    points: _Points,
    axes: list[tuple[Axis, float]],
    size: float,
    detail: float = 1.0,
    trouble: Floats | float = 0.0,
) -> Fitted:
    """Fit on the best of some axes, given their costs, as if to `size` independent observations."""
    limits = np.array([points.ends, cluster.bounds, cluster.room])
    budget = min(detail * min(_KNOT_RATE * size**0.25, _MOST_USUAL_KNOTS), _MOST_KNOTS)
    drafts = []
    for axis, cost in axes:
        t = axis.forward(points.x)
        taper = taper_for(axis, t, points.rows, limits)
        if not (np.isfinite(taper.breaks).all() and t[0] < t[-1]):
            raise np.linalg.LinAlgError("doubles cannot resolve the record on this axis")
        knots = _knots(points, t, taper, budget, trouble)
        draft = LogSplineFit(t, points.share * size, knots, taper)
        drafts.append((draft, axis, float(size * points.share @ axis.log_slope(points.x)) - cost))
    draft, axis, offset = max(drafts, key=lambda entry: entry[0].score + entry[2])
    spline = draft.finish()  # this also updates the score
    return Fitted.of(axis, spline, draft.score + offset, cluster.room)


def _knots(
    points: _Points, t: Floats, taper: Taper, budget: float, trouble: Floats | float
) -> Floats:
    """Place knots partly at quantiles and partly evenly, with more where earlier fits missed."""
    dense = _AT_QUANTILES * budget * points.share
    if np.any(trouble):
        missed = trouble * points.share
        dense += _AT_TROUBLE * budget * missed / missed.sum() * np.max(trouble)
    dense = np.minimum(dense, _KNOTS_PER_VALUE * (1 + trouble / 2) / points.per_value)
    even = (1 - _AT_QUANTILES) * budget * (t - t[0]) / (t[-1] - t[0])
    progress = np.cumsum(dense) - dense / 2 + even
    count = max(int(progress[-1] - progress[0] + _ODD_SHIFT), 2)
    knots = np.interp(np.linspace(progress[0], progress[-1], count + 1), progress, t)
    start, stop = taper.breaks[[0, -1]]
    first = int(knots[0] - start < _OUTER_ROOM * (knots[1] - knots[0]))
    last = int(stop - knots[-1] < _OUTER_ROOM * (knots[-1] - knots[-2]))
    return knots[first : knots.size - last]


def _histogram(cluster: Cluster, allowed: float) -> Smoothed:
    """Join the middles of enough jumps of the record's distribution function by straight lines.

    Each line misses by less than half the largest tie plus the spacing of the chosen levels.
    """
    tally = cluster.tally
    values, total = tally.values, tally.mass.sum()
    middles = np.cumsum(tally.mass) - tally.mass / 2
    spacing = max(allowed - tally.tied_mass.max() / 2, total / 1e6) * 0.9
    crossing = np.diff(middles // spacing) > 0
    chosen = np.append(crossing, True) | np.append(True, crossing)
    margins = np.maximum(np.diff(values)[[0, -1]], cluster.widths[[0, -1]]) / 2
    start, stop = np.clip(values[[0, -1]] + margins * [-1, 1], *cluster.room)
    chosen &= (start < values) & (values < stop)
    edges = np.concatenate([[start], values[chosen], [stop]])
    cells = Cells.flat(edges, np.diff(np.concatenate([[0], middles[chosen], [total]])).clip(0))
    return Smoothed(cells, np.median(np.diff(edges)) / np.sqrt(12), "histogram")
