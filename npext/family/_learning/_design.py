"""Where the members of a cell lie, and which way to halve a cell that they show to be too large."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import contiguous
from ..._law import values_to_chebyshev
from .._learned import DEGREE
from . import _surfaces as surfaces

# Members along each axis. One more than the degree needs shows the size of the next term.
GRID_COUNT = DEGREE + 2
# Members off the grid, which are not fitted and so check what lies between the others.
_UNFITTED_MEMBERS = 4
# A moved grid is this much smaller than its cell. Extrapolating over the rest costs no accuracy:
# it is about as far as Chebyshev points of the first kind stay from the ends.
_SHRUNK = 0.985
# It is also shifted along each axis, by amounts that take it off the centre and the diagonals.
_SHIFTS = np.array([0.003, -0.005])


class Design(NamedTuple):
    """The members of a cell. The first `fitted` make a grid, and the others only check the fit."""

    points: Floats  # local positions, from -1 to 1
    fitted: int
    terms: Floats  # a row of monomials for each member
    inverse: Floats  # from values on the grid to the least-squares coefficients


def moved(points: Floats) -> Floats:
    """Take local positions off the edges and the centre, where a formula may be undefined."""
    return _SHRUNK * points + _SHIFTS[: points.shape[1]]


@cache
def design(dimension: int, is_moved: bool) -> Design:
    grid = surfaces.grid(dimension, GRID_COUNT)
    grid = moved(grid) if is_moved else grid
    points = np.vstack([grid, surfaces.scattered(dimension, _UNFITTED_MEMBERS)])
    terms = contiguous(surfaces.monomials(points, DEGREE))
    return Design(points, len(grid), terms, contiguous(np.linalg.pinv(terms[: len(grid)])))


def with_checks(given: Design, points: Floats) -> Design:
    """Add members that only check the fit."""
    terms = np.vstack([given.terms, surfaces.monomials(points, DEGREE)])
    return given._replace(points=np.vstack([given.points, points]), terms=terms)


@cache
def _lacking_terms(dimension: int) -> tuple[Floats, NDArray[np.intp]]:
    """Return the map from the grid to the Chebyshev terms that patches lack, and their degrees."""
    one_axis = values_to_chebyshev(GRID_COUNT).T
    to_terms = one_axis if dimension == 1 else np.kron(one_axis, one_axis)
    degrees = np.indices([GRID_COUNT] * dimension).reshape(dimension, -1)
    lacking = degrees.sum(axis=0) > DEGREE
    return to_terms[lacking], degrees[:, lacking]


def best_halvings(dimension: int, values: Floats, scales: Floats, excess: float) -> tuple[int, ...]:
    """Return the axes to halve, one or two, that promise to shrink the error most.

    `values`, of shape (patches, grid, nodes), are what the failed patches were fitted to.
    `scales`, of shape (patches, nodes), weigh a miss at each node. `excess` is the error over what
    is allowed.
    """
    to_terms, degrees = _lacking_terms(dimension)
    weighed = np.abs(to_terms @ values) * scales[:, None]
    sizes = np.fmax.reduce(weighed, axis=(0, 2), initial=1e-300)
    for count in (1, 2):
        choices = itertools.combinations_with_replacement(range(dimension), count)
        # Halving an axis halves a term once for each of its powers along that axis.
        left = {axes: sizes @ 0.5 ** degrees[list(axes)].sum(axis=0) for axes in choices}
        best = min(left, key=left.__getitem__)
        if excess * left[best] < 2 * sizes.sum():
            break
    return best
