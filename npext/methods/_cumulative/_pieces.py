"""Fit the distribution function between two of its points by a polynomial."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..._arguments import Floats
from ..._law import polynomials

TERMS = polynomials.MAX_TERMS
# Least squares is stable while the degree, times the widest angle between nodes, is below this.
_STABLE = 2.4
# The highest degree at which interpolation through evenly spaced nodes is safe.
_INTERPOLATING = 8
# The lowest degree is taken whose residual is within this factor of the least ...
_AS_GOOD = 1.6
# ... or is no more than this, the rounding of a share of the piece's mass.
_EXACT = 4e-16
# A density may dip this far below zero, as a share of its mean, where it touches zero.
_DIP = 1e-9
# A sliver has less mass than this many steps of probability.
_SLIVER_GRAINS = 1e4
# It is no wider than this share of the piece beside it ...
_SLIVER_WIDTH = 1e-11
# ... or than this many floats.
_SLIVER_FLOATS = 16
# The powers of y at the points where a density is checked for dips.
_DENSE = np.linspace(-1, 1, 4 * TERMS + 1) ** np.arange(TERMS)[:, None]


class Pieces(NamedTuple):
    """Intervals of x, each with a mass. One that is a few floats wide may be a point mass."""

    left: Floats
    right: Floats
    masses: Floats
    shapes: Floats  # as in Cells
    errors: Floats  # the largest miss of the distribution function
    places: Floats  # where that point mass would be; NaN for any other piece

    @classmethod
    def flat(cls, left: Floats, right: Floats, masses: Floats, places: Floats | float) -> "Pieces":
        shapes, zeros = np.tile(np.eye(TERMS)[0], (left.size, 1)), np.zeros(left.size)
        return cls(left, right, masses, shapes, zeros, zeros + places)

    @classmethod
    def joined(cls, *parts: "Pieces") -> "Pieces":
        """Put pieces that do not overlap in order."""
        pieces = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return pieces.select(np.lexsort((pieces.right, pieces.left)))

    def select(self, which: np.ndarray | slice) -> "Pieces":
        return Pieces(*(field[which] for field in self))


def without_slivers(pieces: Pieces, atoms: Floats, grains: Floats) -> Pieces:
    """Stretch pieces over the slivers beside them, whose density would be all rounding.

    `grains` is the spacing of the probabilities at each piece. A point mass bounds a sliver too.
    """
    solid = np.flatnonzero(pieces.masses > _SLIVER_GRAINS * grains)
    index = np.append(solid, np.full(atoms.size, -1))
    left, right = (np.append(ends[solid], atoms) for ends in (pieces.left, pieces.right))
    order = np.lexsort((right, left))
    index, left, right = index[order], left[order], right[order]
    width, space = right - left, left[1:] - right[:-1]
    wider = np.maximum(width[1:], width[:-1])
    leeway = np.maximum(_SLIVER_WIDTH * wider, _SLIVER_FLOATS * np.spacing(np.abs(left[1:])))
    thin = np.flatnonzero((space > 0) & (space <= leeway) & (wider > 0))
    if not thin.size:
        return pieces

    start, stop, forwards = right[thin], left[thin + 1], width[thin] >= width[thin + 1]
    heirs = index[thin + ~forwards]
    owner = np.searchsorted(start, pieces.left, "right") - 1
    covered = (owner >= 0) & (pieces.right <= stop[owner])
    pieces = Pieces(*(field.copy() for field in pieces))
    np.add.at(pieces.masses, heirs[owner[covered]], pieces.masses[covered])
    pieces.right[heirs[forwards]], pieces.left[heirs[~forwards]] = stop[forwards], start[~forwards]
    return pieces.select(~covered)


@cache
def _densities_of_basis() -> Floats:
    """Return the derivatives of 2 (1 - y**2) T_j(y), which leave the ends of a piece in place."""
    rows = np.zeros((TERMS - 1, TERMS))
    for j, row in enumerate(polynomials.chebyshev_to_powers(TERMS - 1)):
        rows[j, : j + 2] = polynomial.polyder(polynomial.polymul([2, 0, -2], row[: j + 1]))
    return rows


def fit_pieces(x: Floats, p: Floats, exhaustive: np.ndarray | bool = False) -> Pieces:
    """Fit a piece to each row of nodes, through the first and the last.

    Differences of rounded probabilities are noisy, so each piece takes the lowest degree that fits
    about as well as any. In an `exhaustive` row, every argument that there is is a node.
    """
    left, right, masses = x[:, 0] + 0.0, x[:, -1] + 0.0, p[:, -1] - p[:, 0]
    y = (2 * ((x - left[:, None]) / (right - left)[:, None]) - 1).clip(-1, 1)
    excess = (p - p[:, :1]) / masses[:, None] - (1 + y) / 2
    count = min(x.shape[1] // 2, TERMS - 1)
    q, r = np.linalg.qr(chebyshev.chebvander(y, count - 1) * (1 - y * y)[..., None])
    weights = np.einsum("nmj,nm->nj", q, excess)
    misses = np.abs(excess[..., None] - np.cumsum(q * weights[:, None], axis=2)).max(axis=1)
    misses = np.column_stack([np.abs(excess).max(axis=1), misses])

    angles = np.diff(np.sort(np.arccos(y), axis=1), axis=1)
    interior = np.count_nonzero(angles, axis=1) - 1
    most = np.maximum(
        _STABLE / angles.max(axis=1) - 1, exhaustive * interior.clip(0, _INTERPOLATING)
    )
    misses[np.arange(count + 1) > most.clip(0)[:, None]] = np.inf
    used = np.argmax(misses <= _AS_GOOD * misses.min(axis=1, keepdims=True) + _EXACT, axis=1)

    kept = (np.arange(count) < used[:, None]) & (np.diagonal(r, 0, 1, 2) != 0)
    r = np.where(kept[:, None] & kept[..., None], r, np.eye(count))
    series = np.linalg.solve(r, (weights * kept)[..., None])[..., 0]
    shapes = series @ _densities_of_basis()[:count] + np.eye(TERMS)[0]
    dips = ~((shapes @ _DENSE).min(axis=1) >= -_DIP)
    shapes[dips], used[dips] = np.eye(TERMS)[0], 0
    errors = masses * misses[np.arange(used.size), used]
    return Pieces(left, right, masses, shapes, errors, np.full(used.size, np.nan))
