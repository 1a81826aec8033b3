"""The bit generators whose words a bulk path may take a block ahead."""

from typing import Any

from numpy.random import MT19937, PCG64, PCG64DXSM, SFC64, BitGenerator, Philox

from .._native import ffi, lib
from ..bitgen import PCG_FILLS, KISS64BitGen, KISSBitGen, Rule30BitGen, handles_of

_OURS = (KISSBitGen, KISS64BitGen, Rule30BitGen)
# Exact types, since how a stranger's doubles and halves come from its words is unknown.
_NUMPYS = (PCG64, PCG64DXSM, SFC64, Philox, MT19937)
# These make 32 bits at a time, so they keep no half of a word.
NARROW = (KISSBitGen, MT19937)

_THROUGH_CAPSULE = ffi.addressof(lib, "npext_bitgen_fill_words")
_OWN_FILLS = {
    kind: ffi.addressof(lib, name)
    for kind, name in [
        (KISS64BitGen, "npext_buffer_fill_raw"),
        (Rule30BitGen, "npext_buffer_fill_raw"),
        (PCG64, "npext_pcg64_fill_raw"),
        (PCG64DXSM, "npext_pcg64dxsm_fill_raw"),
    ]
    if kind in _OURS or kind in PCG_FILLS
}
_SOURCE = ffi.typeof("npext_source *")


def algorithm_of(bit_generator: BitGenerator) -> type[BitGenerator] | None:
    """Return the known class that draws as this generator does, if there is one."""
    if (kind := type(bit_generator)) in _NUMPYS or kind in _OURS:
        return kind
    return next((ours for ours in _OURS if issubclass(kind, ours)), None)


def word_source(bit_generator: BitGenerator) -> Any:
    """Return the ``npext_source`` of a generator whose algorithm is known."""
    algorithm, handles = algorithm_of(bit_generator), handles_of(bit_generator)
    if algorithm in _OWN_FILLS:
        fill, state = _OWN_FILLS[algorithm], handles.state
    else:
        fill, state = _THROUGH_CAPSULE, handles.struct
    return ffi.new(_SOURCE, (handles.struct, fill, state, algorithm is MT19937))


def has_half_word(bit_generator: BitGenerator) -> bool:
    """Say whether a 64-bit generator keeps half a word for its next 32-bit draw."""
    if isinstance(bit_generator, _OURS):
        return bool(bit_generator._struct.buffer.has_uint32)
    return bool(bit_generator.state["has_uint32"])
