"""Put together a row of cells from fitted pieces and the power laws that close it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._arguments import Floats
from ..._law import Cells


def power_law_cell(
    start: float, end: float, anchor: float, decay: float, mass: float, error: float
) -> Cells:
    """Return a cell whose remaining mass fades, as a power of the distance to `anchor`, at `end`.

    `end` is the anchor itself or an infinity, and `decay` is the size of the exponent.
    """
    rate = decay if end < start else -decay
    fields = (sorted([start, end]), [mass], [[1.0]], [rate], [anchor], [error])
    return Cells(*(np.array(field, float) for field in fields))


def scattered_cells(
    left: Floats, right: Floats, masses: Floats, shapes: Floats, errors: Floats
) -> Cells | None:
    """Return polynomial cells that do not overlap as one row, with empty ones between them."""
    if not left.size:
        return None
    edges, columns = np.union1d(left, right), (masses, shapes, errors)
    masses, shapes, errors = (np.zeros((edges.size - 1, *column.shape[1:])) for column in columns)
    cell = np.searchsorted(edges, left)
    masses[cell], shapes[cell], errors[cell] = columns
    return replace(Cells.polynomial(edges, masses, shapes), errors=errors)


def joined(rows: Iterable[Cells | None]) -> Cells:
    """Join rows of cells that do not overlap, with an empty cell in each space between them."""
    parts: list[Cells] = []
    for row in sorted((row for row in rows if row is not None), key=lambda row: row.edges[0]):
        if parts and parts[-1].edges[-1] < row.edges[0]:
            parts.append(Cells.flat([parts[-1].edges[-1], row.edges[0]], [0.0]))
        parts.append(row)
    terms = max(part.coefficients.shape[1] for part in parts)
    shapes = [np.pad(p.coefficients, ((0, 0), (0, terms - p.coefficients.shape[1]))) for p in parts]
    names = ("masses", "rates", "anchors", "errors")
    return Cells(
        edges=np.concatenate([parts[0].edges[:1], *(part.edges[1:] for part in parts)]),
        coefficients=np.concatenate(shapes),
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in names},
    )
