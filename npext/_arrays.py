"""Arrays on their way to C, and to and from files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import ffi

HUGE = float(np.finfo(np.float64).max)
TINY = float(np.finfo(np.float64).tiny)
EPSILON = float(np.finfo(np.float64).eps)


def contiguous(values: ArrayLike, dtype: Any = np.float64) -> NDArray[Any]:
    """Return an array that C can walk, copying only if it must."""
    array = np.asarray(values, dtype, order="C")
    return array if array.flags.aligned else array.copy()


def frozen(values: ArrayLike, dtype: Any = np.float64) -> NDArray[Any]:
    """Return a read-only `contiguous` array. The caller gives up writing to `values`."""
    array = contiguous(values, dtype).view()
    array.flags.writeable = False
    return array


def pointer(array: NDArray[Any], kind: str = "double[]") -> Any:
    """Return a C view that keeps the array alive."""
    return ffi.from_buffer(kind, array)


def stored(
    arrays: Mapping[str, NDArray[Any]], name: str, ndim: int, dtype: Any = np.float64
) -> NDArray[Any]:
    """Copy an array out of a file or pickle, after checking its type."""
    array = arrays.get(name)
    if not isinstance(array, np.ndarray):
        raise ValueError(f"the array {name!r} is missing")
    if array.ndim != ndim or array.dtype.newbyteorder("=") != dtype:
        raise ValueError(f"the array {name!r} must be {ndim}-dimensional {np.dtype(dtype)}")
    return np.array(array, dtype=dtype, order="C")


def with_prefix(prefix: str, arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Rename the arrays of a part, to store them beside those of the whole."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def under_prefix(prefix: str, arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Undo `with_prefix`."""
    start = f"{prefix}."
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}


def ragged_range(counts: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For items in groups of the given sizes, return each item's group and its rank in it."""
    group = np.repeat(np.arange(counts.size), counts)
    return group, np.arange(group.size) - (np.cumsum(counts) - counts)[group]
