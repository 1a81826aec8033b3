"""What the two kinds of learned family share: a tree of cells, each with polynomial patches."""

import math
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, stored, under_prefix, with_prefix
from .._native import ffi, lib
from ..distribution import Report
from ._family import Family
from ._tree import Tree

TERMS = lib.NPEXT_PATCH_TERMS
DEGREE = lib.NPEXT_PATCH_DEGREE
# The guide of a cell names its patches with 16 bits.
MOST_PATCHES = 2**16 - 1
_CACHE_LINE = 64


def term_count(dimension: int, degree: int) -> int:
    return math.comb(degree + dimension, dimension)


class LearnedFamily(Family):
    """A family that `from_density` has learned.

    A cell has a row of integers in the array ``counts``, and a piece of each array in `_parts`.
    """

    _parts: ClassVar[tuple[str, ...]]
    _table: Mapping[str, NDArray[Any]]

    @classmethod
    def _cell_arrays(cls, cells: Sequence[Any]) -> dict[str, NDArray[Any]]:
        arrays = {"counts": np.array([cell.counts for cell in cells], np.int64)}
        for part in cls._parts:
            arrays[part] = np.concatenate([getattr(cell, part).ravel() for cell in cells])
        return arrays

    @classmethod
    def _assemble(cls, arrays: Mapping[str, NDArray[Any]], report: Report) -> Self:
        """Check the arrays of `tree_arrays` and `_cell_arrays`, and lay them out for C."""
        tree = Tree(arrays)
        table = tree.arrays | {"counts": stored(arrays, "counts", 2, np.int64)}
        table |= {part: _aligned(stored(arrays, part, 1)) for part in cls._parts}
        fields, buffers = cls._lay_out(tree, table)
        low, high = table["ranges"].T.tolist()
        self = object.__new__(cls)
        self.__dict__.update(
            params=MappingProxyType(tree.ranges),
            report=report,
            _native=ffi.new("npext_family *", fields | {"low": low, "high": high}),
            _buffers=(tree, fields, buffers),
            _table={name: frozen(array, array.dtype) for name, array in table.items()},
        )
        return self

    @classmethod
    def _lay_out(cls, tree: Tree, table: Mapping[str, NDArray[Any]]) -> tuple[dict[str, Any], Any]:
        """Return this kind's field of an ``npext_family``, and what must outlive it."""
        raise NotImplementedError

    @classmethod
    def _pieces(
        cls, table: Mapping[str, NDArray[Any]], shapes: Iterable[Sequence[tuple[int, ...]]]
    ) -> list[list[Floats]]:
        """Cut the arrays of `_parts` into the pieces of each cell, whose shapes are given."""
        cells, used = [], dict.fromkeys(cls._parts, 0)
        for cell_shapes in shapes:
            pieces = []
            for part, shape in zip(cls._parts, cell_shapes, strict=True):
                start, used[part] = used[part], used[part] + math.prod(shape)
                if used[part] > table[part].size:
                    raise ValueError(f"the array {part!r} does not fit the sizes of the cells")
                pieces.append(table[part][start : used[part]].reshape(shape))
            cells.append(pieces)
        for part in cls._parts:
            if used[part] != table[part].size or not np.isfinite(table[part]).all():
                raise ValueError(
                    f"the array {part!r} must be finite, and fit the sizes of the cells"
                )
        return cells

    def _reach(self, values: Mapping[str, float]) -> Floats:
        """Return the lower and upper tail probabilities down to which one member is accurate."""
        z = ffi.new("double[2]")
        lib.npext_family_reach(self._native, *[*values.values(), 0.0][:2], z)
        with np.errstate(all="ignore"):
            return 1 / (1 + np.exp([-z[0], z[1]]))

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        return dict(self._table) | with_prefix("report", self.report.to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        return cls._assemble(arrays, Report.from_arrays(under_prefix("report", arrays)))


def checked_counts(
    counts: NDArray[Any], tree: Tree, least: tuple[int, ...], most: tuple[int, ...]
) -> list[list[int]]:
    """Return a row for each cell, if every column lies within its limits."""
    shape = len(tree.local_maps), len(most)
    if counts.shape != shape or not ((counts >= least) & (counts <= most)).all():
        raise ValueError("the sizes of the cells are not valid")
    return counts.tolist()


def _aligned(values: Floats) -> Floats:
    """Copy a flat array to the start of a cache line."""
    space = np.empty(values.size + _CACHE_LINE // values.itemsize)
    copy = space[-space.ctypes.data % _CACHE_LINE // values.itemsize :][: values.size]
    copy[:] = values
    return copy
