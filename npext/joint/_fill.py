"""Fill an array of rows block by block, on one thread or on several."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ..distribution import Team

# A thread maps at least this many cells at a time, since after each block it may wait for the GIL.
_THREAD_CELLS = 1 << 17


def fill_rows(
    array: NDArray[Any],
    draw_source: Callable[[Floats], None],
    map_source: Callable[[Floats, slice], Floats],
    block_rows: int,
    limits: Floats | None,
    workers: int,
) -> None:
    """Fill the rows of `array`, whose last axis has the columns.

    `draw_source` fills a block with random numbers. It is called on the blocks in order, so the
    result does not depend on `workers`. `map_source` turns them into the variates of that range of
    rows, which are then clipped to `limits`: a row of lows and a row of highs.
    """
    width = array.shape[-1]
    count = array.size // width
    rows = array.reshape(count, width) if array.flags.c_contiguous else None

    def take(start: int, size: int) -> tuple[Floats]:
        in_place = rows is not None and rows.dtype == np.float64
        source = rows[start : start + size] if in_place else np.empty((size, width))  # type: ignore[index]
        draw_source(source)
        return (source,)

    def finish(source: Floats, start: int, size: int) -> None:
        part = slice(start, start + size)
        # A given column holds anything until it is overwritten, and so may not convert.
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            block = map_source(source, part)
            if limits is not None:
                block = block.clip(*limits).astype(np.float32)
            if rows is not None:
                rows[part] = block
            else:
                array.flat[part.start * width : part.stop * width] = block

    if (workers := min(workers, count // block_rows)) > 1:
        Team(finish, count, workers, max(block_rows, _THREAD_CELLS // width), take).run()
        return
    for start in range(0, count, block_rows):
        size = min(block_rows, count - start)
        finish(*take(start, size), start, size)


def float32_limits(bounds: Floats) -> Floats:
    """Return the lows and the highs as rows, each moved inwards to a float32."""
    largest = np.finfo(np.float32).max
    bounds = bounds.clip(-largest, largest)
    inwards = np.array([np.inf, -np.inf], np.float32)
    with np.errstate(over="ignore", under="ignore"):
        near = bounds.astype(np.float32)
        outside = (bounds - near) * [1, -1] > 0
        inner = np.where(outside, np.nextafter(near, inwards), near)
    # Bounds with no float32 between them, such as those of a constant, round to nearest.
    return np.where(inner[:, :1] <= inner[:, 1:], inner, near).T.astype(np.float64)
