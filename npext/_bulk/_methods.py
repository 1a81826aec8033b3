"""A method for each row of the table. Each is tried against the installed NumPy on first use."""

import sys
import threading
from functools import partial
from typing import Any, TypeVar

# These are not the names in numpy.random, which a patch may have replaced.
from numpy.random._generator import Generator
from numpy.random.mtrand import RandomState

from .._entry import entered, entry
from ..bitgen import free_after_fork
from ._rows import Row
from ._table import GENERATOR, RANDOM_STATE

_Class = TypeVar("_Class", bound=type)

# Trials fill in tables that C shares, so one runs at a time.
_trying = threading.Lock()
free_after_fork(_trying)


def _try(kind: type, row: Row, method: Any, wait: bool = False) -> None:
    # A call that finds a trial under way, as one from a signal handler may, goes to NumPy. So
    # does one while Python shuts down, when a trial could import nothing.
    if sys.is_finalizing() or not _trying.acquire(wait):
        return
    try:
        if entry.verdict(method) is None:
            from ._trial import passes_trial

            entry.settle(method, passes_trial(kind, row, method))
    finally:
        _trying.release()


def _fast_method(kind: type, name: str, row: Row) -> Any:
    path = f"numpy.random:{kind.__name__}.{name}"
    method = entered(vars(kind)[name], row.signature, partial(_try, kind, row), path)
    method._try = partial(_try, kind, row, method)
    return method


# They work on any instance of NumPy's class, and so also on its global RandomState.
FAST_METHODS: dict[type, dict[str, Any]] = {
    kind: {name: _fast_method(kind, name, row) for name, row in table.items()}
    for kind, table in [(Generator, GENERATOR), (RandomState, RANDOM_STATE)]
}
for _kind in FAST_METHODS:
    entry.add_faithful_class(_kind)


def agrees_with_numpy(method: Any) -> bool:
    """Say whether one of `FAST_METHODS` uses its fast path. It is tried now if it has not been."""
    method._try(wait=True)
    return bool(entry.verdict(method))


def with_fast_methods(kind: _Class) -> _Class:
    """Decorate a subclass of Generator or RandomState that changes none of NumPy's draws."""
    base = Generator if issubclass(kind, Generator) else RandomState
    for name, method in FAST_METHODS[base].items():
        setattr(kind, name, method)
    entry.add_faithful_class(kind)
    return kind
