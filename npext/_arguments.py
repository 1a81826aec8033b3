"""Checks of the arguments that many public functions share."""

import operator
from collections.abc import Mapping, MappingView, Sequence
from numbers import Real
from typing import Any, SupportsIndex, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._units import refuse_units

Floats: TypeAlias = NDArray[np.float64]
Size: TypeAlias = SupportsIndex | Sequence[SupportsIndex]
RandomSource: TypeAlias = Any  # whatever numpy.random.default_rng takes


def as_shape(size: Size | None) -> tuple[int, ...]:
    """Turn NumPy's ``size`` argument into a shape."""
    if size is None:
        return ()
    try:
        lengths: Any = size if np.iterable(size) else (size,)
        shape = tuple(operator.index(length) for length in lengths)
    except TypeError:
        raise TypeError(
            f"size must be an integer or a tuple of integers, not {size!r}; write 10**6, not 1e6"
        ) from None
    if any(length < 0 for length in shape):
        raise ValueError(f"size must not be negative, got {size!r}")
    return shape


def as_integer(value: Any, name: str, low: int, high: int) -> int:
    """Return an integer option that lies in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be between {low} and {high}, got {value}")
    return int(value)


def as_flag(value: Any, name: str, otherwise: str = "") -> bool:
    """Return a true-or-false option. `otherwise` names what else the caller has let through."""
    if not isinstance(value, bool | np.bool_):
        choices = f"True, False or {otherwise}" if otherwise else "True or False"
        raise TypeError(f"{name} must be {choices}, not {value!r}")
    return bool(value)


def as_reals(values: ArrayLike, name: str) -> Floats:
    """Convert to float64 of any shape, refusing what NumPy would convert by losing meaning."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    if type(values) not in (float, int):
        if isinstance(values, MappingView):  # the keys or the values of a dict
            values = list(cast(Any, values))
        refuse_units(values, name)
    array = np.asarray(values)
    if array.dtype.kind == "O" and not any(isinstance(v, str | bytes) for v in array.flat):
        try:
            return array.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {_described(values, array)}")
    array = array.astype(np.float64, copy=False)
    if is_masked(values):
        return np.where(np.ma.getmaskarray(cast(Any, values)), np.nan, array)
    return array


def _described(values: Any, array: NDArray[Any]) -> str:
    """Say what was given in place of numbers, and what to do if it is a container of them."""
    if isinstance(values, Mapping):
        return f"a {type(values).__name__}; pass its keys() or its values()"
    if array.dtype.kind != "O":
        return f"values of type {array.dtype}"
    if not array.ndim:
        remedy = "; pass a list or an array" if np.iterable(values) else ""
        return f"a {type(values).__name__}{remedy}"
    odd = next((item for item in array.flat if not isinstance(item, Real)), array.flat[0])
    return f"values of type {type(odd).__name__}"


def is_masked(values: object) -> bool:
    """Whether this is a masked array in which something is masked."""
    # Asking numpy.ma would import it, which takes longer than most calls.
    return hasattr(values, "_mask") and np.ma.is_masked(values)


def as_real(value: Any, name: str) -> float:
    """Return one real number, which may be infinite but not NaN."""
    array = as_reals(value, name)
    if array.ndim or np.isnan(array):
        raise ValueError(f"{name} must be one real number, got {value!r}")
    return float(array)


def as_finite_vector(values: ArrayLike, name: str) -> Floats:
    """Return a non-empty one-dimensional array of finite numbers."""
    array = as_reals(values, name)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a non-empty 1-D sequence, got shape {array.shape}")
    finite = np.isfinite(array)
    if not finite.all():
        at = np.argmin(finite)
        raise ValueError(f"{name} must be finite, but {name}[{at}] is {array[at]}; fix or drop it")
    return array


def as_weights(values: ArrayLike, name: str, length: int) -> Floats:
    """Return `length` non-negative weights, scaled exactly so that their sum cannot overflow."""
    weights = as_finite_vector(values, name)
    if weights.size != length:
        raise ValueError(f"{name} must have length {length}, got {weights.size}")
    if weights.min() < 0:
        at = np.argmin(weights)
        raise ValueError(f"{name} must not be negative, but {name}[{at}] is {weights[at]}")
    if not weights.max() > 0:
        raise ValueError(f"{name} is zero everywhere; at least one entry must be positive")
    return np.ldexp(weights, -np.frexp(weights.max())[1])


def as_interval(pair: Any, name: str) -> tuple[float, float]:
    """Return a (low, high) pair with low < high. None stands for an infinite end."""
    try:
        low, high = pair
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (low, high), got {pair!r}") from None
    low = -np.inf if low is None else as_real(low, f"the low end of {name}")
    high = np.inf if high is None else as_real(high, f"the high end of {name}")
    if not low < high:
        raise ValueError(f"{name} must have low < high, got ({low}, {high}); put low first")
    return low, high
