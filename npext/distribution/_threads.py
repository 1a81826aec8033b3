"""Threads that wait a moment for another job, since a new one costs a tenth of a million draws."""

import _thread
import os
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeAlias

_Inbox: TypeAlias = SimpleQueue[Callable[[], None]]

# Seconds. They span the gaps in a loop of calls, and leave no thread in a program that is done.
_PATIENCE = 0.5
_idle: list[_Inbox] = []
if hasattr(os, "register_at_fork"):  # A forked child has the list, but not its threads.
    os.register_at_fork(after_in_child=_idle.clear)


def run_on_a_thread(job: Callable[[], None]) -> None:
    """Start a job that raises nothing. Raise RuntimeError if the system has no thread for it."""
    try:
        _idle.pop().put(job)
    except IndexError:
        inbox: _Inbox = SimpleQueue()
        inbox.put(job)
        _thread.start_new_thread(_serve, (inbox,))  # Thread.start would wait for it to run.


def _serve(inbox: _Inbox) -> None:
    while True:
        try:
            inbox.get(timeout=_PATIENCE)()
        except Empty:
            # If the inbox is no longer listed, a caller has just taken it, and a job is on its way.
            with suppress(ValueError):
                _idle.remove(inbox)
                return
        else:
            _idle.append(inbox)
