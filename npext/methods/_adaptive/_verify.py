"""Turn a mesh into a law, and check it on points that the fit did not use."""

import numpy as np

from ..._arguments import Floats
from ..._law import _polynomials as polynomials
from ..._law._cells import Cells, decayed
from ._cell_fit import TERMS, CellTable, masses_and_errors
from ._mesh import Mesh
from ._scan import Scan
from ._singularities import spacing

_DENSE = np.linspace(-1, 1, 4 * TERMS + 1) ** np.arange(TERMS)[:, None]
_FRESH_POINTS = 14


def assemble(mesh: Mesh) -> Cells:
    """Join the cells and power laws. Masses are shares of the scan's total."""
    cells, scan = mesh.cells, mesh.scan
    width = cells["right"] - cells["left"]
    masses, errors = masses_and_errors(cells, scan.log_total)
    shapes = cells["series"] @ polynomials.chebyshev_to_powers(TERMS)
    rates = np.full(cells.size, np.nan)

    # An unresolved polynomial may dip below zero, where a flat cell cannot.
    dips = (shapes @ _DENSE).min(axis=1) < -1e-12
    rough = dips | (cells["error"] > 0.01 * cells["mean"]) | ~(cells["mean"] > 0)
    shapes[rough] = np.eye(TERMS)[0]
    shapes /= polynomials.means(shapes)[:, None]
    errors[rough] = np.maximum(errors, 0.1 * masses)[rough]

    # Below the floor, join the ends by an exponential, or leave a gap where the density is zero.
    faint = ~scan.is_live(cells["scale"], width) & (cells["error"] > 1e-7 * cells["least"])
    if faint.any():
        masses[faint], rates[faint] = _exponentials(scan, cells[faint])
        errors[faint] = np.maximum(errors, masses)[faint]

    parts = [(cells["left"], cells["right"], masses, shapes, rates, rates * np.nan, errors)]
    for power in mesh.power_laws:
        count = power.masses.size
        flat, anchors = np.eye(TERMS)[[0] * count], np.full(count, power.anchor)
        parts.append(
            (
                power.edges[:-1],
                power.edges[1:],
                power.masses,
                flat,
                power.rates,
                anchors,
                power.errors,
            )
        )
    left, right, *columns = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(left)
    return Cells(np.append(left[order], right.max()), *(column[order] for column in columns))


def _exponentials(scan: Scan, cells: CellTable) -> tuple[Floats, Floats]:
    ends, width = cells["ends"], cells["right"] - cells["left"]
    rates = np.nan_to_num(np.diff(np.log(ends))[:, 0] / width, posinf=0.0, neginf=0.0)
    height = ends.max(axis=1) * np.exp(cells["scale"] - scan.log_total)
    positive = (ends.min(axis=1) > 0) & ((cells["least"] > 0) | scan.function.is_log)
    return np.nan_to_num(positive * height * decayed(np.abs(rates), width)), rates


def measure_error(scan: Scan, cells: Cells) -> float:
    """Estimate the largest error of the distribution function from fresh points in each cell."""
    plain = np.flatnonzero(np.isnan(cells.rates))
    left, right = cells.edges[plain], cells.edges[plain + 1]
    width = (right - left)[:, None]
    y, weights = polynomials.gauss(_FRESH_POINTS)
    x = polynomials.spread(left, right, y)
    fitted = polynomials.evaluate(cells.coefficients[plain], 2 * ((x - left[:, None]) / width) - 1)
    fitted *= cells.masses[plain, None]
    seen = np.exp(scan.function.log(x) - scan.log_total + np.log(width))
    usable = (seen < np.inf) & (width > 16 * spacing(left, right)[:, None])
    residuals = np.where(usable, seen - fitted, 0.0) * weights
    drift = np.cumsum(residuals)
    # Normalising takes the total error back out, in proportion to the mass so far.
    so_far = (cells.below[plain, None] + np.cumsum(fitted * weights, axis=1)).ravel() / cells.total
    measured = np.abs(drift - so_far * residuals.sum()).max(initial=0.0)
    # Noise can cancel by luck in one set of points, and cannot in their squares.
    scatter = np.sqrt((residuals**2).sum())
    extrapolated = cells.errors[~np.isnan(cells.rates)].sum()
    return float((max(measured, scatter) + extrapolated) / cells.total)
