"""Hand C the parts of the installed NumPy that a row needs, and the row's laws."""

import ctypes
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.random import PCG64, _generator

from .._native import ffi, lib
from ..bitgen import bound_struct
from ._rows import Law

# The functions whose tables the kernels read: how to measure each, and whether it is the normal's.
_ZIGGURATS = {
    "standard_normal": (lib.npext_measure_ziggurat, True),
    "standard_exponential": (lib.npext_measure_ziggurat, False),
    "standard_normal_f": (lib.npext_measure_floats, True),
    "standard_exponential_f": (lib.npext_measure_floats, False),
}
# C keeps the addresses of these for good.
_laws: list[Any] = []


@cache
def _library() -> ctypes.CDLL:
    """Open NumPy's C functions, in the way that its guide on extending shows."""
    return ctypes.CDLL(_generator.__file__)


def _numpy_function(name: str) -> int | None:
    """Return a function's address, or raise AttributeError if this NumPy does not export it."""
    return ctypes.cast(getattr(_library(), name), ctypes.c_void_p).value


@cache
def _find_fusing() -> None:
    """Find whether NumPy's compiler rounds ``a + b * c`` once, as Apple's does on ARM."""
    shift, scale, count = 0.1, 0.7, 256
    plain, moved = _generator.Generator(PCG64(0)), _generator.Generator(PCG64(0))
    # If NumPy is patched these calls are ours, but no path is trusted yet, so NumPy gets them.
    unfused = shift + (shift + scale - shift) * plain.random(count)
    lib.npext_numpy.fuses = not np.array_equal(moved.uniform(shift, shift + scale, count), unfused)


@cache
def _provide(name: str) -> None:
    kind = ffi.typeof(getattr(lib.npext_numpy, name))
    setattr(lib.npext_numpy, name, ffi.cast(kind, _numpy_function(f"random_{name}")))
    if name in _ZIGGURATS:
        measure, is_normal = _ZIGGURATS[name]
        spare, plain_words = PCG64(0), ffi.new("npext_algorithm *", {"half_flag_offset": -1})
        measure(is_normal, ffi.new("npext_source *", (bound_struct(spare)[0], plain_words)))


def provide(names: Iterable[str]) -> None:
    """Fill in these fields of ``npext_numpy``, and measure the tables that belong to them."""
    _find_fusing()
    for name in names:
        _provide(name)


def _function(name: str | None) -> Any:
    if name is None:
        return ffi.NULL
    if name.startswith("random_"):
        return _numpy_function(name)
    return ffi.addressof(lib, f"npext_{name}")


def address_of_law(law: Law) -> int:
    """Build the ``npext_method_law`` with all that it needs, and return its address."""
    provide(law.needs)
    fields = {
        "parameter_count": len(law.domains),
        "domains": list(law.domains),
        "accepts": _function(law.accepts),
        "result": getattr(lib, f"NPEXT_{law.result.upper()}"),
        "draw": ffi.cast("void (*)(void)", _function(law.draw)),
        "kernel": _function(law.kernel),
        # The ziggurats in double precision read whole words.
        "takes_words": not {"standard_normal", "standard_exponential"}.isdisjoint(law.needs),
    }
    native = ffi.new("npext_method_law *", fields)
    _laws.append(native)
    return int(ffi.cast("uintptr_t", native))
