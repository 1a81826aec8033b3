"""Smooth one cluster of a record, and sharpen the estimate until it follows the record."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._law._arrays import ragged_range
from ..._law._axes import Axis
from ..._law._cells import Cells
from ..._law._law import Law
from ._axis_choice import promising_axes
from ._evidence import beliefs
from ._logspline import LogSpline, LogSplineFit
from ._normal_mixture import NormalMixture, fit_normal_mixture
from ._tails import Taper, taper_for, with_room_beyond
from ._tally import Tally
from ._ties import independent_size

# The Kolmogorov distance aimed at, beyond half the largest tie, in units of 1 / sqrt(n).
_AIM = 0.9
# In each round, the record is fitted as if it were this many times as long.
_SHARPNESS = (1, 1.5, 2.2, 4, 12, 60, 1000)
# Multiples of the usual number of knots, and the log-likelihood that more of them must gain.
_DETAIL, _DECISIVE_GAIN, _MOST_KNOTS = (2.5, 6.0), 10.0, 400
# Fewer observations cannot tell a mixture's components apart.
_FEWEST_FOR_MIXTURE = 100
# The spline keeps this share beside any mixture, since it reaches the outliers that one ignores.
_LEAST_SPLINE_SHARE = 0.02
# On a curved axis, a polynomial in x follows the density over this much of t.
_WIDEST_CURVED_CELL = 0.5
_NODES = 8


class Smoothed(NamedTuple):
    """A cluster's density, and how it was reached."""

    cells: Cells
    bandwidth: float
    scale: str
    history: tuple[float, ...] = ()


@dataclass(frozen=True)
class Cluster:
    """Values with no wide gap between them."""

    tally: Tally
    widths: Floats  # of the interval that each value stands for
    bounds: Floats  # where the density may end abruptly
    room: Floats  # what its tails may not pass: the bounds, or midway to the next cluster


class _Points(NamedTuple):
    """A cluster with its ties spread over their intervals."""

    x: Floats
    share: Floats
    rows: Floats
    ends: Floats
    per_value: int


class _Fit(NamedTuple):
    """A spline on an axis, its log-likelihood in x less its cost, and a rival to be mixed in."""

    axis: Axis
    spline: LogSpline
    score: float
    mixture: NormalMixture | None = None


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
                cells = _as_cells(fit, cluster)
            misfit = tally.misfit(Law([cells]))
            history.append(misfit.max())
            if history[-1] <= (aim if sharpness < 4 else allowed / total):
                axis, spline = fit[:2]
                slope = np.exp(axis.log_slope(axis.inverse(np.array([spline.middle]))))[0]
                return Smoothed(cells, spline.bandwidth / slope, axis.name, tuple(history))
            if sharpness >= 4 and history[-1] > max(0.9 * history[0], 2 * allowed / total):
                break  # no spline is going to get there
            if sharpness > 1:
                trouble += np.repeat(misfit > 0.8 * aim, points.per_value)
    except np.linalg.LinAlgError:
        pass
    return _histogram(cluster, allowed)._replace(history=tuple(history))


def _first_fit(cluster: Cluster, points: _Points, size: float) -> tuple[_Fit, Cells, float]:
    """Choose the axis, and then as many times the usual knots as the record's detail calls for."""
    axes = promising_axes(points.x, points.share, size, points.ends, cluster.bounds)
    fit = _fit(cluster, points, axes, size)
    if size >= _FEWEST_FOR_MIXTURE:
        support, narrowest = _edges(fit, cluster)[0][[0, -1]], float(np.median(cluster.widths))
        mixture = fit_normal_mixture(points.x, points.share * size, support, narrowest, fit.score)
        fit = fit._replace(mixture=mixture)
    cells, detail = _as_cells(fit, cluster), 1.0
    for more in _DETAIL:
        if not _misses_detail(cluster.tally, cells, size):
            break
        finer = _fit(cluster, points, [pair for pair in axes if pair[0] is fit.axis], size, more)
        if (
            finer.score
            > max(fit.score, fit.mixture.score if fit.mixture else -np.inf) + _DECISIVE_GAIN
        ):
            fit, cells, detail = finer, _as_cells(finer, cluster), more
    return fit, cells, detail


def _misses_detail(tally: Tally, cells: Cells, size: float) -> bool:
    """Test the fit on narrow bins, which see the many small modes that a distance does not."""
    below = np.cumsum(tally.mass) / tally.mass.sum()
    bins = int(min(size / 4, 20 * size**0.25, 500))
    last = np.flatnonzero(np.diff(np.floor(below * bins + 0.377), prepend=0)[:-1])
    if last.size < 10:
        return False
    fitted = Law([cells]).cdf(tally.values[last] / 2 + tally.values[last + 1] / 2)
    roots = np.sqrt(np.diff([below[last], fitted], prepend=0, append=1).clip(0))
    chi_square = 4 * size * ((roots[0] - roots[1]) ** 2).sum()
    return bool(chi_square > 1.3 * last.size + 5 * np.sqrt(2 * last.size))


