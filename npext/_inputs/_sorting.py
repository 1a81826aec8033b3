"""Sort a record together with its weights, several times faster than `numpy.argsort` can."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats

_CHUNK = 1 << 14


def sort_column(values: NDArray[Any], weights: Floats | None) -> tuple[Floats, Floats | None]:
    """Return finite values as rising doubles, and their weights. The arguments stay as they are."""
    if weights is None:
        return np.sort(values).astype(np.float64, copy=False), None
    index_bits = (values.size - 1).bit_length()
    keys, index_mask = _keys(values, index_bits), np.uint64((1 << index_bits) - 1)
    keys.sort()
    rising = np.empty(values.size)
    carried = keys.view(np.float64)  # each weight takes the place of its key
    start = 0
    while start < keys.size:
        # Values that share their leading bits may be out of order, so they stay in one chunk.
        rest = keys[start:]
        stop = start + int(rest.searchsorted(rest[:_CHUNK][-1] | index_mask, "right"))
        keys[start:stop] &= index_mask
        index, part = keys[start:stop].view(np.int64), rising[start:stop]
        part[:] = values[index]
        if (part[1:] < part[:-1]).any():
            order = np.argsort(part, kind="stable")
            part[:] = part[order]
            index[:] = index[order]
        carried[start:stop] = weights[index]
        start = stop
    return rising, carried


def _keys(values: NDArray[Any], index_bits: int) -> NDArray[np.uint64]:
    """Return words that hold the leading bits of each value above its position."""
    ends = _ordinals(np.array([values.min(), values.max()]))
    dropped = max(int(ends[1] - ends[0]).bit_length() + index_bits - 64, 0)
    keys = np.empty(values.size, np.uint64)
    for start in range(0, values.size, _CHUNK):
        leading = (_ordinals(values[start : start + _CHUNK]) - ends[0]) >> dropped
        positions = np.arange(start, start + leading.size, dtype=np.uint64)
        np.bitwise_or(leading << index_bits, positions, out=keys[start : start + _CHUNK])
    return keys


def _ordinals(values: NDArray[Any]) -> NDArray[np.uint64]:
    """Number the doubles in rising order, with one number for both zeros."""
    bits = np.add(values, 0.0, dtype=np.float64).view(np.int64)
    bits ^= (bits >> 63) | np.int64(-(2**63))
    return bits.view(np.uint64)


def first_of_each(values: Floats) -> NDArray[np.bool_]:
    """Mark where each run of equal values begins."""
    first = np.ones(values.size, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=first[1:])
    return first
