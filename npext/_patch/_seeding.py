"""Make every generator that NumPy builds from a seed run on one of our bit generators."""

import copy
import sys
from contextlib import ExitStack
from functools import wraps
from types import MethodType
from typing import Any

import numpy as np
from numpy.random import MT19937, BitGenerator, _generator, mtrand

from .. import random as ours
from ..bitgen import NativeBitGenerator
from . import _stand_ins
from ._replacing import replace, replace_methods

_numpys_get_state: Any = mtrand.RandomState.get_state
_seed_checker: Any = MT19937(0)


def seed_on(kind: type[BitGenerator], undo: ExitStack) -> None:
    """Switch to this kind until `undo` is closed.

    NumPy's ``default_rng`` and ``RandomState`` look their bit generator up in their own modules. So
    replacing it there also reaches a program that bound those two before the patch.
    """
    replace(undo, _generator, "PCG64", kind)
    replace(undo, mtrand, "_MT19937", _InPlaceOfTwister("MT19937", (), {"kind": kind}))
    replace(undo, NativeBitGenerator, "_legacy_seeding", _legacy_seeding)
    replace_methods(undo, mtrand.RandomState, {"get_state": _get_state})
    replace(undo, ours, "get_state", MethodType(_get_state, mtrand._rand))
    _move_global_state(kind, undo)


class _InPlaceOfTwister(type):
    """Makes one of ours, which a RandomState then takes for an MT19937 that it can seed again."""

    kind: type[BitGenerator]

    def __call__(cls) -> BitGenerator:
        return cls.kind()

    def __instancecheck__(cls, instance: Any) -> bool:
        return isinstance(instance, MT19937 | NativeBitGenerator)


def _legacy_seeding(bit_generator: Any, seed: Any) -> None:
    """Start as ``type(bit_generator)(seed)`` does, from any seed that a RandomState takes."""
    _seed_checker._legacy_seeding(seed)
    words = None if seed is None else np.asarray(seed).astype(np.int64).squeeze().tolist()
    NativeBitGenerator.__init__(bit_generator, words)


@wraps(_numpys_get_state)
def _get_state(self: Any, legacy: Any = True) -> Any:
    # NumPy would warn that only MT19937 has a tuple, but the program has done nothing wrong.
    is_ours = isinstance(self._bit_generator, NativeBitGenerator)
    return _numpys_get_state(self, legacy and not is_ours)


def _move_global_state(kind: type[BitGenerator], undo: ExitStack) -> None:
    old, old_state = mtrand.get_bit_generator(), mtrand.get_state(legacy=False)

    def move_back() -> None:
        mtrand.set_bit_generator(old)
        # This brings back the spare normal variate. Others may have drawn from `old` meanwhile.
        mtrand.set_state({**old_state, **old.state})

    # A program that has seeded the global state stays reproducible.
    new = kind(copy.deepcopy(old).random_raw(8))
    undo.callback(move_back)
    mtrand.set_bit_generator(new)


def tell_of_named_bit_generators() -> None:
    """From now on, say once of each of NumPy's kinds that the program has asked for it by name."""
    told: set[type] = set()

    def watch(stand_in: Any) -> None:
        initialise = stand_in.__init__

        @wraps(initialise)
        def __init__(self: Any, *args: Any, **keywords: Any) -> None:
            initialise(self, *args, **keywords)
            kind = type(self._bit_generator)
            if not issubclass(kind, NativeBitGenerator) and kind not in told:
                told.add(kind)
                print(
                    f"npext: the program names {kind.__name__} itself, so that generator is not "
                    "moved; build it from a seed, as in default_rng(seed)",
                    file=sys.stderr,
                )

        stand_in.__init__ = __init__

    watch(_stand_ins.Generator)
    watch(_stand_ins.RandomState)
