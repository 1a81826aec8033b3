"""The parameters and bounds of one call, handed to C a part at a time.

Nothing is ever expanded to the shape of the result, so broadcasting costs no memory.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._arguments import Floats
from .._arrays import pointer
from .._native import ffi, lib
from ._parameters import describe, distinct, element_name

# The windows of the bounds are kept if they are no more than this share of the result, or this
# multiple of the arguments. Otherwise they are found a second time, which is slower.
_KEPT_SHARE_OF_RESULT = 1 / 8
_KEPT_MULTIPLE_OF_ARGUMENTS = 4
# The second parameter of a family that has only one.
_ZERO = ffi.new("double *")
_OPERANDS = ffi.typeof("npext_operands *")


def parts_of(count: int, step: int) -> Iterator[tuple[int, int]]:
    """Yield the start and the size of each part."""
    for start in range(0, count, step):
        yield start, min(step, count - start)


class Column:
    """An array that is read as if it were broadcast to `shape` and flattened."""

    def __init__(self, array: Floats, shape: tuple[int, ...], transposed: bool = False) -> None:
        own = distinct(array)
        self.step = int(own.size != 1)
        if self.step:
            own = own if own.shape == shape else np.broadcast_to(own, shape)
            own = own.T if transposed else own
        self._array, flags = own, own.flags
        self._whole = pointer(own) if flags.c_contiguous and flags.aligned else None

    def part(self, start: int, size: int) -> tuple[Any, Any]:
        """Return a C pointer to these elements, and what must outlive it."""
        if self._whole is not None:
            return self._whole + start * self.step, self._whole
        copy = np.empty(size if self.step else 1)
        self.copy_part(start, copy)
        return (buffer := pointer(copy)), buffer

    def copy_part(self, start: int, out: Floats) -> None:
        if not self.step:
            out.fill(self._array.item())
        elif self._whole is not None:
            out[:] = self._array.reshape(-1)[start : start + out.size]
        else:
            _copy_flat(self._array, start, out)


def _copy_flat(array: Floats, start: int, out: Floats) -> None:
    """Do ``out[:] = array.flat[start : start + out.size]`` by whole rows, which is far faster."""
    row_size = array.size // len(array)
    row, skipped = divmod(start, row_size)
    if skipped:
        head = min(row_size - skipped, out.size)
        _copy_flat(array[row], skipped, out[:head])
        row, out = row + 1, out[head:]
    rows, rest = divmod(out.size, row_size)
    out[: rows * row_size].reshape(rows, *array.shape[1:])[...] = array[row : row + rows]
    if rest:
        _copy_flat(array[row + rows], 0, out[-rest:])


class Operands:
    """What each element of `shape` has of its own, in C order or, if `transposed`, Fortran's.

    `arrays` holds the parameters, and then any bounds. Making this checks the bounds, so that
    nothing can fail once random numbers are in use.
    """

    def __init__(
        self,
        family: Any,
        arrays: Mapping[str, Floats],
        shape: tuple[int, ...],
        step: int,
        transposed: bool = False,
    ) -> None:
        self._family = family
        fields = _by_field(arrays)
        self._finds_windows = False
        if "low" in arrays:
            windows = _checked_windows(family, arrays, math.prod(shape), step)
            self._finds_windows = not windows
            fields |= windows
        self._columns = {name: Column(array, shape, transposed) for name, array in fields.items()}

    def part(self, start: int, size: int) -> tuple[Any, Any]:
        """Return the ``npext_operands`` of these elements, and what must outlive them."""
        native, buffers = _native_part(self._columns, start, size)
        if self._finds_windows:
            low, high = pointer(np.empty(size)), pointer(np.empty(size))
            lib.npext_family_windows(self._family, native, low, high, size, _new_verdict())
            native.window_low, native.window_high = (low, 1), (high, 1)
            buffers += [low, high]
        return native, buffers


def _by_field(arrays: Mapping[str, Floats]) -> dict[str, Floats]:
    """Rename the arrays for the fields of an ``npext_operands``."""
    bounds = {name: arrays[name] for name in ("low", "high") if name in arrays}
    parameters = [array for name, array in arrays.items() if name not in bounds]
    return dict(zip(("first", "second"), parameters, strict=False)) | bounds


def _native_part(columns: Mapping[str, Column], start: int, size: int) -> tuple[Any, list[Any]]:
    native, buffers = ffi.new(_OPERANDS), []
    native.second.values = _ZERO
    for field, column in columns.items():
        values, buffer = column.part(start, size)
        setattr(native, field, (values, column.step))
        buffers.append(buffer)
    return native, buffers


def _new_verdict() -> Any:
    return ffi.new("enum npext_window_verdict *")


def distinct_members(arrays: Mapping[str, Floats]) -> tuple[dict[str, Floats], tuple[int, ...]]:
    """Return the arrays without their repeats, and the shape that they then broadcast to."""
    own = {name: distinct(array) for name, array in arrays.items()}
    return own, np.broadcast(*own.values()).shape


def _checked_windows(
    family: Any, arrays: Mapping[str, Floats], result_size: int, step: int
) -> dict[str, Floats]:
    """Check each distinct pair of bounds once, and return their windows if those are few enough."""
    arrays, shape = distinct_members(arrays)
    columns = {name: Column(array, shape) for name, array in _by_field(arrays).items()}
    count, argument_size = math.prod(shape), sum(array.size for array in arrays.values())
    kept = count <= max(
        step, _KEPT_SHARE_OF_RESULT * result_size, _KEPT_MULTIPLE_OF_ARGUMENTS * argument_size
    )
    lower, upper = np.empty((2, count if kept else step))
    verdict = _new_verdict()
    for start, size in parts_of(count, step):
        native, _buffers = _native_part(columns, start, size)
        targets = pointer(lower) + start * kept, pointer(upper) + start * kept
        usable = lib.npext_family_windows(family, native, *targets, size, verdict)
        if usable < size:
            raise _unusable(arrays, shape, start + usable, verdict[0])
    return {"window_low": lower.reshape(shape), "window_high": upper.reshape(shape)} if kept else {}


def _unusable(
    arrays: Mapping[str, Floats], shape: tuple[int, ...], at: int, verdict: int
) -> ValueError:
    values = {name: float(np.broadcast_to(array, shape).flat[at]) for name, array in arrays.items()}
    low, high = values.pop("low"), values.pop("high")
    member = describe(values, digits=15)
    if math.isnan(low) or math.isnan(high):
        problem = "hold NaN; use None or an infinity for an open side"
    elif low > high:
        problem = "are an empty interval; low must not exceed high"
    elif verdict == lib.NPEXT_WINDOW_NO_MASS:
        problem = f"have no probability at {member}; choose bounds that have some"
    else:
        problem = (
            f"lie beyond what the table resolves at {member}; learn a family on that domain, "
            "with log=True if the density underflows there"
        )
    place = f" at {element_name('index ', at, shape)}" if shape else ""
    return ValueError(f"the bounds [{low}, {high}]{place} {problem}")
