"""A bulk path for each of NumPy's methods.

Each takes a bit generator, then the method's arguments. It returns None, with no number drawn, for
any call that it does not cover. So every error is NumPy's own.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import BitGenerator
from numpy.typing import NDArray

from .._arguments import Floats
from ..distribution import output_array
from . import _fills
from ._fills import rescaling
from ._source import NARROW

# Below this many values, NumPy's loop ends before ours has started. Its cheaper laws need more.
BREAK_EVEN = 1500
CHEAP_BREAK_EVEN = 5000
# No memory holds this many values, and NumPy has the error for it.
_TOO_MANY = 2**48
# Beyond this shape, rounding in NumPy's gamma test leaves too few variates sure to be accepted.
_LARGEST_SHAPE = 1e12
# A guide is worth building only if there is a draw for every few weights.
_WEIGHTS_PER_DRAW = 16
_FLOAT64 = np.dtype(np.float64)
_INTEGER_RANGES = {
    np.dtype(kind): (np.iinfo(kind).min, np.iinfo(kind).max)
    for kind in (np.int32, np.uint32, np.int64, np.uint64)
}


def _is_integer(value: Any) -> bool:
    return type(value) is int or (isinstance(value, np.integer) and value.dtype.kind in "iu")


def _shape_of(size: Any, fewest: int) -> tuple[int, ...] | None:
    """Return a plain ``size`` of at least `fewest` values as a shape."""
    if type(size) is int:
        return (size,) if fewest <= size < _TOO_MANY else None
    lengths = size if type(size) in (tuple, list) else (size,)
    if not all(_is_integer(length) and length > 0 for length in lengths):
        return None
    shape = tuple(map(int, lengths))
    return shape if fewest <= math.prod(shape) < _TOO_MANY else None


def _number(value: Any) -> float | None:
    """Return a plain finite number as a float."""
    if type(value) is not float and _is_integer(value):
        return float(value) if -(2**63) < int(value) < 2**63 else None
    is_float = type(value) in (float, np.float64, np.float32)
    return float(value) if is_float and math.isfinite(value) else None


def _parameter(value: Any) -> float | Floats | None:
    """Return a plain finite number as a float, and a plain array of them as float64."""
    if type(value) is not np.ndarray:
        return _number(value)
    # NumPy cannot fuse the product and the sum of whole arrays, as its C function may.
    if value.dtype.kind not in "iuf" or value.itemsize > 8 or _fills.numpy_fuses():
        return None
    return value.astype(np.float64, copy=False) if np.isfinite(value).all() else None


def _moved(
    fill: Callable[[Floats, Any], None],
    shift: Any,
    scale: Any,
    size: Any,
    fewest: int = BREAK_EVEN,
    exponentiate: bool = False,
) -> Floats | None:
    """Return ``shift + scale * x``, where ``fill(out, rescaling)`` draws the standard x."""
    shift, scale = _parameter(shift), _parameter(scale)
    if shift is None or scale is None:
        return None
    if type(shift) is float and type(scale) is float:
        if (shape := _shape_of(size, fewest)) is None or math.copysign(1, scale) < 0:
            return None
        out = np.empty(shape)
        fill(out.reshape(-1), rescaling(shift, scale, exponentiate))
        return out

    shape = _broadcast_shape(shift, scale, size, max(fewest, CHEAP_BREAK_EVEN))
    if shape is None or np.signbit(scale).any():
        return None
    out = np.empty(shape)
    fill(out.reshape(-1), rescaling())
    with np.errstate(all="ignore"):
        out *= scale
        out += shift
    if exponentiate:
        _fills.exponentiate(out.reshape(-1))
    return out


def _broadcast_shape(first: Any, second: Any, size: Any, fewest: int) -> tuple[int, ...] | None:
    try:
        parameters = np.broadcast(first, second).shape
        shape = _shape_of(parameters if size is None else size, fewest)
        return shape if shape and np.broadcast_shapes(parameters, shape) == shape else None
    except (ValueError, RuntimeError):  # They do not broadcast, or have too many dimensions.
        return None


def _standard(fill: Callable[[Floats, Any], None], size: Any, dtype: Any, out: Any) -> Any:
    """Return the standard x, with NumPy's ``dtype`` and ``out``."""
    if np.dtype(dtype) != _FLOAT64:
        return None
    if out is None:
        return _moved(fill, -0.0, 1.0, size)
    if type(out) is not np.ndarray or not out.flags.c_contiguous or out.size < BREAK_EVEN:
        return None
    if size is not None and _shape_of(size, BREAK_EVEN) is None:
        return None
    try:
        output_array(size, _FLOAT64, out, (_FLOAT64,))
    except (TypeError, ValueError):
        return None
    fill(out.reshape(-1), rescaling())
    return out


