"""NumPy's legacy ``RandomState``, with fast paths."""

from typing import Any, SupportsIndex

from numpy.random import mtrand

from ._bulk import with_fast_methods
from .bitgen import bound_struct, free_after_fork


@with_fast_methods
class RandomState(mtrand.RandomState):
    """NumPy's RandomState, with the same numbers, errors and state. Its common methods are faster.

    A copy is of this class. A pickle is NumPy's own, so it opens where npext is not installed, as
    a `numpy.random.RandomState`.

    Parameters
    ----------
    seed : None, int, array_like of int or numpy.random.BitGenerator, optional
        A seed starts NumPy's MT19937 as NumPy does. A bit generator is shared, not copied.

    See Also
    --------
    patch_numpy : Speeds up ``numpy.random.rand`` and its kin, with no change to a program.
    default_rng : The same for NumPy's newer interface.

    Examples
    --------
    >>> ours, numpys = npext.RandomState(42), np.random.RandomState(42)
    >>> np.array_equal(ours.randn(1000), numpys.randn(1000))
    True
    """

    __slots__ = ()

    def __init__(self, seed: Any = None) -> None:
        if getattr(seed, "capsule", None) is not None and not isinstance(seed, type):
            bound_struct(seed)
        super().__init__(seed)
        free_after_fork(self._bit_generator.lock)

    def __copy__(self) -> Any:
        from copy import copy

        return _as_ours(copy(_Recipe(self)))

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        from copy import deepcopy

        return _as_ours(deepcopy(_Recipe(self), memo))


class _Recipe:
    """Is copied through its object's ``__reduce__``, which a subclass may have replaced."""

    def __init__(self, original: RandomState) -> None:
        self._original = original

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return self._original.__reduce_ex__(protocol)


def _as_ours(copied: Any) -> Any:
    if type(copied) is not mtrand.RandomState:
        return copied
    ours = RandomState(copied._bit_generator)
    ours.set_state(copied.get_state(legacy=False))
    return ours
