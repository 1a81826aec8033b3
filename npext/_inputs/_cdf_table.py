"""A table of a CDF or of quantiles, for one distribution or for each row."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats
from ._table_entries import as_table_reals, precision_of

# A running sum of n terms is off by about sqrt(n) roundings. This many times that is forgiven.
_ROUNDING_MARGIN = 4


def read_cdf_table(x: ArrayLike, cdf: ArrayLike, rows: bool = False) -> tuple[Floats, Floats]:
    """Return `x` and `cdf` in one shape, neither falling along the last axis.

    With `rows` the shape is (rows, points), and either array may be shared by the rows.
    Probabilities lie in [0, 1], and an end that misses 0 or 1 only by rounding is made exact.
    """
    points, shares = as_table_reals(x, "x"), as_table_reals(cdf, "cdf")
    rounding = _ROUNDING_MARGIN * precision_of(cdf) * np.sqrt(max(shares.shape[-1:], default=1))
    points, shares = _in_one_shape(points, shares, rows)
    for name, values in ("x", points), ("cdf", shares):
        _refuse(np.isnan(values), values, name, "fix or drop that point")
    _refuse(
        np.isinf(points), points, "x", "leave out the quantiles at 0 and 1 if they are infinite"
    )
    _refuse(shares < -rounding, shares, "cdf", "a probability cannot be negative")
    _refuse(
        shares > 1 + rounding,
        shares,
        "cdf",
        "a probability cannot exceed 1, so divide per cent by 100 and counts by their total, and "
        "check that the order is (x, cdf)",
    )
    with np.errstate(over="ignore"):
        if not np.isfinite(points.max(axis=-1) - points.min(axis=-1)).all():
            raise ValueError("x spans more than a float can hold; rescale it")

    rise = points[..., -1:] - points[..., :1]
    backwards = np.where(rise == 0, shares[..., -1:] < shares[..., :1], rise < 0)
    way = np.where(backwards, -1.0, 1.0)
    _refuse(
        way * np.diff(points, prepend=points[..., :1]) < 0,
        points,
        "x",
        "x must rise or fall throughout, so sort the table, or the quantiles if they cross",
    )
    _refuse(
        way * np.diff(shares, prepend=shares[..., :1]) < -rounding,
        shares,
        "cdf",
        "a CDF cannot fall as x rises, so for a survival function pass 1 - sf, and for a density "
        "use from_table",
    )
    points, shares = (np.where(backwards, a[..., ::-1], a) for a in (points, shares))
    shares = np.maximum.accumulate(shares.clip(0, 1), axis=-1)
    # What rounding leaves at an end would otherwise become a point mass.
    first, last = shares[..., :1], shares[..., -1:]
    shares = np.where((shares == last) & (last >= 1 - rounding), 1.0, shares)
    return points, np.where((shares == first) & (first <= rounding), 0.0, shares)


def _in_one_shape(points: Floats, shares: Floats, rows: bool) -> tuple[Floats, Floats]:
    shapes = f"x has shape {points.shape} and cdf has shape {shares.shape}"
    dimensions = sorted((points.ndim, shares.ndim))
    if rows and dimensions not in ([1, 2], [2, 2]):
        raise ValueError(
            f"{shapes}, but one of them needs a row for each distribution; for a single one, use "
            "npext.from_cdf_table"
        )
    if not rows and dimensions != [1, 1]:
        raise ValueError(
            f"{shapes}, but both must be 1-D; for a distribution in each row, use "
            "npext.family.from_cdf_table"
        )
    row_counts = {len(array) for array in (points, shares) if array.ndim == 2} - {1}
    if points.shape[-1] != shares.shape[-1] or len(row_counts) > 1:
        raise ValueError(f"{shapes}, but each x needs one probability")
    if not (points.size and shares.size):
        raise ValueError(f"{shapes}, but a table needs at least one point")
    points, shares = np.broadcast_arrays(points, shares)
    return points, shares


def _refuse(wrong: NDArray[np.bool_], values: Floats, name: str, remedy: str) -> None:
    if wrong.any():
        place = np.unravel_index(np.argmax(wrong), wrong.shape)
        row = f" in row {place[0]}" if wrong.ndim == 2 else ""
        raise ValueError(f"{name}[{place[-1]}]{row} is {values[place]}; {remedy}")
