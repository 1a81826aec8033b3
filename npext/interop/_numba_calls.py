"""The code that numba compiles for `sample` and `ppf`: checks, and calls of the C kernels.

Each function takes `structs`, two addresses: a distribution's table and law, or a family and 0.
It also takes `numbers`: the two bounds, and two parameters of which it may use fewer.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, register_jitable

from .._law import FAULTS
from .._native import ffi, lib

Function = Callable[..., Any]
_ADDRESS, _REAL = types.uintp, types.float64


def _kernel(name: str, signature: Any) -> Any:
    """Declare a C function by its name, which unlike its address can be cached on disk."""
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
_family_bounded = _kernel(
    "npext_family_bounded", types.intc(_ADDRESS, types.intc, *[_REAL] * 5, _ADDRESS)
)

_MESSAGES = tuple(f"the bounds {FAULTS.get(fault)}" for fault in range(max(FAULTS) + 1))
_FAMILY_MESSAGES = (
    "",
    "the bounds are NaN or reversed, or hold no probability",
    "the bounds lie beyond what the family's table resolves",
)


@intrinsic
def _new_scratch(typing_context: Any) -> Any:
    """Return the address of some room on the caller's stack, enough for an ``npext_interval``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        doubles = ffi.sizeof("npext_interval") // ffi.sizeof("double")
        space = cgutils.alloca_once(builder, context.get_value_type(_REAL), size=doubles)
        return builder.ptrtoint(space, cgutils.intp_t)

    return _ADDRESS(), generate


@intrinsic
def _double_at(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], context.get_value_type(_REAL).as_pointer()))

    return _REAL(_ADDRESS), generate


def _distribution_steps(bounded: bool, draws: bool) -> tuple[Function, Function]:
    """Return a function that checks the numbers, and one that then maps a uniform."""
    within = _bounded_variate if draws else _bounded_quantile

    def check(structs: Any, numbers: Any, scratch: int) -> None:
        fault = _measure(structs[1], numbers[0], numbers[1], scratch) if bounded else 0
        if fault:
            raise ValueError(_MESSAGES[fault])

    def to_value(structs: Any, numbers: Any, scratch: int, u: float) -> Any:
        table, law = structs
        if bounded:
            return within(law, numbers[0], numbers[1], scratch, u)
        return _variate(table, u) if draws else _quantile(law, u)

    return check, to_value


def _family_steps(params: tuple[str, ...], bounded: bool, draws: bool) -> tuple[Function, Function]:
    """Do for a family what `_distribution_steps` does."""
    message = f"{' or '.join(params)} is NaN, or is outside the family's range"
    message += ", or has no mass" if params == ("row",) else ""
    unbounded = _family_variate if draws else _family_quantile

    def check(structs: Any, numbers: Any, scratch: int) -> None:
        low, high, first, second = numbers
        if not _accepts(structs[0], first, second):
            raise ValueError(message)
        if bounded:
            fault = _family_bounded(structs[0], 0, 0.0, first, second, low, high, scratch)
            if fault:
                raise ValueError(_FAMILY_MESSAGES[fault])

    def to_value(structs: Any, numbers: Any, scratch: int, u: float) -> Any:
        low, high, first, second = numbers
        if not bounded:
            return unbounded(structs[0], u, first, second)
        _family_bounded(structs[0], draws, u, first, second, low, high, scratch)
        return _double_at(scratch)

    return check, to_value


@cache
def implementation(
    method: str, params: tuple[str, ...], integer: bool, bounded: bool, is_array: bool
) -> Function:
    """Return the function to compile for one kind of call."""
    draws = method == "sample"
    steps = _family_steps(params, bounded, draws) if params else _distribution_steps(bounded, draws)
    check, to_value = map(register_jitable, steps)
    dtype = np.int64 if integer and draws else np.float64

    def sample_one(structs: Any, numbers: Any, size: None, rng: Any) -> Any:
        scratch = _new_scratch()
        check(structs, numbers, scratch)
        return dtype(to_value(structs, numbers, scratch, rng.random()))

    def sample_array(structs: Any, numbers: Any, size: Any, rng: Any) -> Any:
        scratch = _new_scratch()
        check(structs, numbers, scratch)
        out = np.empty(size, dtype)
        for index in range(out.size):
            out.flat[index] = to_value(structs, numbers, scratch, rng.random())
        return out

    def ppf_one(structs: Any, numbers: Any, q: Any) -> Any:
        scratch = _new_scratch()
        check(structs, numbers, scratch)
        return to_value(structs, numbers, scratch, np.float64(q))

    def ppf_array(structs: Any, numbers: Any, q: Any) -> Any:
        scratch = _new_scratch()
        check(structs, numbers, scratch)
        out = np.empty(q.shape, dtype)
        for index, u in enumerate(q.flat):
            out.flat[index] = to_value(structs, numbers, scratch, np.float64(u))
        return out

    if draws:
        return sample_array if is_array else sample_one
    return ppf_array if is_array else ppf_one
