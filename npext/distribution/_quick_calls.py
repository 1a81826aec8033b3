"""The C entry of plain draws: a Generator to draw with, and a size or one pair of bounds."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._entry import Signature, entered, entry, is_connected

_SAMPLE = Signature(("size", "rng", "low", "high"), (None,) * 4, positional=1)
_NAMED_METHOD = Signature(("size", "low", "high"), (None,) * 3, positional=1)


def _prepare(handler: str, method: Any) -> None:
    # It runs the same kernel as the Python does, so it needs no trial.
    if is_usable := is_connected():
        entry.configure(method, handler, False)
    entry.settle(method, is_usable)


def as_sample(sample: Callable[..., Any]) -> Any:
    """Wrap the `sample` of a class whose instances have a ``_table`` and a ``_native_law``."""
    return entered(sample, _SAMPLE, partial(_prepare, "sample"), "npext:Distribution.sample")


def as_named_method(draw: Callable[..., Any], distribution: Any) -> Any:
    """Wrap a function of a Generator that draws from this distribution."""
    # It is only ever pickled as a bound method, which goes by its Generator and its name.
    return entered(draw, _NAMED_METHOD, partial(_prepare, "named_method"), "", distribution)
