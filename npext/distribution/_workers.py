"""Fill one array on several threads, with the numbers that one thread would give."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

from numpy.random import PCG64DXSM, BitGenerator

from .._arguments import as_integer
from .._native import ffi, lib
from ..bitgen import PCG_FILLS, UniformSource, handles_of
from ._threads import run_on_a_thread

# Called with an npext_fill_fn, its state, the index of a part's first value and their number.
FillPart: TypeAlias = Callable[[Any, Any, int, int], object]
# Gives the uniforms of a part, from its start and size. It is called on the parts in order.
_Take: TypeAlias = Callable[[int, int], UniformSource]

# Parts are long, since after each a thread may have to wait for the GIL.
_LONGEST_PART = 1 << 20
# But uniforms that are drawn ahead of their use take memory, and keep the others waiting.
_LONGEST_DRAWN = 1 << 17
# A thread claims this share of an even split of what is left, so that all threads end together,
# but no fewer values than hide the Python between two parts.
_CLAIMED_SHARE, _SHORTEST_PART = 3 / 4, 1 << 15
# Fewer values than this for each thread do not pay for starting it.
FEWEST_FOR_A_THREAD = 1 << 16
_MOST_WORKERS = 1024
_REPLAY = ffi.addressof(lib, "npext_replay_fill")
_JUMP_AND_FILL = ffi.addressof(lib, "npext_pcg64_part_fill")
_PCG_PART = ffi.typeof("npext_pcg64_part *")
_new_unzeroed = ffi.new_allocator(should_clear_after_alloc=False)


def as_workers(workers: Any) -> int:
    """Return the number of threads to use. As in SciPy, -1 asks for one on each CPU."""
    workers = as_integer(workers, "workers", -1, _MOST_WORKERS)
    if workers == 0:
        raise ValueError("workers must be positive, or -1 for a thread on each CPU; got 0")
    if workers > 0:
        return workers
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fill_in_parts(
    fill_part: FillPart,
    count: int,
    bit_generator: BitGenerator,
    workers: int = 1,
    longest: int = _LONGEST_PART,
) -> None:
    """Call ``fill_part(fill, state, start, size)`` on parts that together cover `count` values.

    Each call must take exactly `size` uniforms from ``fill(state, ...)``. They are those that
    stand at `start` in the generator's stream, whichever thread makes the call. `workers` comes
    from `as_workers`. A slow kernel lowers `longest`, since Ctrl-C is noticed between parts. This
    function holds the generator's lock throughout.
    """
    _, fill, state = handles_of(bit_generator)
    with bit_generator.lock:
        if (
            workers > 1
            and (workers := min(workers, count // min(FEWEST_FOR_A_THREAD, longest))) > 1
        ):
            if type(bit_generator) in PCG_FILLS:
                with _jumping(state, dxsm=type(bit_generator) is PCG64DXSM) as take:
                    Team(fill_part, count, workers, longest, take).run()
            else:
                longest = min(longest, _LONGEST_DRAWN)
                Team(fill_part, count, workers, longest, _drawing(fill, state, longest)).run()
            return
        start = 0
        while count - start > longest:
            fill_part(fill, state, start, longest)
            start += longest
        if count:
            fill_part(fill, state, start, count - start)


@contextmanager
def _jumping(state: Any, dxsm: bool) -> Iterator[_Take]:
    """Give each part a copy of a PCG generator that jumps to it.

    The generator itself then moves past the parts that were taken. After Ctrl-C that is not all.
    """
    taken = 0

    def take(start: int, size: int) -> UniformSource:
        nonlocal taken
        taken = start + size
        return _JUMP_AND_FILL, ffi.new(_PCG_PART, (state[0], start, dxsm))

    try:
        yield take
    finally:
        lib.npext_pcg64_skip(state, taken, dxsm)


def _drawing(fill: Any, state: Any, longest: int) -> _Take:
    """Have any other generator draw each part at once, into the buffer of the part's thread."""
    own = threading.local()

    def draw(_: int, size: int) -> UniformSource:
        if not hasattr(own, "uniforms"):
            own.uniforms = _new_unzeroed("double[]", longest)
        fill(state, own.uniforms, size)
        return _REPLAY, ffi.new("double **", own.uniforms)

    return draw


class Team:
    """Threads that take turns to claim the next part with its uniforms, and then map it."""

    def __init__(
        self,
        fill_part: Callable[..., object],
        count: int,
        workers: int,
        longest: int,
        take: Callable[[int, int], tuple[Any, ...]],
    ) -> None:
        self._fill_part, self._count, self._workers = fill_part, count, workers
        self._longest, self._take = longest, take
        self._claimed = 0
        self._turn = threading.Lock()
        self._failures: list[BaseException] = []

    def run(self) -> None:
        helpers = []
        try:
            for _ in range(self._workers - 1):
                running = threading.Lock()
                running.acquire()
                try:
                    run_on_a_thread(partial(self._help, running))
                except RuntimeError:  # The system has no more threads, and fewer will do.
                    break
                helpers.append(running)
            self._work()
        finally:
            self._close()
            for running in helpers:
                running.acquire()
        if self._failures:
            raise self._failures[0]

    def _close(self) -> None:
        """Let no part be claimed any more, so that no thread touches the generator again."""
        with self._turn:
            self._claimed = self._count

    def _help(self, running: "threading.Lock") -> None:
        try:
            self._work()
        except BaseException as failure:
            self._failures.append(failure)
            self._close()
        finally:
            running.release()

    def _work(self) -> None:
        while True:
            with self._turn:
                start, left = self._claimed, self._count - self._claimed
                if not left:
                    return
                share = int(_CLAIMED_SHARE * left / self._workers)
                size = min(max(share, _SHORTEST_PART), self._longest, left)
                self._claimed += size
                source = self._take(start, size)
            self._fill_part(*source, start, size)
