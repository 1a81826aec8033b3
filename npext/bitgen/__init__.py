"""Bit generators for ``numpy.random``. None is cryptographic."""

from typing import TYPE_CHECKING

from .._lazy import on_first_use

if TYPE_CHECKING:
    from ._base import CHUNK, NativeBitGenerator
    from ._capsule import bound_struct
    from ._handles import as_generator, handles_of
    from ._kiss import KISSBitGen
    from ._kiss64 import KISS64BitGen
    from ._locks import free_after_fork, seed_lock, spawn_count, spawn_seeds
    from ._mt19937 import TWISTER_FILLS
    from ._pcg64 import PCG_FILLS
    from ._rule30 import Rule30BitGen
    from ._uniforms import UniformSource, fill_uniforms
else:
    __getattr__ = on_first_use(
        __name__,
        _base=["CHUNK", "NativeBitGenerator"],
        _capsule=["bound_struct"],
        _handles=["as_generator", "handles_of"],
        _kiss=["KISSBitGen"],
        _kiss64=["KISS64BitGen"],
        _locks=["free_after_fork", "seed_lock", "spawn_count", "spawn_seeds"],
        _mt19937=["TWISTER_FILLS"],
        _pcg64=["PCG_FILLS"],
        _rule30=["Rule30BitGen"],
        _uniforms=["UniformSource", "fill_uniforms"],
    )

__all__ = ["KISS64BitGen", "KISSBitGen", "Rule30BitGen"]
