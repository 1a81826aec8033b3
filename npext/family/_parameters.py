"""The names and values of a family's parameters, checked."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, as_reals
from .._public import rng_hint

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


def names_to_array(names: Sequence[str]) -> NDArray[np.uint8]:
    """Return the names as a file holds them."""
    return np.frombuffer(json.dumps(list(names)).encode(), np.uint8)


def names_from_array(text: NDArray[np.uint8]) -> list[str]:
    try:
        names = json.loads(text.tobytes())
    except RecursionError:
        names = None
    if not isinstance(names, list):
        raise ValueError("the names of the parameters are not a list")
    check_names(names)
    return names


def by_name(ranges: Ranges, values: Sequence[Any], named: Mapping[str, Any]) -> Mapping[str, Any]:
    """Join the parameters that came by position to those that came by name."""
    if not values:
        return named
    if len(values) > len(ranges):
        raise TypeError(
            f"this family takes only {' and '.join(ranges)} by position, but got {len(values)} "
            "values; give the other arguments by name"
        )
    given = dict(zip(ranges, values, strict=False))
    for name in given:
        if name in named:
            raise TypeError(f"{name} was given both by position and by name; give it once")
    return {**given, **named}


def require_names(ranges: Ranges, given: Mapping[str, Any]) -> None:
    if given.keys() == ranges.keys():
        return
    if unknown := [name for name in given if name not in ranges]:
        remedy = rng_hint(unknown) or f"; give {' and '.join(f'{name}=' for name in ranges)}"
        raise TypeError(f"this family has no parameter {unknown[0]!r}{remedy}")
    missing = [name for name in ranges if name not in given]
    raise TypeError(
        f"this family needs a value of {' and '.join(missing)}; give "
        f"{' and '.join(f'{name}=' for name in missing)}. Parameters by position come after the "
        "first argument, which for sample is size"
    )


def describe(values: Mapping[str, float], digits: int = 6) -> str:
    return ", ".join(f"{name}={value:.{digits}g}" for name, value in values.items())


def element_name(name: str, flat_index: Any, shape: tuple[int, ...]) -> str:
    index = np.unravel_index(flat_index, shape)
    return f"{name}[{', '.join(map(str, index))}]" if shape else name


def distinct(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view in which each axis that only repeats an element has length 1."""
    if 0 not in array.strides:
        return array
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


def as_operand(values: Any, name: str) -> Floats:
    """Do what `as_reals` does, but never copy the repeats of a broadcast array."""
    if type(values) is np.ndarray and 0 in values.strides:
        return np.broadcast_to(as_reals(distinct(values), name), values.shape)
    return as_reals(values, name)


def as_parameter(values: Any, name: str, limits: tuple[float, float]) -> Floats:
    """Return the values as floats, or name the first that is out of range."""
    array, (low, high) = as_operand(values, name), limits
    if not array.ndim and low <= float(array) <= high:
        return array
    own = distinct(array)
    if own.size and not (own.min() >= low and own.max() <= high):
        at = np.argmin((own >= low) & (own <= high))
        subject, value = element_name(name, at, own.shape), float(own.flat[at])
        remedy = "fix it" if math.isnan(value) else "fix it, or make the family on a wider range"
        raise ValueError(f"{subject} is {value}, outside the range [{low}, {high}]; {remedy}")
    return array


def as_row_numbers(values: Any, count: int) -> Floats:
    """Return the values as floats, or name the first that is not one of `count` rows."""
    array, kind = as_operand(values, "row"), np.asarray(values).dtype.kind
    if kind == "b":
        raise TypeError("row takes row numbers, not booleans; use np.flatnonzero or astype(int)")
    own = distinct(array)
    fractions = kind not in "iu" and (own != np.floor(own)).any()
    if own.size and (fractions or not (own.min() >= 0 and own.max() < count)):
        at = np.argmin((own >= 0) & (own < count) & (own == np.floor(own)))
        raise ValueError(
            f"{element_name('row', at, own.shape)} is {own.flat[at]:.15g}, but the rows are the "
            f"integers 0 to {count - 1}"
        )
    return array


def as_bounds(low: Any, high: Any) -> dict[str, Floats]:
    """Return both bounds, or nothing if there is neither."""
    if low is None and high is None:
        return {}
    return {
        "low": as_operand(-np.inf if low is None else low, "low"),
        "high": as_operand(np.inf if high is None else high, "high"),
    }
