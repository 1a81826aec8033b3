"""Fill a flat array with what one of NumPy's methods would draw. The arguments are checked."""

import ctypes
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.random import PCG64, BitGenerator
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import pointer
from .._native import ffi, lib
from ..bitgen import CHUNK, handles_of
from ._source import has_half_word, word_source

# With this many slots of the guide for each weight, few uniforms need a search.
_SLOTS_PER_WEIGHT = 8
# A larger guide would miss the cache more often than it spares a search.
_MOST_SLOTS = 1 << 22
_RESCALING = ffi.typeof("npext_rescaling *")


@cache
def _numpy_function(name: str, signature: str) -> Any:
    """Find one of NumPy's C functions, in the way that its guide on extending shows."""
    library = ctypes.CDLL(np.random._generator.__file__)  # type: ignore[attr-defined]
    return ffi.cast(signature, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)


@cache
def _ziggurat(law: str) -> Any:
    """Measure the installed NumPy's table for "normal" or "exponential"."""
    draw = _numpy_function(f"random_standard_{law}", "double (*)(npext_bitgen *)")
    ziggurat = ffi.new("npext_ziggurat *", {"is_normal": law == "normal", "draw": draw})
    spare = PCG64(0)
    lib.npext_ziggurat_measure(ziggurat, word_source(spare))
    return ziggurat


@cache
def numpy_fuses() -> bool:
    """Say whether NumPy's compiler rounds ``a + b * c`` once, as those for ARM do."""
    shift, scale, count = 0.1, 0.7, 256
    uniforms = np.random.default_rng(0).random(count)
    drawn = np.random.default_rng(0).uniform(shift, shift + scale, count)
    return not np.array_equal(drawn, shift + (shift + scale - shift) * uniforms)


def rescaling(shift: float = -0.0, scale: float = 1.0, exponentiate: bool = False) -> Any:
    """Describe ``shift + scale * x``. The defaults change no bit of x."""
    return ffi.new(_RESCALING, (shift, scale, numpy_fuses(), exponentiate))


def _chunks(out: NDArray[Any], kind: str = "double[]") -> Iterator[tuple[Any, int]]:
    """Yield the address and the size of each part, with a chance for Ctrl-C between them."""
    target = pointer(out, kind)
    for start in range(0, out.size, CHUNK):
        yield target + start, min(CHUNK, out.size - start)


def fill_ziggurat(bit_generator: BitGenerator, out: Floats, law: str, finish: Any) -> None:
    ziggurat, source = _ziggurat(law), word_source(bit_generator)
    with bit_generator.lock:
        for target, size in _chunks(out):
            lib.npext_ziggurat_fill(ziggurat, source, finish, target, size)


def fill_gamma(bit_generator: BitGenerator, out: Floats, shape: float, finish: Any) -> None:
    """The shape must be at least 1."""
    if shape == 1:
        return fill_ziggurat(bit_generator, out, "exponential", finish)
    draw = _numpy_function("random_standard_gamma", "double (*)(npext_bitgen *, double)")
    normal, source = _ziggurat("normal"), word_source(bit_generator)
    with bit_generator.lock:
        for target, size in _chunks(out):
            lib.npext_gamma_fill(normal, draw, shape, source, finish, target, size)


def fill_uniform(bit_generator: BitGenerator, out: Floats, finish: Any) -> None:
    _, fill, state = handles_of(bit_generator)
    with bit_generator.lock:
        for target, size in _chunks(out):
            lib.npext_uniform_fill(fill, state, finish, target, size)


def exponentiate(values: Floats) -> None:
    """Apply the C library's exp in place. NumPy's own ufunc has other last bits."""
    finish = rescaling(exponentiate=True)
    for target, size in _chunks(values):
        lib.npext_rescale(finish, target, size)


def fill_integers(bit_generator: BitGenerator, out: NDArray[Any], low: int, span: int) -> None:
    source, kind = word_source(bit_generator), f"uint{8 * out.itemsize}_t[]"
    with bit_generator.lock:
        for target, size in _chunks(out, kind):
            half = has_half_word(bit_generator)
            lib.npext_integers_fill(source, half, low % 2**64, span, target, out.itemsize, size)


def fill_choices(bit_generator: BitGenerator, out: NDArray[np.int64], weights: Floats) -> None:
    cdf = weights.cumsum()
    cdf /= cdf[-1]
    # A guide with more slots than there are draws would cost more than it saves.
    slots = 1 << (min(_SLOTS_PER_WEIGHT * cdf.size, out.size, _MOST_SLOTS) - 1).bit_length()
    steps, guide = pointer(cdf), pointer(np.empty(slots + 1, np.uint32), "uint32_t[]")
    lib.npext_choice_guide(steps, cdf.size, guide, slots)
    _, fill, state = handles_of(bit_generator)
    with bit_generator.lock:
        for target, size in _chunks(out, "int64_t[]"):
            lib.npext_choice_fill(steps, guide, slots, fill, state, target, size)
