"""Guide points, which tell a new slice where to start looking for its mass.

Guides have the shape (slice, guide, axis), and cover the slice's own axis and those after it. They
never enter the fit, so a poor guide costs time but no accuracy.
"""

import numpy as np

from ..._arguments import Floats
from .._joint_search import Indices

# Nodes closer than this share of the next gap would magnify the noise in their values.
_CROWDED = 0.1


def even_points(count: int, dimension: int) -> Floats:
    """Return points that cover the unit cube evenly: a Kronecker sequence."""
    steps: Floats = np.sqrt([2, 3, 5, 7][:dimension])
    return (0.5 + np.arange(count, dtype=np.float64)[:, None] * steps) % 1.0


def in_order(guides: Floats) -> Floats:
    """Sort each slice's guides along its own axis."""
    if guides.shape[2] == 1:
        return np.sort(guides, axis=1)
    return np.take_along_axis(guides, np.argsort(guides[:, :, :1], axis=1), axis=1)


def first_nodes(positions: Floats, count: int, extra: Floats) -> tuple[Indices, Floats]:
    """Pick about `count` of each row of sorted positions, and add the `extra` ones to every row.

    Returns the row and the position of each node.
    """
    rows, size = positions.shape
    # Going by rank alone would crowd the body, and skip a mode that has few guides.
    steps = np.sqrt(np.diff(positions, axis=1))
    for _ in range(2):
        np.minimum(steps, steps.sum(axis=1, keepdims=True) / count, out=steps)
    steps += steps.mean(axis=1, keepdims=True) / 4 + np.finfo(float).tiny
    marks = np.cumsum(steps, axis=1)
    marks = np.floor(marks * ((count - 1) / marks[:, -1:]) + 0.5)
    picked = np.ones((rows, size), bool)
    picked[:, 1:-1] = marks[:, 1:] > marks[:, :-1]
    owners, x = np.nonzero(picked)[0], positions[picked]
    if extra.size:
        owners, x = (
            np.append(owners, np.arange(rows).repeat(extra.size)),
            np.append(x, np.tile(extra, rows)),
        )
        order = np.lexsort((x, owners))
        owners, x = owners[order], x[order]
    gaps = np.where(owners[1:] == owners[:-1], np.diff(x), np.nan)
    beside = np.fmax(np.append(gaps[1:], 0), np.append(0, gaps[:-1]))
    kept = np.append(True, ~(gaps <= _CROWDED * np.nan_to_num(beside)))
    return owners[kept], x[kept]


def near(guides: Floats, owners: Indices, x: Floats, count: int) -> Floats:
    """Return the guides of each node's child: those of its slice that are nearest in rank."""
    size = guides.shape[1]
    ranks, left = np.zeros(x.size, np.intp), size
    while left > 1:
        ranks += (guides[owners, ranks + left // 2, 0] < x) * (left // 2)
        left -= left // 2
    first = owners * size + np.clip(ranks + 1 - count // 2, 0, size - count)
    window = guides.reshape(-1, guides.shape[2]).take(first[:, None] + np.arange(count), axis=0)
    return window[:, :, 1:].copy()
