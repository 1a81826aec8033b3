"""From whatever the user holds to a record: clean, sorted observations with their weights."""

import sys
from collections.abc import Iterator, Set, ValuesView
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, as_flag, as_reals, as_weights
from .._errors import warn_accuracy
from .._units import refuse_units
from ._bounds import bound_pairs, clean_bounds
from ._sorting import sort_column
from ._spacing import EXACT_INTEGERS, are_whole
from ._weights import WEIGHT_KINDS, effective_size, infer_weight_kind

# Weights of up to this size, or down to its inverse, can be squared and summed as they are.
_PLAIN_WEIGHTS = 1e30
# Rounding by more than this share of a column's range would show in its draws.
_VISIBLE_SHARE = 1e-4
# The first so many values show whether repeats come in runs.
_INSPECTED_FOR_RUNS = 2000
_UNREAL = (
    ((str, bytes), "text", "convert it, or replace labels by numeric codes"),
    ((complex, np.complexfloating), "complex ones", "take the real part or the modulus"),
    (
        (date, time, timedelta, np.datetime64, np.timedelta64),
        "dates or durations",
        "subtract an origin from dates, and divide by a unit such as np.timedelta64(1, 's')",
    ),
)


@dataclass(frozen=True, eq=False)
class Record:
    """One column of observations.

    `values` is finite, sorted and within [low, high]. `weights` is None or positive, and is scaled
    only if it is near the limits of float64. `stated` tells which bounds the user gave, since one
    given as infinite is not to be inferred. `discrete` is the user's choice. `weight_kind` is None
    only without weights, and `ambiguous_weights` tells that it is a mere guess.

    `repeats`, if given, tells how many observations share each weight. `closed` tells that no other
    value can occur, as in a categorical column. `in_runs` tells that equal values came one after
    another, as a Metropolis chain's do.
    """

    values: Floats
    weights: Floats | None = None
    low: float = -np.inf
    high: float = np.inf
    stated: tuple[bool, bool] = (False, False)
    discrete: bool | None = None
    weight_kind: str | None = None
    ambiguous_weights: bool = False
    repeats: Floats | None = None
    closed: bool = False
    in_runs: bool = False

    @property
    def has_counts(self) -> bool:
        """Whether each weight says how often its value was seen."""
        frequency = self.weight_kind == "frequency"
        return frequency and self.weights is not None and are_whole(self.weights)

    @property
    def has_shares(self) -> bool:
        """Whether the weights are a table's frequencies, but no whole counts."""
        return self.weight_kind == "frequency" and not self.has_counts

    @property
    def size(self) -> float:
        """How many observations the record is worth."""
        if self.weights is None:
            return float(self.values.size)
        return float(self.weights.sum()) if self.has_counts else effective_size(self.weights)


@dataclass(frozen=True, eq=False)
class Rows:
    """Several columns of observations, one in each row of `values`, in the user's order.

    `bounds` and `stated` have a (low, high) row for each column. `weight_kind` is the user's
    choice, and is not inferred. All else is as in `Record`.
    """

    values: Floats
    weights: Floats | None
    bounds: Floats
    stated: NDArray[np.bool_]
    discrete: bool | None = None
    weight_kind: str | None = None


class KeptRows(NamedTuple):
    """The rows that count, as a finite (n, d) array, and their weights.

    The rows keep their type, since a narrow one sorts faster and in less memory. `kept` marks them
    among the user's rows.
    """

    rows: NDArray[Any]
    weights: Floats | None
    kept: NDArray[np.bool_]


def as_record(
    data: ArrayLike,
    weights: ArrayLike | None = None,
    bounds: Any = None,
    nan_policy: str = "raise",
    *,
    discrete: bool | None = None,
    weight_kind: str | None = None,
) -> Record | Rows:
    """Check the arguments of `from_data`, and return one column or several."""
    check_weight_kind(weight_kind, weights)
    rows, row_weights, _ = clean_rows(data, weights, nan_policy)
    return record_of(rows, row_weights, bounds, discrete, weight_kind)


def record_of(
    rows: NDArray[Any],
    row_weights: Floats | None,
    bounds: Any,
    discrete: bool | None,
    weight_kind: str | None,
) -> Record | Rows:
    """Sort the rows that `clean_rows` has kept, and check them against their bounds."""
    discrete = None if discrete is None else as_flag(discrete, "discrete", "None")
    pairs = bound_pairs(bounds, rows.shape[1])
    limits = clean_bounds(pairs, rows)
    stated = np.array([[end is not None for end in pair] for pair in pairs])
    if rows.shape[1] > 1:
        inside = np.clip(rows, *limits.T, dtype=np.float64)
        return Rows(inside, row_weights, limits, stated, discrete, weight_kind)
    low, high = limits[0].tolist()
    values, carried = sort_column(rows[:, 0], row_weights)
    values[: values.searchsorted(low)] = low
    values[values.searchsorted(high, "right") :] = high
    ambiguous = False
    if carried is not None and row_weights is not None and weight_kind is None:
        weight_kind, ambiguous = infer_weight_kind(values, carried, (rows[:, 0], row_weights))
    ends_stated = tuple(stated[0].tolist())
    stated_options = (low, high, ends_stated, discrete, weight_kind, ambiguous)
    return Record(values, carried, *stated_options, in_runs=_come_in_runs(rows[:, 0]))


