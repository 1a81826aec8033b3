"""Knots that move with the parameters, so that the patches between them see a smooth function."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law import lobatto, spread
from ...methods._numerics import Zoom
from .._learned import DEGREE, term_count
from . import _surfaces as surfaces
from ._accuracy import OUTWARDS, PROMISED_Z, innermost, nearest_z
from ._framed import Owners
from ._members import Members

# A panel that roughness has narrowed by this many bits holds a corner, a jump or a pole.
_ROUGH_BITS = 5.5
# One narrowed by this many may hold a jump in the curvature, as where two formulas are spliced.
_FAINT_BITS = 3.0
# At least this share of the members must agree on the number of corners or of peaks. It is low,
# since many members miss a faint corner.
_AGREEMENT = 0.3
# A knot must follow its corner this closely in y, or it is of no use.
_LARGEST_MISS = 1e-4
# To locate a corner, each round looks at this many points and keeps a quarter of their span.
_ZOOM_POINTS = 17
_ZOOM_ROUNDS = 18
# A fourth difference below this share of the log density is rounding.
_ROUNDING_BEND = 1e-13
# The body of a member lies within this |z|.
_BODY_Z = 4.0
# The outer knots roughly follow the quantiles at this |z|, just past the promised tails.
_NEAR_TAIL_Z = PROMISED_Z + 8
# A low degree keeps those knots smooth even where a quantile is not.
_SMOOTH_DEGREE = 3
# A narrow peak within this |z| gets such a knot too.
_PEAK_Z = 12.0
# A peak is narrow if its standard deviation is less than this share of the body.
_NARROW = 0.05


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


def _corners(members: Members, chosen: NDArray[np.intp]) -> tuple[Owners, Floats]:
    """Return the members and the y of the corners that lie in or beside these panels.

    A smooth panel next to a corner may be as narrow as the corner's own. But as the step shrinks,
    its fourth differences fall as its fourth power, and those across a corner as its second
    or more slowly.
    """
    panels = members.panels[chosen]
    margin, rows = panels["right"] - panels["left"], np.arange(chosen.size)
    zoom = Zoom(panels["left"] - margin, panels["right"] + margin, _ZOOM_POINTS, _ZOOM_ROUNDS)
    largest = []
    for y in zoom:
        logs = members.framed.log_density(y, panels["owner"])
        bends = np.abs(np.diff(np.nan_to_num(logs, nan=-1e4, posinf=1e4, neginf=-1e4), 4))
        # The five points of the largest fourth difference have the corner among them.
        first = bends.argmax(axis=1)
        zoom.narrow(y[rows, first], y[rows, first + 4], np.ones(rows.size, bool))
        largest.append(bends[rows, first])
    # Two rounds shrink the step 16-fold.
    rounding = _ROUNDING_BEND * (1 + np.abs(panels["top"]))
    is_real = largest[2] > np.fmax(largest[0] / 16**3, rounding)
    return panels["owner"][is_real], ((zoom.low + zoom.high) / 2)[is_real]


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


def _agreeing(owners: Owners, count: int) -> NDArray[np.bool_]:
    """Return which members have the usual number of points: none, unless enough of them do."""
    counts = np.bincount(owners, minlength=count)
    agreeing = counts == np.bincount(counts, minlength=2)[1:].argmax() + 1
    return agreeing & (agreeing.mean() >= _AGREEMENT)


def _smooth_knots(points: Floats, places: Floats, degree: int = _SMOOTH_DEGREE) -> list[Floats]:
    """Return a knot that roughly follows each column of places."""
    fits = surfaces.fit(points, places, degree)[0].T
    return [surfaces.raised(fit, points.shape[1], degree, DEGREE) for fit in fits]


def _peak_knots(members: Members, points: Floats) -> list[Floats]:
    owners, places = _narrow_peaks(members)
    if not (agreeing := _agreeing(owners, len(points))).any():
        return []
    return _smooth_knots(points[agreeing], places[agreeing[owners]].reshape(agreeing.sum(), -1))


def _corner_knots(members: Members, points: Floats, tol: float, bits: float) -> list[Floats]:
    chosen = rough_panels(members, tol, bits)
    if not chosen.size:
        return []
    owners, found = _corners(members, chosen)
    if not (agreeing := _agreeing(owners, len(points))).any():
        return []
    dimension, knots = points.shape[1], []
    degrees = [d for d in (0, 1, 3, 5, DEGREE) if term_count(dimension, d) < agreeing.sum() - 1]
    for places in found[agreeing[owners]].reshape(agreeing.sum(), -1).T:
        fits = [surfaces.fit(points[agreeing], places, degree) for degree in degrees]
        # The places are noisy, which a degree that is higher than needed would follow.
        best = next(k for k, (_, miss) in enumerate(fits) if miss <= 10 * fits[-1][1] + 1e-13)
        if fits[best][1] < _LARGEST_MISS:
            knots.append(surfaces.raised(fits[best][0], dimension, degrees[best], DEGREE))
    return knots


def _with_fixed_corners(members: Members, points: Floats, outer: Floats) -> Floats:
    """Add a knot at each corner that stands still in x, and lies between the two outer knots."""
    framed, terms = members.framed, surfaces.monomials(points, DEGREE)
    y = framed.to_y(np.tile(framed.model.corners, (len(points), 1)))
    low, high = (terms @ outer.T).T
    y = y[:, ((y > low[:, None]) & (y < high[:, None])).all(axis=0)]
    knots = np.vstack([outer[:1], surfaces.fit(points, y, DEGREE)[0].T, outer[1:]])
    return knots if _rise(terms, knots) else outer


def _rise(terms: Floats, knots: Floats) -> bool:
    """Whether the knots are in order for every member."""
    return bool((np.diff(terms @ knots.T) > 0).all())


def knot_choices(
    members: Members, points: Floats, span: Floats, tol: float
) -> Iterator[tuple[Floats, bool]]:
    """Yield sets of rising knots across the z of `span`, and whether one follows a corner.

    The first moves with the peaks, which suits a member that moves as a whole. The second stands
    still but for corners, which suits one whose mass shifts from one place to another.
    """
    terms = surfaces.monomials(points, DEGREE)
    near = members.y_at(span.clip(-_NEAR_TAIL_Z, _NEAR_TAIL_Z))
    outer = np.array(_smooth_knots(points, near))
    if not _rise(terms, outer):
        return
    fixed = _with_fixed_corners(members, points, outer)
    far = _smooth_knots(points, members.y_at(span[np.abs(span) > 2 * _NEAR_TAIL_Z]))
    corners = _corner_knots(members, points, tol, _ROUGH_BITS)
    corners = corners or _corner_knots(members, points, tol, _FAINT_BITS)

    def with_those_that_fit(more: list[Floats]) -> Floats:
        knots = fixed
        for knot in more:
            wider = np.array(sorted([*knots, knot], key=lambda each: each[-1]))
            knots = wider if _rise(terms, wider) else knots
        return knots

    features = corners or _peak_knots(members, points)
    yield with_those_that_fit(features + far), bool(corners)
    body = members.y_at(OUTWARDS * _BODY_Z)
    still = np.tile([body[:, 0].min(), body[:, 1].max()], (len(points), 1))
    yield with_those_that_fit(corners + _smooth_knots(points, still, 0) + far), bool(corners)
