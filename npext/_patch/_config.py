"""`show_config`."""

import platform
import textwrap
from importlib import import_module, metadata

import numpy as np

from .._bulk import FAST_METHODS, agrees_with_numpy
from .._entry import KNOWN_BIT_GENERATORS, known_kind, tried_algorithm
from .._native import lib
from ._patching import describe_patch

_VECTOR_PATHS = ("scalar", "128-bit", "AVX2", "AVX-512")


def show_config() -> None:
    """Print the versions, the vector path, and which fast paths agree with the installed NumPy.

    Each fast path is compared with NumPy now, if it has not been yet. One that differs is not used,
    so its method gives NumPy's numbers at NumPy's speed.

    See Also
    --------
    patch_numpy

    Examples
    --------
    >>> npext.show_config()  # doctest: +ELLIPSIS
    npext ...
    """
    print(f"npext {import_module('npext').__version__}")
    print(f"NumPy {np.__version__}, SciPy {_version('scipy')}, cffi {_version('cffi')}")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    print(f"Vector path: {_VECTOR_PATHS[lib.npext_vector_level()]}")
    print(f"numpy.random: {describe_patch()}")
    for kind, methods in FAST_METHODS.items():
        verdicts = {name: agrees_with_numpy(method) for name, method in sorted(methods.items())}
        _show(f"Fast paths of {kind.__name__} that agree with NumPy", verdicts)
    verdicts = {name: bool(tried_algorithm(known_kind(name))) for name in KNOWN_BIT_GENERATORS}
    _show("Bit generators that draw in blocks", verdicts)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not found"


def _show(title: str, verdicts: dict[str, bool]) -> None:
    passed = [name for name, passes in verdicts.items() if passes]
    print(f"{title} ({len(passed)} of {len(verdicts)}):")
    lists = [", ".join(passed)] if passed else []
    if failed := [name for name in verdicts if name not in passed]:
        lists.append(f"Not in use: {', '.join(failed)}")
    for names in lists:
        print(textwrap.fill(names, 80, initial_indent="  ", subsequent_indent="  "))