def _spread(cluster: Cluster) -> _Points:
    tally = cluster.tally
    count = int(np.clip(4096 // len(tally), 1, 6)) if cluster.widths.any() else 1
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
) -> _Fit:
    """Fit on the best of some axes, given their costs, as if to `size` independent observations."""
    limits = np.array([points.ends, cluster.bounds, cluster.room])
    budget = min(detail * min(7 * size**0.25, 120), _MOST_KNOTS)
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
    return _Fit(axis, draft.finish(), draft.score + offset)


def _knots(
    points: _Points, t: Floats, taper: Taper, budget: float, trouble: Floats | float
) -> Floats:
    """Place knots partly at quantiles and partly evenly, with more where earlier fits missed."""
    dense = 0.65 * budget * points.share
    if np.any(trouble):
        missed = trouble * points.share
        dense += 0.3 * budget * missed / missed.sum() * np.max(trouble)
    # A value's own interval has nothing to resolve.
    dense = np.minimum(dense, (0.6 + 0.3 * trouble) / points.per_value)
    progress = np.cumsum(dense) - dense / 2 + 0.35 * budget * (t - t[0]) / (t[-1] - t[0])
    count = max(int(progress[-1] - progress[0] + 0.377), 2)
    knots = np.interp(np.linspace(progress[0], progress[-1], count + 1), progress, t)
    # An outer knot stays only if enough of the support lies beyond it.
    start, stop = taper.breaks[[0, -1]]
    first = int(knots[0] - start < 0.53 * (knots[1] - knots[0]))
    last = int(stop - knots[-1] < 0.53 * (knots[-1] - knots[-2]))
    return knots[first : knots.size - last]


def _edges(found: _Fit, cluster: Cluster) -> tuple[Floats, float]:
    """Return edges in x between which the spline changes little, and a floor for its logarithm."""
    axis, fit, room = found.axis, found.spline, cluster.room
    probes = fit.log(Cells.nodes(fit.breaks, 5))
    floor = probes.max() - 40
    lengths = np.diff(fit.breaks)
    change = np.abs(np.diff(np.logaddexp(probes, floor), axis=1)).sum(axis=1)
    widest = np.inf if axis.name == "linear" else _WIDEST_CURVED_CELL
    parts = np.maximum(change / 2.03, lengths / widest).astype(np.intp) + 1
    owner, rank = ragged_range(parts)
    t = np.append(fit.breaks[owner] + lengths[owner] * rank / parts[owner], fit.breaks[-1])
    edges = np.clip(axis.inverse(np.union1d(t, fit.taper.outer_breaks)), *room)
    edges[[0, -1]] = np.where(np.equal(fit.taper.widths, 0), room, edges[[0, -1]])
    edges = np.unique(edges[np.isfinite(axis.forward(edges))])
    if edges.size < 2:
        raise np.linalg.LinAlgError("doubles cannot resolve the density")
    return edges, floor


def _as_cells(found: _Fit, cluster: Cluster) -> Cells:
    """Return the density in x: the spline and any mixture, each as far as it is believed."""
    (axis, fit, score, mixture), total = found, cluster.tally.mass.sum()
    edges, floor = _edges(found, cluster)
    edges = mixture.resolving(edges) if mixture else edges
    nodes = Cells.nodes(edges, _NODES)
    t, slopes = axis.forward(nodes), axis.log_slope(nodes)
    logs = np.logaddexp(fit.log(t), floor)
    if mixture:
        share = max(beliefs([score, mixture.score])[0], _LEAST_SPLINE_SHARE)
        logs = np.logaddexp(logs + np.log(share), mixture.log(nodes) - slopes + np.log1p(-share))
    outermost = (cluster.tally.mass / cluster.tally.rows)[[0, -1]] / total
    logs = with_room_beyond(fit.taper, t, logs, outermost) + slopes
    peaks = logs.max(axis=1)
    shapes = np.exp(logs - peaks[:, None])
    # Where doubles are too coarse to place the nodes, a polynomial could dip below zero.
    coarse = np.diff(edges) < 1000 * np.spacing(np.abs(nodes).max(axis=1))
    coarse |= shapes.min(axis=1) < 0.005
    shapes[coarse] = shapes[coarse].mean(axis=1, keepdims=True)
    cells = Cells.interpolate(edges, shapes)
    masses = np.exp(np.log(cells.masses) + peaks)
    if not 0 < masses.sum() < np.inf:
        raise np.linalg.LinAlgError("doubles cannot hold the density")
    return Cells.polynomial(edges, masses / masses.sum() * total, cells.coefficients)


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
