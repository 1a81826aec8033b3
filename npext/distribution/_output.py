"""NumPy's rules for ``size``, ``dtype`` and ``out``."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._arguments import Size, as_shape

FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
INTEGERS = (np.dtype(np.int64), *FLOATS)


def output_array(
    size: Size | None, dtype: DTypeLike | None, out: Any, dtypes: tuple[np.dtype[Any], ...]
) -> NDArray[Any]:
    """Return `out`, checked for C to write to, or a new array. The first dtype is the default."""
    if out is not None and not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    chosen = np.dtype(dtype) if dtype is not None else dtypes[0] if out is None else out.dtype
    if chosen not in dtypes:
        raise TypeError(f"this distribution draws {' or '.join(map(str, dtypes))}, not {chosen}")
    if out is None:
        return np.empty(as_shape(size), chosen)
    # A subclass could misreport its flags and size.
    array = np.asarray(out)
    if array.dtype != chosen:
        raise TypeError(f"out has dtype {array.dtype}, but dtype is {chosen}; make them agree")
    flags = array.flags
    if not (flags.forc and flags.writeable and flags.aligned):
        raise ValueError("out must be contiguous, writable and aligned; pass a new np.empty array")
    if size is not None and as_shape(size) != array.shape:
        raise ValueError(f"size {size!r} must match the shape {array.shape} of out, or be None")
    return array


def broadcast_size(
    size: Size | None, out: Any, arrays: Mapping[str, NDArray[Any]]
) -> tuple[int, ...]:
    """Return the shape of `size` or `out`, to which the arrays must broadcast, or else theirs."""
    given = None if size is None else as_shape(size)
    if given is None and isinstance(out, np.ndarray):
        given = np.asarray(out).shape
    with suppress(ValueError):
        shape = np.broadcast_shapes(given or (), *(array.shape for array in arrays.values()))
        if given in (None, shape):
            return shape
    shapes = " and ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
    target = "together" if given is None else f"to the shape {given} of the result"
    raise ValueError(f"{shapes}, but they must broadcast {target}")
