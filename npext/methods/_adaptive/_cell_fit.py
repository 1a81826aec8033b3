"""A table of cells: cut them, and fit a polynomial to the density in each."""

from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import contiguous, pointer, ragged_range
from ..._law import polynomials
from ..._native import lib
from ._cell_noise import spacing
from ._refusals import undefined_density
from ._scan import Scan

TERMS: int = lib.NPEXT_FIT_TERMS
FEWEST_DOUBLES: int = lib.NPEXT_FEWEST_DOUBLES
CellTable: TypeAlias = NDArray[Any]
CELL = np.dtype(
    [
        ("left", float),
        ("right", float),
        ("generation", int),  # the splits that led to this cell
        ("extra", int),  # those of them made after the promises were already kept
        ("noisy", int),  # those of them made only to average out noise
        ("scale", float),  # the logarithm of the largest value; the rest are shares of it
        ("noise", float),  # as measured in this cell or in one that it came from
        ("series", float, TERMS),
        ("mean", float),
        ("error", float),
        ("least", float),  # of the interior values
        ("ends", float, 2),
    ]
)

_CELL_BYTES = np.dtype((np.void, CELL.itemsize))
_NODES = polynomials.lobatto(TERMS)
_CHEBYSHEV_MEANS = polynomials.means(polynomials.chebyshev_to_powers(TERMS))
# Among the polynomials through too few distinct doubles, this weighting picks a smooth one.
_PREFER_LOW_DEGREES = 0.25 ** np.arange(TERMS)
# The error is estimated from the last three terms, with these weights.
_ERROR_WEIGHTS = np.array([0.1, 1.0, 1.0])
# In a cell of fewer doubles than this, rounding moves the nodes by enough to matter.
_MOVED = 1e13
# The same for a faint cell, which needs fewer digits.
_MOVED_IF_FAINT = 1e9
# In a cell of fewer doubles than this, some nodes coincide.
_COINCIDING = 512
# Singular values below this share of the largest are those of coinciding nodes.
_RANK_CUTOFF = 1e-13
# A stretch of NaN is a hole if it is wider than this share of the bulk ...
_NARROWEST_HOLE = 1e-13
# ... and lies in a cell with more than this share of the mass.
_LOG_LIGHTEST_HOLE = float(np.log(1e-12))
# A polynomial of 16 terms follows an exponential over this many e-folds to about 1e-11.
FOLDS_PER_CELL = 4.0
# Over this many it is right to 1e-6 of its smallest value, which is enough for a faint cell.
FOLDS_PER_FAINT_CELL = 7.5
# A cell that spans more octaves of x than this is cut by equal ratios ...
_WIDE_OCTAVES = 3
# ... into parts of this many octaves.
_OCTAVES_PER_PART = 1.5
# A cell with a larger relative error than this needs more than halving.
_LARGE_ERROR = 1e-6
# No cell is cut into more parts than this at once.
MOST_PARTS = 16


def new_cells(left: Floats, right: Floats) -> CellTable:
    cells = np.zeros(left.size, CELL)
    cells["left"], cells["right"] = left, right
    return cells


def join_cells(first: CellTable, second: CellTable) -> CellTable:
    if not first.size:
        return second
    # As plain bytes, since NumPy takes long to compare two lists of fields.
    return np.concatenate([first.view(_CELL_BYTES), second.view(_CELL_BYTES)]).view(CELL)


def masses_and_errors(cells: CellTable, log_unit: float) -> tuple[Floats, Floats]:
    box = np.exp((cells["scale"] - log_unit) + np.log(cells["right"] - cells["left"]))
    return box * cells["mean"], box * cells["error"]


def place_nodes(left: Floats, right: Floats, nodes: Floats) -> Floats:
    """Map points of [-1, 1] into each interval, keeping off its edges."""
    x = np.empty((left.size, nodes.size))
    edges = pointer(contiguous(left)), pointer(contiguous(right))
    lib.npext_place_nodes(*edges, left.size, pointer(nodes), nodes.size, pointer(x))
    return x


