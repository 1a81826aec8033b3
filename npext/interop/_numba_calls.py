"""The code that numba compiles for `sample` and `ppf`: checks, and calls of the C kernels.

Each function takes the addresses of two structs first, and two numbers last. They are a
distribution's table and law with its bounds, or a family with its parameters.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, register_jitable

from .._law._bounds import FAULTS
from .._native import ffi, lib

Function = Callable[..., Any]
_ADDRESS, _REAL = types.uintp, types.float64


def _kernel(name: str, signature: Any) -> Any:
    """Declare a C function by its name, which unlike its address can be cached on disk."""
    if hasattr(lib, name):  # until the family kernel has landed
        llvmlite.binding.add_symbol(name, int(ffi.cast("uintptr_t", ffi.addressof(lib, name))))
    return types.ExternalFunction(name, signature)


_variate = _kernel("npext_variate", _REAL(_ADDRESS, _REAL))
_quantile = _kernel("npext_law_quantile", _REAL(_ADDRESS, _REAL))
_BOUNDS = _ADDRESS, _REAL, _REAL, _ADDRESS
_measure = _kernel("npext_measure_one", types.intc(*_BOUNDS))
_bounded_variate = _kernel("npext_bounded_variate", _REAL(*_BOUNDS, _REAL))
_bounded_quantile = _kernel("npext_bounded_quantile", _REAL(*_BOUNDS, _REAL))
_accepts = _kernel("npext_family_accepts", types.intc(_ADDRESS, _REAL, _REAL))
_family_variate = _kernel("npext_family_variate", _REAL(_ADDRESS, _REAL, _REAL, _REAL))
_family_quantile = _kernel("npext_family_quantile", _REAL(_ADDRESS, _REAL, _REAL, _REAL))

_MESSAGES = tuple(f"the bounds {FAULTS.get(fault)}" for fault in range(max(FAULTS) + 1))


@intrinsic
def _new_interval(typing_context: Any) -> Any:
    """Return the address of an ``npext_interval`` on the caller's stack."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        doubles = ffi.sizeof("npext_interval") // ffi.sizeof("double")
        space = cgutils.alloca_once(builder, context.get_value_type(_REAL), size=doubles)
        return builder.ptrtoint(space, cgutils.intp_t)

    return _ADDRESS(), generate


def _steps(params: tuple[str, ...], bounded: bool, draws: bool) -> tuple[Function, Function]:
    """Return a function that checks the two numbers, and one that maps a uniform given them."""
    if params:
        message = f"{' or '.join(params)} is NaN, or is outside the family's range"
        of_family = _family_variate if draws else _family_quantile

        def check(family: int, _: int, first: float, second: float, interval: int) -> None:
            if not _accepts(family, first, second):
                raise ValueError(message)

        return check, lambda family, _, first, second, interval, u: of_family(
            family, u, first, second
        )
    if bounded:
        within = _bounded_variate if draws else _bounded_quantile

        def measure(_: int, law: int, low: float, high: float, interval: int) -> None:
            fault = _measure(law, low, high, interval)
            if fault:
                raise ValueError(_MESSAGES[fault])

        return measure, lambda _, law, low, high, interval, u: within(law, low, high, interval, u)
    return (
        lambda table, law, low, high, interval: None,
        lambda table, law, low, high, interval, u: (
            _variate(table, u) if draws else _quantile(law, u)
        ),
    )


@cache
def implementation(
    method: str, params: tuple[str, ...], integer: bool, bounded: bool, is_array: bool
) -> Function:
    """Return the function to compile for one kind of call."""
    draws = method == "sample"
    check, to_value = map(register_jitable, _steps(params, bounded, draws))
    dtype = np.int64 if integer and draws else np.float64

    def sample_one(a: int, b: int, size: None, rng: Any, first: float, second: float) -> Any:
        interval = _new_interval()
        check(a, b, first, second, interval)
        return dtype(to_value(a, b, first, second, interval, rng.random()))

    def sample_array(a: int, b: int, size: Any, rng: Any, first: float, second: float) -> Any:
        interval, out = _new_interval(), np.empty(size, dtype)
        check(a, b, first, second, interval)
        for index in range(out.size):
            out.flat[index] = to_value(a, b, first, second, interval, rng.random())
        return out

    def ppf_one(a: int, b: int, q: Any, first: float, second: float) -> Any:
        interval = _new_interval()
        check(a, b, first, second, interval)
        return to_value(a, b, first, second, interval, np.float64(q))

    def ppf_array(a: int, b: int, q: Any, first: float, second: float) -> Any:
        interval, out = _new_interval(), np.empty(q.shape, dtype)
        check(a, b, first, second, interval)
        for index, u in enumerate(q.flat):
            out.flat[index] = to_value(a, b, first, second, interval, np.float64(u))
        return out

    if draws:
        return sample_array if is_array else sample_one
    return ppf_array if is_array else ppf_one
