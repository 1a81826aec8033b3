"""Observations of which only a range is known: `censored=`, and SciPy's `CensoredData`."""

import sys
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from .._arguments import Floats, as_reals
from .._errors import warn_accuracy
from ._record import Record, clean_rows, record_of

_CODES = "0 or False for an exact value, 1 or True if the truth lies above it, and -1 if below"


@dataclass(frozen=True, eq=False)
class CensoredRecord:
    """Observations, each known to lie from `lower` to `upper`, which are equal if it is exact.

    `recorded` holds a finite value of each, and with it the bounds and the kind of the weights.
    """

    lower: Floats
    upper: Floats
    weights: Floats
    recorded: Record


def is_censored_data(data: Any) -> bool:
    """Tell whether `data` is a ``scipy.stats.CensoredData``."""
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(data, stats.CensoredData)


def as_censored(
    data: Any,
    censored: Any,
    weights: Any,
    bounds: Any,
    nan_policy: str,
    discrete: bool | None,
    weight_kind: str | None,
) -> CensoredRecord:
    """Check the arguments of `from_data` for censored values."""
    if is_censored_data(data):
        if censored is not None:
            raise ValueError("a CensoredData says itself what is censored; leave censored out")
        lower, upper = _ranges_of(data, weights is not None)
        finite = np.where(np.isfinite(lower), lower, upper)
        rows, weights, kept = clean_rows(finite, weights, nan_policy)
        lower, upper = lower[kept], upper[kept]
    else:
        rows, weights, kept = clean_rows(data, weights, nan_policy)
        codes, values = _codes(censored, kept), rows[:, 0].astype(np.float64)
        lower, upper = np.where(codes < 0, -np.inf, values), np.where(codes > 0, np.inf, values)
    recorded = cast(Record, record_of(rows, weights, bounds, discrete, weight_kind))
    if weights is not None and weight_kind is None and (exact := lower == upper).any():
        # A life table lists each value once as exact, and may list it again as censored.
        events = cast(Record, record_of(rows[exact], weights[exact], bounds, discrete, None))
        recorded = replace(
            recorded, weight_kind=events.weight_kind, ambiguous_weights=events.ambiguous_weights
        )
    # A value of float32 may lie a rounding error beyond a bound.
    lower, upper = np.minimum(lower, recorded.high), np.maximum(upper, recorded.low)
    if ((lower < upper) & ((lower == recorded.high) | (upper == recorded.low))).any():
        raise ValueError(
            f"a censored value lies on a bound of ({recorded.low}, {recorded.high}), so its truth "
            "would be outside; bounds are limits of the true values, so widen or drop them"
        )
    return CensoredRecord(
        lower, upper, np.ones(len(rows)) if weights is None else weights, recorded
    )


def _codes(censored: Any, kept: np.ndarray) -> Floats:
    if hasattr(censored, "isna"):  # the missing values of pandas are no floats
        censored = np.where(censored.isna(), np.nan, censored.astype(object))
    codes = as_reals(censored, "censored")
    if codes.shape not in ((kept.size,), (kept.size, 1)):
        raise ValueError(
            f"censored must have one entry for each of the {kept.size:,} values, not the shape "
            f"{codes.shape}: {_CODES}"
        )
    codes = codes.ravel()[kept]
    if not (known := np.isin(codes, (-1, 0, 1))).all():
        raise ValueError(
            f"censored holds {codes[~known][0]:g}, but must hold {_CODES}; for a column of "
            "statuses, pass a comparison such as status == 'alive'"
        )
    return codes


def _ranges_of(data: Any, weighted: bool) -> tuple[Floats, Floats]:
    """Return the ends of each observation. SciPy offers no public way to read them."""
    exact, left, right, intervals = data._uncensored, data._left, data._right, data._interval
    if weighted and sum(len(part) > 0 for part in (exact, left, right, intervals)) > 1:
        warn_accuracy(
            "a CensoredData does not keep the order of its values, so the weights are matched to "
            "its exact, left-, right- and interval-censored values in turn; to keep your own "
            "order, pass the values with censored="
        )
    lower = np.concatenate([exact, np.full(len(left), -np.inf), right, intervals[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), intervals[:, 1]])
    return lower.astype(np.float64), upper.astype(np.float64)
