"""Tables whose rows differ in length, or are sparse, padded to one length."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, as_reals
from .._arrays import ragged_range

# A sparse matrix of at most this many entries is made dense, which keeps its values shared.
_ALWAYS_DENSE = 1 << 22
# Padding may make a table this many times larger, or this many entries, whichever is more.
_MOST_PADDING = 50
_ALWAYS_PADDED = 1 << 26


def same_length(
    grid: Any, entries: Any, names: tuple[str, str], padding: Literal["zeros", "repeats"]
) -> tuple[Any, Any, NDArray[np.intp] | None]:
    """Pad two ragged tables, and also return the lengths of the grid's rows. Others pass through.

    The grid repeats its last value, so the added bins have no width and no mass.
    """
    grid_lengths, entry_lengths = _row_lengths(grid), _row_lengths(entries)
    if grid_lengths is None and entry_lengths is None:
        return grid, entries, None
    if grid_lengths is None or entry_lengths is None or grid_lengths.size != entry_lengths.size:
        ragged, other = names[::-1] if grid_lengths is None else names
        raise ValueError(
            f"the rows of {ragged} differ in length, so {other} needs a row to match each of them"
        )
    excess = grid_lengths - entry_lengths
    if (unlike := excess != np.sort(excess)[excess.size // 2]).any():
        row = int(np.argmax(unlike))
        raise ValueError(
            f"row {row} has {grid_lengths[row]} of {names[0]} and {entry_lengths[row]} of "
            f"{names[1]}, which do not fit together as in the other rows"
        )
    return (
        _padded(_joined(grid, names[0]), grid_lengths, "repeats"),
        _padded(_joined(entries, names[1]), entry_lengths, padding),
        grid_lengths,
    )


def _row_lengths(table: Any) -> NDArray[np.intp] | None:
    """Return the length of each row, if this is a sequence of rows that NumPy cannot stack."""
    holds_objects = getattr(table, "dtype", None) == np.dtype(object) and np.ndim(table) == 1
    if not (isinstance(table, list | tuple) or holds_objects):
        return None
    try:
        lengths = np.array([len(row) for row in table], np.intp)
    except TypeError:
        return None
    return lengths if lengths.size and (holds_objects or np.ptp(lengths)) else None


def _joined(rows: Any, name: str) -> NDArray[Any]:
    """Join the rows end to end, keeping an integer type."""
    parts = [np.zeros(0, bool)]
    for index, row in enumerate(rows):
        reals = as_reals(row, f"row {index} of {name}")
        if reals.ndim != 1:
            raise ValueError(f"row {index} of {name} must be 1-D, but has shape {reals.shape}")
        given = np.asarray(row)
        if reals.size:
            parts.append(
                given if given.dtype.kind in "biu" and not np.isnan(reals).any() else reals
            )
    return np.concatenate(parts)


def _padded(joined: NDArray[Any], lengths: NDArray[np.intp], padding: str) -> NDArray[Any]:
    shape = lengths.size, int(lengths.max())
    if shape[0] * shape[1] > max(_MOST_PADDING * joined.size, _ALWAYS_PADDED):
        raise ValueError(
            f"row {lengths.argmax()} has {shape[1]:,} entries, far more than the others, and all "
            f"{shape[0]:,} rows would be padded to that length; put the long rows in a family of "
            "their own"
        )
    table = np.zeros(shape, joined.dtype)
    if padding == "repeats":
        table[lengths > 0] = joined[np.cumsum(lengths)[lengths > 0] - 1, None]
    table[ragged_range(lengths)] = joined
    return table


def is_large_and_sparse(table: Any) -> bool:
    return hasattr(table, "tocsr") and np.prod(table.shape, dtype=float) > _ALWAYS_DENSE


def stored_entries(matrix: Any) -> tuple[NDArray[Any], Floats]:
    """Return the columns and the weights of the entries that each row of a sparse matrix stores."""
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    weights, lengths = as_reals(rows.data, "weights"), np.diff(rows.indptr).astype(np.intp)
    if not (valid := (weights >= 0) & (weights < np.inf)).all():
        at = int(np.argmin(valid))
        row = np.searchsorted(rows.indptr, at, "right") - 1
        raise ValueError(
            f"weights must be finite and not negative, but weights[{row}, {rows.indices[at]}] is "
            f"{weights[at]}; fix it"
        )
    return _padded(rows.indices, lengths, "repeats"), _padded(weights, lengths, "zeros")
