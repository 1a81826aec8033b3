"""The error in several dimensions: the largest difference in probability over simple sets.

The sets are half-spaces, balls and boxes. They come in nested families, such as all the balls
around one centre, and one sort finds the worst set of a family. Families are picked at random, and
the worst of each shape is then moved about in search of a worse one. Others follow the shape of the
points. Nothing here knows how either distribution was fitted.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from .._arguments import Floats

# A family is a centre and a vector. Its shape turns them into a score for each point, and its
# sets are those of the points that score at most some value.
_Shape: TypeAlias = Callable[[Floats, Floats, Floats], Floats]

# Scores stay finite when squared, however far a tail reaches.
_FARTHEST = 1e100
# Enough points to find the quartiles of a column.
_SCALE_POINTS = 4096
# How far a step of the search moves a family, in units of its own size.
_STEP = 0.3
# Shapes are fitted to the body of the points, which is this share of them,
_BODY = 0.9
# and to this many parts,
_PARTS = 6
# which each hold this share.
_PART = 0.25


def largest_difference(points: Floats, masses: Floats, families: int = 32) -> float:
    """Return the largest size of the sum of `masses` over a half-space, a ball or a box.

    `points` has shape (dimension, count), and `masses` holds what one distribution puts on each
    point less what the other does. `families` of each shape are tried, and half as many again in
    the search. The result does not depend on the columns' units, and is the same at every call.
    """
    rng = np.random.default_rng(0)
    points = _standardized(points)
    dimension, count = points.shape
    # Half of the centres go where the distributions differ, so that a small lost mode gets one.
    sizes = np.cumsum(np.abs(masses))
    picks = np.searchsorted(sizes, rng.random(families) * sizes[-1])
    picks[::2] = rng.integers(count, size=picks[::2].size)
    centres = points.T[picks]

    def worst(shape: _Shape, vectors: Floats) -> float:
        tried = [
            (_worst_set(shape(points, *family), masses), *family)
            for family in zip(centres, vectors, strict=True)
        ]
        largest, centre, vector = max(tried, key=lambda entry: entry[0])
        for shift, turn in rng.normal(0, _STEP, (families // 2, 2, dimension)):
            moved = centre + shift, vector + turn * np.abs(vector)
            if (found := _worst_set(shape(points, *moved), masses)) > largest:
                largest, (centre, vector) = found, moved
        return largest

    normal = rng.normal(size=(3, families, dimension))
    # The directions are the axes, and then by turns any, and any across the thin sides of the mass.
    normal[0, ::2] = normal[0, ::2] @ _whitening(points)
    normal[0, :dimension] = np.eye(dimension)[:families]
    widths = np.exp(normal[1])
    widths[::2] = 1
    fitted = [_worst_set(scores, masses) for scores in _fitted_families(points, centres)]
    return max(
        *fitted,
        worst(_half_space, normal[0]),
        worst(_ball, widths),
        worst(_box, np.exp(normal[2])),
        worst(_corner, normal[2]),
    )


def sample_difference(
    first: Floats,
    second: Floats,
    first_weights: Floats | None = None,
    second_weights: Floats | None = None,
    families: int = 32,
) -> float:
    """Return `largest_difference` between two samples, each of shape (dimension, count).

    It includes their noise, which is about ``2 * sqrt(1 / m + 1 / n)`` for m and n random points.
    """
    shares = [
        np.full(sample.shape[1], 1 / sample.shape[1])
        if weights is None
        else weights / weights.sum()
        for sample, weights in ((first, first_weights), (second, second_weights))
    ]
    return largest_difference(
        np.hstack([first, second]), np.append(shares[0], -shares[1]), families
    )


def _standardized(points: Floats) -> Floats:
    some = points[:, :: 1 + points.shape[1] // _SCALE_POINTS]
    least, low, middle, high, most = np.quantile(
        some, [0, 0.25, 0.5, 0.75, 1], axis=1, keepdims=True, method="nearest"
    )
    scales = np.where(high > low, high - low, np.where(most > least, most - least, 1))
    with np.errstate(over="ignore", under="ignore"):
        return np.clip((points - middle) / scales, -_FARTHEST, _FARTHEST, order="C")


def _whitening(points: Floats) -> Floats:
    """Return rows that are the principal directions of the body, each over its spread."""
    some = points[:, :: 1 + points.shape[1] // _SCALE_POINTS]
    reach = np.abs(some).max(axis=0)
    body = some[:, reach <= np.quantile(reach, _BODY)]
    variances, directions = np.linalg.eigh(body @ body.T / body.shape[1])
    return (directions / np.sqrt(np.maximum(variances, np.finfo(float).eps))).T


def _fitted_families(points: Floats, centres: Floats) -> Iterator[Floats]:
    """Yield the scores of the planes and the spheres that fit the points best, in all and in parts.

    Mass on a thin sheet or shell that has slipped a little shows only in sets that follow it.
    """
    some = points[:, :: 1 + points.shape[1] // _SCALE_POINTS]
    dimension, count = some.shape
    ones = np.ones(dimension)
    parts = [(np.zeros(dimension), _BODY), *((centre, _PART) for centre in centres[:_PARTS])]
    yield _ball(points, parts[0][0], ones)
    for centre, share in parts:
        near = some[:, np.argsort(_ball(some, centre, ones))[: int(share * count) + 1]]
        yield _flattest(near) @ points
        weights = _flattest(np.vstack([near**2, near]))
        if (weights[:dimension] * weights[0] > 0).all():
            yield weights[:dimension] @ points**2 + weights[dimension:] @ points


def _flattest(rows: Floats) -> Floats:
    """Return the weights of the sum of the rows that varies least."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    sizes = np.abs(rows).max(axis=1) + 1 / _FARTHEST
    rows /= sizes[:, None]
    weights = np.linalg.eigh(rows @ rows.T)[1][:, 0] / sizes
    return weights / np.abs(weights).max()


def _half_space(points: Floats, centre: Floats, direction: Floats) -> Floats:
    return direction @ points


def _ball(points: Floats, centre: Floats, widths: Floats) -> Floats:
    """Unequal widths give the balls of other units."""
    return widths**2 @ np.square(points - centre[:, None])


def _box(points: Floats, centre: Floats, widths: Floats) -> Floats:
    return np.abs((points - centre[:, None]) * widths[:, None]).max(axis=0)


def _corner(points: Floats, centre: Floats, direction: Floats) -> Floats:
    """Boxes that are open on one side of each axis, as those of the joint CDF are."""
    return ((points - centre[:, None]) * direction[:, None]).max(axis=0)


def _worst_set(scores: Floats, masses: Floats) -> float:
    order = np.argsort(scores)
    scores, totals = scores[order], np.cumsum(masses[order])
    # A set cannot part points of equal score.
    return float(np.abs(totals[:-1]).max(where=scores[:-1] < scores[1:], initial=abs(totals[-1])))
