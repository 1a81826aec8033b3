"""Fit a polynomial to the density in each cell of a batch."""

from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law import _polynomials as polynomials
from ._refusals import undefined_density
from ._scan import Scan
from ._singularities import just_inside, relative, spacing

TERMS = polynomials.MAX_TERMS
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


def new_cells(left: Floats, right: Floats) -> CellTable:
    cells = np.zeros(left.size, CELL)
    cells["left"], cells["right"] = left, right
    return cells


def join_cells(first: CellTable, second: CellTable) -> CellTable:
    # As plain bytes, since NumPy takes long to compare two lists of fields.
    return np.concatenate([first.view(_CELL_BYTES), second.view(_CELL_BYTES)]).view(CELL)


def masses_and_errors(cells: CellTable, log_unit: float) -> tuple[Floats, Floats]:
    box = np.exp((cells["scale"] - log_unit) + np.log(cells["right"] - cells["left"]))
    return box * cells["mean"], box * cells["error"]


def fit_cells(scan: Scan, cells: CellTable) -> None:
    """Evaluate the density in the cells, and fill in their fields."""
    left, right = cells["left"], cells["right"]
    width = right - left
    x = polynomials.spread(left, right, _NODES)
    first, last = just_inside(left, right)
    x = np.clip(x, np.minimum(first, last)[:, None], np.maximum(first, last)[:, None])
    log = scan.function.log(x)
    values, cells["scale"] = relative(log)
    _refuse_holes(scan, x, log, cells["scale"] + np.log(width))

    series = values @ polynomials.values_to_chebyshev(TERMS)
    # Rounding moves the nodes of a cell that is narrow for its place, so fit where they really are.
    doubles = width / spacing(left, right)
    for which, solve in ((doubles < 1e13) & (doubles >= 512), _solve), (doubles < 512, _smoothest):
        if which.any():
            y = 2 * ((x[which] - left[which, None]) / width[which, None]) - 1
            matrices = chebyshev.chebvander(y, TERMS - 1)
            series[which] = solve(matrices, values[which, :, None])[..., 0]
    cells["series"] = series
    cells["mean"] = np.maximum(series @ _CHEBYSHEV_MEANS, 0)
    cells["error"] = np.abs(series[:, -3:]) @ [0.1, 1, 1]
    cells["least"] = values[:, 1:-1].min(axis=1)
    cells["ends"] = values[:, [0, -1]]


def _solve(matrices: Floats, values: Floats) -> Floats:
    return np.linalg.solve(matrices, values)  # type: ignore[return-value]


def _smoothest(matrices: Floats, values: Floats) -> Floats:
    inverse = np.linalg.pinv(matrices * _PREFER_LOW_DEGREES, rcond=1e-13)
    level = values.mean(axis=1)
    series = _PREFER_LOW_DEGREES[:, None] * (inverse @ (values - level[:, None]))
    series[:, 0] += level
    return series


def _refuse_holes(scan: Scan, x: Floats, log: Floats, log_mass: Floats) -> None:
    """Raise for a stretch of NaN amid the mass that was too narrow for the scan."""
    undefined = ~(log < np.inf)
    if undefined.any():
        first = np.where(undefined, x, np.inf).min(axis=1)
        extent = np.where(undefined, x, -np.inf).max(axis=1) - first
        holes = (undefined.sum(axis=1) > 2) & (extent > 1e-13 * scan.width)
        holes &= (log_mass - scan.log_total > np.log(1e-12)) & (extent > 8 * np.spacing(abs(first)))
        if holes.any():
            cell = holes.argmax()
            refusal = undefined_density(first[cell], log[cell, undefined[cell].argmax()])
            refusal.suspects = (first + extent / 2)[holes]
            raise refusal
