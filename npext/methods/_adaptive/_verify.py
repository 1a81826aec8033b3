"""Turn a mesh into a law, and check it on points that the fit did not use."""

from dataclasses import replace

import numpy as np

from ..._arguments import Floats
from ..._arrays import pointer
from ..._law import PROMISED_TAIL, Cells, decayed, polynomials
from ..._native import lib
from ._cell_fit import FEWEST_DOUBLES, TERMS, CellTable, masses_and_errors, place_nodes
from ._cell_noise import spacing
from ._mesh import Mesh
from ._repairs import audited_values
from ._scan import Scan

_DENSE = np.linspace(-1, 1, 4 * TERMS + 1) ** np.arange(TERMS)[:, None]
_FLAT = np.eye(TERMS)[:1]
# The points in each cell at which the error is measured.
_FRESH_POINTS = 14
# The same for a costly density.
_FEW_FRESH_POINTS = 8
# An error above this shows that some cell is not smooth.
_RESOLVED_ERROR = 1e-12
# It is measured a second time if it is also below this share of the tolerance.
_LOOSE_SHARE = 0.1
# A polynomial that dips further below zero than this, relative to its top, is unresolved.
_DIP = 1e-12
# So is one whose error is this share of its mean.
_ROUGH = 0.01
# At least this share of an unresolved cell's mass is error.
_ROUGH_ERROR = 0.1
# At a cusp, the error at the very end of a cell is up to this many times its estimate.
_CUSP_FACTOR = 10.0
# A polynomial whose error is below this share of its least value is resolved, and cannot dip.
_RESOLVED = 1e-4


def assemble(mesh: Mesh) -> Cells:
    """Join the cells and power laws. Masses are shares of the scan's total."""
    cells, scan = mesh.cells, mesh.scan
    masses, errors = masses_and_errors(cells, scan.log_total)
    shapes = cells["series"] @ polynomials.chebyshev_to_powers(TERMS)
    unset = np.full(cells.size, np.nan)
    rates = unset.copy()
    least = np.minimum(cells["least"], cells["ends"].min(axis=1))
    (doubtful,) = (~(cells["error"] < _RESOLVED * least)).nonzero()
    if doubtful.size:
        _simplify(scan, cells, doubtful, shapes, masses, rates, errors)
    shapes /= polynomials.means(shapes)[:, None]

    parts = [(cells["left"], cells["right"], masses, shapes, rates, unset, errors)]
    for power in mesh.power_laws:
        count, edges = power.masses.size, power.edges
        flat, anchors = _FLAT.repeat(count, axis=0), np.full(count, power.anchor)
        parts.append(
            (edges[:-1], edges[1:], power.masses, flat, power.rates, anchors, power.errors)
        )
    left, right, *columns = map(np.concatenate, zip(*parts, strict=True))
    order = left.argsort()
    edges = np.concatenate([left[order], right[order[-1:]]])
    return Cells(edges, *(column.take(order, axis=0) for column in columns))


def _simplify(
    scan: Scan,
    table: CellTable,
    at: np.ndarray,
    shapes: Floats,
    masses: Floats,
    rates: Floats,
    errors: Floats,
) -> None:
    """Give the unresolved ones among these cells a shape that cannot fall below zero."""
    cells = table.take(at)
    dips = (shapes[at] @ _DENSE).min(axis=1) < -_DIP
    rough = at[dips | (cells["error"] > _ROUGH * cells["mean"]) | ~(cells["mean"] > 0)]
    shapes[rough] = _FLAT
    errors[rough] = np.maximum(errors[rough], _ROUGH_ERROR * masses[rough])
    # Below the floor, join the ends by an exponential, or leave a gap where the density is zero.
    dead = ~scan.is_live(cells["scale"], cells["right"] - cells["left"]) & (cells["error"] > 0)
    if dead.any():
        at = at[dead]
        masses[at], rates[at] = _exponentials(scan, cells[dead])
        errors[at] = np.maximum(errors[at], masses[at])


def _exponentials(scan: Scan, cells: CellTable) -> tuple[Floats, Floats]:
    ends, width = cells["ends"], cells["right"] - cells["left"]
    rates = np.nan_to_num(np.diff(np.log(ends))[:, 0] / width, posinf=0.0, neginf=0.0)
    height = ends.max(axis=1) * np.exp(cells["scale"] - scan.log_total)
    positive = (ends.min(axis=1) > 0) & ((cells["least"] > 0) | scan.function.is_log)
    return np.nan_to_num(positive * height * decayed(np.abs(rates), width)), rates


def measure_error(scan: Scan, cells: Cells) -> float:
    """Estimate the largest error of the distribution function from fresh points in each cell."""
    if scan.target.is_costly:
        return _measure_at(scan, cells, _FEW_FRESH_POINTS)
    error = _measure_at(scan, cells, _FRESH_POINTS)
    # A loose tolerance leaves kinks inside cells, whose errors one set of points can understate.
    if _RESOLVED_ERROR < error < _LOOSE_SHARE * scan.target.tol:
        error = max(error, _measure_at(scan, cells, TERMS))
    return error


def _measure_at(scan: Scan, cells: Cells, count: int) -> float:
    is_plain = np.isnan(cells.rates)
    plain = is_plain.nonzero()[0].astype(np.int64)
    nodes, weights = polynomials.gauss(count)
    x = place_nodes(cells.edges[plain], cells.edges[1:][plain], nodes).ravel()
    measured = lib.npext_measure_fit(
        cells.native,
        pointer(plain, "int64_t[]"),
        plain.size,
        *map(pointer, (x, audited_values(scan.function, x), weights)),
        nodes.size,
        scan.function.is_log,
        scan.log_total,
    )
    return float((measured + cells.errors[~is_plain].sum()) / cells.total)


def with_tail_errors(cells: Cells) -> Cells:
    """Return the cells with the errors by which their tail probabilities are to be judged."""
    left, right, is_plain = cells.edges[:-1], cells.edges[1:], np.isnan(cells.rates)
    # A jump within a few doubles is misplaced by no more than the rounding of x.
    is_narrow = right - left <= FEWEST_DOUBLES * spacing(left, right)
    errors = np.where(is_plain & is_narrow, 0.0, cells.errors)
    # The farthest probabilities at a finite end depend on the density at that very end.
    for end in (0, -1):
        if is_plain[end] and cells.masses[end] < PROMISED_TAIL * cells.total:
            errors[end] *= _CUSP_FACTOR
    return cells if np.array_equal(errors, cells.errors) else replace(cells, errors=errors)
