"""The family of densities, whose table is polynomial patches. patches.h describes the table."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import pointer
from .._native import ffi, lib
from ..distribution import Distribution
from ._learned import DEGREE, MOST_PATCHES, TERMS, LearnedFamily, checked_counts, term_count
from ._tree import Tree

MOST_FRAME_DEGREE = 13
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

    @property
    def counts(self) -> tuple[int, ...]:
        return self.ends, self.frame_degree, len(self.knots), len(self.coefficients)

    @property
    def nbytes(self) -> int:
        """The memory that the cell takes in C."""
        own = ffi.sizeof("npext_family_cell") + len(self.coefficients) * ffi.sizeof("npext_extent")
        return own + self.frame.nbytes + self.knots.nbytes + self.coefficients.nbytes


class PatchFamily(LearnedFamily):
    """A learned family of densities."""

    _kind = "family-patches"
    _parts = Cell._fields[2:]

    @classmethod
    def _lay_out(cls, tree: Tree, table: Mapping[str, NDArray[Any]]) -> tuple[dict[str, Any], Any]:
        most = (lib.NPEXT_BOTH_ENDS, MOST_FRAME_DEGREE, MOST_PATCHES, MOST_PATCHES)
        counts = checked_counts(table["counts"], tree, (0, 0, 0, 1), most)
        pieces = cls._pieces(table, (_shapes(tree.dimension, *row[1:]) for row in counts))
        cells = [Cell(row[0], row[1], *parts) for row, parts in zip(counts, pieces, strict=True)]
        fields = list(map(_cell_fields, cells, tree.local_maps))
        layout = {
            "tree": tree.fields,
            "cells": ffi.new("npext_family_cell[]", fields),
            "usual_ends": int(np.bincount(table["counts"][:, 0]).argmax()),
            "fixed_frame": all(
                not cell.frame_degree and (cell.frame == cells[0].frame).all() for cell in cells
            ),
        }
        return {"patches": ffi.new("npext_patches *", layout)}, (layout, fields)

    def _member(self, values: dict[str, float]) -> Distribution:
        from ._one_member import continuous_member

        return continuous_member(self, values, self._reach(values))


def _shapes(dimension: int, frame_degree: int, knots: int, patches: int) -> list[tuple[int, ...]]:
    if knots == 1:
        raise ValueError("a cell needs two knots, or none")
    terms = term_count(dimension, DEGREE)
    frame = (2, term_count(dimension, frame_degree))
    return [frame, (2, 2), (2,), (knots, terms), (patches + 1,), (patches, terms, TERMS)]


def _cell_fields(cell: Cell, local_map: Any) -> dict[str, Any]:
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
        "local": local_map,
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
