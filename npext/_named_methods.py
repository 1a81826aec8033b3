"""A distribution or a family as a method of a Generator, called as NumPy's own methods are."""

from __future__ import annotations

import inspect
import keyword
from collections.abc import Callable, Container
from typing import Any

from numpy.random import Generator
from numpy.typing import DTypeLike

from ._arguments import Size
from ._public import RANDOM_KEYWORDS
from .distribution import Distribution, Storable, as_named_method


def check_method(kind: type, name: str, distribution: Any) -> None:
    if hasattr(kind, name):
        raise ValueError(f"the name {name!r} would hide Generator.{name}; choose another name")
    if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
        raise ValueError(
            f"{name!r} cannot name a method; choose an identifier that is not a keyword and does "
            "not start with an underscore"
        )
    if not isinstance(distribution, Storable):
        if name in RANDOM_KEYWORDS:
            raise TypeError(
                f"there is no {name}= here; a seed is the first argument of default_rng"
            )
        raise TypeError(
            f"{name} must be an npext distribution, not {type(distribution).__name__}; "
            "make one with from_density or from_data"
        )


def as_method(name: str, distribution: Any) -> Callable[..., Any]:
    """Return a function of a Generator that draws from the distribution."""
    is_family = hasattr(distribution, "params")
    method = _family_method(name, distribution) if is_family else _plain_method(distribution)
    method.__name__ = method.__qualname__ = name  # A bound method pickles by this name.
    # A subclass may have a `sample` of its own.
    is_plain = type(distribution).sample is Distribution.sample
    return as_named_method(method, distribution) if is_plain else method


def _refuse_another_source(keywords: Container[str]) -> None:
    for name in RANDOM_KEYWORDS:
        if name in keywords:
            raise TypeError(
                f"a Generator's method draws from that Generator, and takes no {name}=; give the "
                "seed to default_rng"
            )


def _plain_method(distribution: Any) -> Callable[..., Any]:
    def sample(
        self: Generator,
        size: Size | None = None,
        dtype: DTypeLike | None = None,
        out: Any = None,
        **options: Any,
    ) -> Any:
        """Draw from this learned distribution, with any other options of its `sample`."""
        if options:
            _refuse_another_source(options)
            return distribution.sample(size, rng=self, dtype=dtype, out=out, **options)
        return distribution.sample(size, rng=self, dtype=dtype, out=out)

    return sample


def _family_method(name: str, family: Any) -> Callable[..., Any]:
    names = (*family.params, "size", "dtype", "out")

    def sample(self: Generator, /, *values: Any, **options: Any) -> Any:
        """Draw from this learned family, with any other options of its `sample`."""
        if len(values) > len(names):
            raise TypeError(f"{name}() takes {', '.join(names)}, but got {len(values)} arguments")
        _refuse_another_source(options.keys() - names)
        return family.sample(rng=self, **dict(zip(names, values, strict=False)), **options)

    named = inspect.Parameter.POSITIONAL_OR_KEYWORD
    sample.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            *(inspect.Parameter(required, named) for required in ("self", *family.params)),
            *(inspect.Parameter(option, named, default=None) for option in names[-3:]),
            inspect.Parameter("_options", inspect.Parameter.VAR_KEYWORD),
        ]
    )
    return sample
