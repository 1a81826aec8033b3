"""A record's bounds: those that the user states, and those that its sign implies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, as_interval


def bound_pairs(bounds: Any, columns: int) -> list[Any]:
    """Return a (low, high) pair for each column, with None for an end that was not given."""
    if bounds is None:
        return [(None, None)] * columns
    pairs = list(bounds) if np.iterable(bounds) else []
    if columns == 1 and not (len(pairs) == 1 and np.iterable(pairs[0])):
        return [pairs or bounds]
    if len(pairs) != columns or not all(pair is None or np.iterable(pair) for pair in pairs):
        raise ValueError(
            f"bounds must hold one (low, high) pair for each of the {columns} columns, "
            f"got {bounds!r}"
        )
    return [(None, None) if pair is None else tuple(pair) for pair in pairs]


def clean_bounds(pairs: list[Any], rows: NDArray[Any]) -> Floats:
    """Return a (low, high) row for each column, having checked the data against it.

    A narrow float that is a bound's nearest counts as inside, and is for the caller to clip.
    """
    limits = np.array([as_interval(pair, "bounds") for pair in pairs])
    if np.isinf(limits).all():
        return limits
    for index, (column, (low, high)) in enumerate(zip(rows.T, limits, strict=True)):
        least, most = float(column.min()), float(column.max())
        # A value on a bound may have passed it in being rounded to float32.
        with np.errstate(over="ignore", under="ignore"):
            rounded = limits[index].astype(rows.dtype if rows.dtype.kind == "f" else float).tolist()
        if least < min(low, rounded[0]) or most > max(high, rounded[1]):
            subject = "data" if len(pairs) == 1 else f"column {index} of data"
            raise ValueError(
                f"{subject} runs from {least} to {most}, outside bounds ({low}, {high}); "
                "widen the bounds, or drop or clip those values"
            )
    return limits


def bounds_by_sign(least: ArrayLike, most: ArrayLike, bounds: Floats, stated: ArrayLike) -> Floats:
    """Keep a column of one sign to that sign, at each end that is infinite and not `stated`.

    `least` and `most` are the column's extremes, and `bounds` and `stated` (low, high) pairs. For
    several columns, each has one more axis in front.
    """
    least, most = np.asarray(least), np.asarray(most)
    one_sign = np.stack([least >= 0, (most <= 0) & (least < 0)], axis=-1)
    inferred = np.where(one_sign & np.isinf(bounds) & ~np.asarray(stated), 0.0, bounds)
    return np.where(inferred[..., :1] < inferred[..., 1:], inferred, bounds)
