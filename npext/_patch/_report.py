"""``--report``: count the calls of NumPy's methods, and say which were fast."""

from collections import Counter, defaultdict
from contextlib import ExitStack
from typing import Any

import numpy as np

from .._bulk import FAST_METHODS, agrees_with_numpy
from .._entry import Signature, entered, entry
from ._replacing import replace_methods

_DRAW_NOTHING = {"seed", "get_state", "set_state", "spawn"}
_ANY_ARGUMENTS = Signature((), (), -1)


class Tally:
    """Counts every call of a Generator's or a RandomState's methods, from its making on."""

    def __init__(self) -> None:
        # For each method, by the reason for not taking the fast path, or None.
        self._calls: dict[str, Counter[str | None]] = defaultdict(Counter)
        self._values: dict[str, Counter[str | None]] = defaultdict(Counter)
        self._names: dict[int, str] = {}
        self._methods: list[Any] = []
        for kind, fast in FAST_METHODS.items():
            # A later trial would add calls of its own.
            for method in fast.values():
                agrees_with_numpy(method)
            slow = _without_fast_path(kind, fast)
            replace_methods(ExitStack(), kind, slow)
            self._methods += slow.values()
            self._names |= {id(m): f"{kind.__name__}.{name}" for name, m in (fast | slow).items()}
        entry.observe(self._count)

    def _count(self, method: Any, why_slow: str | None, result: Any, first_argument: Any) -> None:
        if name := self._names.get(id(method)):
            self._calls[name][why_slow] += 1
            self._values[name][why_slow] += _count_values(result, first_argument)

    def __str__(self) -> str:
        calls, values = dict(self._calls), dict(self._values)
        if not calls:
            return ""
        lines = [f"{'method':36}{'calls':>13}{'values':>17}{'fast calls':>13}"]
        for name in sorted(calls, key=lambda name: -values[name].total()):
            made, drawn = calls[name], values[name]
            lines.append(f"{name:36}{made.total():13,}{drawn.total():17,}{made[None]:13,}")
            lines += [f"  {count:,} left to NumPy: {why}" for why, count in made.items() if why]
        shares = (
            sum(counts[None] for counts in tally.values())
            / max(sum(counts.total() for counts in tally.values()), 1)
            for tally in (calls, values)
        )
        summary = "npext: {:.0%} of calls, with {:.0%} of values, took a fast path in this process."
        return "\n".join([summary.format(*shares), *lines])


def _without_fast_path(kind: type, fast: dict[str, Any]) -> dict[str, Any]:
    """Wrap the other methods that draw, so that C counts them too."""
    return {
        name: entered(method, _ANY_ARGUMENTS, None, f"numpy.random:{kind.__name__}.{name}")
        for name, method in vars(kind).items()
        if callable(method) and not (name.startswith("_") or name in fast or name in _DRAW_NOTHING)
    }


def _count_values(result: Any, first_argument: Any) -> int:
    if result is None:  # It was a shuffle.
        return len(first_argument) if hasattr(first_argument, "__len__") else 0
    if isinstance(result, np.ndarray):
        return result.size
    return len(result) if type(result) is bytes else 1
