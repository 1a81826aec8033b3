"""Guide points, which tell a new slice where to start looking for its mass.

Guides have the shape (slice, guide, axis), and cover the slice's own axis and those after it. They
never enter the fit, so a poor guide costs time but no accuracy.
"""

import numpy as np

from ..._arguments import Floats
from .._joint_search import Indices

# Nodes closer than this share of the next gap would magnify the noise in their values.
_CROWDED = 0.1
# A trend is followed for at most this many times the span of the guides that show it.
_REACH = 30
# A trend that explains less than this may be noise, which would move guides off a small mode.
_CLEAR_TREND = 0.3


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
    """Return the guides of each node's child: those of its slice that are nearest to it in rank.

    They are moved to the node along any trend, so that those on a slanted ridge stay on it.
    """
    size = guides.shape[1]
    ranks, left = np.zeros(x.size, np.intp), size
    while left > 1:
        ranks += (guides[owners, ranks + left // 2, 0] < x) * (left // 2)
        left -= left // 2
    first = owners * size + np.clip(ranks + 1 - count // 2, 0, size - count)
    window = guides.reshape(-1, guides.shape[2]).take(first[:, None] + np.arange(count), axis=0)
    own, rest = window[:, :, 0], window[:, :, 1:]
    centred = window - window.mean(axis=1, keepdims=True)
    products = centred.transpose(0, 2, 1) @ centred
    slopes = products[:, :1, 1:] / products[:, :1, :1]
    reached = np.abs(x - own[:, 0]) < _REACH * (own[:, -1] - own[:, 0])
    slopes[~(reached & (_explained(products) > _CLEAR_TREND))] = 0
    return rest + (x[:, None] - own)[:, :, None] * slopes


def _explained(products: Floats) -> Floats:
    """Return the share of the first axis's variance that a regression on the others explains."""
    sizes = np.sqrt(products.diagonal(axis1=1, axis2=2))
    left = products / sizes[:, :, None] / sizes[:, None]
    for axis in range(left.shape[1] - 1, 0, -1):
        left = left - left[:, :, axis, None] * left[:, None, axis] / (
            left[:, axis, axis, None, None] + 1e-12
        )
    return 1 - left[:, 0, 0]
