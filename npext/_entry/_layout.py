"""Where a Generator, a RandomState and a lock keep their fields.

NumPy does not promise this, and shows Python neither the lock nor the spare normal variate. So they
are looked for in the memory of a spare instance.
"""

import ctypes
import struct
from typing import Any, NamedTuple

from numpy.random import PCG64
from numpy.random._generator import Generator
from numpy.random.mtrand import RandomState

from .._native import ffi
from ..bitgen import bound_struct

_ODD_NORMAL = 0.1234567


class Layout(NamedTuple):
    """Offsets in bytes, in the order of C's ``npext_layout``."""

    kind: type
    bit_generator: int
    bitgen: int
    lock: int
    spare_normal: int


def measure_layouts() -> tuple[Layout, Layout] | None:
    """Return the layouts of a Generator and of a RandomState, or None if a field is not found."""
    bit_generator = PCG64(0)
    legacy = RandomState(bit_generator)
    state: Any = {**bit_generator.state, "has_gauss": 1, "gauss": _ODD_NORMAL}
    legacy.set_state(state)
    try:
        spare = _offset_in(legacy, struct.pack("id", 1, _ODD_NORMAL))
        return _layout_of(Generator(bit_generator), 0), _layout_of(legacy, spare)
    except ValueError:
        return None


def _layout_of(instance: Any, spare_normal: int) -> Layout:
    bit_generator = instance._bit_generator
    return Layout(
        type(instance),
        _offset_in(instance, struct.pack("P", id(bit_generator))),
        _offset_in(instance, ffi.buffer(bound_struct(bit_generator))[:]),
        _offset_in(instance, struct.pack("P", id(bit_generator.lock))),
        spare_normal,
    )


def measure_lock(lock: Any) -> tuple[Any, int]:
    """Return a spare lock, and the offset of a word that is 0 only while it is free, or else -1."""

    def words() -> tuple[int, ...]:
        count = type(lock).__basicsize__ // 8
        return struct.unpack(f"{count}Q", ctypes.string_at(id(lock), 8 * count))

    before = words()
    with lock:
        held = words()
    after = words()
    marks = (i for i, word in enumerate(held) if word and not before[i] and not after[i])
    return lock, next((8 * i for i in marks), -1)


def _offset_in(instance: object, field: bytes) -> int:
    memory = ctypes.string_at(id(instance), type(instance).__basicsize__)
    if memory.count(field) != 1:
        raise ValueError("the field is missing, or cannot be told from another")
    return memory.index(field)
