"""``python -m npext stream NAME``: raw words on standard output, for a test battery."""

import argparse
import errno
import os
import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .bitgen import KISS64BitGen, KISSBitGen, NativeBitGenerator, Rule30BitGen

_GENERATORS = {"kiss": KISSBitGen, "kiss64": KISS64BitGen, "rule30": Rule30BitGen}
_BLOCK_WORDS = 2**15  # stays in the cache
_SHORTEST_DRAW = 256
_MOST_STREAMS = 4096
_INTERRUPTED = 130


def _generator_name(text: str) -> str:
    return text.lower().removesuffix("bitgen")


def _natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number from 0 up, got {text!r}")
    return int(text)


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m npext", description="Tools of npext.")
    stream = parser.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "stream",
        help="write a generator's raw words to standard output",
        description="Write raw little-endian words to standard output until it is closed: "
        "32-bit words for kiss, 64-bit words for the others.",
    )
    add = stream.add_argument
    add("name", type=_generator_name, choices=_GENERATORS, help="or the name of the class")
    add("--seed", type=_natural, metavar="N", help="default: entropy from the system")
    add("--bytes", type=_natural, metavar="N", help="stop after N bytes")
    add = stream.add_mutually_exclusive_group().add_argument
    add("--spawn", type=_natural, metavar="N", help="interleave N spawned children, word by word")
    add("--seeds", type=_natural, metavar="N", help="interleave N consecutive seeds, word by word")
    add("--lane", type=_natural, metavar="RING", help="rule30 only: the bits of one ring, 0 to 255")
    arguments = parser.parse_args()
    for count in arguments.spawn, arguments.seeds:
        if count is not None and not 1 <= count <= _MOST_STREAMS:
            stream.error(f"the number of streams must be between 1 and {_MOST_STREAMS}")
    if arguments.lane is not None and (arguments.name != "rule30" or arguments.lane > 255):
        stream.error("--lane takes a ring of rule30, from 0 to 255")
    if sys.stdout is None or sys.stdout.isatty():
        stream.error("the output is binary; pipe it to a program or a file")
    return arguments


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


def _blocks(arguments: argparse.Namespace) -> Iterator[NDArray[np.unsignedinteger]]:
    kind = _GENERATORS[arguments.name]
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


def main() -> int:
    arguments = _parse_arguments()
    try:
        _write(_blocks(arguments), arguments.bytes)
    except (OSError, KeyboardInterrupt) as error:
        # Python flushes standard output at exit, which would fail or block again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, KeyboardInterrupt):
            return _INTERRUPTED
        # Windows reports a closed pipe as an invalid argument.
        if not isinstance(error, ConnectionError) and error.errno != errno.EINVAL:
            sys.exit(f"npext stream: {error}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
