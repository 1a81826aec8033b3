"""Knots that move with the parameters, so that the patches between them see a smooth law."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law import lobatto, spread
from .._learned import DEGREE, term_count
from . import _surfaces as surfaces
from ._accuracy import OUTWARDS, PROMISED_Z, innermost, nearest_z
from ._framed import Owners
from ._members import Members

# A panel that roughness has narrowed by the first number of bits holds a corner, a jump or a pole.
# One narrowed by the second may hold a jump in the curvature, as where two formulas are spliced.
_ROUGH_BITS, _FAINT_BITS = 5.5, 3.0
# At least this share of the members must agree on the number of peaks, and the second on that of
# corners. Many members miss a faint corner, and a false one is found out by its knot's miss.
_PEAK_AGREEMENT, _CORNER_AGREEMENT = 0.6, 0.3
# A knot must follow its point this closely, or the point is no sharp feature.
_LARGEST_MISS = 1e-4
# Each round looks at this many points, and keeps the quarter around the largest fourth difference.
_ZOOM_POINTS, _ZOOM_ROUNDS = 17, 18
# Further knots roughly follow the quantiles at the edge of the body, and at the end of the near
# tails. A low degree keeps them smooth where a quantile is not.
_BODY_Z, _NEAR_TAIL_Z, _SMOOTH_DEGREE = 4.0, PROMISED_Z + 8, 3
# So do peaks within this z whose standard deviation is less than the second share of the body.
_PEAK_Z, _NARROW = 12.0, 0.05
# A place that such a knot misses by this share of its movement leaps across a valley. Its knot
# stands still, since halving the cell would never make it smoother.
_LEAP = 0.05


def rough_panels(members: Members, tol: float, bits: float = _ROUGH_BITS) -> NDArray[np.intp]:
    """Return the roughest panel of each run of panels that roughness has narrowed."""
    panels = members.panels
    chosen = np.flatnonzero(panels["zoom"] > bits)
    if not chosen.size:
        return chosen
    chosen = chosen[
        innermost(panels["z_left"][chosen], panels["z_right"][chosen]) < nearest_z(tol) - 2
    ]
    owners = panels["owner"][chosen]
    runs = np.cumsum((np.diff(chosen, prepend=-2) > 1) | (np.diff(owners, prepend=-1) > 0))
    # A smooth panel beside the point has a roughness of about the rounding error.
    order = np.lexsort((-panels["roughness"][chosen] * 2.0 ** panels["zoom"][chosen], runs))
    return chosen[order[np.diff(runs[order], prepend=0) > 0]]


def _locate(members: Members, chosen: NDArray[np.intp]) -> Floats:
    panels = members.panels[chosen]
    middle, half = (panels["left"] + panels["right"]) / 2, 1.5 * (panels["right"] - panels["left"])
    offsets, rows = np.linspace(-1, 1, _ZOOM_POINTS), np.arange(chosen.size)
    for _ in range(_ZOOM_ROUNDS):
        y = middle[:, None] + half[:, None] * offsets
        logs = members.framed.log_density(y, panels["owner"])
        bends = np.abs(np.diff(np.nan_to_num(logs, nan=-1e4, posinf=1e4, neginf=-1e4), 4))
        middle, half = y[rows, bends.argmax(axis=1) + 2], half / 4
    return middle


def _narrow_peaks(members: Members) -> tuple[Owners, Floats]:
    """Return the members and the places of the peaks that are narrow beside the whole body."""
    panels = members.panels[
        innermost(members.panels["z_left"], members.panels["z_right"]) < _PEAK_Z
    ]
    nodes = lobatto(panels["logs"].shape[1])[:-1]
    y, logs = spread(panels["left"], panels["right"], nodes).ravel(), panels["logs"][:, :-1].ravel()
    at = np.flatnonzero((logs[1:-1] > logs[:-2]) & (logs[1:-1] >= logs[2:])) + 1
    owners = panels["owner"][at // nodes.size]
    # The parabola through the highest node and its neighbours.
    before, after = ((logs[k + 1] - logs[k]) / (y[k + 1] - y[k]) for k in (at - 1, at))
    bend = 2 * (before - after) / (y[at + 1] - y[at - 1])
    body = np.diff(members.y_at(OUTWARDS * _BODY_Z))[owners, 0]
    narrow = (y[at - 1] < y[at]) & (y[at] < y[at + 1]) & (bend * (_NARROW * body) ** 2 > 1)
    narrow &= np.isfinite(bend)
    return owners[narrow], ((y[at - 1] + y[at]) / 2 + before / bend)[narrow]


def _agreeing(owners: Owners, count: int, share: float) -> NDArray[np.bool_]:
    """Return which members have the usual number of points: none, unless `share` of them do."""
    counts = np.bincount(owners, minlength=count)
    agreeing = counts == np.bincount(counts, minlength=2)[1:].argmax() + 1
    return agreeing & (agreeing.mean() >= share)


def _smooth_knots(points: Floats, places: Floats, degree: int = _SMOOTH_DEGREE) -> list[Floats]:
    """Return a knot that roughly follows each column of places."""
    knots = []
    for y in places.T:
        fit, miss = surfaces.fit(points, y, degree)
        if degree and miss > _LEAP * np.ptp(y):
            knots += _smooth_knots(points, y[:, None], 0)
        else:
            knots.append(surfaces.raised(fit, points.shape[1], degree, DEGREE))
    return knots


def _peak_knots(members: Members, points: Floats) -> list[Floats]:
    owners, places = _narrow_peaks(members)
    if not (agreeing := _agreeing(owners, len(points), _PEAK_AGREEMENT)).any():
        return []
    return _smooth_knots(points[agreeing], places[agreeing[owners]].reshape(agreeing.sum(), -1))


def _corner_knots(members: Members, points: Floats, tol: float, bits: float) -> list[Floats]:
    chosen = rough_panels(members, tol, bits)
    owners = members.panels["owner"][chosen]
    if not (agreeing := _agreeing(owners, len(points), _CORNER_AGREEMENT)).any():
        return []
    dimension, knots = points.shape[1], []
    degrees = [d for d in (0, 1, 3, 5, DEGREE) if term_count(dimension, d) < agreeing.sum() - 1]
    for places in _locate(members, chosen[agreeing[owners]]).reshape(agreeing.sum(), -1).T:
        fits = [surfaces.fit(points[agreeing], places, degree) for degree in degrees]
        # The places are noisy, which a degree that is higher than needed would follow.
        best = next(k for k, (_, miss) in enumerate(fits) if miss <= 10 * fits[-1][1] + 1e-13)
        if fits[best][1] < _LARGEST_MISS:
            knots.append(surfaces.raised(fits[best][0], dimension, degrees[best], DEGREE))
    return knots


def knot_choices(members: Members, points: Floats, span: Floats, tol: float) -> Iterator[Floats]:
    """Yield sets of rising knots from the lowest to the highest z of `span`.

    The first moves with the body, which suits a law that moves as a whole. The second stands still
    but for corners, which suits one whose mass shifts from one place to another.
    """
    terms = surfaces.monomials(points, DEGREE)
    near = members.y_at(span.clip(-_NEAR_TAIL_Z, _NEAR_TAIL_Z))
    outer = np.array(_smooth_knots(points, near))
    # Outwards by their largest miss, since what lies beyond them may be only extrapolated.
    outer[:, -1] += OUTWARDS * (OUTWARDS * (near - terms @ outer.T)).max(axis=0)
    if not (np.diff(terms @ outer.T) > 0).all():
        return
    far = _smooth_knots(points, members.y_at(span[np.abs(span) > 2 * _NEAR_TAIL_Z]))
    corners = _corner_knots(members, points, tol, _ROUGH_BITS)
    corners = corners or _corner_knots(members, points, tol, _FAINT_BITS)
    body = members.y_at(OUTWARDS * _BODY_Z)

    def with_those_that_fit(more: list[Floats]) -> Floats:
        knots = outer
        for knot in more:
            wider = np.array(sorted([*knots, knot], key=lambda each: each[-1]))
            knots = wider if (np.diff(terms @ wider.T) > 0).all() else knots
        return knots

    features = corners or _peak_knots(members, points)
    yield with_those_that_fit(features + _smooth_knots(points, body) + far)
    still = np.tile([body[:, 0].min(), body[:, 1].max()], (len(points), 1))
    yield with_those_that_fit(corners + _smooth_knots(points, still, 0) + far)
