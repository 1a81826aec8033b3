"""The family of densities, whose table is polynomial patches. patches.h describes the table."""

import json
import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import TINY, frozen, pointer, stored, under_prefix, with_prefix
from .._native import ffi, lib
from ..distribution import Distribution, Report
from ._family import Family
from ._operands import Ranges, check_names

TERMS, DEGREE = lib.NPEXT_PATCH_TERMS, lib.NPEXT_PATCH_DEGREE
MOST_FRAME_DEGREE = 13
MOST_PATCHES = 2**16 - 1  # in one cell, whose guide has 16 bits
# Halvings of one range. After more, the ends of a cell would differ only in their last digits.
MOST_HALVINGS = 40
# Halvings that the grid over the tree may skip, for one parameter and for two.
_GRID_BITS = {1: 10, 2: 6}
_SPACEABLE = {
    lib.NPEXT_EVEN_SPACING: (-math.inf, math.inf),
    lib.NPEXT_LOG_SPACING: (TINY, math.inf),
    lib.NPEXT_LOGIT_SPACING: (TINY, 1.0),
}
_SLOT_STARTS = (np.arange(lib.NPEXT_SLOTS) - lib.NPEXT_SLOTS / 2) / lib.NPEXT_SLOTS_PER_UNIT


class Cell(NamedTuple):
    """The fields of an ``npext_family_cell`` that do not follow from the tree."""

    ends: int
    frame_degree: int
    frame: Floats  # (2, terms)
    plain: Floats  # (2, 2): an origin and a scale for each parameter
    reach: Floats  # (2,)
    knots: Floats  # (knots, terms)
    edges: Floats  # (patches + 1,)
    coefficients: Floats  # (patches, terms, TERMS)


_PARTS = Cell._fields[2:]


def term_count(dimension: int, degree: int) -> int:
    return math.comb(degree + dimension, dimension)


def table_bytes(cell: Cell) -> int:
    """Return the memory that a cell takes in C."""
    own = ffi.sizeof("npext_family_cell") + len(cell.coefficients) * ffi.sizeof("npext_extent")
    return own + cell.frame.nbytes + cell.knots.nbytes + cell.coefficients.nbytes


def pack(
    ranges: Ranges, spacings: Sequence[int], axes: Sequence[int], cells: Sequence[Cell]
) -> dict[str, NDArray[Any]]:
    """Return the arrays of a table.

    `axes` lists the nodes of the tree level by level: the axis that a node halves, or -1 for a
    leaf. `cells` are the leaves in that order.
    """
    counts = [(c.ends, c.frame_degree, len(c.knots), len(c.coefficients)) for c in cells]
    arrays: dict[str, NDArray[Any]] = {
        "names": np.frombuffer(json.dumps(list(ranges)).encode(), np.uint8),
        "ranges": np.array(list(ranges.values()), np.float64),
        "spacings": np.array(spacings, np.int64),
        "axes": np.array(axes, np.int64),
        "counts": np.array(counts, np.int64),
    }
    return arrays | {
        part: np.concatenate([getattr(c, part).ravel() for c in cells]) for part in _PARTS
    }


