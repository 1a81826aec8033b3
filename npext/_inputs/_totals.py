"""Notice a row of totals that was left among the observations."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import warn_accuracy

# Fewer other values than this add up to one of their number too often by chance.
_FEWEST_TERMS = 5
# A printed total may differ from the sum of the printed values by this share.
_PRINTED_ROUNDING = 1e-3
# A total is this many times its largest term. Each power of two, too, is the sum of those before.
_LEAST_EXCESS = 2.5


def warn_of_totals(
    columns: Sequence[NDArray[Any]], names: Sequence[Hashable] | None, kept: NDArray[np.bool_]
) -> None:
    """Warn if a row holds the sum of the other rows. A single column has no `names`.

    In the first or the last row, one column is enough to show it. Elsewhere it takes two. `kept`
    marks these rows among the user's.
    """
    found: dict[int, list[int]] = {}
    for index, column in enumerate(columns):
        if (row := _row_of_total(column)) is not None:
            found.setdefault(row, []).append(index)
    for row, indices in found.items():
        if len(indices) > 1 or row in (0, len(columns[0]) - 1):
            where = f" in column {names[indices[0]]!r}" if names else ""
            warn_accuracy(
                f"the value at position {np.flatnonzero(kept)[row]}{where} is the sum of all the "
                "others, so it looks like a row of totals; leave that row out"
            )
            return


@np.errstate(all="ignore")
def _row_of_total(column: NDArray[Any]) -> int | None:
    """Return the row that holds half of a column's sum, if it stands out from all the others."""
    half = column.sum(dtype=np.float64) / 2
    if np.isnan(half):
        column = np.nan_to_num(column)
        half = column.sum(dtype=np.float64) / 2
    row = int(column.argmax() if half > 0 else column.argmin())
    if not abs(column[row] - half) < _PRINTED_ROUNDING / 2 * abs(half):
        return None
    others = np.abs(np.delete(column, row).astype(np.float64))
    stands_out = abs(half) > _LEAST_EXCESS * others.max(initial=0)
    return row if stands_out and np.count_nonzero(others) >= _FEWEST_TERMS else None
