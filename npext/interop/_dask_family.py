"""Lazy arrays of a family's variates, whose parameters and bounds may be Dask arrays too."""

import itertools
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.random import BitGenerator, SeedSequence

from .._arguments import RandomSource
from ..bitgen import as_generator
from ._dask import _chunk_lengths, _spawn, dask, tokenize


def is_lazy(value: Any) -> bool:
    """Say whether this is a Dask array. One whose length Dask does not know is refused."""
    if not isinstance(value, dask.array.Array):
        return False
    if np.isnan(value.shape).any():
        raise ValueError("a Dask array has an unknown shape; call its compute_chunk_sizes() first")
    return True


def sample_family(
    family: Any,
    checksum: str,
    arrays: Mapping[str, Any],
    shape: tuple[int, ...],
    chunks: Any,
    rng: RandomSource,
) -> Any:
    """Build a graph that holds the family once, and a seed for each chunk.

    `arrays` are the keywords of ``family.sample``, and broadcast to `shape`.
    """
    from dask.highlevelgraph import HighLevelGraph

    dtype = np.dtype(np.int64 if family._integer else np.float64)
    chunks = _chunks_of(arrays, shape) if chunks is None else chunks
    lengths = _chunk_lengths(chunks, shape, dtype)
    scalars = {k: float(v) for k, v in arrays.items() if not (is_lazy(v) or v.ndim)}
    blocks = {k: _in_blocks(v, lengths) for k, v in arrays.items() if k not in scalars}
    bit_generator = as_generator(rng).bit_generator
    algorithm = type(bit_generator)
    seeds = _spawn(bit_generator, math.prod(map(len, lengths)))

    table = f"npext-family-{checksum[:32]}"
    stream = (algorithm.__module__, algorithm.__qualname__, seeds[0].generate_state(8).tolist())
    inputs = {keyword: array.name for keyword, array in blocks.items()}
    name = f"npext-sample-{tokenize(table, stream, lengths, scalars, inputs)}"

    graph: dict[Any, Any] = {table: family}
    places = itertools.product(*(range(len(axis)) for axis in lengths))
    for place, size, seed in zip(places, itertools.product(*lengths), seeds, strict=True):
        draw = partial(_draw, algorithm, seed, size, place, scalars, tuple(blocks))
        graph[(name, *place)] = (draw, table, *(_key(array, place) for array in blocks.values()))
    layers = HighLevelGraph.from_collections(name, graph, dependencies=list(blocks.values()))
    return dask.array.Array(layers, name, lengths, dtype=dtype)


def _chunks_of(arrays: Mapping[str, Any], shape: tuple[int, ...]) -> tuple[Any, ...]:
    """Along each axis, take the chunks of the first Dask array that spans it."""
    chunks: list[Any] = ["auto"] * len(shape)
    for array in reversed([array for array in arrays.values() if is_lazy(array)]):
        for axis in range(-array.ndim, 0):
            if array.shape[axis] == shape[axis]:
                chunks[axis] = array.chunks[axis]
    return tuple(chunks)


def _in_blocks(array: Any, lengths: tuple[tuple[int, ...], ...]) -> Any:
    """Chunk an array as the result is chunked, except along the axes that it is broadcast on."""
    own = lengths[len(lengths) - array.ndim :]
    chunks = tuple(
        (1,) if n == 1 != sum(axis) else axis for n, axis in zip(array.shape, own, strict=True)
    )
    return array.rechunk(chunks) if is_lazy(array) else dask.array.from_array(array.copy(), chunks)


def _key(array: Any, place: tuple[int, ...]) -> tuple[Any, ...]:
    own = place[len(place) - array.ndim :]
    return (array.name, *(i % count for i, count in zip(own, array.numblocks, strict=True)))


def _draw(
    algorithm: type[BitGenerator],
    seed: SeedSequence,
    size: tuple[int, ...],
    place: tuple[int, ...],
    scalars: Mapping[str, float],
    keywords: tuple[str, ...],
    family: Any,
    *blocks: Any,
) -> Any:
    given = dict(zip(keywords, blocks, strict=True), **scalars)
    try:
        return family.sample(size, rng=np.random.Generator(algorithm(seed)), **given)
    except ValueError as problem:
        raise ValueError(f"in the chunk {place}, {problem}") from None
