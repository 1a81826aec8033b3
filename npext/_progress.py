"""One line on standard error that shows the progress of slow learning."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from numbers import Real

from ._arguments import as_flag

# Shorter waits need no explanation.
_SILENT_SECONDS = 2.0
# Faster updates could not be read, and would flood a notebook.
_SECONDS_BETWEEN_UPDATES = 0.25

_enabled = os.environ.get("NPEXT_PROGRESS", "1").lower() not in ("0", "false", "no", "off")
_outermost: ContextVar["Progress | None"] = ContextVar("npext_progress", default=None)


def show_progress(enabled: bool = True) -> bool:
    """Choose whether learning that takes more than two seconds shows its progress.

    Progress is one line on standard error, shown only on a terminal or in a notebook. It is on
    unless the environment has ``NPEXT_PROGRESS=0``.

    Parameters
    ----------
    enabled : bool, default True
        The new setting, for all threads.

    Returns
    -------
    bool
        The setting before this call.

    See Also
    --------
    from_density, from_data

    Examples
    --------
    >>> before = npext.show_progress(False)
    >>> npext.show_progress(before)
    False
    """
    global _enabled
    if isinstance(enabled, Real) and enabled in (0, 1):  # Release 0.2 took these too.
        enabled = bool(enabled)
    before, _enabled = _enabled, as_flag(enabled, "enabled")
    return before


class Progress:
    """Counts the steps of one task. A task within another only keeps the outer line fresh."""

    def __init__(self, label: str, total: float | None, outer: "Progress | None") -> None:
        self._label, self._total, self._outer = label, total, outer
        self._done = 0.0
        self._start = time.monotonic()
        self._next_update = self._start + _SILENT_SECONDS
        self._width = 0

    def advance(self, n: float = 1) -> None:
        self._done += n
        (self._outer or self)._refresh()

    def _refresh(self) -> None:
        now = time.monotonic()
        if now < self._next_update:
            return
        self._next_update = now + _SECONDS_BETWEEN_UPDATES
        if _enabled and _someone_is_watching():
            share = f"{min(self._done / self._total, 1):.0%}, " if self._total else ""
            line = f"npext: {self._label} ({share}{now - self._start:.0f} s)"
            self._width = max(self._width, len(line))
            _write("\r" + line.ljust(self._width))

    def _erase(self) -> None:
        if self._width:
            _write("\r" + " " * self._width + "\r")


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Progress]:
    """Yield a `Progress` of `total` steps, and erase its line at the end."""
    outer = _outermost.get()
    task = Progress(label, total, outer)
    token = _outermost.set(outer or task)
    try:
        yield task
    finally:
        _outermost.reset(token)
        task._erase()


def _someone_is_watching() -> bool:
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False


def _write(text: str) -> None:
    with suppress(OSError, ValueError):  # a lost terminal must not end the learning
        print(text, end="", file=sys.stderr, flush=True)
