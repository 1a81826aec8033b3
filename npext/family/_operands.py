"""The parameters and bounds of one call: checked, broadcast, and laid out for C."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, as_reals
from .._arrays import contiguous, pointer
from .._native import ffi, lib

# The keywords of a family's methods, which a parameter cannot share.
RESERVED_NAMES = frozenset(
    ["self", "q", "x", "size", "rng", "low", "high", "dtype", "out", "workers", "chunks", "ax"]
)
Ranges = Mapping[str, tuple[float, float]]


def check_names(names: list[Any]) -> None:
    """Refuse what cannot name the parameters of a family."""
    if not 1 <= len(names) <= 2:
        raise ValueError(
            f"a family takes one or two parameters, not {len(names)}; fix the others in the "
            "function, or apply a location or a scale to the draws"
        )
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"a parameter needs a name that can be a keyword, not {name!r}")
        if name in RESERVED_NAMES or names.count(name) > 1:
            raise ValueError(
                f"a parameter cannot be called {name!r}, which the family's methods already take; "
                "choose another name"
            )


def require_names(ranges: Ranges, given: Mapping[str, Any]) -> None:
    if given.keys() != ranges.keys():
        unknown = [name for name in given if name not in ranges]
        problem = f"has no parameter {unknown[0]!r}" if unknown else "needs a value for each"
        raise TypeError(f"this family {problem}; give {' and '.join(f'{n}=' for n in ranges)}")


def element_name(name: str, flat_index: Any, shape: tuple[int, ...]) -> str:
    index = np.unravel_index(flat_index, shape)
    return f"{name}[{', '.join(map(str, index))}]" if shape else name


def as_parameter(values: Any, name: str, limits: tuple[float, float], whole: bool) -> Floats:
    """Return the values as floats, or name the first that the family does not have."""
    array, (low, high) = as_reals(values, name), limits
    kind = np.asarray(values).dtype.kind if whole else "f"
    if kind == "b":
        raise TypeError(
            f"{name} takes row numbers, not booleans; use np.flatnonzero or astype(int)"
        )
    fractions = whole and kind not in "iu" and (array != np.floor(array)).any()
    if array.size and (fractions or not (array.min() >= low and array.max() <= high)):
        at = np.argmin(
            (array >= low) & (array <= high) & ((array == np.floor(array)) | (not whole))
        )
        subject, value = element_name(name, at, array.shape), float(array.flat[at])
        if whole:
            raise ValueError(
                f"{subject} is {value:.15g}, but the rows are the integers 0 to {high}"
            )
        remedy = "fix it" if math.isnan(value) else "fix it, or learn the family on a wider range"
        raise ValueError(f"{subject} is {value}, outside the range [{low}, {high}]; {remedy}")
    return array


def as_bounds(low: Any, high: Any) -> dict[str, Floats]:
    """Return both bounds, or nothing if there is neither."""
    if low is None and high is None:
        return {}
    return {
        "low": as_reals(-np.inf if low is None else low, "low"),
        "high": as_reals(np.inf if high is None else high, "high"),
    }


class Operands:
    """An ``npext_operands`` for the elements of `shape`, in C order or, if `transposed`, Fortran's.

    `arrays` holds the parameters, and then any bounds. Making it checks the bounds, so that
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
        self.native = ffi.new("npext_operands *")
        parameters = [array for name, array in arrays.items() if name not in ("low", "high")]
        columns = dict(zip(("first", "second"), [*parameters, np.zeros(())], strict=False))
        if "low" in arrays:
            columns |= {"low": arrays["low"], "high": arrays["high"]}
            windows = _windows(family, arrays, columns, step)
            columns |= dict(zip(("window_low", "window_high"), windows, strict=True))
        self._buffers = _lay_out(self.native, columns, shape, transposed)


def _lay_out(
    native: Any, columns: Mapping[str, Floats], shape: tuple[int, ...], transposed: bool = False
) -> list[Any]:
    """Point the fields of the struct at the columns, and return what must outlive it."""
    buffers = []
    for field, array in columns.items():
        if array.size != 1:
            array = array if array.shape == shape else np.broadcast_to(array, shape)
        buffers.append(pointer(contiguous(array.T if transposed else array)))
        setattr(native, field, (buffers[-1], array.size != 1))
    return buffers


def _windows(
    family: Any, arrays: Mapping[str, Floats], columns: Mapping[str, Floats], step: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Prepare each distinct pair of bounds once, however many draws share it."""
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    native, verdict = ffi.new("npext_operands *"), ffi.new("enum npext_window_verdict *")
    _buffers = _lay_out(native, columns, shape)
    lower, upper = np.empty(shape), np.empty(shape)
    for start in range(0, lower.size, step):
        count = min(step, lower.size - start)
        targets = (pointer(lower) + start, pointer(upper) + start)
        usable = lib.npext_family_windows(family, native, start, *targets, count, verdict)
        if usable < count:
            raise _unusable(arrays, shape, start + usable, verdict[0])
    return lower, upper


def _unusable(
    arrays: Mapping[str, Floats], shape: tuple[int, ...], at: int, verdict: int
) -> ValueError:
    values = {name: float(np.broadcast_to(array, shape).flat[at]) for name, array in arrays.items()}
    low, high = values.pop("low"), values.pop("high")
    member = ", ".join(f"{name}={value:.15g}" for name, value in values.items())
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
