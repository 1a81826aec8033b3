"""The entries of a table, a histogram or a list of masses."""

from collections.abc import Iterator, MappingView
from itertools import islice
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_reals, as_weights, is_masked

# A transform or a spline leaves errors of up to this share of the largest entry.
_OF_LARGEST = 1e-12
# Differences of a running sum carry a few rounding errors of the whole sum.
_ROUNDINGS_OF_SUM = 8
# More than this share of the largest entry is not rounding, even in float32.
_NEVER_ROUNDING = 1e-5
# An iterator with more entries than this is taken to be endless.
_LONGEST_ITERATOR = 10**7


def as_listed(values: Any) -> Any:
    """Return a container in a form that NumPy reads: a view or an iterator as a list."""
    if isinstance(values, MappingView | Iterator):
        listed = list(islice(cast(Any, values), _LONGEST_ITERATOR + 1))
        if len(listed) > _LONGEST_ITERATOR:
            raise ValueError("an iterator is endless or very long; pass an array")
        return listed
    return values


def as_table_reals(values: Any, name: str) -> Floats:
    """Do what `as_reals` does, also for a sparse array, and refuse ragged rows and masks."""
    values = as_listed(values)
    if is_masked(values):
        raise ValueError(
            f"some entries of {name} are masked; drop those points, or say what they stand for, "
            f"as with {name}.filled(0)"
        )
    if hasattr(values, "toarray"):
        values = values.toarray()
    try:
        return as_reals(values, name)
    except ValueError:
        raise ValueError(
            f"the rows of {name} differ in length; pad the short ones to one length"
        ) from None


def counts_or_zero(counts: Any) -> Any:
    """Count nothing where counts or weights are masked, as the sea is on a map of people."""
    return counts.filled(0) if is_masked(counts) else counts


def precision_of(values: Any) -> float:
    """Return the relative rounding error of the type that a table came in."""
    is_array = hasattr(values, "__array__") or isinstance(values, list | tuple)
    dtype = np.asarray(values).dtype if is_array else getattr(values, "dtype", None)
    single = dtype == np.float32
    return float(np.finfo(np.float32 if single else float).eps)


def without_negative_rounding(values: ArrayLike, name: str, axis: int | None = None) -> Floats:
    """Convert to float64, with zero for each entry that is negative only by rounding.

    Other negative entries stay, for the caller to refuse. `axis` runs along one table of several.
    """
    entries = as_table_reals(values, name)
    if not (entries.ndim and (entries < 0).any()):
        return entries
    precision = precision_of(values)
    with np.errstate(all="ignore"):
        largest = entries.max(axis=axis, keepdims=True)
        of_sum = (_ROUNDINGS_OF_SUM * precision * np.abs(entries)).sum(axis=axis, keepdims=True)
        rounding = np.clip(of_sum, _OF_LARGEST * largest, _NEVER_ROUNDING * largest)
    return np.where((entries < 0) & (entries >= -rounding), 0.0, entries)


def as_entries(values: ArrayLike, name: str, length: int) -> Floats:
    """Do what `as_weights` does, but forgive entries that are negative only by rounding."""
    return as_weights(without_negative_rounding(values, name), name, length)


def rising(x: Floats, values: Floats, name: str) -> tuple[Floats, Floats]:
    """Put a rising or falling table in rising order."""
    if x.size < 2 or x.min() == x.max():
        raise ValueError(f"{name} needs at least two different values; for one, use from_pmf")
    if not np.isfinite(float(x.max()) - float(x.min())):
        raise ValueError(f"{name} spans more than a float can hold; rescale it")
    falling = x[-1] < x[0]
    backwards = np.diff(x) > 0 if falling else np.diff(x) < 0
    if backwards.any():
        at = int(np.argmax(backwards))
        raise ValueError(
            f"{name} must rise or fall throughout, but is out of order at {name}[{at + 1}] = "
            f"{x[at + 1]}; sort the table by {name}"
        )
    return (x[::-1], values[::-1]) if falling else (x, values)
