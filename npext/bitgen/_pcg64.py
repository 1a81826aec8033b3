"""Bulk fills that step NumPy's own PCG64 and PCG64DXSM in place."""

from typing import Any

from numpy.random import PCG64, PCG64DXSM, BitGenerator

from .._native import ffi, lib
from ._capsule import bitgen_struct

_POINTER_TO_WORDS = ffi.typeof("npext_pcg64 **")


def pcg_words(bit_generator: BitGenerator) -> Any:
    """Return a pointer to the state and increment of a generator whose type is in `PCG_FILLS`."""
    return ffi.cast(_POINTER_TO_WORDS, bitgen_struct(bit_generator).state)[0]


def _index_of_low_word(kind: type[BitGenerator]) -> int | None:
    """Find on a spare generator what NumPy does not promise: how it keeps its 128-bit numbers."""
    spare = kind(0)
    words = pcg_words(spare)
    offset = int(ffi.cast("uintptr_t", words)) - id(spare)
    if not 0 <= offset <= kind.__basicsize__ - ffi.sizeof("npext_pcg64"):
        return None
    for low, high in [(0, 1), (1, 0)]:
        if spare.state["state"] == {
            "state": words.state[high] << 64 | words.state[low],
            "inc": words.increment[high] << 64 | words.increment[low],
        }:
            return low
    return None


_LOW_WORD = _index_of_low_word(PCG64) or 0
lib.npext_pcg64_prepare(_LOW_WORD)

# Exact types, since a subclass may draw in another way. Any other generator, and these two where
# the layout differs, draws through its capsule.
PCG_FILLS = {
    kind: ffi.addressof(lib, name)
    for kind, name in [(PCG64, "npext_pcg64_fill"), (PCG64DXSM, "npext_pcg64dxsm_fill")]
    if _index_of_low_word(kind) == _LOW_WORD
}
