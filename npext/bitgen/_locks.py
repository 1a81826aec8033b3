"""The locks of spawning, pickling and drawing.

A bit generator's own lock protects its state. One lock for the whole process protects every
SeedSequence's count of children, since several generators may share one sequence. A thread holds
at most one generator's lock, and takes the seed lock last, so no two threads wait for each other.
"""

import ctypes
import os
import threading
import weakref
from typing import Any

from numpy.random import BitGenerator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence

from .._native import ffi
from ._capsule import bitgen_struct

seed_lock = threading.RLock()
_MOST_CHILDREN = 2**31 - 1

# A WeakSet would add a tenth to the time that making a Generator takes.
_freed_after_fork: "set[weakref.ref[Any]]" = {weakref.ref(seed_lock)}
_add_reference, _drop_reference = (
    ctypes.PYFUNCTYPE(None, ctypes.c_void_p)((name, ctypes.pythonapi))
    for name in ("Py_IncRef", "Py_DecRef")
)


def spawn_count(n_children: int) -> int:
    """Refuse a negative count, which would make a SeedSequence repeat its children."""
    if type(n_children) is int and 0 <= n_children <= _MOST_CHILDREN:
        return n_children
    from .._arguments import as_integer  # It loads numpy.typing, which default_rng does not need.

    return as_integer(n_children, "n_children", 0, _MOST_CHILDREN)


def spawn_seeds(bit_generator: BitGenerator, n_children: int) -> list[Any]:
    """Return the next children of the generator's seed. No other thread gets the same ones."""
    n_children, sequence = spawn_count(n_children), bit_generator.seed_seq
    if not isinstance(sequence, ISpawnableSeedSequence):
        raise TypeError(
            "The underlying SeedSequence does not implement spawning; seed the bit generator with "
            "an integer or a numpy.random.SeedSequence"
        )
    with seed_lock:
        return sequence.spawn(n_children)


def seed_fields(sequence: Any) -> Any:
    """Return a seed to pickle. NumPy's own pickle depends on its build, but the fields do not."""
    with seed_lock:
        return sequence.state if type(sequence) is SeedSequence else sequence


def free_after_fork(lock: Any) -> None:
    """Release this lock in a forked child, if a thread that the child lacks was holding it."""
    if hasattr(lock, "_at_fork_reinit"):
        _freed_after_fork.add(weakref.ref(lock, _freed_after_fork.discard))


def _free_orphaned_locks() -> None:
    for lock in filter(None, [reference() for reference in _freed_after_fork.copy()]):
        if lock.acquire(blocking=False):
            lock.release()
        else:
            lock._at_fork_reinit()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_orphaned_locks)


def share_lock_with_base(bit_generator: BitGenerator) -> None:
    """Put a subclass's own lock in the base class's field, which is what compiled code reads."""
    theirs = BitGenerator.lock.__get__(bit_generator)  # type: ignore[misc, attr-defined]
    # Python cannot set the field. NumPy's bit_generator.pxd declares it just before the struct.
    field = ffi.cast("uintptr_t *", bitgen_struct(bit_generator)) - 1
    if field[0] == id(theirs):
        _add_reference(id(bit_generator.lock))
        field[0] = id(bit_generator.lock)
        _drop_reference(id(theirs))
    else:
        bit_generator.lock = theirs  # type: ignore[misc]
