"""Lazy arrays of variates."""

import itertools
import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.random import BitGenerator, SeedSequence

from .._arguments import RandomSource, Size, as_shape
from ..bitgen import as_generator, spawn_seeds
from ._protocols import Sampler

try:
    import dask.array
    from dask.base import tokenize
    from dask.utils import parse_bytes
except ImportError as problem:
    raise ImportError('sample_dask needs Dask: pip install "dask[array]"') from problem

# A graph of this many tasks already takes a gigabyte.
_MOST_CHUNKS = 10**6


def sample_dask(
    distribution: Sampler, checksum: str, size: Size, chunks: Any, rng: RandomSource
) -> Any:
    """Build a graph that holds the distribution once, and a seed for each chunk."""
    empty = distribution.sample(0, rng=0)
    variate_shape = empty.shape[1:]
    lengths = _chunk_lengths(chunks, as_shape(size), np.dtype((empty.dtype, variate_shape)))
    bit_generator = as_generator(rng).bit_generator
    algorithm = type(bit_generator)
    seeds = _spawn(bit_generator, math.prod(map(len, lengths)))

    table = f"npext-distribution-{checksum[:32]}"
    # The children of one spawn are numbered in a row, so the first stands for them all.
    stream = (algorithm.__module__, algorithm.__qualname__, seeds[0].generate_state(8).tolist())
    name = f"npext-sample-{tokenize(table, stream, lengths)}"

    graph: dict[Any, Any] = {table: distribution}
    places = itertools.product(*(range(len(axis)) for axis in lengths))
    for place, shape, seed in zip(places, itertools.product(*lengths), seeds, strict=True):
        key = (name, *place, *(0 for _ in variate_shape))
        graph[key] = (partial(_draw, algorithm, seed, shape), table)
    whole_variates = tuple((length,) for length in variate_shape)
    return dask.array.Array(graph, name, lengths + whole_variates, dtype=empty.dtype)


def _chunk_lengths(
    chunks: Any, shape: tuple[int, ...], variate: np.dtype[Any]
) -> tuple[tuple[int, ...], ...]:
    # Dask lists every chunk, so too many must be refused before it starts.
    _check_count(_estimated_count(chunks, shape, variate))
    try:
        lengths = dask.array.core.normalize_chunks(chunks, shape, dtype=variate)
        if len(lengths) != len(shape) or not all(axis and min(axis) >= 0 for axis in lengths):
            raise ValueError("each axis needs positive lengths")
        lengths = tuple(as_shape(axis) for axis in lengths)
    except (ValueError, TypeError, ArithmeticError) as problem:
        raise ValueError(
            f"chunks={chunks!r} does not fit size {shape} ({problem}); give a chunk length, one "
            'for each axis of size, or "auto"'
        ) from None
    _check_count(math.prod(map(len, lengths)))
    return lengths


def _estimated_count(chunks: Any, shape: tuple[int, ...], variate: np.dtype[Any]) -> int:
    if isinstance(chunks, dict):
        chunks = [chunks.get(axis) for axis in range(len(shape))]
    steps = chunks if isinstance(chunks, tuple | list) else [chunks] * len(shape)
    by_length, by_bytes = 1, 0
    for length, step in zip(shape, steps, strict=False):
        if isinstance(step, str):
            with suppress(ValueError, ZeroDivisionError):  # Dask gives the verdict on these
                limit = parse_bytes(dask.config.get("array.chunk-size") if step == "auto" else step)
                by_bytes = math.prod(shape) * variate.itemsize // limit
        elif isinstance(step, int | float | np.number) and 1 <= step < math.inf:
            by_length *= -(-length // int(step))
    return max(by_length, by_bytes)


def _check_count(count: int) -> None:
    if count > _MOST_CHUNKS:
        raise ValueError(f"{count:,} chunks are more than {_MOST_CHUNKS:,}; make them larger")


def _spawn(bit_generator: BitGenerator, count: int) -> list[SeedSequence]:
    if isinstance(bit_generator.seed_seq, SeedSequence):
        return spawn_seeds(bit_generator, count)
    # Legacy seeding leaves nothing to spawn from, except the stream itself.
    return SeedSequence(bit_generator.random_raw(8).tolist()).spawn(count)


def _draw(
    algorithm: type[BitGenerator],
    seed: SeedSequence,
    shape: tuple[int, ...],
    distribution: Sampler,
) -> Any:
    # The generator is made here, so that a task that runs twice gives the same values.
    return distribution.sample(shape, rng=np.random.Generator(algorithm(seed)))