class PatchFamily(Family):
    """A family that `from_density` has learned."""

    _kind = "family-patches"
    _table: Mapping[str, NDArray[Any]]

    @classmethod
    def _assemble(cls, arrays: Mapping[str, NDArray[Any]], report: Report) -> Self:
        """Check the arrays of `pack`, and lay them out for C."""
        table = {
            "names": stored(arrays, "names", 1, np.uint8),
            "ranges": stored(arrays, "ranges", 2),
            "spacings": stored(arrays, "spacings", 1, np.int64),
            "axes": stored(arrays, "axes", 1, np.int64),
            "counts": stored(arrays, "counts", 2, np.int64),
        } | {part: _aligned(stored(arrays, part, 1)) for part in _PARTS}
        ranges, position = _parameters(table)
        dimension = len(ranges)
        tree, boxes = _tree(table["axes"], dimension)
        cells = _unpack(table, dimension, len(boxes))
        fields = [_cell_fields(cell, box) for cell, box in zip(cells, boxes, strict=True)]
        grid = min(round(1 / np.min(boxes[:, :, 1] - boxes[:, :, 0])), 2 ** _GRID_BITS[dimension])
        first = cells[0]
        layout = {
            "dimension": dimension,
            "spacing": table["spacings"].tolist(),
            "position": position,
            "grid": grid,
            "entries": ffi.new("int32_t[]", _entries(tree, grid, dimension)),
            "tree": ffi.new("npext_branch[]", tree),
            "cells": ffi.new("npext_family_cell[]", fields),
            "usual_ends": int(np.bincount(table["counts"][:, 0]).argmax()),
            "fixed_frame": all(
                not cell.frame_degree and (cell.frame == first.frame).all() for cell in cells
            ),
        }
        patches = ffi.new("npext_patches *", layout)
        low, high = table["ranges"].T.tolist()
        self = object.__new__(cls)
        self.__dict__.update(
            params=MappingProxyType(ranges),
            report=report,
            _native=ffi.new("npext_family *", {"patches": patches, "low": low, "high": high}),
            _buffers=(patches, layout, fields),
            _table={name: frozen(array, array.dtype) for name, array in table.items()},
        )
        return self

    def _member(self, values: dict[str, float]) -> Distribution:
        from ._one_member import member_distribution

        return member_distribution(self, values)

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        return dict(self._table) | with_prefix("report", self.report.to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        return cls._assemble(arrays, Report.from_arrays(under_prefix("report", arrays)))


def _aligned(values: Floats) -> Floats:
    """Copy a flat array to the start of a cache line."""
    space = np.empty(values.size + 7)
    copy = space[-space.ctypes.data % 64 // 8 :][: values.size]
    copy[:] = values
    return copy


def _parameters(table: Mapping[str, NDArray[Any]]) -> tuple[dict[str, Any], list[Any]]:
    """Return the ranges by name, and the map of each to [0, 1]."""
    try:
        names = json.loads(table["names"].tobytes())
    except RecursionError:
        names = None
    if not isinstance(names, list):
        raise ValueError("the names of the parameters are not a list")
    check_names(names)
    if table["ranges"].shape != (len(names), 2) or table["spacings"].shape != (len(names),):
        raise ValueError("each parameter needs one range")
    position = []
    for (low, high), spacing in zip(
        table["ranges"].tolist(), table["spacings"].tolist(), strict=True
    ):
        least, most = _SPACEABLE.get(spacing, (math.nan, math.nan))
        if not least <= low < high < most:
            raise ValueError("the range of a parameter does not suit its spacing")
        low, high = lib.npext_spaced(spacing, low), lib.npext_spaced(spacing, high)
        if not TINY < high - low < math.inf:
            raise ValueError("the range of a parameter must be finite and rise")
        position.append((low, 1 / (high - low)))
    return dict(zip(names, map(tuple, table["ranges"].tolist()), strict=True)), position


def _tree(axes: NDArray[Any], dimension: int) -> tuple[list[Any], Floats]:
    """Return the ``npext_branch`` of each node, and the box of each leaf."""
    boxes, tree = [[(0.0, 1.0), (0.0, 1.0)]], []
    leaves: list[Any] = []
    for axis, box in zip(axes.tolist(), boxes, strict=False):
        if axis == -1:
            tree.append((0.0, -1, len(leaves)))
            leaves.append(box)
            continue
        if not (0 <= axis < dimension and box[axis][1] - box[axis][0] > 2.0**-MOST_HALVINGS):
            raise ValueError("the tree of the cells halves a range that it cannot")
        low, high = box[axis]
        middle = (low + high) / 2
        tree.append((middle, axis, len(boxes)))
        boxes += [[*box[:axis], half, *box[axis + 1 :]] for half in ((low, middle), (middle, high))]
    if len(boxes) != axes.size:
        raise ValueError("the tree of the cells is not complete")
    return tree, np.array(leaves)


def _entries(tree: list[Any], grid: int, dimension: int) -> list[int]:
    """For each slot of the grid, find the cell that covers it or else the last node that does."""
    middles, axes, nexts = map(np.array, zip(*tree, strict=True))
    slots = np.arange(grid**dimension)
    starts = np.array([slots % grid, slots // grid]) / grid
    nodes = np.zeros(slots.size, int)
    while (going := (axes[nodes] >= 0) & (middles[nodes] * grid % 1 == 0)).any():
        children = nexts[nodes] + (starts[axes[nodes], slots] >= middles[nodes])
        nodes = np.where(going, children, nodes)
    return np.where(axes[nodes] < 0, nexts[nodes], ~nodes).tolist()


def _unpack(table: Mapping[str, NDArray[Any]], dimension: int, leaves: int) -> list[Cell]:
    counts, most = (
        table["counts"],
        (lib.NPEXT_BOTH_ENDS, MOST_FRAME_DEGREE, MOST_PATCHES, MOST_PATCHES),
    )
    if counts.shape != (leaves, 4) or not ((counts >= (0, 0, 0, 1)) & (counts <= most)).all():
        raise ValueError("the sizes of the cells are not valid")
    terms = term_count(dimension, DEGREE)
    cells, used = [], dict.fromkeys(_PARTS, 0)
    for ends, degree, knots, patches in counts.tolist():
        frame = (2, term_count(dimension, degree))
        shapes = (frame, (2, 2), (2,), (knots, terms), (patches + 1,), (patches, terms, TERMS))
        parts = []
        for part, shape in zip(_PARTS, shapes, strict=True):
            start, used[part] = used[part], used[part] + math.prod(shape)
            if used[part] > table[part].size or knots == 1:
                raise ValueError(f"the array {part!r} does not fit the sizes of the cells")
            parts.append(table[part][start : used[part]].reshape(shape))
        cells.append(Cell(ends, degree, *parts))
    for part in _PARTS:
        if used[part] != table[part].size or not np.isfinite(table[part]).all():
            raise ValueError(f"the array {part!r} must be finite, and fit the sizes of the cells")
    return cells


def _cell_fields(cell: Cell, box: Floats) -> dict[str, Any]:
    starts, stops = cell.edges[:-1], cell.edges[1:]
    with np.errstate(all="ignore"):
        extents = np.column_stack([starts, stops, 2 / (stops - starts)])
    if not 0 < extents[:, 2].min() <= extents[:, 2].max() < math.inf:
        raise ValueError("the edges of the patches must rise")
    z_starts = starts
    if len(cell.knots):
        with np.errstate(all="ignore"):
            middle = sum((-1) ** k * cell.coefficients[:, -1, k] for k in range(TERMS))
        z_starts = np.fmax.accumulate(middle)
    return {
        "local": [((low + high) / 2, 2 / (high - low)) for low, high in box.tolist()],
        "extents": pointer(extents, "npext_extent[]"),
        "coefficients": pointer(cell.coefficients),
        "patch_count": len(starts),
        "knot_count": len(cell.knots),
        "ends": cell.ends,
        "frame_degree": cell.frame_degree,
        "guide": np.searchsorted(z_starts[1:], _SLOT_STARTS, "right").tolist(),
        "knots": pointer(cell.knots),
        "frame": pointer(cell.frame),
        "plain": cell.plain.tolist(),
        "reach": cell.reach.tolist(),
    }
