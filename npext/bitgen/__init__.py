"""Bit generators for ``numpy.random``. None is cryptographic."""

from ._base import CHUNK, NativeBitGenerator
from ._capsule import bound_struct
from ._handles import as_generator, handles_of
from ._kiss import KISSBitGen
from ._kiss64 import KISS64BitGen
from ._locks import free_after_fork, seed_lock, spawn_count, spawn_seeds
from ._pcg64 import PCG_FILLS
from ._rule30 import Rule30BitGen
from ._uniforms import UniformSource, fill_uniforms, has_bulk_fill

__all__ = ["KISS64BitGen", "KISSBitGen", "Rule30BitGen"]
