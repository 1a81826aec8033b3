"""Errors that show only public names, and a hint where another library's keyword was used."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from types import FunctionType
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

# What NumPy, SciPy and scikit-learn call the source of randomness.
RANDOM_KEYWORDS = ("rng", "random_state", "seed")


def rng_hint(keywords: Iterable[str], accepted: str = "rng") -> str:
    """Return the end of a message about unknown keywords: a hint if one stands for `accepted`."""
    for keyword in keywords:
        if keyword in RANDOM_KEYWORDS and keyword != accepted:
            return f"; pass a seed or a Generator as {accepted}=, not as {keyword}="
    return ""


def public_call(function: _Function) -> _Function:
    """Decorate a public function that learns, or that takes a source of randomness.

    A private subclass of ValueError leaves it as a plain ValueError, and ``seed=`` gets a hint.
    """
    accepted = _random_keyword(function)

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        try:
            return function(*args, **keywords)
        except TypeError as problem:
            # If the arguments do not fit, the function is never entered and adds no frame.
            entered = problem.__traceback__ is None or problem.__traceback__.tb_next is not None
            if entered or not accepted or not (hint := rng_hint(keywords, accepted)):
                raise
            raise TypeError(f"{problem}".partition(". Did you mean")[0] + hint) from None
        except ValueError as problem:
            if not type(problem).__module__.startswith("npext."):
                raise
            plain = ValueError(*problem.args).with_traceback(problem.__traceback__)
            vars(plain).update(vars(problem))  # Its notes are there.
            raise plain from problem.__cause__

    return cast(_Function, call)


def _random_keyword(function: Callable[..., Any]) -> str | None:
    code = inspect.unwrap(function).__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return next((name for name in RANDOM_KEYWORDS if name in names), None)


def present_as(kind: type, public_name: str | None) -> None:
    """Make Python's own errors about a class and its methods show `public_name`.

    Python names a class by ``__name__`` and a method by ``__qualname__``. The class keeps its own
    ``__qualname__``, by which `inspect` finds its source. None is for a base that several public
    classes share: its methods show their bare names.
    """
    renamed = kind.__qualname__ != public_name
    if public_name:
        kind.__name__ = public_name
    for name, method in list(vars(kind).items()):
        if not isinstance(method, FunctionType) or (name.startswith("_") and name != "__init__"):
            continue
        # A method that takes any keyword must give the hint itself, and is spared the wrapper.
        takes_any = inspect.unwrap(method).__code__.co_flags & inspect.CO_VARKEYWORDS
        if _random_keyword(method) and not takes_any:
            setattr(kind, name, method := public_call(method))
        while renamed and method is not None:
            method.__qualname__ = f"{public_name}.{name}" if public_name else name
            method.__module__ = "npext"  # With the name above, this is where pickle looks.
            method = getattr(method, "__wrapped__", None)
