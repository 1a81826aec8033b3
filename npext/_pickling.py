"""Pickles that name a class by its public path, so that the class can move.

Setting ``__module__`` would do the same, but would hide the source from `inspect` and editors.
"""

import copyreg
import pkgutil
from collections.abc import Container
from functools import partial
from typing import Any, SupportsIndex


class _PublicClass:
    """Calls a class, and is pickled as a look-up of that class's public name."""

    def __init__(self, kind: type) -> None:
        self.kind = kind

    def __call__(self, *args: Any) -> Any:
        return self.kind(*args)

    def __reduce__(self) -> tuple[Any, ...]:
        home = "npext.methods" if hasattr(self.kind, "_targets") else "npext"
        return pkgutil.resolve_name, (f"{home}:{self.kind.__name__}",)


class _BlankInstance(_PublicClass):
    """Makes an instance without calling ``__init__``."""

    def __call__(self, *args: Any) -> Any:
        return object.__new__(self.kind)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (copyreg.__newobj__, _PublicClass(self.kind))  # type: ignore[attr-defined]


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("npext.")


def by_public_name(kind: type) -> Any:
    """Return what ``__reduce__`` gives in place of a class. A user's subclass stays itself."""
    return _PublicClass(kind) if _is_ours(kind) else kind


class PubliclyPickled:
    """Pickles as any object does, but under the class's public name."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if not _is_ours(type(self)):
            return super().__reduce_ex__(protocol)
        return _BlankInstance(type(self)), (), self.__getstate__()


def own_attributes(instance: object, ours: Container[str]) -> dict[str, Any]:
    """Return what a user or a subclass has set on an instance, in its dict or its slots."""
    state: Any = object.__getstate__(instance)
    parts = state if isinstance(state, tuple) else (state,)
    return {k: v for part in parts if part for k, v in part.items() if k not in ours}
