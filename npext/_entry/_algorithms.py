"""The kinds of bit generator whose draws a kernel may take a block ahead, and how.

Any other kind draws through its capsule. It loses the kernels that work on whole words, since how
its doubles come from its words is unknown.
"""

from typing import Any

import numpy as np
from numpy.random import MT19937, PCG64, PCG64DXSM, SFC64, BitGenerator, Philox

from .. import bitgen
from .._native import ffi, lib

KNOWN_BIT_GENERATORS = (
    *("PCG64", "MT19937", "PCG64DXSM", "SFC64", "Philox"),
    *("KISSBitGen", "KISS64BitGen", "Rule30BitGen"),
)
# Enough draws to cross a block of every generator. The odd count leaves half a word.
_TRIED_DRAWS = 701
# C keeps the addresses of these for good.
_described: list[Any] = []


def describe_algorithm(bit_generator: Any, functions: tuple[int, int, int]) -> int:
    """Return the address of the ``npext_algorithm`` that has these C functions, or 0."""
    kinds = map(known_kind, KNOWN_BIT_GENERATORS)
    kind = next((kind for kind in kinds if isinstance(bit_generator, kind)), None)
    if kind is None or _functions_of(kind(0)) != functions:
        return 0
    if (algorithm := tried_algorithm(kind)) is None:
        return 0
    _described.append(algorithm)
    return _address(algorithm)


def tried_algorithm(kind: type[BitGenerator]) -> Any:
    """Return a known kind's ``npext_algorithm``, or None if it does not give the kind's draws."""
    algorithm = ffi.new("npext_algorithm *", {"half_flag_offset": -1} | _fields_of(kind))
    return algorithm if _draws_agree(kind, algorithm) else None


def known_kind(name: str) -> type[BitGenerator]:
    """Return one of `KNOWN_BIT_GENERATORS`. Ours are imported only now."""
    return getattr(bitgen if name.endswith("BitGen") else np.random, name)  # type: ignore[no-any-return]


def _address(pointer: Any) -> int:
    return int(ffi.cast("uintptr_t", pointer))


def _functions_of(bit_generator: BitGenerator) -> tuple[int, ...]:
    struct = bitgen.bound_struct(bit_generator)
    return tuple(map(_address, (struct.next_uint64, struct.next_uint32, struct.next_double)))


def _fills(prefix: str, **suffixes: str) -> dict[str, Any]:
    return {
        f"fill_{draws}": ffi.addressof(lib, f"npext_{prefix}_fill{suffix}")
        for draws, suffix in {"doubles": "", **suffixes}.items()
    }


def _fields_of(kind: type[BitGenerator]) -> dict[str, Any]:
    if kind in (PCG64, PCG64DXSM, SFC64, Philox):
        fields = {"half_flag_offset": _find_half_flag(kind)}
        # The flag follows SFC64's four words, so finding it there shows that they may be read.
        if kind is SFC64 and fields["half_flag_offset"] == 4 * 8:
            return fields | _fills("sfc64", words="_raw")
        if kind not in bitgen.PCG_FILLS:
            return fields
        return fields | _fills(kind.__name__.lower(), words="_raw") | {"state_is_indirect": True}
    if kind is MT19937:
        fills = _fills("mt19937", words="_words", halves="_halves")
        return (fills if kind in bitgen.TWISTER_FILLS else {}) | {"splits_doubles": True}
    if kind is bitgen.KISSBitGen:
        return _fills("kiss", words="_words", halves="_halves")
    flag = ffi.offsetof("npext_buffer", "has_uint32")
    return _fills("buffer", words="_raw") | {"half_flag_offset": flag}


def _find_half_flag(kind: type[BitGenerator]) -> int:
    """Return the offset of the int in the state that each 32-bit draw toggles, or -1."""
    spare = kind(0)
    struct = bitgen.bound_struct(spare)
    room = id(spare) + kind.__basicsize__ - _address(struct.state)
    if not 0 < room <= kind.__basicsize__:
        return -1
    state = np.frombuffer(ffi.buffer(struct.state, room - room % 4), np.uint32)
    toggles = np.ones(state.size, bool)
    for keeps_half in (1, 0, 1, 0):
        struct.next_uint32(struct.state)
        toggles &= state == keeps_half
    return 4 * int(toggles.argmax()) if toggles.any() else -1


def _draws_agree(kind: type[BitGenerator], algorithm: Any) -> bool:
    """Take each kind of draw in bulk, and compare it with the same through the capsule."""
    ours, theirs = kind(1), kind(1)
    source = ffi.new("npext_source *", (bitgen.bound_struct(ours)[0], algorithm))
    plain = ffi.new("npext_source *", (bitgen.bound_struct(theirs)[0],))
    halves, words = (lib.npext_take_halves, "uint32_t[]"), (lib.npext_take_words, "uint64_t[]")
    doubles = (lib.npext_take_doubles, "double[]")
    for take, array_type in (halves, words, doubles, halves, halves):
        drawn = [ffi.new(array_type, _TRIED_DRAWS) for _ in range(2)]
        take(source, drawn[0], _TRIED_DRAWS)
        take(plain, drawn[1], _TRIED_DRAWS)
        if ffi.buffer(drawn[0])[:] != ffi.buffer(drawn[1])[:]:
            return False
    word = source.bitgen.next_uint64(source.bitgen.state)
    top_bits = (
        word >> 37 << 26 | (word & 0xFFFFFFFF) >> 6 if algorithm.splits_doubles else word >> 11
    )
    return bool(plain.bitgen.next_double(plain.bitgen.state) == top_bits / 2**53)
