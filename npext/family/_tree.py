"""The tree that halves the ranges of a learned family into cells. tree.h describes it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import TINY, stored
from .._native import ffi, lib
from ._parameters import Ranges, names_from_array, names_to_array

# Halvings of one range. After more, the ends of a cell would differ only in their last digits.
MOST_HALVINGS = 40
# Halvings that the grid over the tree may skip, for one parameter and for two.
_GRID_BITS = {1: 10, 2: 6}
# The values that each spacing can take.
_SPACEABLE = {
    lib.NPEXT_EVEN_SPACING: (-math.inf, math.inf),
    lib.NPEXT_LOG_SPACING: (TINY, math.inf),
    lib.NPEXT_LOGIT_SPACING: (TINY, 1.0),
}


def tree_arrays(
    ranges: Ranges, spacings: Sequence[int], axes: Sequence[int]
) -> dict[str, NDArray[Any]]:
    """Return what `Tree` takes.

    `axes` lists the nodes level by level: the axis that a node halves, or -1 for a cell.
    """
    return {
        "names": names_to_array(list(ranges)),
        "ranges": np.array(list(ranges.values()), np.float64),
        "spacings": np.array(spacings, np.int64),
        "axes": np.array(axes, np.int64),
    }


class Tree:
    """A checked tree. `fields` are those of an ``npext_tree``, and must outlive it.

    `local_maps` has the field ``local`` of each cell, in the order of the nodes.
    """

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.arrays = {
            "names": stored(arrays, "names", 1, np.uint8),
            "ranges": stored(arrays, "ranges", 2),
            "spacings": stored(arrays, "spacings", 1, np.int64),
            "axes": stored(arrays, "axes", 1, np.int64),
        }
        names = names_from_array(self.arrays["names"])
        ranges, spacings = self.arrays["ranges"], self.arrays["spacings"]
        if ranges.shape != (len(names), 2) or spacings.shape != (len(names),):
            raise ValueError("each parameter needs one range")
        self.ranges = dict(zip(names, map(tuple, ranges.tolist()), strict=True))
        self.dimension = len(names)
        position = list(map(_position_map, self.ranges.values(), spacings.tolist()))
        nodes, boxes = _nodes_and_boxes(self.arrays["axes"], self.dimension)
        self.local_maps = [
            [((low + high) / 2, 2 / (high - low)) for low, high in box] for box in boxes.tolist()
        ]
        narrowest = np.min(boxes[:, :, 1] - boxes[:, :, 0])
        grid = min(round(1 / narrowest), 2 ** _GRID_BITS[self.dimension])
        self.fields = {
            "dimension": self.dimension,
            "spacing": spacings.tolist(),
            "position": position,
            "grid": grid,
            "entries": ffi.new("int32_t[]", _entries(nodes, grid, self.dimension)),
            "nodes": ffi.new("npext_branch[]", nodes),
        }


def _position_map(limits: tuple[float, float], spacing: int) -> tuple[float, float]:
    """Return the origin and the scale that take a spaced parameter to [0, 1]."""
    least, most = _SPACEABLE.get(spacing, (math.nan, math.nan))
    if not least <= limits[0] < limits[1] < most:
        raise ValueError("the range of a parameter does not suit its spacing")
    low, high = (lib.npext_spaced(spacing, end) for end in limits)
    if not TINY < high - low < math.inf:
        raise ValueError("the range of a parameter must be finite and rise")
    return low, 1 / (high - low)


def _nodes_and_boxes(axes: NDArray[Any], dimension: int) -> tuple[list[Any], Floats]:
    """Return the ``npext_branch`` of each node, and the box of each cell."""
    boxes, nodes = [[(0.0, 1.0), (0.0, 1.0)]], []
    leaves: list[Any] = []
    for axis, box in zip(axes.tolist(), boxes, strict=False):
        if axis == -1:
            nodes.append((0.0, -1, len(leaves)))
            leaves.append(box)
            continue
        if not (0 <= axis < dimension and box[axis][1] - box[axis][0] > 2.0**-MOST_HALVINGS):
            raise ValueError("the tree of the cells halves a range that it cannot")
        low, high = box[axis]
        middle = (low + high) / 2
        nodes.append((middle, axis, len(boxes)))
        boxes += [[*box[:axis], half, *box[axis + 1 :]] for half in ((low, middle), (middle, high))]
    if len(boxes) != axes.size:
        raise ValueError("the tree of the cells is not complete")
    return nodes, np.array(leaves)


def _entries(branches: list[Any], grid: int, dimension: int) -> list[int]:
    """For each slot of the grid, find the cell that covers it or else the last node that does."""
    middles, axes, nexts = map(np.array, zip(*branches, strict=True))
    slots = np.arange(grid**dimension)
    starts = np.array([slots % grid, slots // grid]) / grid
    nodes = np.zeros(slots.size, int)
    while (going := (axes[nodes] >= 0) & (middles[nodes] * grid % 1 == 0)).any():
        children = nexts[nodes] + (starts[axes[nodes], slots] >= middles[nodes])
        nodes = np.where(going, children, nodes)
    return np.where(axes[nodes] < 0, nexts[nodes], ~nodes).tolist()
