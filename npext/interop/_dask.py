"""Lazy arrays of variates, built with Dask's public functions only.

A graph that is written out by hand does not work where Dask plans its queries.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import BitGenerator, SeedSequence

from .._arguments import RandomSource, as_shape
from ..bitgen import as_generator, spawn_seeds

try:
    import dask.array
    from dask.base import tokenize
    from dask.utils import parse_bytes
except ImportError as problem:
    raise ImportError('sample_dask needs Dask: pip install "dask[array]"') from problem

# A graph of this many tasks already takes a gigabyte.
_MOST_CHUNKS = 10**6


def is_lazy(value: Any) -> bool:
    """Say whether this is a Dask array. One whose length Dask does not know is refused."""
    if not isinstance(value, dask.array.Array):
        return False
    if np.isnan(value.shape).any():
        raise ValueError("a Dask array has an unknown shape; call its compute_chunk_sizes() first")
    return True


def _sample(sampler: Any, shape: tuple[int, ...], rng: Any, arrays: Mapping[Any, Any]) -> Any:
    return sampler.sample(shape, rng=rng, **arrays)


def sample_dask(
    sampler: Any,
    checksum: str,
    shape: tuple[int, ...],
    chunks: Any,
    rng: RandomSource,
    variate: np.dtype[Any],
    arrays: Mapping[Any, Any] | None = None,
    draw: Callable[..., Any] = _sample,
) -> Any:
    """Return a Dask array whose graph holds the sampler once, with a stream for each chunk.

    `variate` is the dtype of one draw; for d columns it is ``np.dtype((float, (d,)))``. `arrays`
    are NumPy or Dask arrays that broadcast to `shape`. Each chunk is ``draw(sampler, its shape, its
    Generator, its parts of the arrays)``, so `draw` must pickle. If there are arrays, `chunks` may
    be None, and then follows theirs.
    """
    if chunks is None and arrays is not None:
        chunks = _chunks_of(arrays, shape)
    lengths = _chunk_lengths(chunks, shape, variate)
    counts = tuple(map(len, lengths))
    scalars = {k: v for k, v in (arrays or {}).items() if not (is_lazy(v) or v.ndim)}
    blocks = {k: _in_blocks(v, lengths) for k, v in (arrays or {}).items() if k not in scalars}
    bit_generator = as_generator(rng).bit_generator
    first_seed = _spawn(bit_generator, math.prod(counts))[0]
    task = _Chunk(draw, type(bit_generator), first_seed, counts, scalars, tuple(blocks))

    axes = tuple(range(len(shape)))
    columns = dict(enumerate(variate.shape, start=len(shape)))
    operands = [_held_once(sampler, checksum, len(axes)), axes, _plan(lengths), axes]
    for array in blocks.values():
        operands += [array, axes[len(axes) - array.ndim :]]
    return dask.array.blockwise(
        task,
        (*axes, *columns),
        *operands,
        token="npext-sample",
        adjust_chunks=dict(zip(axes, lengths, strict=True)),
        new_axes=columns,
        align_arrays=False,
        dtype=variate.base,
        meta=np.empty((0,) * (len(axes) + len(columns)), variate.base),
    )


@dataclass(frozen=True)
class _Chunk:
    """Draws one chunk. The generator is made here, so a task that runs twice repeats itself."""

    draw: Callable[..., Any]
    algorithm: type[BitGenerator]
    first_seed: SeedSequence  # The children of one spawn are numbered in a row from this one.
    counts: tuple[int, ...]  # of the chunks along each axis
    scalars: Mapping[Any, Any]
    keys: tuple[Any, ...]

    def __call__(self, holder: Any, plan: Any, *blocks: Any) -> Any:
        number, *shape = plan.item()
        *parents, first = self.first_seed.spawn_key
        seed = type(self.first_seed)(
            self.first_seed.entropy,
            spawn_key=(*parents, first + number),
            pool_size=self.first_seed.pool_size,
        )
        rng = np.random.Generator(self.algorithm(seed))
        arrays = {**self.scalars, **dict(zip(self.keys, blocks, strict=True))}
        try:
            return self.draw(holder.item(), tuple(shape), rng, arrays)
        except ValueError as problem:
            place = tuple(map(int, np.unravel_index(number, self.counts)))
            raise ValueError(f"in the chunk {place}, {problem}") from None

    def __dask_tokenize__(self) -> Any:
        stream = self.first_seed.generate_state(8).tolist()
        return tokenize(self.draw, self.algorithm, stream, self.scalars, self.keys)


def _held_once(sampler: Any, checksum: str, dimensions: int) -> Any:
    """Return the sampler as a Dask array of one object, which broadcasts to every chunk."""
    holder = np.full((1,) * dimensions, sampler, object)
    name = f"npext-distribution-{dimensions}-{checksum[:32]}"
    return dask.array.from_array(holder, chunks=1, name=name)


def _plan(lengths: tuple[tuple[int, ...], ...]) -> Any:
    """Return a Dask array with an entry for each chunk: the chunk's number, and then its shape."""
    counts = tuple(map(len, lengths))
    numbers = np.arange(math.prod(counts)).reshape(counts)
    plan = np.rec.fromarrays([numbers, *np.meshgrid(*lengths, indexing="ij")])
    return dask.array.from_array(np.asarray(plan), chunks=1)


def _chunks_of(arrays: Mapping[Any, Any], shape: tuple[int, ...]) -> tuple[Any, ...]:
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
