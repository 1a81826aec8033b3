"""`patch_numpy` and `unpatch_numpy`."""

from __future__ import annotations

import threading
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import _pickle

from .. import bitgen
from .._bulk import FAST_METHODS
from . import _stand_ins
from ._children import BIT_GENERATORS, hand_down
from ._replacing import replace, replace_methods

if TYPE_CHECKING:
    from numpy.random import BitGenerator


class _Patch(AbstractContextManager[None]):
    """One call of `patch_numpy`. Leaving its block undoes it, with any made since."""

    def __init__(self, name: str | None) -> None:
        self.name = name  # of the bit generator that is in force, if it is one of ours
        self.undo = ExitStack()

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        with _changing:
            if self in _patches:
                _undo_from(_patches.index(self))

    def __repr__(self) -> str:
        return f"<patch of numpy.random, on {self.name or 'its own bit generators'}>"


_patches: list[_Patch] = []
_changing = threading.RLock()
bitgen.free_after_fork(_changing)


def patch_numpy(
    bit_generator: type[BitGenerator] | str | None = None,
) -> AbstractContextManager[None]:
    """Make ``numpy.random`` faster for the whole process, with the same numbers.

    Its functions, ``default_rng``, ``Generator`` and ``RandomState`` become npext's. Generators
    that exist already get faster too. New children of multiprocessing and joblib are also patched.

    Parameters
    ----------
    bit_generator : {KISSBitGen, KISS64BitGen, Rule30BitGen, "kiss", "kiss64", "rule30"}, optional
        Run on this every generator that is made from a seed from now on, and the global one. That
        changes the numbers, reproducibly from the program's seeds. A generator that exists already
        keeps its own, as does one that is built on a named one, as in ``Generator(PCG64(1))``.
        None changes nothing, also inside another patch.

    Returns
    -------
    context manager
        The patch holds from the call on. If this is used in a ``with``, the end of the block brings
        back what was in force before. Such blocks nest.

    See Also
    --------
    unpatch_numpy : Ends every patch.
    show_config : Shows which methods have a fast path here.

    Examples
    --------
    >>> np.random.seed(1)
    >>> before = np.random.randn(1000)
    >>> with npext.patch_numpy():
    ...     np.random.seed(1)
    ...     np.array_equal(np.random.randn(1000), before)
    True
    >>> with npext.patch_numpy(npext.KISSBitGen):
    ...     print(np.random.default_rng(1))
    Generator(KISSBitGen)
    """
    name = _name_of(bit_generator)
    with _changing:
        in_force = _patches[-1].name if _patches else None
        patch = _Patch(name or in_force)
        with ExitStack() as undo:
            hand_down(name, undo)
            if not _patches:
                _put_ours_in_place(undo)
            if name not in (None, in_force):
                from ._seeding import seed_on

                seed_on(getattr(bitgen, BIT_GENERATORS[str(name)]), undo)
            patch.undo = undo.pop_all()
        _patches.append(patch)
    return patch


def unpatch_numpy() -> None:
    """End every patch, and restore ``numpy.random``. Without a patch, this does nothing.

    Generators that were made meanwhile go on working. If the bit generator was changed, the global
    state is again what it was before that.

    See Also
    --------
    patch_numpy

    Examples
    --------
    >>> numpys = np.random.default_rng
    >>> patch = npext.patch_numpy()
    >>> npext.unpatch_numpy()
    >>> np.random.default_rng is numpys
    True
    """
    with _changing:
        _undo_from(0)


def describe_patch() -> str:
    if not _patches:
        return "not patched"
    name = _patches[-1].name
    return f"patched, on {BIT_GENERATORS[name]}" if name else "patched"


def _undo_from(depth: int) -> None:
    while len(_patches) > depth:
        _patches.pop().undo.close()


def _name_of(bit_generator: Any) -> str | None:
    if bit_generator is None:
        return None
    is_text = isinstance(bit_generator, str)
    for name, class_name in BIT_GENERATORS.items():
        if bit_generator is getattr(bitgen, class_name) or (
            is_text and bit_generator.lower() in (name, class_name.lower())
        ):
            return name
    raise (ValueError if is_text else TypeError)(
        f"bit_generator must be one of npext's classes {', '.join(BIT_GENERATORS.values())}, "
        f"or one of the names {', '.join(BIT_GENERATORS)}, not {bit_generator!r}"
    )


def _put_ours_in_place(undo: ExitStack) -> None:
    for kind, methods in FAST_METHODS.items():
        replace_methods(undo, kind, methods)
    replace(undo, np.random, "default_rng", _stand_ins.default_rng)
    # NumPy makes its copies, and what it unpickles, with the classes in `_pickle`.
    for module in (np.random, _pickle):
        replace(undo, module, "Generator", _stand_ins.Generator)
        replace(undo, module, "RandomState", _stand_ins.RandomState)