def _come_in_runs(column: NDArray[Any]) -> bool:
    """Tell whether most repeats directly follow their like, in a column that is not sorted."""
    head = column[:_INSPECTED_FOR_RUNS]
    if not (head[1:] == head[:-1]).any():
        return False
    values, counts = np.unique(head, return_counts=True)
    head = head[head != values[counts.argmax()]]  # a point mass forms runs by chance
    rises, falls = np.count_nonzero(head[1:] > head[:-1]), np.count_nonzero(head[1:] < head[:-1])
    stays, repeats = head.size - 1 - rises - falls, head.size - (values.size - 1)
    return bool(2 * stays > repeats and 4 * min(rises, falls) > rises + falls)


def check_weight_kind(weight_kind: Any, weights: Any) -> None:
    """Refuse an unknown kind, and a kind without weights."""
    if weight_kind is None:
        return
    if not (isinstance(weight_kind, str) and weight_kind in WEIGHT_KINDS):
        raise ValueError(
            f"weight_kind must be 'frequency', 'importance' or None, not {weight_kind!r}"
        )
    if weights is None:
        raise ValueError("weight_kind says what the weights mean; pass weights, or leave it out")


def clean_rows(data: ArrayLike, weights: ArrayLike | None, nan_policy: str) -> KeptRows:
    """Leave out the rows that are masked, missing or of no weight, and refuse what is no number."""
    if not isinstance(nan_policy, str) or nan_policy not in ("raise", "omit"):
        raise ValueError(
            f"nan_policy must be 'raise' or 'omit', got {nan_policy!r}"
            + "; 'keep' is for several columns" * (str(nan_policy) == "keep")
        )
    rows = as_rows(data)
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
        return KeptRows(rows, kept_weights, keep)
    rows = rows[:, 0][keep][:, None] if rows.shape[1] == 1 else rows[keep]  # 1-D is much faster
    return KeptRows(rows, None if kept_weights is None else kept_weights[keep], keep)


def as_rows(data: Any) -> NDArray[Any]:
    """Return real numbers as an (n, d) array. Text, dates and complex numbers are a TypeError."""
    refuse_units(data, "data")
    _refuse_unreal(_declared_types(data))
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


def _declared_types(data: Any) -> set[type]:
    """Find the dates that NumPy would not see: polars turns them into numbers beside others."""
    if (polars := sys.modules.get("polars")) and isinstance(data, polars.DataFrame | polars.Series):
        kinds = data.dtypes if isinstance(data, polars.DataFrame) else [data.dtype]
        return {date for kind in kinds if kind.is_temporal()}
    if (pandas := sys.modules.get("pandas")) and isinstance(
        getattr(data, "dtype", None), pandas.PeriodDtype
    ):
        return {date}
    return set()


def _refuse_unreal(types: set[type]) -> None:
    for kinds, what, remedy in _UNREAL:
        if any(issubclass(found, kinds) for found in types):
            raise TypeError(f"data must be real numbers, not {what}; {remedy}")


def _warn_of_rounded_integers(rows: NDArray[np.integer]) -> None:
    for column in rows.T:
        least, most = int(column.min()), int(column.max())
        size = max(-least, most)
        if size > EXACT_INTEGERS and np.spacing(float(size)) > _VISIBLE_SHARE * (most - least):
            warn_accuracy(
                "data holds integers beyond 2**53, which float64 rounds by a visible share of "
                "their range; subtract an origin first"
            )


def warn_of_changed_integers(column: NDArray[Any], atoms: Floats, name: str = "data") -> None:
    """Warn if a point mass stands for an integer that float64 cannot hold."""
    if column.dtype.kind in "iu" and np.abs(atoms).max(initial=0) >= EXACT_INTEGERS:
        integers = np.unique(column[np.isin(column.astype(np.float64), atoms)]).tolist()
        if changed := [integer for integer in integers if float(integer) != integer]:
            warn_accuracy(
                f"{name} holds integers beyond 2**53, such as {changed[0]}, which sample returns "
                "changed; subtract an origin, or pass a data frame and draw with sample_frame"
            )


def _clean_weights(weights: ArrayLike, keep: NDArray[np.bool_]) -> Floats:
    given = as_reals(weights, "weights")
    if given.shape == (keep.size, 1):
        given = given[:, 0]
    if given.shape == keep.shape and not keep.all():
        given = np.where(keep, given, 0.0)  # the weight of a missing value may be missing too
    with np.errstate(under="ignore"):
        scaled = as_weights(given, "weights", keep.size)
    return given if 1 / _PLAIN_WEIGHTS < given.max() < _PLAIN_WEIGHTS else scaled