def fit_cells(scan: Scan, cells: CellTable) -> None:
    """Evaluate the density in the cells, and fill in their fields."""
    left, right = cells["left"], cells["right"]
    width, x = right - left, place_nodes(left, right, _NODES)
    seen = scan.function(x.ravel()).reshape(x.shape)
    values, scales = seen.copy(), np.empty(cells.size)
    if lib.npext_scale_rows(pointer(values), cells.size, scan.function.is_log, pointer(scales)):
        _refuse_holes(scan, x, seen, scales + np.log(width))

    series = values @ polynomials.values_to_chebyshev(TERMS)
    doubles = width / spacing(left, right)
    moved = doubles < np.where(scan.is_faint(scales, width), _MOVED_IF_FAINT, _MOVED)
    if moved.any():  # fit where the nodes really are
        few = doubles < _COINCIDING
        for which, solve in (moved & ~few, _solve), (few, _smoothest):
            if which.any():
                y = 2 * ((x[which] - left[which, None]) / width[which, None]) - 1
                matrices = chebyshev.chebvander(y, TERMS - 1)
                series[which] = solve(matrices, values[which, :, None])[..., 0]
    cells["scale"], cells["series"] = scales, series
    cells["mean"] = np.maximum(series @ _CHEBYSHEV_MEANS, 0)
    cells["error"] = np.abs(series[:, -3:]) @ _ERROR_WEIGHTS
    cells["least"] = values.T[1:-1].copy().min(axis=0)
    cells["ends"] = values[:, :: TERMS - 1]


def _solve(matrices: Floats, values: Floats) -> Floats:
    return np.linalg.solve(matrices, values)  # type: ignore[return-value]


def _smoothest(matrices: Floats, values: Floats) -> Floats:
    inverse = np.linalg.pinv(matrices * _PREFER_LOW_DEGREES, rcond=_RANK_CUTOFF)
    level = values.mean(axis=1)
    series = _PREFER_LOW_DEGREES[:, None] * (inverse @ (values - level[:, None]))
    series[:, 0] += level
    return series


def _refuse_holes(scan: Scan, x: Floats, values: Floats, log_mass: Floats) -> None:
    """Raise for a stretch of NaN amid the mass that was too narrow for the scan."""
    undefined = ~(values < np.inf)
    if undefined.any():
        first = np.where(undefined, x, np.inf).min(axis=1)
        extent = np.where(undefined, x, -np.inf).max(axis=1) - first
        holes = (undefined.sum(axis=1) > 2) & (extent > _NARROWEST_HOLE * scan.width)
        holes &= (log_mass - scan.log_total > _LOG_LIGHTEST_HOLE) & (
            extent > 8 * np.spacing(abs(first))
        )
        if holes.any():
            cell = holes.argmax()
            refusal = undefined_density(first[cell], values[cell, undefined[cell].argmax()])
            refusal.suspects = (first + extent / 2)[holes]
            raise refusal


def count_parts(scan: Scan, cells: CellTable) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return how many parts each cell's range and error call for, and whether by equal ratios."""
    folds = np.where(cells["least"] > 0, -np.log(cells["least"]), 0)
    faint = scan.is_faint(cells["scale"], cells["right"] - cells["left"])
    folds /= np.where(faint, FOLDS_PER_FAINT_CELL, FOLDS_PER_CELL)
    octaves = np.nan_to_num(np.abs(np.log2(cells["right"] / cells["left"])), posinf=0.0)
    geometric = octaves > _WIDE_OCTAVES
    at_least = np.where((cells["error"] > _LARGE_ERROR) | (cells["noisy"] > 0), 4, 2)
    parts = np.maximum(np.ceil(folds), octaves / _OCTAVES_PER_PART * geometric).clip(
        at_least, MOST_PARTS
    )
    return parts.astype(np.intp), geometric


def even_cuts(scan: Scan, cells: CellTable) -> Floats:
    parts, geometric = count_parts(scan, cells)
    owner, rank = ragged_range(parts - 1)
    share, left, right = (rank + 1) / parts[owner], cells["left"][owner], cells["right"][owner]
    return np.where(geometric[owner], left * (right / left) ** share, left + (right - left) * share)


def cut(cells: CellTable, cuts: Floats) -> CellTable:
    """Split the cells at whichever of the cuts lie inside them."""
    cuts = np.append(np.unique(cuts), np.nan)
    first = np.searchsorted(cuts, cells["left"], "right")
    counts = np.searchsorted(cuts, cells["right"]) - first
    owner, rank = ragged_range(counts + 1)
    parts = cells.take(owner)
    parts["left"] = np.where(rank > 0, cuts[first[owner] + rank - 1], parts["left"])
    parts["right"] = np.where(rank < counts[owner], cuts[first[owner] + rank], parts["right"])
    return parts
