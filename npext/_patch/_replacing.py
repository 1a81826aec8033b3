"""Replace names in NumPy's modules and classes, until an ExitStack is closed."""

import ctypes
import gc
from collections.abc import Mapping
from contextlib import ExitStack
from types import MethodType
from typing import Any

import numpy as np
from numpy.random import mtrand

_forget_lookups = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("PyType_Modified", ctypes.pythonapi))


def replace(undo: ExitStack, owner: Any, name: str, value: Any) -> None:
    """Set a name of a module or of a class that is written in Python."""
    if name in vars(owner):
        undo.callback(setattr, owner, name, vars(owner)[name])
    else:
        undo.callback(delattr, owner, name)
    setattr(owner, name, value)


def replace_methods(undo: ExitStack, kind: type, methods: Mapping[str, Any]) -> None:
    """Put methods in one of NumPy's own classes, and so on all its instances, old ones too.

    That is the only way to reach the global RandomState, which SciPy and scikit-learn hold on to.
    Its functions in ``numpy.random`` are bound anew. The methods must outlive the patch, since
    Python's caches hold no references to them.
    """
    undo.callback(_write_methods, kind, {name: vars(kind)[name] for name in methods})
    _write_methods(kind, methods)
    for name, method in methods.items() if kind is mtrand.RandomState else ():
        if isinstance(getattr(np.random, name, None), MethodType):
            replace(undo, np.random, name, MethodType(method, mtrand._rand))


def _write_methods(kind: type, methods: Mapping[str, Any]) -> None:
    # A compiled class refuses setattr, and shows its dict only through a read-only proxy.
    (namespace,) = gc.get_referents(vars(kind))
    namespace.update(methods)
    _forget_lookups(kind)
