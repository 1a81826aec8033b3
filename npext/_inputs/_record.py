"""From whatever the user holds to a clean record."""

import sys
from collections.abc import Iterator, Set, ValuesView
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, as_reals, as_weights
from .._errors import warn_accuracy
from ._bounds import bound_pairs, clean_bounds
from ._sorting import sort_column

EXACT_INTEGERS = 2.0**53  # float64 holds every whole number up to here
_UNREAL = (
    ((str, bytes), "text", "convert it, or replace labels by numeric codes"),
    ((complex, np.complexfloating), "complex ones", "take the real part or the modulus"),
    (
        (date, timedelta, np.datetime64, np.timedelta64),
        "dates or durations",
        "subtract an origin from dates, and divide by a unit such as np.timedelta64(1, 's')",
    ),
)


@dataclass(frozen=True, eq=False)
class Record:
    """One column of observations.

    `values` is finite, sorted and within [low, high]. `weights` is None or positive. Whole-number
    weights are as the user gave them, since they may be counts; any others are scaled to below 1.
    `stated` tells which bounds the user gave, since one given as infinite is not to be inferred.
    """

    values: Floats
    weights: Floats | None = None
    low: float = -np.inf
    high: float = np.inf
    stated: tuple[bool, bool] = (False, False)


@dataclass(frozen=True, eq=False)
class Rows:
    """Several columns of observations, one in each row of `values`, in the user's order.

    `bounds` and `stated` have a (low, high) row for each column. All else is as in `Record`.
    """

    values: Floats
    weights: Floats | None
    bounds: Floats
    stated: NDArray[np.bool_]


def as_record(
    data: ArrayLike, weights: ArrayLike | None = None, bounds: Any = None, nan_policy: str = "raise"
) -> Record | Rows:
    """Check the arguments of `from_data`, and return one column or several."""
    rows, row_weights = clean_rows(data, weights, nan_policy)
    pairs = bound_pairs(bounds, rows.shape[1])
    limits = clean_bounds(pairs, rows)
    stated = np.array([[end is not None for end in pair] for pair in pairs])
    if rows.shape[1] > 1:
        return Rows(np.clip(rows, *limits.T, dtype=np.float64), row_weights, limits, stated)
    low, high = limits[0].tolist()
    values, row_weights = sort_column(rows[:, 0], row_weights)
    values[: values.searchsorted(low)] = low
    values[values.searchsorted(high, "right") :] = high
    return Record(values, row_weights, low, high, tuple(stated[0].tolist()))


def clean_rows(
    data: ArrayLike, weights: ArrayLike | None, nan_policy: str
) -> tuple[NDArray[Any], Floats | None]:
    """Return the rows that count, as a finite (n, d) array, and their weights.

    The rows keep their type, since a narrow one sorts faster and in less memory.
    """
    if not isinstance(nan_policy, str) or nan_policy not in ("raise", "omit"):
        raise ValueError(f"nan_policy must be 'raise' or 'omit', got {nan_policy!r}")
    rows = _as_rows(data)
    keep = np.ones(len(rows), dtype=bool)
    if np.ma.is_masked(data):
        keep &= ~np.asarray(np.ma.getmask(data)).reshape(rows.shape).any(axis=1)
    all_finite = np.isfinite(rows).all()
    if not all_finite:
        missing = np.isnan(rows).any(axis=1) & keep
        if nan_policy == "raise" and missing.any():
            raise ValueError(
                f"data has NaN or missing values ({np.count_nonzero(missing)} in all, the first "
                f"at position {np.argmax(missing)}); pass nan_policy='omit' to leave them out"
            )
        keep &= ~missing
        infinite = np.isinf(rows).any(axis=1) & keep
        if infinite.any():
            raise ValueError(
                f"data must be finite, but is infinite at position {np.argmax(infinite)}; "
                "drop or clip such values"
            )
    if not keep.any():
        raise ValueError("data is empty once its NaN and masked values are left out")
    kept_weights = None
    if weights is not None:
        kept_weights = _clean_weights(weights, keep)
        keep &= kept_weights > 0
    if keep.all():
        return rows, kept_weights
    rows = rows[:, 0][keep][:, None] if rows.shape[1] == 1 else rows[keep]  # 1-D is much faster
    return rows, None if kept_weights is None else kept_weights[keep]


def are_whole(values: Floats) -> bool:
    """Tell whether these are all whole numbers that float64 holds exactly."""
    return all(
        np.abs(part).max() <= EXACT_INTEGERS and np.array_equal(part, np.rint(part))
        for part in np.array_split(values, 1 + values.size // 65536)
    )


def _as_rows(data: Any) -> NDArray[Any]:
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError("data must be a sequence of numbers, or of rows of one length") from None
    if array.ndim not in (1, 2):
        got = f"shape {array.shape}" if array.ndim else f"a single {type(data).__name__}"
        listable = not array.ndim and isinstance(data, Iterator | Set | ValuesView)
        raise ValueError(
            f"data must be a sequence or an array of shape (n,) or (n, d), got {got}"
            + "; pass list(data)" * listable
        )
    if not array.size:
        raise ValueError("data is empty; at least one value is needed")
    if array.dtype.kind == "O":
        array = _with_nan_for_missing(array, data)
    _refuse_unreal(set(map(type, array.flat)) if array.dtype.kind == "O" else {array.dtype.type})
    if array.dtype.kind not in "iuf" or array.dtype.itemsize > 8:
        with np.errstate(over="ignore"):  # a long double that overflows is refused as infinite
            array = as_reals(array, "data")
    rows = array.reshape(len(array), -1)
    if rows.shape[1] > len(rows):
        raise ValueError(
            f"data has shape {rows.shape}, with more columns than rows; "
            "each row is one observation, so pass its transpose"
        )
    if array.dtype.kind in "iu" and array.dtype.itemsize == 8:
        _warn_of_rounded_integers(rows)
    return rows


def _with_nan_for_missing(objects: NDArray[Any], data: Any) -> NDArray[Any]:
    """Replace what is masked, and ``pandas.NA``, which does not convert to float."""
    missing = np.ma.getmask(data)
    if (pandas := sys.modules.get("pandas")) is not None:
        missing = missing | pandas.isna(objects)
    return np.where(missing, np.nan, objects)


def _refuse_unreal(types: set[type]) -> None:
    for kinds, what, remedy in _UNREAL:
        if any(issubclass(found, kinds) for found in types):
            raise TypeError(f"data must be real numbers, not {what}; {remedy}")


def _warn_of_rounded_integers(rows: NDArray[np.integer]) -> None:
    for column in rows.T:
        least, most = int(column.min()), int(column.max())
        size = max(-least, most)
        if size > EXACT_INTEGERS and np.spacing(float(size)) > 1e-4 * (most - least):
            warn_accuracy(
                "data holds integers beyond 2**53, which float64 rounds by a visible share of "
                "their range; subtract an origin first"
            )


def _clean_weights(weights: ArrayLike, keep: NDArray[np.bool_]) -> Floats:
    given = as_reals(weights, "weights")
    if given.shape == (keep.size, 1):
        given = given[:, 0]
    if given.shape == keep.shape and not keep.all():
        given = np.where(keep, given, 0.0)  # the weight of a missing value may be missing too
    with np.errstate(under="ignore"):
        scaled = as_weights(given, "weights", keep.size)
    return given if are_whole(given) else scaled
