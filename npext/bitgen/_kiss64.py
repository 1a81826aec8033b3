"""Marsaglia's 64-bit KISS."""

from __future__ import annotations

import operator
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from .._native import ffi, lib
from ._base import NativeBitGenerator, buffered_kernel
from ._fields import field, half_word, restore_half_word, word, xorshift_word
from ._kiss64_jump import CARRY_MODULUS, CARRY_MULTIPLIER, WORD, Words, advance_words

# PCG64's jump, 2**128 times the golden ratio's fraction. A power of two would not do: 2**128
# steps leave z where it was and move y by one.
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835

lib.npext_kiss64_prepare()


class KISS64BitGen(NativeBitGenerator):
    """Marsaglia's 64-bit KISS, which can jump ahead. It is not cryptographic.

    Parameters
    ----------
    seed : None, int, sequence of ints or SeedSequence, optional
        Anything but a SeedSequence is passed to one. None takes entropy from the system.

    See Also
    --------
    KISSBitGen, Rule30BitGen

    Notes
    -----
    Each output is the sum of a multiply-with-carry generator (``x`` and its carry ``c``, at most
    2**58), a xorshift generator (``y``) and a congruential one (``z``). ``state["state"]`` holds
    those four words.

    Every valid state has the period (2**121 + 2**63 - 1) * (2**64 - 1) * 2**64 / 3, about
    2**247. The stream of a seed never changes.

    References
    ----------
    G. Marsaglia, "64-bit KISS RNGs", 2009.

    Examples
    --------
    >>> words = npext.KISS64BitGen(42).random_raw(1001)
    >>> npext.KISS64BitGen(42).advance(1000).random_raw() == int(words[-1])
    True
    """

    _kernel = buffered_kernel("npext_kiss64")._replace(bind=lib.npext_kiss64_bind)

    def advance(self, delta: int) -> Self:
        """Move the state as if `delta` 64-bit words had been drawn, in logarithmic time.

        A cached half word is dropped, as in `numpy.random.PCG64.advance`.

        Parameters
        ----------
        delta : int
            Of any size. A negative value steps back.

        Returns
        -------
        KISS64BitGen
            This generator.
        """
        steps = _as_steps(delta, "delta")
        self._require_seeded()
        with self.lock:
            self._struct[0] = _started(advance_words(self._words(), steps))[0]
        return self

    def jumped(self, jumps: int = 1) -> Self:
        """Return a copy that is `jumps` times about 2**127.3 words ahead.

        The copy is seeded from its own state, so what it spawns is reproducible and differs from
        what this generator spawns.

        Parameters
        ----------
        jumps : int, optional
            How many jumps of 210306068529402873165736369884012333109 words to take.

        Returns
        -------
        KISS64BitGen
            A new generator. This one is unchanged.
        """
        steps = _as_steps(jumps, "jumps") * _JUMP
        self._require_seeded()
        with self.lock:
            words = advance_words(self._words(), steps)
        entropy = np.array(words, "<u8").view("<u4").tolist()
        if not steps:  # this generator may itself have been seeded from these words
            entropy += self.seed_seq.generate_state(4).tolist()
        copy = type(self)(np.random.SeedSequence(entropy))
        copy._struct[0] = _started(words)[0]
        return copy

    def _words(self) -> Words:
        words = lib.npext_kiss64_current(self._struct)
        return Words(words.x, words.c, words.y, words.z)

    def _seeded(self, sequence: ISeedSequence) -> Any:
        x, c, y, z = sequence.generate_state(4, np.uint64).tolist()
        c >>= 6
        # 1 stands in for the two degenerate values that can occur.
        return _started(Words(x if x or c else 1, c, y or 1, z))

    def _parse(self, state: dict[str, Any]) -> Any:
        fields = field(state, "state")
        x, z = (word(fields, name, WORD - 1) for name in "xz")
        c = word(fields, "c", CARRY_MULTIPLIER - 1)
        if (c * WORD + x) % CARRY_MODULUS == 0:
            raise ValueError(
                f"the state's x = {x} and c = {c} are stuck: they would never change; "
                "choose other values, or seed a new generator"
            )
        struct = _started(Words(x, c, xorshift_word(fields, "y", WORD - 1), z))
        restore_half_word(struct.buffer, state)
        return struct

    def _describe(self) -> dict[str, Any]:
        return {"state": self._words()._asdict(), **half_word(self._struct.buffer)}


def _started(words: Words) -> Any:
    struct = ffi.new("npext_kiss64 *", {"after": words})
    lib.npext_kiss64_start(struct)
    return struct


def _as_steps(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}; write 10**6, not 1e6") from None
