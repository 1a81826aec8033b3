"""The 32-bit KISS of Clerc's listing."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from .._arguments import as_integer
from .._native import ffi, lib
from ._base import Kernel, NativeBitGenerator
from ._fields import field, word, xorshift_word

_LARGEST = 2**32 - 1
_NAMES = ("x", "y", "z", "w", "carry")
_SHORT_CYCLE = 1024  # the longest cycle of z, w and carry that is looked for


class KISSBitGen(NativeBitGenerator):
    """Marsaglia's 32-bit KISS, bit for bit as Clerc lists it.

    Use it to reproduce programs that are built on that listing. `KISS64BitGen` and
    `Rule30BitGen` are faster. It is not cryptographic.

    Parameters
    ----------
    seed : None, int, sequence of ints or SeedSequence, optional
        Anything but a SeedSequence is passed to one. None takes entropy from the system.

    See Also
    --------
    KISS64BitGen, Rule30BitGen

    Notes
    -----
    ``state["state"]`` holds the 32-bit words ``x``, ``y``, ``z`` and ``w``, and ``carry``, which
    is 0 or 1. `random_raw` gives the 32-bit outputs. A 64-bit word is two outputs, the first in
    its high half, and a double is the top 53 bits of such a word.

    The state's period is a multiple of 2**32 * (2**32 - 1); no more is proven. The stream of a
    seed never changes.

    References
    ----------
    M. Clerc, "An Universal Random Number Generator", 2010.

    Examples
    --------
    >>> npext.KISSBitGen.from_legacy_seed(1).random_raw(2).tolist()
    [880200, 677514801]
    >>> np.random.Generator(npext.KISSBitGen(42)).normal(size=3).shape
    (3,)
    """

    _kernel = Kernel(
        "npext_kiss",
        4,
        lib.npext_kiss_bind,
        ffi.addressof(lib, "npext_kiss_fill"),
        lib.npext_kiss_fill_floats,
        lib.npext_kiss_fill_raw,
    )

    @classmethod
    def from_legacy_seed(cls, seed: int) -> Self:
        """Seed as the listing's ``seed_rand_kiss`` does.

        Close seeds give related streams, so use this only to reproduce old results.

        Parameters
        ----------
        seed : int
            From 0 to 2**32 - 1. It also seeds the SeedSequence that `spawn` uses.
        """
        seed = as_integer(seed, "seed", 0, _LARGEST)
        generator = cls(seed)
        generator._struct[0] = _started((seed | 1, seed | 2, seed | 4, seed | 8, 0))[0]
        return generator

    def _seeded(self, sequence: ISeedSequence) -> Any:
        x, y, z, w = sequence.generate_state(4, np.uint32).tolist()
        # The listing's defaults stand in for the few degenerate values.
        if _is_stuck((x, y, z, w, 0)):
            z, w = 4, 8
        return _started((x, y or 2, z, w, 0))

    def _parse(self, state: dict[str, Any]) -> Any:
        fields = field(state, "state")
        x, z, w = (word(fields, name, _LARGEST) for name in "xzw")
        words = (x, xorshift_word(fields, "y", _LARGEST), z, w, word(fields, "carry", 1))
        if _is_stuck(words):
            raise ValueError(
                f"the state's z = {z}, w = {w} and carry are stuck in a short cycle; "
                "choose other values, or seed a new generator"
            )
        return _started(words)

    def _describe(self) -> dict[str, Any]:
        words = lib.npext_kiss_current(self._struct)
        return {"state": {name: getattr(words, name) for name in _NAMES}}


def _by_name(words: tuple[int, ...]) -> dict[str, int]:
    return dict(zip(_NAMES, words, strict=True))


def _is_stuck(words: tuple[int, ...]) -> bool:
    return bool(lib.npext_kiss_is_stuck(_by_name(words), _SHORT_CYCLE))


def _started(words: tuple[int, ...]) -> Any:
    struct = ffi.new("npext_kiss *")
    lib.npext_kiss_start(struct, _by_name(words))
    return struct
