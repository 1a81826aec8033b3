"""The fastest way for a C kernel to get a bit generator's doubles."""

from typing import Any, TypeAlias

from numpy.random import BitGenerator
from numpy.typing import NDArray

from .._native import ffi, lib
from ._base import NativeBitGenerator, fill_in_chunks
from ._capsule import bound_struct
from ._mt19937 import TWISTER_FILLS, twister_words
from ._pcg64 import PCG_FILLS, pcg_words

UniformSource: TypeAlias = tuple[Any, Any]  # an npext_fill_fn and its state

_FOREIGN_FILL = ffi.addressof(lib, "npext_bitgen_fill")
_DOUBLES, _FLOATS = ffi.typeof("double[]"), ffi.typeof("float[]")


def uniform_source(bit_generator: BitGenerator) -> UniformSource:
    """Return the fill function of any bit generator, and the state to call it with.

    The caller must hold the generator's lock, and a reference to it, while it draws.
    """
    if isinstance(bit_generator, NativeBitGenerator):
        bit_generator._require_seeded()
        return bit_generator._kernel.fill, bit_generator._struct
    if type(bit_generator) in PCG_FILLS:
        return PCG_FILLS[type(bit_generator)], pcg_words(bit_generator)
    if type(bit_generator) in TWISTER_FILLS:
        return TWISTER_FILLS[type(bit_generator)], twister_words(bit_generator)
    return _FOREIGN_FILL, bound_struct(bit_generator)


def fill_uniforms(bit_generator: BitGenerator, out: NDArray[Any]) -> None:
    """Fill a flat, aligned and writable float64 or float32 array as ``Generator.random`` would."""
    doubles = out.itemsize == 8
    if doubles:
        fill, state = uniform_source(bit_generator)
    elif isinstance(bit_generator, NativeBitGenerator):
        fill, state = bit_generator._kernel.fill_floats, bit_generator._struct
    else:
        fill, state = lib.npext_bitgen_fill_floats, bound_struct(bit_generator)
    target = ffi.from_buffer(_DOUBLES if doubles else _FLOATS, out)
    with bit_generator.lock:
        fill_in_chunks(fill, state, target)
