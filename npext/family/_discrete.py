"""The family of mass functions, whose table holds thresholds. discrete.h describes the table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import HUGE, pointer
from .._native import ffi, lib
from ..distribution import Distribution
from ._learned import DEGREE, MOST_PATCHES, TERMS, LearnedFamily, checked_counts, term_count
from ._tree import Tree

LARGEST_WHOLE = 2.0**lib.NPEXT_WHOLE_BITS
_GUIDE_SIZE = lib.NPEXT_GUIDE_ROWS * lib.NPEXT_SLOTS


class DiscreteCell(NamedTuple):
    """The fields of an ``npext_discrete_cell`` that a file holds."""

    frame: Floats  # (2, terms), or (0, terms) if there is none
    support: Floats  # (2,): the largest float stands for infinity
    reach: Floats  # (2,)
    edges: Floats  # (patches + 1,)
    coefficients: Floats  # (patches, terms, TERMS)

    @property
    def counts(self) -> tuple[int, ...]:
        return len(self.frame) // 2, len(self.coefficients)

    @property
    def nbytes(self) -> int:
        """The memory that the cell takes in C."""
        own = ffi.sizeof("npext_discrete_cell") + _GUIDE_SIZE * ffi.sizeof("uint16_t")
        return own + self.frame.nbytes + self.edges.nbytes + self.coefficients.nbytes


class DiscreteFamily(LearnedFamily):
    """A learned family on the whole numbers."""

    _kind = "family-discrete"
    _parts = DiscreteCell._fields
    _integer = True
    _discrete = True

    @classmethod
    def _lay_out(cls, tree: Tree, table: Mapping[str, NDArray[Any]]) -> tuple[dict[str, Any], Any]:
        terms = term_count(tree.dimension, DEGREE)
        shapes = (
            [(2 * frames, terms), (2,), (2,), (patches + 1,), (patches, terms, TERMS)]
            for frames, patches in checked_counts(table["counts"], tree, (0, 1), (1, MOST_PATCHES))
        )
        cells = [DiscreteCell(*parts) for parts in cls._pieces(table, shapes)]
        fields = list(map(_cell_fields, cells, tree.local_maps))
        layout = {"tree": tree.fields, "cells": ffi.new("npext_discrete_cell[]", fields)}
        native = ffi.new("npext_discrete *", layout)
        lib.npext_fill_guides(native, len(cells))
        return {"discrete": native}, (layout, fields)

    def _member(self, values: dict[str, float]) -> Distribution:
        from ._one_member import discrete_member

        return discrete_member(self, values, self._reach(values))


def _cell_fields(cell: DiscreteCell, local_map: Any) -> dict[str, Any]:
    edges, framed = cell.edges, bool(len(cell.frame))
    if not ((edges[:-1] < edges[1:]).all() and np.abs(edges).max() < 2 * LARGEST_WHOLE):
        raise ValueError("the edges of the patches must rise, and fit int64")
    if not framed and (edges != np.floor(edges)).any():
        raise ValueError("the edges of the patches must be whole numbers")
    low, high = np.where(
        np.abs(cell.support) == HUGE, np.copysign(np.inf, cell.support), cell.support
    )
    if not (low == np.floor(low) <= np.floor(high) == high and max(low, -high) < LARGEST_WHOLE):
        raise ValueError("the support must run between whole numbers that fit int64")
    return {
        "local": local_map,
        "edges": pointer(edges),
        "coefficients": pointer(cell.coefficients),
        "frame": pointer(cell.frame) if framed else ffi.NULL,
        "guide": ffi.new("uint16_t[]", _GUIDE_SIZE),
        "patch_count": len(cell.coefficients),
        "support": (low, high),
        "reach": cell.reach.tolist(),
    }
