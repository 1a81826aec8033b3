"""The family that has a law for each row of an array."""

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
from ._operands import element_name

# In the order of npext_shape.
SHAPES = ("points", "step", "linear", "loglinear", "loglog")
# Numbers that C reads between two chances for Ctrl-C.
_WORK_PER_CALL = 1 << 22
# A table this small stays in the cache, where reading its sums beats adding them up.
_CACHED_MASSES = 1 << 16
# A row whose sum lies outside these is rescaled, so that no product with it leaves the floats.
_LEAST_SUM, _MOST_SUM = 2.0**-200, 2.0**200


def _row_ranges(array: Floats) -> list[tuple[int, int]]:
    step = max(_WORK_PER_CALL // array.shape[1], 1)
    return [(start, min(start + step, len(array))) for start in range(0, len(array), step)]


@ignore_underflow
def checked_rows(weights: Floats, name: str) -> Floats:
    """Copy a 2-D array of weights, or name the first entry or row that gives no law."""
    out = np.empty(weights.shape)
    for start, stop in _row_ranges(out):
        part, copy = contiguous(weights[start:stop]), out[start:stop]
        sizes = (*part.shape, _LEAST_SUM, _MOST_SUM)
        if lib.npext_copy_weights(pointer(part), pointer(copy), *sizes) == len(part):
            continue
        valid, largest = (copy >= 0) & (copy <= HUGE), copy.max(axis=1, keepdims=True)
        usable = valid.all(axis=1) & (largest[:, 0] > 0)
        if not usable.all():
            row = int(np.argmin(usable))
            if valid[row].all():
                raise ValueError(
                    f"row {start + row} of {name} has no mass; give it a positive entry, or drop it"
                )
            at = (start + row) * len(copy[0]) + np.argmin(valid[row])
            raise ValueError(
                f"{name} must be finite and not negative, but {element_name(name, at, out.shape)} "
                f"is {out.flat[at]}; fix it, or drop its row"
            )
        np.ldexp(copy, -np.frexp(largest)[1], out=copy)
    return out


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


class RowFamily(Family):
    """Point masses, or bins with a shape, in each row. `x` has one row, or one for each."""

    _kind = "family-rows"
    _whole_parameters = True
    _shape: str
    _x: Floats
    _masses: Floats
    _heights: Floats | None

    @classmethod
    def _assemble(
        cls, shape: str, x: Floats, masses: Floats, heights: Floats | None, integer: bool = False
    ) -> Self:
        """Take arrays that are checked, and that nobody else holds."""
        count, width = masses.shape
        summed = width > lib.NPEXT_SHORT_ROW or masses.size <= _CACHED_MASSES
        arrays = {"masses": masses, "sums": _running_sums(masses) if summed else None}
        rows, buffers = _native_rows(shape, x, count, **arrays, heights=heights)
        nbytes = sum(map(ffi.sizeof, buffers.values()))
        method = {"points": "pmf", "step": "histogram"}.get(shape, "table")
        details = {"rows": count} | ({"interpolation": shape} if method == "table" else {})
        self = object.__new__(cls)
        self.__dict__.update(
            params=MappingProxyType({"row": (0, count - 1)}),
            report=Report(method, 0.0, masses.size, nbytes, details=details),
            _native=ffi.new("npext_family *", {"rows": rows, "high": [count - 1, 0]}),
            _buffers=(rows, buffers),
            _integer=integer,
            _discrete=shape == "points",
            # A far tail is added up afresh, which takes as long as the row.
            _step=min(STEP, max(16 * _WORK_PER_CALL // width, 1)),
            _shape=shape,
            _x=frozen(x),
            _masses=frozen(masses),
            _heights=None if heights is None else frozen(heights),
        )
        return self

    def _with_defaults(self, params: Mapping[str, Any]) -> Mapping[str, Any]:
        return params or {"row": np.arange(len(self._masses))}

    @ignore_underflow
    def _member(self, values: dict[str, float]) -> Distribution:
        row = int(values["row"])
        x, masses = self._x[row % len(self._x)], self._masses[row]
        if self._discrete:
            atoms, index = np.unique(x, return_inverse=True)
            merged = sums_by_group(index, masses)
            law = Law(atoms=atoms, atom_masses=merged, integer=self._integer)
        else:
            wide = np.diff(x) > 0
            edges = np.append(x[0], x[1:][wide])
            if self._heights is None:
                cells = Cells.flat(edges, masses[wide])
            else:
                ends = np.column_stack([self._heights[row, :-1], self._heights[row, 1:]])
                cells = getattr(Cells, self._shape)(edges, ends[wide])
            law = Law([cells])
        return compile_law(law, self.report.method, details={"row": row})

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        shape = np.array(SHAPES.index(self._shape), np.int64)
        arrays = {"shape": shape, "integer": np.array(self._integer), "x": self._x}
        arrays["masses"] = self._masses
        return arrays if self._heights is None else arrays | {"heights": self._heights}

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        index = int(stored(arrays, "shape", 0, np.int64))
        integer = bool(stored(arrays, "integer", 0, np.bool_))
        x, masses = stored(arrays, "x", 2), stored(arrays, "masses", 2)
        heights = stored(arrays, "heights", 2) if index > lib.NPEXT_ROW_STEP else None
        if not (
            0 <= index < len(SHAPES)
            and masses.size
            and len(x) in (1, len(masses))
            and x.shape[1] == masses.shape[1] + (index > 0)
            and (heights is None or heights.shape == (len(masses), x.shape[1]))
        ):
            raise ValueError("the arrays of the rows do not fit together")
        shape = SHAPES[index]
        with np.errstate(all="ignore"):
            widths = np.diff(x, axis=1)
            if not (np.isfinite(x).all() and (widths >= 0).all()):
                raise ValueError("the values of each row must be finite and rise")
            if integer and (
                index or (x != np.rint(x)).any() or abs(x).max() > LARGEST_EXACT_INTEGER
            ):
                raise ValueError("a law on integers takes only whole numbers up to 2**53")
            masses = checked_rows(masses, "the masses")
            if index and (np.isinf(widths) | ((masses > 0) & (widths == 0))).any():
                raise ValueError("a bin with mass must have a finite width above 0")
            if heights is not None:
                areas = bin_areas(shape, x, checked_rows(heights, "the heights"))
                shares = [a / a.sum(axis=1, keepdims=True) for a in (areas, masses)]
                if not np.allclose(shares[0], shares[1], rtol=1e-9, atol=TINY):
                    raise ValueError("the masses are not those of the heights")
        return cls._assemble(shape, x, masses, heights, integer)
