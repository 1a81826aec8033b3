"""A generator of pure rule-30 dynamics."""

from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

from .._native import ffi, lib
from ._base import NativeBitGenerator, buffered_kernel
from ._fields import field, half_word, restore_half_word, word

_CELLS, _COLUMNS = lib.NPEXT_RULE30_CELLS, lib.NPEXT_RULE30_COLUMNS
_RINGS = 64 * _COLUMNS
_SEED_WORDS_PER_RING = 5
_WARM_UP_STEPS = 512  # several times what a change in one cell takes to spread round its ring


class Rule30BitGen(NativeBitGenerator):
    """The rule-30 cellular automaton, on 256 rings at once. It is not cryptographic.

    Parameters
    ----------
    seed : None, int, sequence of ints or SeedSequence, optional
        Anything but a SeedSequence is passed to one. None takes entropy from the system.

    See Also
    --------
    KISS64BitGen : A generator with a proven period.

    Notes
    -----
    Each ring has 131 cells. After every step it gives 32 bits, each the XOR of four cells,
    and the 64 bits of a word come from 64 different rings. No other generator is mixed in.

    ``state["state"]["cells"]`` is a uint64 array of shape (131, 4): bit ``b`` of ``cells[i, j]``
    is cell ``i`` of ring ``64 * j + b``. ``state["state"]["pos"]`` counts how many of the 128
    words that these cells give have been used. The manual's page on the generators recomputes
    the output from those two in plain NumPy.

    No period is proven. The stream of a seed never changes.

    Examples
    --------
    >>> rng = npext.default_rng(npext.Rule30BitGen(42))
    >>> rng.normal(size=(2, 3)).shape
    (2, 3)
    """

    _kernel = buffered_kernel("npext_rule30")

    def _seeded(self, sequence: ISeedSequence) -> Any:
        # Each word of a SeedSequence depends on one word of its pool. A ring takes consecutive
        # words, so that two seeds whose pools agree in part still share no ring.
        words = sequence.generate_state(_RINGS * _SEED_WORDS_PER_RING, np.uint32)
        rings = _unpack(words.astype("<u4").reshape(_RINGS, -1))[:, :_CELLS]
        _check_rings(rings)
        cells = np.packbits(rings.T.copy(), axis=1, bitorder="little").view("<u8")
        return _started(cells, 0, _WARM_UP_STEPS)

    def _parse(self, state: dict[str, Any]) -> Any:
        fields = field(state, "state")
        cells = _as_cells(field(fields, "cells"))
        _check_rings(_unpack(cells).T)
        struct = _started(cells, word(fields, "pos", lib.NPEXT_RULE30_WORDS), 0)
        restore_half_word(struct.buffer, state)
        return struct

    def _describe(self) -> dict[str, Any]:
        buffer = self._struct.buffer
        fields = {"cells": _cells_of(self._struct).copy(), "pos": buffer.position}
        return {"state": fields, **half_word(buffer)}


def _cells_of(struct: Any) -> NDArray[np.uint64]:
    return np.frombuffer(ffi.buffer(struct.cells), np.uint64).reshape(_CELLS, _COLUMNS)


def _started(cells: NDArray[np.uint64], position: int, steps: int) -> Any:
    struct = ffi.new("npext_rule30 *", {"buffer": {"position": position}})
    _cells_of(struct)[...] = cells
    lib.npext_rule30_start(struct, steps)
    return struct


def _unpack(little_endian_rows: NDArray[Any]) -> NDArray[np.uint8]:
    return np.unpackbits(little_endian_rows.view(np.uint8), axis=1, bitorder="little")


def _as_cells(value: Any) -> NDArray[np.uint64]:
    # A list, as from JSON, would become floats if its words lay on both sides of 2**63.
    cells = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
    if cells.shape != (_CELLS, _COLUMNS):
        raise ValueError(
            f"the state's 'cells' must have shape {_CELLS, _COLUMNS}, not {cells.shape}"
        )
    if cells.dtype.kind not in "iu":
        if not all(isinstance(cell, int | np.integer) for cell in cells.flat):
            raise TypeError("the state's 'cells' must be integers")
        cells = np.frompyfunc(int, 1, 1)(cells)
    if cells.min() < 0 or int(cells.max()) >= 2**64:
        raise ValueError("the state's 'cells' must be between 0 and 2**64 - 1")
    return cells.astype("<u8", order="C")


def _check_rings(rings: NDArray[np.uint8]) -> None:
    """Refuse dead or repeated rings, given one in each row."""
    # No other ring dies: only all ones leads to all zeros, and with 131 cells nothing leads there.
    dead = np.flatnonzero(rings.min(axis=1) == rings.max(axis=1))
    if dead.size:
        raise ValueError(
            f"ring {dead[0]} of the state is dead: its cells are all alike, so it would give "
            "zeros for ever; seed a new generator"
        )
    if len(set(np.ascontiguousarray(rings).view(f"V{_CELLS}").ravel().tolist())) < _RINGS:
        raise ValueError(
            "two rings of the state are the same, so they would give the same bits for ever; "
            "seed a new generator"
        )
