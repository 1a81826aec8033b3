"""The family that has a distribution for each row of an array."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import HUGE, TINY, contiguous, frozen, pointer, stored
from .._errors import ignore_underflow
from .._law import LARGEST_EXACT_INTEGER, Cells, Law, sums_by_group
from .._native import ffi, lib
from ..distribution import Distribution, Report, compile_law
from ._evaluation import STEP
from ._family import Family
from ._parameters import as_row_numbers, distinct, element_name

# In the order of npext_shape.
SHAPES = ("points", "step", "linear", "loglinear", "loglog")
# Numbers that C reads between two chances for Ctrl-C.
_WORK_PER_CALL = 1 << 22
# A table this small stays in the cache, where reading its sums beats adding them up.
_CACHED_MASSES = 1 << 16
# A row whose sum lies outside these is rescaled, so that no product with it leaves the floats.
_LEAST_SUM = 2.0**-200
_MOST_SUM = 2.0**200


def _row_ranges(array: Floats) -> list[tuple[int, int]]:
    step = max(_WORK_PER_CALL // array.shape[1], 1)
    return [(start, min(start + step, len(array))) for start in range(0, len(array), step)]


@ignore_underflow
def checked_rows(weights: Floats, name: str) -> tuple[Floats, NDArray[np.bool_] | None]:
    """Copy a 2-D array of weights, or name the first entry that is none.

    Also return which rows have no mass, or None if all have some.
    """
    out, empty = np.empty(weights.shape), np.zeros(len(weights), bool)
    for start, stop in _row_ranges(out):
        part, copy = contiguous(weights[start:stop]), out[start:stop]
        sizes = (*part.shape, _LEAST_SUM, _MOST_SUM)
        if lib.npext_copy_weights(pointer(part), pointer(copy), *sizes) == len(part):
            continue
        if not (valid := (copy >= 0) & (copy <= HUGE)).all():
            at = start * copy.shape[1] + np.argmin(valid)
            raise ValueError(
                f"{name} must be finite and not negative, but {element_name(name, at, out.shape)} "
                f"is {out.flat[at]}; fix it, or drop its row"
            )
        largest = copy.max(axis=1, keepdims=True)
        empty[start:stop] = largest[:, 0] == 0
        np.ldexp(copy, -np.frexp(largest)[1], out=copy)
    if empty.all():
        raise ValueError(f"no row of {name} has any mass; give some row a positive entry")
    return out, empty if empty.any() else None


def _running_sums(masses: Floats) -> Floats:
    sums = np.empty(masses.shape)
    for start, stop in _row_ranges(sums):
        part = contiguous(masses[start:stop])
        lib.npext_running_sums(pointer(part), pointer(sums[start:stop]), *part.shape)
    return sums


def _native_rows(shape: str, x: Floats, count: int, **arrays: Floats | None) -> tuple[Any, Any]:
    """Return an ``npext_rows``, and what must outlive it."""
    buffers = {name: pointer(a) for name, a in (arrays | {"x": x}).items() if a is not None}
    sizes = {"count": count, "width": x.shape[1] - (shape != "points")}
    layout = {"shape": SHAPES.index(shape), "x_step": x.shape[1] * (len(x) > 1)}
    return ffi.new("npext_rows *", buffers | sizes | layout), buffers


def bin_areas(shape: str, x: Floats, heights: Floats) -> Floats:
    """Return the area between neighbouring points of each row."""
    rows, _buffers = _native_rows(shape, x, len(heights), heights=heights)
    areas = np.empty((len(heights), x.shape[1] - 1))
    for start, stop in _row_ranges(areas):
        lib.npext_bin_areas(rows, start, stop, pointer(areas))
    return areas


def law_of_steps(edges: Floats, masses: Floats) -> Law:
    """Spread each mass evenly between two edges, or put it at an edge that is listed twice."""
    wide = np.diff(edges) > 0
    layers = [Cells.flat(np.append(edges[0], edges[1:][wide]), masses[wide])] if wide.any() else []
    return Law(layers, *_merged(edges[1:][~wide], masses[~wide]))


def _merged(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    atoms, index = np.unique(values, return_inverse=True)
    return atoms, sums_by_group(index, masses) if atoms.size else masses


class RowFamily(Family):
    """Point masses, or bins with a shape, in each row. `_x` has one row, or one for each.

    The rows that `_empty` marks keep their numbers, but may not be asked for.
    """

    _kind = "family-rows"
    _whole_parameters = True
    _shape: str
    _x: Floats
    _masses: Floats
    _heights: Floats | None
    _empty: NDArray[np.bool_] | None
    _longest_step: int

    @classmethod
    def _assemble(
        cls,
        shape: str,
        x: Floats,
        masses: Floats,
        empty: NDArray[np.bool_] | None = None,
        heights: Floats | None = None,
        integer: bool = False,
        point_masses: bool | None = None,
    ) -> Self:
        """Take arrays that are checked, and that nobody else holds.

        For the table of a CDF, `point_masses` says whether any step of no width has mass.
        """
        count, width = masses.shape
        summed = width > lib.NPEXT_SHORT_ROW or masses.size <= _CACHED_MASSES
        arrays = {"masses": masses, "sums": _running_sums(masses) if summed else None}
        rows, buffers = _native_rows(shape, x, count, **arrays, heights=heights)
        rows.point_masses = bool(point_masses)
        nbytes = sum(map(ffi.sizeof, buffers.values()))
        method = {"points": "pmf", "step": "histogram"}.get(shape, "table")
        method = method if point_masses is None else "cdf_table"
        details = {"rows": count} | ({"interpolation": shape} if method == "table" else {})
        # A far tail is added up afresh, which takes as long as the row.
        longest_step = max(16 * _WORK_PER_CALL // width, 1)
        self = object.__new__(cls)
        self.__dict__.update(
            params=MappingProxyType({"row": (0, count - 1)}),
            report=Report(method, 0.0, masses.size, nbytes, details=details),
            _native=ffi.new("npext_family *", {"rows": rows, "high": [count - 1, 0]}),
            _buffers=(rows, buffers),
            _integer=integer,
            _discrete=shape == "points",
            _mixed=bool(point_masses),
            _longest_step=longest_step,
            _step=min(STEP, longest_step),
            _shape=shape,
            _x=frozen(x),
            _masses=frozen(masses),
            _heights=None if heights is None else frozen(heights),
            _empty=empty,
        )
        return self

    def _with_defaults(self, params: Mapping[str, Any]) -> Mapping[str, Any]:
        return params or {"row": np.arange(len(self._masses))}

    def _checked(self, name: str, values: Any) -> Floats:
        array = as_row_numbers(values, len(self._masses))
        if self._empty is not None:
            own = distinct(array)
            if (empty := self._empty[own.astype(np.intp)]).any():
                at = np.argmax(empty)
                raise ValueError(
                    f"{element_name('row', at, own.shape)} is {own.flat[at]:.0f}, a row that has "
                    "no mass; leave that row out of row=, or give it a positive entry"
                )
        return array

    def _has_member(self, *values: Any) -> NDArray[np.bool_]:
        (row,) = values
        valid = super()._has_member(row) & (row == np.floor(row))
        if self._empty is None:
            return valid
        return valid & ~self._empty[np.where(valid, row, 0).astype(np.intp)]

    def _spread(self, name: str, count: int) -> Floats:
        rows = np.arange(len(self._masses)) if self._empty is None else np.flatnonzero(~self._empty)
        return np.unique(rows[np.linspace(0, rows.size - 1, count).round().astype(int)]) * 1.0

    @ignore_underflow
    def _member(self, values: dict[str, float]) -> Distribution:
        row = int(values["row"])
        return compile_law(self._law_of(row), self.report.method, details={"row": row})

    def _law_of(self, row: int) -> Law:
        x, masses = self._x[row % len(self._x)], self._masses[row]
        if self._discrete:
            return Law((), *_merged(x, masses), integer=self._integer)
        if self._heights is None:
            return law_of_steps(x, masses)
        wide = np.diff(x) > 0
        ends = np.column_stack([self._heights[row, :-1], self._heights[row, 1:]])
        return Law([getattr(Cells, self._shape)(np.append(x[0], x[1:][wide]), ends[wide])])

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        shape = np.array(SHAPES.index(self._shape), np.int64)
        arrays = {"shape": shape, "integer": np.array(self._integer), "x": self._x}
        arrays["masses"] = self._masses
        if self._heights is not None:
            arrays["heights"] = self._heights
        if self._empty is not None:
            arrays["empty_rows"] = self._empty
        if self.report.method == "cdf_table":
            arrays["point_masses"] = np.array(self._mixed)
        return arrays

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        index = int(stored(arrays, "shape", 0, np.int64))
        integer = bool(stored(arrays, "integer", 0, np.bool_))
        x, masses = stored(arrays, "x", 2), stored(arrays, "masses", 2)
        heights = stored(arrays, "heights", 2) if index > lib.NPEXT_ROW_STEP else None
        is_cdf = "point_masses" in arrays
        point_masses = bool(stored(arrays, "point_masses", 0, np.bool_)) if is_cdf else None
        marked = stored(arrays, "empty_rows", 1, np.bool_) if "empty_rows" in arrays else None
        if not (
            0 <= index < len(SHAPES)
            and masses.size
            and len(x) in (1, len(masses))
            and x.shape[1] == masses.shape[1] + (index > 0)
            and (heights is None or heights.shape == (len(masses), x.shape[1]))
            and (index == lib.NPEXT_ROW_STEP or not is_cdf)
        ):
            raise ValueError("the arrays of the rows do not fit together")
        shape = SHAPES[index]
        with np.errstate(all="ignore"):
            masses, empty = checked_rows(masses, "the masses")
            if not np.array_equal(np.asarray(empty), np.asarray(marked)):
                raise ValueError("the rows that have no mass are not those that are marked")
            _check_values(shape, x, masses, integer, bool(point_masses))
            if heights is not None:
                _check_heights(shape, x, masses, heights)
        return cls._assemble(shape, x, masses, empty, heights, integer, point_masses)


def _check_values(shape: str, x: Floats, masses: Floats, integer: bool, point_masses: bool) -> None:
    widths = np.diff(x, axis=1)
    if not (np.isfinite(x).all() and (widths >= 0).all()):
        raise ValueError("the values of each row must be finite and rise")
    if integer and (
        shape != "points" or (x != np.rint(x)).any() or abs(x).max() > LARGEST_EXACT_INTEGER
    ):
        raise ValueError("a distribution on integers takes only whole numbers up to 2**53")
    if shape != "points" and (
        np.isinf(widths).any() or ((masses > 0) & (widths == 0)).any() != point_masses
    ):
        raise ValueError("a bin with mass must have a finite width above 0")


def _check_heights(shape: str, x: Floats, masses: Floats, heights: Floats) -> None:
    areas = bin_areas(shape, x, checked_rows(heights, "the heights")[0])
    found, given = (each / each.sum(axis=1, keepdims=True) for each in (areas, masses))
    if not (
        np.isfinite(areas).all() and np.allclose(found, given, rtol=1e-9, atol=TINY, equal_nan=True)
    ):
        raise ValueError("the masses are not those of the heights")
