"""The C handles of a bit generator. It keeps them, since finding them is slower than a draw."""

from typing import Any, NamedTuple

from numpy.random import BitGenerator, Generator, RandomState, default_rng

from .._arguments import RandomSource
from ._capsule import bound_struct
from ._uniforms import uniform_source


class Handles(NamedTuple):
    """What C needs to draw. They are valid while the generator lives, and under its lock."""

    struct: Any  # its npext_bitgen
    fill: Any  # an npext_fill_fn
    state: Any  # what to call `fill` with


def handles_of(bit_generator: BitGenerator) -> Handles:
    """Return the handles, or raise TypeError if drawing from the generator would crash."""
    # NumPy's generators take no attributes, but the objects of their cached `ctypes` do.
    try:
        return bit_generator.ctypes.state.npext_handles  # type: ignore[no-any-return]
    except AttributeError:
        pass
    handles = Handles(bound_struct(bit_generator), *uniform_source(bit_generator))
    if isinstance(bit_generator, BitGenerator):
        bit_generator.ctypes.state.npext_handles = handles
    return handles


def as_generator(rng: RandomSource) -> Generator:
    """Return a Generator that is safe to draw from, for any ``rng`` argument.

    It takes what `numpy.random.default_rng` takes, and a RandomState on every NumPy.
    """
    generator = Generator(rng._bit_generator) if isinstance(rng, RandomState) else default_rng(rng)
    bound_struct(generator.bit_generator)
    return generator
