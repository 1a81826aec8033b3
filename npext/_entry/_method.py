"""The Python side of ``_native/entry``: load it, and wrap a function in one of its methods."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache, update_wrapper
from importlib.machinery import ExtensionFileLoader, ModuleSpec
from types import MethodType
from typing import Any, NamedTuple

import numpy as np

from .._native import LIBRARY
from ..bitgen import free_after_fork
from ._algorithms import describe_algorithm


def _address_in_python(name: str) -> int | None:
    return ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value


def _load() -> Any:
    """Load the second module of the kernels' library, which no import statement can name."""
    name = "npext._native._entry"
    loader = ExtensionFileLoader(name, LIBRARY)
    module: Any = loader.create_module(ModuleSpec(name, loader, origin=LIBRARY))
    loader.exec_module(module)
    calls = map(_address_in_python, ("PyObject_Vectorcall", "PyVectorcall_Call"))
    module.start(*calls, MethodType, np.frombuffer(bytes(8)))
    return module


entry = _load()


class Signature(NamedTuple):
    """The arguments after ``self`` that C reads. A call with any others goes to the original."""

    names: tuple[str, ...]
    defaults: tuple[Any, ...]  # of the last names
    positional: int  # how many may be given by position; -1 for any number, and no names
    guards_out: bool = False  # whether to refuse a last argument that is not an array or None


def entered(
    original: Callable[..., Any],
    signature: Signature,
    prepare: Callable[[Any], None] | None,
    public_path: str,
    distribution: Any = None,
) -> Any:
    """Return a method that looks like `original`, and calls it for whatever C does not serve.

    `prepare` is called with the method before its first use, to give it a handler and settle its
    trust. `public_path`, such as ``"npext:Distribution.sample"``, is what the method pickles as.
    """
    method = entry.Method(original, prepare, signature, distribution)
    update_wrapper(method, original, updated=())
    method._reduce = lambda: _look_up_again(public_path)
    return method


def _look_up_again(public_path: str) -> tuple[Any, ...]:
    from pkgutil import resolve_name

    return resolve_name, (public_path,)


_connecting = threading.RLock()
free_after_fork(_connecting)


def is_connected() -> bool:
    """Say whether C can read this NumPy's arrays and generators. No handler runs unless it can."""
    with _connecting:
        return _connect()


@cache
def _connect() -> bool:
    from ._layout import measure_layouts, measure_lock

    if (layouts := measure_layouts()) is None:
        return False
    functions = np._core._multiarray_umath._ARRAY_API  # type: ignore[attr-defined]
    locks = map(measure_lock, (threading.Lock(), threading.RLock()))
    return bool(entry.connect(functions, *layouts, describe_algorithm, *locks))
