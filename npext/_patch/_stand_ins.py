"""What takes the place of ``Generator``, ``RandomState`` and ``default_rng`` in ``numpy.random``.

They are npext's, but are made, spawned and pickled as NumPy's are. A module may keep them after the
patch has ended, so they must be right then too.
"""

from abc import ABCMeta
from functools import wraps
from typing import Any

from numpy.random import _generator, mtrand

from .. import random as ours
from .._bulk import with_fast_methods

_KEPT_FROM_NUMPY = ("__doc__", "__init__", "__reduce__", "__setstate__", "spawn")


class _StandsIn(ABCMeta):
    """Lets NumPy's own instances pass for a stand-in's. A user's subclass is an ordinary class.

    It is an ABCMeta so that such a subclass may also be abstract.
    """

    def __instancecheck__(cls, instance: Any) -> bool:
        original = vars(cls).get("_stands_for")
        return isinstance(instance, original) if original else super().__instancecheck__(instance)

    def __subclasscheck__(cls, subclass: type) -> bool:
        original = vars(cls).get("_stands_for")
        return issubclass(subclass, original) if original else super().__subclasscheck__(subclass)

    def __repr__(cls) -> str:
        original = vars(cls).get("_stands_for")
        return repr(original) if original else super().__repr__()


def _stand_in(original: type, faster: type) -> Any:
    namespace = {name: vars(original)[name] for name in _KEPT_FROM_NUMPY if name in vars(original)}
    # With this module's name, the class itself is pickled as a name that NumPy has too.
    namespace |= {"__module__": "numpy.random", "__slots__": (), "_stands_for": original}
    return with_fast_methods(_StandsIn(original.__name__, (faster,), namespace))


Generator = _stand_in(_generator.Generator, ours.Generator)
RandomState = _stand_in(mtrand.RandomState, ours.RandomState)


@wraps(_generator.default_rng)
def default_rng(seed: Any = None) -> Any:
    if seed is None or type(seed) is int:  # This spares the usual call a second Generator.
        return Generator(_generator.PCG64(seed))  # type: ignore[attr-defined]
    rng = _generator.default_rng(seed)
    return rng if rng is seed else Generator(rng.bit_generator)


default_rng.__module__ = "numpy.random"