def _ziggurat(bits: BitGenerator, law: str) -> Callable[[Floats, Any], None]:
    return lambda out, finish: _fills.fill_ziggurat(bits, out, law, finish)


def _gamma(bits: BitGenerator, shape: float | None) -> Callable[[Floats, Any], None] | None:
    # Below a shape of 1, NumPy's time goes to a power that a bulk path would need as well.
    if shape is None or not 1 <= shape <= _LARGEST_SHAPE:
        return None
    return lambda out, finish: _fills.fill_gamma(bits, out, shape, finish)


def standard_normal(bits: BitGenerator, size: Any, dtype: Any, out: Any) -> Any:
    return _standard(_ziggurat(bits, "normal"), size, dtype, out)


def normal(bits: BitGenerator, loc: Any, scale: Any, size: Any) -> Any:
    return _moved(_ziggurat(bits, "normal"), loc, scale, size)


def lognormal(bits: BitGenerator, mean: Any, sigma: Any, size: Any) -> Any:
    return _moved(_ziggurat(bits, "normal"), mean, sigma, size, exponentiate=True)


def standard_exponential(bits: BitGenerator, size: Any, dtype: Any, method: Any, out: Any) -> Any:
    if type(method) is not str or method != "zig":
        return None
    return _standard(_ziggurat(bits, "exponential"), size, dtype, out)


def exponential(bits: BitGenerator, scale: Any, size: Any) -> Any:
    return _moved(_ziggurat(bits, "exponential"), -0.0, scale, size, CHEAP_BREAK_EVEN)


def standard_gamma(bits: BitGenerator, shape: Any, size: Any, dtype: Any, out: Any) -> Any:
    fill = _gamma(bits, _number(shape))
    return None if fill is None else _standard(fill, size, dtype, out)


def gamma(bits: BitGenerator, shape: Any, scale: Any, size: Any) -> Any:
    fill = _gamma(bits, _number(shape))
    return None if fill is None else _moved(fill, -0.0, scale, size)


def chisquare(bits: BitGenerator, df: Any, size: Any) -> Any:
    df = _number(df)
    return None if df is None else gamma(bits, df / 2, 2.0, size)


def uniform(bits: BitGenerator, low: Any, high: Any, size: Any) -> Any:
    low, high = _parameter(low), _parameter(high)
    if low is None or high is None:
        return None
    try:
        with np.errstate(all="ignore"):
            width = high - low
    except ValueError:  # They do not broadcast.
        return None

    def fill(out: Floats, finish: Any) -> None:
        _fills.fill_uniform(bits, out, finish)

    return _moved(fill, low, width, size, CHEAP_BREAK_EVEN)


def integers(bits: BitGenerator, low: Any, high: Any, size: Any, dtype: Any, endpoint: Any) -> Any:
    if high is None:
        low, high = 0, low
    shape, limits = _shape_of(size, CHEAP_BREAK_EVEN), _INTEGER_RANGES.get(np.dtype(dtype))
    if shape is None or limits is None or isinstance(bits, NARROW):
        return None
    if not (_is_integer(low) and _is_integer(high) and type(endpoint) is bool):
        return None
    least, most = int(low), int(high) - (not endpoint)
    span = most - least + 1
    # A span of a whole word, or of half of one, needs no arithmetic in NumPy either.
    if not limits[0] <= least < most <= limits[1] or span in (2**32, 2**64):
        return None
    out = np.empty(shape, dtype)
    _fills.fill_integers(bits, out.reshape(-1), least, span)
    return out


def choice(
    bits: BitGenerator, a: Any, size: Any, replace: Any, p: Any, axis: Any, shuffle: Any
) -> Any:
    shape = _shape_of(size, BREAK_EVEN)
    if shape is None or replace is not True or type(shuffle) is not bool:
        return None
    try:
        population = np.asarray(a)
        # NumPy checks the arguments, and draws no number for an empty result.
        np.random.Generator(bits).choice(population, 0, True, p, axis)
        weights = np.asarray(p, np.float64)
    except Exception:
        return None
    if not 0 < weights.size <= min(_WEIGHTS_PER_DRAW * math.prod(shape), 2**31):
        return None
    picks: NDArray[np.int64] = np.empty(shape, np.int64)
    _fills.fill_choices(bits, picks.reshape(-1), weights)
    return population.take(picks, axis=axis) if population.ndim else picks
