"""The entries of a table, a histogram or a list of masses."""

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_reals, as_weights

# A transform or a spline leaves errors of up to this share of the largest entry.
_OF_LARGEST = 1e-12
# Differences of a running sum carry a few rounding errors of the whole sum.
_ROUNDINGS_OF_SUM = 8
# More than this share of the largest entry is not rounding, even in float32.
_NEVER_ROUNDING = 1e-5


def without_negative_rounding(values: ArrayLike, name: str, axis: int | None = None) -> Floats:
    """Convert to float64, with zero for each entry that is negative only by rounding.

    Other negative entries stay, for the caller to refuse. `axis` runs along one table of several.
    """
    entries = as_reals(values, name)
    if not (entries.ndim and (entries < 0).any()):
        return entries
    precision = np.finfo(np.float32 if np.asarray(values).dtype == np.float32 else float).eps
    with np.errstate(all="ignore"):
        largest = entries.max(axis=axis, keepdims=True)
        of_sum = (_ROUNDINGS_OF_SUM * precision * np.abs(entries)).sum(axis=axis, keepdims=True)
        rounding = np.clip(of_sum, _OF_LARGEST * largest, _NEVER_ROUNDING * largest)
    return np.where((entries < 0) & (entries >= -rounding), 0.0, entries)


def as_entries(values: ArrayLike, name: str, length: int) -> Floats:
    """Do what `as_weights` does, but forgive entries that are negative only by rounding."""
    return as_weights(without_negative_rounding(values, name), name, length)
