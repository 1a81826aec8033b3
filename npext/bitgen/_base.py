"""What makes a C kernel a NumPy bit generator: capsule, lock, state, pickle and spawn."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import BitGenerator, SeedSequence
from numpy.random.bit_generator import ISeedSequence

from .._arguments import as_shape
from .._native import ffi, lib
from .._pickling import by_public_name, own_attributes
from .._public import present_as
from ._capsule import bitgen_struct
from ._fields import field
from ._locks import free_after_fork, seed_fields, share_lock_with_base, spawn_seeds

_CACHE_LINE = 64
CHUNK = 2**20  # values a call, so that Ctrl-C is noticed within milliseconds


class Kernel(NamedTuple):
    """The C side of a generator. Each function takes a pointer to its struct."""

    struct: str
    raw_bytes: int  # how many of each raw word's 8 bytes are used
    bind: Callable[..., None]
    fill: Callable[..., None]
    fill_floats: Callable[..., None]
    fill_raw: Callable[..., None]


def buffered_kernel(struct: str) -> Kernel:
    """Describe a generator whose struct starts with an ``npext_buffer``."""
    return Kernel(
        struct,
        8,
        lib.npext_buffer_bind,
        ffi.addressof(lib, "npext_buffer_fill"),
        lib.npext_buffer_fill_floats,
        lib.npext_buffer_fill_raw,
    )


def fill_in_chunks(fill: Callable[..., None], state: Any, out: Any) -> None:
    """Fill a cffi array through a C function that Ctrl-C cannot interrupt."""
    for start in range(0, len(out), CHUNK):
        fill(state, out + start, min(CHUNK, len(out) - start))


class NativeBitGenerator(BitGenerator):
    """Base of the bit generators. A subclass gives `_kernel`, `_seeded`, `_parse` and `_describe`.

    A new state is built in a struct of its own and copied in whole, so a refused or interrupted
    change leaves the old state.
    """

    # A caller of `state` may hold the lock already, and before NumPy 2.4 the base class's lock is
    # not reentrant. So we keep one of our own.
    __slots__ = ("__dict__", "__weakref__", "_memory", "_struct", "lock")

    _kernel: ClassVar[Kernel]
    _memory: Any
    _struct: Any

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        if not hasattr(cls, "_kernel"):
            raise TypeError(f"{cls.__name__} is abstract; use KISSBitGen or another of its kind")
        self = super().__new__(cls)
        self.lock = threading.RLock()  # type: ignore
        free_after_fork(self.lock)
        # Generators copy the pointer to this memory, so it is allocated once for all.
        self._memory = ffi.new("char[]", ffi.sizeof(cls._kernel.struct) + _CACHE_LINE)
        offset = -int(ffi.cast("uintptr_t", self._memory)) % _CACHE_LINE
        self._struct = ffi.cast(f"{cls._kernel.struct} *", self._memory + offset)
        return self

    def __init__(self, seed: Any = None) -> None:
        sequence: Any = seed if isinstance(seed, ISeedSequence) else SeedSequence(seed)
        seeded = self._seeded(sequence)
        with self.lock:
            self._struct[0] = seeded[0]
            if self.capsule is not None:
                # The base class's __init__ would replace a lock that others already hold.
                super().__setstate__((self.state, sequence))  # type: ignore[misc]
                return
            try:
                super().__init__(sequence)
            finally:  # Even after Ctrl-C, the capsule must not be left with null pointers.
                self._kernel.bind(bitgen_struct(self), self._struct)
                share_lock_with_base(self)

    __new__.__wrapped__ = __init__  # type: ignore[attr-defined]  # the signature that help shows

    def _seeded(self, sequence: ISeedSequence) -> Any:
        """Return a new struct that is ready to draw, given a seed."""
        raise NotImplementedError

    def _parse(self, state: dict[str, Any]) -> Any:
        """Return a new struct that is ready to draw, given a state dict that may be invalid."""
        raise NotImplementedError

    def _describe(self) -> dict[str, Any]:
        """Return the state dict without the generator's name."""
        raise NotImplementedError

    def _require_seeded(self) -> None:
        if self.capsule is None:
            raise TypeError(f"this {type(self).__name__} has no seed: its __init__ was not called")

    @property
    def state(self) -> Any:
        """The whole state as a new dict. Assigning such a dict restores it."""
        self._require_seeded()
        with self.lock:
            return {"bit_generator": type(self).__name__, **self._describe()}

    @state.setter
    def state(self, value: Any) -> None:
        name = field(value, "bit_generator")
        if not isinstance(name, str) or name != type(self).__name__:
            raise ValueError(f"the state must be for a {type(self).__name__}, not for {name!r}")
        parsed = self._parse(value)
        with self.lock:
            self._struct[0] = parsed[0]

    def random_raw(self, size: Any = None, output: bool = True) -> Any:
        """Return the generator's own words as uint64, as `numpy.random.BitGenerator` does."""
        self._require_seeded()
        with self.lock:
            if size is None:
                return super().random_raw(None, output)  # type: ignore
            if not output:
                count = sum(as_shape(size))  # not the product, in NumPy too
                for start in range(0, count, CHUNK):
                    super().random_raw(min(CHUNK, count - start), False)
                return None
            words = np.empty(size, np.uint64)
            target = ffi.from_buffer("uint64_t[]", words.ravel())
            fill_in_chunks(self._kernel.fill_raw, self._struct, target)
            return words

    def spawn(self, n_children: int) -> list[Self]:
        """Return `n_children` independent generators. Threads may spawn at the same time."""
        return [type(self)(seed=seed) for seed in spawn_seeds(self, n_children)]

    def __reduce__(self) -> tuple[Any, ...]:
        with self.lock:
            saved: tuple[Any, ...] = (self.state, seed_fields(self.seed_seq))
        if attributes := own_attributes(self, NativeBitGenerator.__slots__):
            saved += (attributes,)
        return by_public_name(type(self)), (), saved

    def __setstate__(self, saved: Any) -> None:
        state, seed, *attributes = (saved, self.seed_seq) if isinstance(saved, dict) else saved
        sequence = SeedSequence(**seed) if isinstance(seed, dict) else seed
        with self.lock:
            self.state = state  # The base class would replace the seed before it checks this.
            super().__setstate__((state, sequence))  # type: ignore[misc]
        for name, value in dict(*attributes).items():
            setattr(self, name, value)


present_as(NativeBitGenerator, None)
