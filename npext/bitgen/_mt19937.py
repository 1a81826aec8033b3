"""Bulk fills that step NumPy's own MT19937 in place."""

from typing import Any

from numpy.random import MT19937, BitGenerator

from .._native import ffi, lib
from ._capsule import bitgen_struct


def twister_words(bit_generator: BitGenerator) -> Any:
    """Return a pointer to the key and position of a generator whose type is in `TWISTER_FILLS`."""
    return ffi.cast("npext_mt19937 *", bitgen_struct(bit_generator).state)


def _has_known_layout() -> bool:
    """Check on a spare generator what NumPy does not promise: where it keeps its words."""
    spare = MT19937(0)
    words = twister_words(spare)
    offset = int(ffi.cast("uintptr_t", words)) - id(spare)
    if not 0 <= offset <= MT19937.__basicsize__ - ffi.sizeof("npext_mt19937"):
        return False
    state = spare.state["state"]
    same_key = ffi.buffer(words.key)[:] == state["key"].tobytes()
    return bool(same_key and words.position == state["pos"])


# The exact type, as in `PCG_FILLS`.
TWISTER_FILLS: dict[type[BitGenerator], Any] = (
    {MT19937: ffi.addressof(lib, "npext_mt19937_fill")} if _has_known_layout() else {}
)
