"""Try each bulk path against the installed NumPy before its first use.

NumPy may change an algorithm in any release. A path that differs is never used.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.random import BitGenerator, Generator

from . import _paths
from ._source import algorithm_of

# Enough values to reach every layer of a ziggurat, and the rare branches of each law.
_SIZE = 6001
_F8, _I8 = np.float64, np.int64
_WEIGHTS = np.arange(50) % 7 / 147
_PAIR = np.array([[0.3], [7.0]])

# The calls that try each method. They cover each branch of its path.
TRIALS: dict[str, list[tuple[Any, ...]]] = {
    "standard_normal": [(_SIZE, _F8, None)],
    "normal": [(0.3, 1.7, _SIZE), (_PAIR, _PAIR, (2, _SIZE // 2))],
    "lognormal": [(0.3, 1.7, _SIZE), (_PAIR, _PAIR, (2, _SIZE // 2))],
    "standard_exponential": [(_SIZE, _F8, "zig", None)],
    "exponential": [(1.7, _SIZE), (_PAIR, (2, _SIZE // 2))],
    "standard_gamma": [(shape, _SIZE, _F8, None) for shape in (1, 1.01, 2.5, 1e6)],
    "gamma": [*((shape, 1.7, _SIZE) for shape in (1, 1.01, 1e6)), (2.5, _PAIR, (2, _SIZE // 2))],
    "chisquare": [(df, _SIZE) for df in (2, 2.02, 5, 1e6)],
    "uniform": [(0.3, 1.7, _SIZE), (_PAIR, 9.1, (2, _SIZE // 2))],
    "integers": [
        (-3, 1000, _SIZE, _I8, False),
        (0, 3 * 2**30, _SIZE, np.uint32, True),
        (-(2**62), 2**63 - 1, _SIZE, _I8, False),
    ],
    "choice": [(_WEIGHTS.size, _SIZE, True, _WEIGHTS, 0, True)],
}


def draw(rng: Generator, method: str, *arguments: Any) -> Any:
    """Call a method through its bulk path if that covers the call, or else through NumPy."""
    bit_generator = rng.bit_generator
    path = trusted_path(method, algorithm_of(bit_generator))
    result = None if path is None else path(bit_generator, *arguments)
    return getattr(Generator, method)(rng, *arguments) if result is None else result


@cache
def trusted_path(method: str, algorithm: type[BitGenerator] | None) -> Callable[..., Any] | None:
    """Return the method's bulk path, if it gives NumPy's numbers on this kind of generator."""
    if algorithm is None:
        return None
    path = getattr(_paths, method)
    ours, theirs = Generator(algorithm(1)), Generator(algorithm(1))
    for arguments in TRIALS[method]:
        try:
            result = path(ours.bit_generator, *arguments)
        except (AttributeError, OSError):  # This NumPy does not export a C function that we call.
            return None
        if result is None:
            continue
        expected = getattr(theirs, method)(*arguments)
        if result.dtype != expected.dtype or result.tobytes() != expected.tobytes():
            return None
        # This shows whether both stand at the same place, and leaves half a word for the next call.
        if (
            len({rng.integers(2**32, size=3, dtype=np.uint32).tobytes() for rng in (ours, theirs)})
            > 1
        ):
            return None
    return path  # type: ignore[no-any-return]
