"""Knots that move with the parameters, so that the patches between them see a smooth law."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from .._patches import DEGREE, term_count
from . import _surfaces as surfaces
from ._accuracy import PROMISED_Z, innermost, nearest_z
from ._members import Members

# A panel that roughness has narrowed by this many bits holds a corner, a jump or a pole.
_ROUGH_BITS = 5.5
# At least this share of the members must agree on the number of such points.
_AGREEMENT = 0.6
# A knot must follow its point this closely, or the point is no sharp feature.
_LARGEST_MISS = 1e-4
# Each round looks at this many points, and keeps the quarter around the largest fourth difference.
_ZOOM_POINTS, _ZOOM_ROUNDS = 17, 18
# Further knots roughly follow the quantiles at the edge of the body, and at the end of the near
# tails. A low degree keeps them smooth where a quantile is not.
_BODY_Z, _NEAR_TAIL_Z, _QUANTILE_DEGREE = 4.0, PROMISED_Z + 8, 3


def rough_panels(members: Members, tol: float) -> NDArray[np.intp]:
    """Return the roughest panel of each run of panels that roughness has narrowed."""
    panels = members.panels
    chosen = np.flatnonzero(panels["zoom"] > _ROUGH_BITS)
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


def _feature_knots(members: Members, points: Floats, tol: float) -> list[Floats]:
    chosen = rough_panels(members, tol)
    owners = members.panels["owner"][chosen]
    counts = np.bincount(owners, minlength=len(points))
    count = np.bincount(counts).argmax()
    agreeing = counts == count
    if not count or agreeing.mean() < _AGREEMENT:
        return []
    dimension, knots = points.shape[1], []
    degrees = [d for d in (0, 1, 3, 5, DEGREE) if term_count(dimension, d) < agreeing.sum() - 1]
    for places in _locate(members, chosen[agreeing[owners]]).reshape(-1, count).T:
        fits = [surfaces.fit(points[agreeing], places, degree) for degree in degrees]
        # The places are noisy, which a degree that is higher than needed would follow.
        best = next(k for k, (_, miss) in enumerate(fits) if miss <= 10 * fits[-1][1] + 1e-13)
        if fits[best][1] < _LARGEST_MISS:
            knots.append(surfaces.raised(fits[best][0], dimension, degrees[best], DEGREE))
    return knots


def make_knots(members: Members, points: Floats, span: Floats, tol: float) -> Floats | None:
    """Return rising knots from the lowest to the highest z of `span`, or None if they cross."""
    dimension, terms = points.shape[1], surfaces.monomials(points, DEGREE)

    def following(levels: list[float]) -> list[Floats]:
        columns = members.y_at(np.array(levels)).T
        fits = (surfaces.fit(points, y, _QUANTILE_DEGREE)[0] for y in columns)
        return [surfaces.raised(fit, dimension, _QUANTILE_DEGREE, DEGREE) for fit in fits]

    def in_order(knots: list[Floats]) -> Floats | None:
        table = np.array(sorted(knots, key=lambda knot: knot[-1]))
        return table if (np.diff(terms @ table.T) > 0).all() else None

    near = span.clip(-_NEAR_TAIL_Z, _NEAR_TAIL_Z)
    knots = in_order(following(near.tolist()))
    far = span[np.abs(span) > 2 * _NEAR_TAIL_Z].tolist()
    if knots is not None:
        for knot in _feature_knots(members, points, tol) + following([-_BODY_Z, _BODY_Z, *far]):
            more = in_order([*knots, knot])
            knots = knots if more is None else more
    return knots
