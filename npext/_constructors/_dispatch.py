"""From the ``method=`` argument to the method."""

from typing import TypeVar

from .. import methods
from ..methods import Method

_ENTRY_POINTS = {"density": "from_density", "record": "from_data"}
_SOURCES = {"density": "a density", "record": "data"}
_Kind = TypeVar("_Kind", bound=Method)


def resolve_method(method: str | Method, target: str) -> Method:
    """Return the options that `method` stands for. `target` is "density" or "record"."""
    known = {kind.name: kind for kind in (getattr(methods, name) for name in methods.__all__)}
    choices = ", ".join(
        repr(name) for name, kind in sorted(known.items()) if target in kind._targets
    )
    if isinstance(method, str):
        if method not in known:
            raise ValueError(f"unknown method {method!r}; choose one of {choices}")
        method = known[method]()
    if not isinstance(method, Method):
        raise TypeError(
            f"method must be one of {choices}, or an instance of a class in npext.methods, "
            f"not {method!r}"
        )
    if target not in method._targets:
        raise ValueError(
            f"method {method.name!r} does not learn from {_SOURCES[target]}; "
            f"use it with {_ENTRY_POINTS[method._targets[0]]}, or choose one of {choices}"
        )
    return method


def only_method(kind: type[_Kind], options: Method, subject: str) -> _Kind:
    """Return the options of the one method that can learn `subject`."""
    if options == methods.Auto():
        return kind()
    if not isinstance(options, kind):
        raise ValueError(
            f"{subject} can be learned only by method {kind.name!r}, not by {options!r}; "
            "leave method out"
        )
    return options
