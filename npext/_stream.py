"""``python -m npext stream NAME``: raw words on standard output, for a test battery."""

import argparse
import errno
import os
import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .bitgen import NativeBitGenerator

_BLOCK_WORDS = 2**15  # stays in the cache
_SHORTEST_DRAW = 256
_INTERRUPTED = 130


def _interleaved(generators: list[NativeBitGenerator]) -> Iterator[NDArray[np.unsignedinteger]]:
    length = max(_BLOCK_WORDS // len(generators), _SHORTEST_DRAW)
    dtype = np.dtype(f"<u{generators[0]._kernel.raw_bytes}")
    while True:
        rows = [generator.random_raw(length) for generator in generators]
        words = np.stack(rows, axis=1) if len(rows) > 1 else rows[0]
        yield words.astype(dtype, copy=False)


def _one_ring(generator: NativeBitGenerator, ring: int) -> Iterator[NDArray[np.unsignedinteger]]:
    byte, bit = divmod(ring, 8)
    for words in _interleaved([generator]):
        yield np.packbits(
            words.view(np.uint8).reshape(-1, 32)[:, byte] & 1 << bit, bitorder="little"
        )


def _blocks(
    kind: type[NativeBitGenerator], arguments: argparse.Namespace
) -> Iterator[NDArray[np.unsignedinteger]]:
    seed = np.random.SeedSequence().entropy if arguments.seed is None else arguments.seed
    if arguments.lane is not None:
        return _one_ring(kind(seed), arguments.lane)
    if arguments.spawn:
        return _interleaved(kind(seed).spawn(arguments.spawn))
    return _interleaved([kind(seed + i) for i in range(arguments.seeds or 1)])  # type: ignore


def _write(blocks: Iterator[NDArray[np.unsignedinteger]], limit: int | None) -> None:
    written = 0
    while written != limit:
        data = next(blocks).data.cast("B")[: None if limit is None else limit - written]
        written += len(data)
        while data:  # an unbuffered stream may take only a part
            data = data[sys.stdout.buffer.write(data) :]
    sys.stdout.flush()


def write_stream(kind: type[NativeBitGenerator], arguments: argparse.Namespace) -> int:
    """Write until the output closes or has enough bytes, and return the exit status."""
    try:
        _write(_blocks(kind, arguments), arguments.bytes)
    except (OSError, KeyboardInterrupt) as error:
        # Python flushes standard output at exit, which would fail or block again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, KeyboardInterrupt):
            return _INTERRUPTED
        # Windows reports a closed pipe as an invalid argument.
        if not isinstance(error, ConnectionError) and error.errno != errno.EINVAL:
            sys.exit(f"npext stream: {error}")
    return 0
