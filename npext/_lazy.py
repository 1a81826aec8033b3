"""Folder interfaces that import a module only when one of its names is first used."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module


def on_first_use(package: str, **names_by_module: Sequence[str]) -> Callable[[str], object]:
    """Return the ``__getattr__`` of a package that offers these names from these modules.

    The package repeats them as imports under ``TYPE_CHECKING``, for type checkers, editors and
    import-linter. A test holds the two lists equal.
    """
    homes = {name: module for module, names in names_by_module.items() for name in names}

    def __getattr__(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(import_module(f".{homes[name]}", package), name)
        setattr(sys.modules[package], name, value)
        return value

    return __getattr__
