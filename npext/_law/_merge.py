"""Add many layers of cells into few, so that a large mixture costs in proportion to its parts.

Reading a law takes a step for each layer, and compiling reads it at each edge of each layer. That
is quadratic in the number of layers. But a sum of polynomials is a polynomial, so layers are added
a few at a time, up a tree, on the union of their edges. After each addition, neighbouring cells
that one polynomial describes as well are joined, which keeps a smooth sum small. Masses are only
ever added, so joining moves probability within a cell and never further.

Poles and infinite tails are no polynomials, and stay layers of their own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import ragged_range
from . import _polynomials as polynomials
from ._cells import Cells, decayed, span

# Up to this many layers are quick enough as they are.
_FEW_LAYERS = 32
# The layers in one addition. More would be read at more edges, and fewer make a deeper tree.
_FAN_IN = 4
# Densities are added as floats, so a cell must be this far from underflow and overflow.
_LEAST_DENSITY = 1e-290
# Joining may change a density by the cells' own relative error, or by this share of the tolerance.
_LEAST_CHANGE = 0.01
# It never changes a density by more than this, which is well inside the promise for the tails.
_MOST_CHANGE = 1e-7
# Joining stops after two passes that each remove less than this share of the cells.
_WORTHWHILE = 0.1
# An exponential is a polynomial to rounding over a piece on which its logarithm changes by this.
_PIECE_FOLDS = 2.0
# So is a power law, if the logarithm of the distance to its anchor changes by no more than this.
_PIECE_DISTANCE_FOLDS = 0.25
# A cell that would need more such pieces stays as it is.
_MOST_PIECES = 400
# A guessed tail with a smaller share of the mass is dropped if another reaches further.
_NEGLIGIBLE = 1e-280

_Indices = NDArray[np.intp]


class _Row(NamedTuple):
    """Polynomial cells. The coefficients give the density itself, and not only its shape."""

    edges: Floats
    coefficients: Floats
    masses: Floats
    errors: Floats

    def at(self, cells: _Indices, x_offsets: Floats) -> Floats:
        """Return the density in each of `cells`, at a row of offsets from its left edge."""
        widths = self.edges[cells + 1] - self.edges[cells]
        return polynomials.evaluate(self.coefficients[cells], 2 * x_offsets / widths[:, None] - 1)


def fewer_layers(layers: Sequence[Cells], tol: float, whole_edges: bool) -> list[Cells]:
    """Return layers with the same sum. With `whole_edges`, no new edge is made."""
    if len(layers) <= _FEW_LAYERS:
        return list(layers)
    rows, others = [], []
    with np.errstate(all="ignore"):
        for layer in layers:
            pieces = _pieces_needed(layer, whole_edges)
            for first, stop in _runs(pieces > 0):
                if pieces[first]:
                    rows.append(_as_row(layer, first, pieces[first:stop]))
                else:
                    others.append(layer.section(first, stop))
        while len(rows) > 1:
            groups = (rows[start : start + _FAN_IN] for start in range(0, len(rows), _FAN_IN))
            rows = [_coarsened(_added(group), _LEAST_CHANGE * tol) for group in groups]
        total = sum(layer.total for layer in layers)
        return [*map(_as_cells, rows), *_without_hidden_guesses(others, _NEGLIGIBLE * total)]


def _runs(flags: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    cuts = [0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1).tolist(), flags.size]
    return pairwise(cuts)


def _pieces_needed(cells: Cells, whole_edges: bool) -> _Indices:
    """Return how many polynomials stand for each cell, or 0 if it must stay as it is."""
    left, right = cells.edges[:-1], cells.edges[1:]
    counts = np.ones(left.size)
    if (shaped := ~np.isnan(cells.rates)).any():
        per_length = np.abs(cells.rates) / _PIECE_FOLDS
        per_length += ~np.isnan(cells.anchors) / _PIECE_DISTANCE_FOLDS
        needed = np.floor(per_length * span(left, right, cells.anchors)) + 1
        counts = np.where(shaped, np.inf if whole_edges else needed, 1)
    density = cells.masses / (right - left)
    in_range = (density > _LEAST_DENSITY) & (density < 1 / _LEAST_DENSITY) | (cells.masses == 0)
    return np.where(in_range & (counts <= _MOST_PIECES), counts, 0).astype(np.intp)


def _as_row(cells: Cells, first: int, pieces: _Indices) -> _Row:
    """Return the cells from `first` on, each as its number of `pieces`."""
    chosen = slice(first, first + pieces.size)
    if not np.isnan(cells.rates[chosen]).all():
        return _in_pieces(cells.section(first, chosen.stop), pieces)
    edges, masses = cells.edges[first : chosen.stop + 1], cells.masses[chosen]
    coefficients = cells.coefficients[chosen] * (masses / np.diff(edges))[:, None]
    return _Row(edges, coefficients, masses, cells.errors[chosen])


def _in_pieces(cells: Cells, pieces: _Indices) -> _Row:
    """Cut exponentials and power laws into pieces of equal length in s, and fit each piece."""
    owner, rank = ragged_range(pieces)
    lengths = span(cells.edges[:-1], cells.edges[1:], cells.anchors)
    start, distance = cells.edges[owner], (cells.edges[:-1] - cells.anchors)[owner]
    s = (lengths / pieces)[owner] * rank
    offsets = np.where(np.isnan(distance), s, distance * np.expm1(np.sign(distance) * s))
    # In a cell of a few floats, rounding makes some pieces coincide.
    last = np.nextafter(cells.edges[1:], -np.inf)[owner]
    left, distinct = np.unique(np.minimum(start + offsets, last), return_index=True)
    edges, owner = np.append(left, cells.edges[-1]), owner[distinct]

    nodes = polynomials.lobatto(polynomials.MAX_TERMS)
    rates, anchors = cells.rates[owner, None], cells.anchors[owner, None]
    heavy = np.where(rates < 0, cells.edges[owner, None], cells.edges[owner + 1, None])
    moves = (left[:, None] - heavy) + np.diff(edges)[:, None] * (1 + nodes) / 2
    stretch = np.where(np.isnan(anchors), 1.0, np.abs(heavy - anchors + moves))  # dx / ds
    s = np.abs(np.where(np.isnan(anchors), moves, np.log1p(moves / (heavy - anchors))))
    height = (cells.masses / decayed(np.abs(cells.rates), lengths))[owner, None]
    plain = polynomials.evaluate(cells.coefficients[owner], nodes)
    plain *= (cells.masses / np.diff(cells.edges))[owner, None]
    values = np.where(np.isnan(rates), plain, height * np.exp(-np.abs(rates) * s) / stretch)
    coefficients = polynomials.interpolate(values)
    masses = np.maximum(polynomials.means(coefficients), 0) * np.diff(edges)
    return _Row(edges, coefficients, masses, masses * _relative_errors(cells)[owner])


def _relative_errors(cells: Cells | _Row) -> Floats:
    return np.where(cells.masses > 0, cells.errors / cells.masses, 0.0)


def _added(rows: Sequence[_Row]) -> _Row:
    """Return the sum of the rows, on the union of their edges."""
    edges = np.unique(np.concatenate([row.edges for row in rows]))
    widths, terms = np.diff(edges), max(row.coefficients.shape[1] for row in rows)
    across = widths[:, None] * (1 + polynomials.lobatto(terms)) / 2
    values, errors = np.zeros(across.shape), np.zeros(widths.size)
    for row in rows:
        inside = slice(*np.searchsorted(edges, row.edges[[0, -1]]))
        cells = np.searchsorted(row.edges, edges[inside], "right") - 1
        part = row.at(cells, (edges[inside] - row.edges[cells])[:, None] + across[inside])
        values[inside] += part
        errors[inside] += _relative_errors(row)[cells] * np.abs(part).mean(axis=1)
    coefficients = polynomials.interpolate(values)
    masses = np.maximum(polynomials.means(coefficients), 0) * widths
    return _Row(edges, coefficients, masses, errors * widths)


def _coarsened(row: _Row, least_change: float) -> _Row:
    """Join pairs of cells for as long as that pays. The passes take turns in how they pair."""
    idle = offset = 0
    while idle < 2:
        before = row.masses.size
        row = _pairs_joined(row, np.arange(offset, before - 1, 2), least_change)
        idle = idle + 1 if before - row.masses.size < _WORTHWHILE * before else 0
        offset = 1 - offset
    return row


def _pairs_joined(row: _Row, firsts: _Indices, least_change: float) -> _Row:
    """Join each of the cells `firsts` to the next, where one polynomial describes both."""
    nodes = polynomials.lobatto(row.coefficients.shape[1])
    widths = np.diff(row.edges)
    first_width, width = widths[firsts, None], (widths[firsts] + widths[firsts + 1])[:, None]
    offsets = width * (1 + nodes) / 2
    in_first, in_second = row.at(firsts, offsets), row.at(firsts + 1, offsets - first_width)
    joined = polynomials.interpolate(np.where(offsets < first_width, in_first, in_second))

    # Each cell is compared at its own nodes, so a narrow one cannot hide between the others.
    change = np.zeros(firsts.size)
    for cells, start in (firsts, 0.0), (firsts + 1, first_width):
        own = polynomials.evaluate(row.coefficients[cells], nodes)
        y = 2 * (start + widths[cells, None] * (1 + nodes) / 2) / width - 1
        change = np.maximum(change, np.abs(polynomials.evaluate(joined, y) / own - 1).max(axis=1))
    relative = _relative_errors(row)
    own_error = np.maximum(relative[firsts], relative[firsts + 1])
    fits = change <= np.minimum(np.maximum(own_error, least_change), _MOST_CHANGE)

    firsts = firsts[fits]
    coefficients, masses, errors = row.coefficients.copy(), row.masses.copy(), row.errors.copy()
    coefficients[firsts] = joined[fits]
    masses[firsts] += masses[firsts + 1]
    errors[firsts] = np.maximum(errors[firsts] + errors[firsts + 1], change[fits] * masses[firsts])
    parts = (row.edges, coefficients, masses, errors)
    return _Row(*(np.delete(part, firsts + 1, axis=0) for part in parts))


def _as_cells(row: _Row) -> Cells:
    return replace(Cells.polynomial(row.edges, row.masses, row.coefficients), errors=row.errors)


def _without_hidden_guesses(layers: list[Cells], negligible: float) -> list[Cells]:
    """Of the negligible ends of light tails, keep only the outermost on each side."""
    faint = [layer for layer in layers if 0 < layer.total < negligible]
    kept = [layer for layer in layers if layer.total >= negligible]
    if faint:
        lowest = min(faint, key=lambda layer: (layer.edges[0], layer.edges[-1]))
        highest = max(faint, key=lambda layer: (layer.edges[-1], layer.edges[0]))
        kept += [lowest] if lowest is highest else [lowest, highest]
    return kept
