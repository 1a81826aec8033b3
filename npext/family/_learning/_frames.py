"""A cell's frame: the map between x and a coordinate y on the whole line, as in patches.h."""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._arrays import EPSILON
from ..._law import values_to_chebyshev
from ..._native import lib
from .._patches import MOST_FRAME_DEGREE
from . import _surfaces as surfaces
from ._design import moved
from ._hidden_ends import support_ends
from ._hints import Hints, level
from ._model import Model

NO_END = lib.NPEXT_NO_END
LOW_END = lib.NPEXT_LOW_END
HIGH_END = lib.NPEXT_HIGH_END
# The degrees that are tried for an end. A lower one samples faster.
_END_DEGREES = (1, 2, 5, 9, MOST_FRAME_DEGREE)
# An end is followed to this share of its size: a few dozen floats.
_END_ERROR = 1e-14
# Tails are heavy if the spread grows by more than this from z = 4 to z = 8.
_HEAVY_GROWTH = 20.0


class Frame(NamedTuple):
    """The two polynomials a and b. `errors` is how far each may lie from the true end."""

    ends: int
    degree: int
    coefficients: Floats
    plain: Floats
    errors: Floats
    rough_axes: tuple[int, ...]  # those along which a finite end could not be followed

    def at(self, theta: Floats) -> Floats:
        origins, scales = self.plain[: theta.shape[1]].T
        return surfaces.monomials((theta - origins) * scales, self.degree) @ self.coefficients.T


def make_frame(model: Model, hints: Hints, corners: Floats, is_moved: bool) -> Frame:
    """Frame the cell that has the lowest and highest parameters `corners`.

    With `is_moved`, no member on its edges is asked for its ends.
    """
    dimension = model.dimension
    plain = np.zeros((2, 2))
    middle, half = corners.mean(axis=0), (corners[1] - corners[0]) / 2
    plain[:dimension] = np.column_stack([middle, 1 / half])
    points = surfaces.grid(dimension, MOST_FRAME_DEGREE + 3)
    theta = (middle + half * (moved(points) if is_moved else points)).clip(*corners)
    points = (theta - middle) / half
    support = support_ends(model, theta, hints.at(theta))
    finite = [np.isfinite(column).all() for column in support.T]
    fits = [_fit_end(points, support[:, side]) if finite[side] else None for side in (0, 1)]
    rough = [side for side in (0, 1) if finite[side] and fits[side] is None]
    rough_axes = (_roughest_axis(support[:, rough[0]], dimension),) if rough else ()
    if fits == [None, None]:
        points = surfaces.grid(dimension, 2)
        centres_and_scales = _centre_and_scale(hints.at(middle + half * points))
        coefficients = np.array([_through_corners(points, row) for row in centres_and_scales])
        return Frame(NO_END, dimension, coefficients, plain, np.zeros(2), rough_axes)
    degree = max(fit[0] for fit in fits if fit)
    coefficients = np.zeros((2, surfaces.monomials(points[:1], degree).size))
    errors = np.zeros(2)
    for side, fit in enumerate(fits):
        if fit:
            coefficients[side] = surfaces.raised(fit[1], dimension, fit[0], degree)
            # Inwards, so that no draw falls outside the true support.
            coefficients[side, -1] += -fit[2] if side else fit[2]
            errors[side] = fit[2]
    ends = LOW_END * bool(fits[0]) + HIGH_END * bool(fits[1])
    return Frame(ends, degree, coefficients, plain, errors, rough_axes)


def _fit_end(points: Floats, values: Floats) -> tuple[int, Floats, float] | None:
    """Return the degree, the coefficients and the error of a polynomial that follows an end."""
    if (values == values[0]).all():
        return 0, values[:1], 0.0
    size = np.abs(values).max()
    for degree in _END_DEGREES:
        coefficients, miss = surfaces.fit(points, values, degree)
        if miss <= _END_ERROR * size:
            return degree, coefficients, 1.5 * miss + EPSILON * size
    return None


def _roughest_axis(values: Floats, dimension: int) -> int:
    table = values.reshape([MOST_FRAME_DEGREE + 3] * dimension)
    high = values_to_chebyshev(len(table))[:, -3:]
    return int(np.argmax([abs(np.moveaxis(table, k, -1) @ high).max() for k in range(dimension)]))


def _centre_and_scale(quantiles: Floats) -> tuple[Floats, Floats]:
    """Choose a frame that is nearly straight across the body, with all its modes."""
    spread = {z: quantiles[:, level(z)] - quantiles[:, level(-z)] for z in (1, 4, 8)}
    z = 1 if (spread[8] > _HEAVY_GROWTH * spread[4]).any() else 4
    centres = quantiles[:, level(-z)] + spread[z] / 2
    return centres, np.maximum(spread[z] / 2, EPSILON * np.abs(centres) + 1e-300)


def _through_corners(points: Floats, values: Floats) -> Floats:
    """Interpolate without the squares, so that positive corners give a positive polynomial."""
    terms = surfaces.monomials(points, points.shape[1])
    coefficients = values @ terms / len(points)
    coefficients[:-1][(terms[:, :-1] == 1).all(axis=0)] = 0
    return coefficients


def to_y(ends: int, a: Floats, b: Floats, x: Floats) -> Floats:
    """Return the y of x, which is not finite outside the ends."""
    if ends == NO_END:
        return np.arcsinh((x - a) / (2 * b))
    y = np.log(x - a) if ends & LOW_END else np.zeros(x.shape)
    return y - np.log(b - x) if ends & HIGH_END else y
