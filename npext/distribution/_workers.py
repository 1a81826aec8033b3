"""Fill one array on several threads, with the numbers that one thread would give."""

import _thread
import os
import threading
from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.random import PCG64DXSM, BitGenerator

from .._arguments import as_integer
from .._native import ffi, lib
from ..bitgen._handles import handles_of
from ..bitgen._pcg64 import PCG_FILLS
from ..bitgen._uniforms import UniformSource

# Called with an npext_fill_fn, its state, the index of a part's first value and their number.
FillPart: TypeAlias = Callable[[Any, Any, int, int], object]

# Parts are long, since after each a thread may have to wait for the GIL.
_LONGEST_PART = 1 << 20
# But uniforms that are drawn ahead of their use take memory, and keep the others waiting.
_LONGEST_DRAWN = 1 << 17
# A thread claims this share of an even split of what is left, so that all threads end together,
# but no fewer values than hide the Python between two parts.
_CLAIMED_SHARE, _SHORTEST_PART = 2 / 3, 1 << 14
# Fewer values than this for each thread do not pay for starting it.
FEWEST_FOR_A_THREAD = 1 << 16
_MOST_WORKERS = 1024
_REPLAY = ffi.addressof(lib, "npext_replay_fill")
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
            _Team(fill_part, count, workers, longest, type(bit_generator), (fill, state)).run()
            return
        start = 0
        while count - start > longest:
            fill_part(fill, state, start, longest)
            start += longest
        if count:
            fill_part(fill, state, start, count - start)


class _Team:
    """Threads that take turns to claim the next part with its uniforms, and then map it."""

    def __init__(
        self,
        fill_part: FillPart,
        count: int,
        workers: int,
        longest: int,
        kind: type[BitGenerator],
        source: UniformSource,
    ) -> None:
        self._fill_part, self._count, self._workers = fill_part, count, workers
        self._kind, self._source = kind, source
        self._longest = longest if kind in PCG_FILLS else min(longest, _LONGEST_DRAWN)
        self._claimed = 0
        self._turn = threading.Lock()
        self._failures: list[BaseException] = []

    def run(self) -> None:
        # Threads live for one call, so that a fork never inherits a pool without its threads.
        # Thread.start would wait for each to run, which takes a tenth of a million draws' time.
        helpers = []
        try:
            for _ in range(self._workers - 1):
                running = threading.Lock()
                running.acquire()
                try:
                    _thread.start_new_thread(self._help, (running,))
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

    def _help(self, running: _thread.LockType) -> None:
        try:
            self._work()
        except BaseException as failure:
            self._failures.append(failure)
            self._close()
        finally:
            running.release()

    def _work(self) -> None:
        take = self._skip if self._kind in PCG_FILLS else self._drawer()
        while True:
            with self._turn:
                start, left = self._claimed, self._count - self._claimed
                if not left:
                    return
                share = int(_CLAIMED_SHARE * left / self._workers)
                size = min(max(share, _SHORTEST_PART), self._longest, left)
                self._claimed += size
                source = take(size)
            self._fill_part(*source, start, size)

    def _skip(self, size: int) -> UniformSource:
        """Return a copy of a generator that can jump, and move the generator past the part."""
        fill, state = self._source
        copy = ffi.new("npext_pcg64 *", state[0])
        lib.npext_pcg64_skip(state, size, self._kind is PCG64DXSM)
        return fill, copy

    def _drawer(self) -> Callable[[int], UniformSource]:
        """Return what stands in for `_skip` on any other generator: it draws the part at once."""
        fill, state = self._source
        uniforms = _new_unzeroed("double[]", self._longest)

        def draw(size: int) -> UniformSource:
            fill(state, uniforms, size)
            return _REPLAY, ffi.new("double **", uniforms)

        return draw
