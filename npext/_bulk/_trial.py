"""Try a fast path against the installed NumPy.

NumPy may change an algorithm in any release. A path that differs is never used.
"""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
from numpy.random import PCG64
from numpy.random.mtrand import RandomState

from .._entry import entry, is_connected
from ._numpy_parts import address_of_law, provide
from ._rows import Row

# Enough values to reach the rare branches of a kernel. An odd count leaves a spare normal variate.
_MANY_FOR_A_KERNEL = 1201
_MANY_WITHOUT = 21
_OPTIONS_OF_LAWS: list[dict[str, Any]] = [
    {},
    {"dtype": np.float32},
    {"method": "inv"},
    {"dtype": np.float32, "method": "inv"},
]


def passes_trial(kind: type, row: Row, method: Any) -> bool:
    """Give the method its handler, and say whether it serves every trial as NumPy does."""
    if not is_connected():
        return False
    try:
        provide(row.needs)
        laws = [address_of_law(law) for law in row.laws]
    except (AttributeError, OSError):  # This NumPy does not export a C function that we call.
        return False
    entry.configure(method, row.handler, kind is RandomState, *laws)
    # The kernels see any generator through the same source, whose own trial is in `_entry`.
    ours, theirs = kind(PCG64(1)), kind(PCG64(1))
    for arguments, keywords in trial_calls(row):
        # A shuffle changes its argument, so each side has its own.
        mine, numpys = list(map(copy, arguments)), list(map(copy, arguments))
        result = entry.attempt(method, ours, *mine, **keywords)
        try:
            expected = method.__wrapped__(theirs, *numpys, **keywords)
        except (TypeError, ValueError):  # This NumPy refuses what the path would take.
            return False
        if result is None:
            result, expected = mine[0], numpys[0]
        if _facts_of(result) != _facts_of(expected):
            return False
    return bool(_state_of(ours) == _state_of(theirs))


def trial_calls(row: Row) -> Iterator[tuple[tuple[Any, ...], dict[str, Any]]]:
    """Yield the positional arguments and the keywords of each call that tries a row."""
    if row.handler != "law":
        names, _, positional, _ = row.signature
        for arguments in row.trials:
            split = len(arguments) if positional < 0 else positional
            yield arguments[:split], dict(zip(names[split:], arguments[split:], strict=False))
        return
    many = _MANY_FOR_A_KERNEL if row.laws[0].kernel else _MANY_WITHOUT
    columns = tuple(map(np.array, zip(*row.trials, strict=True)))
    for options in _OPTIONS_OF_LAWS[: len(row.laws)]:
        for parameters in row.trials:
            yield parameters, options
            yield parameters, {"size": many, **options}
        if columns:
            yield columns, {"size": (many // len(row.trials), len(row.trials)), **options}


def _facts_of(result: Any) -> tuple[Any, ...]:
    """A call that the path declines gives NotImplemented, and so differs in its type."""
    array = np.asarray(result)
    return type(result), array.dtype.type, array.shape, array.tobytes()


def _state_of(rng: Any) -> Any:
    return rng.get_state(legacy=False) if isinstance(rng, RandomState) else rng.bit_generator.state
