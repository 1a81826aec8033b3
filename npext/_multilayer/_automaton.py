"""The multi-layer cellular automaton, a generator of nearly normal variates."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, Size, as_integer, as_reals, as_shape
from .._native import ffi, lib
from .._pickling import PubliclyPickled
from ._rules import rule_of_each_column
from ._start import (
    Grid,
    Settings,
    address,
    aligned,
    as_settings,
    given_start,
    resumed,
    seeded_start,
)

_CELLS_PER_CALL = 1 << 22  # between two chances for Ctrl-C
_LAST_PHASE = 3
_STATE_KEYS = (*Settings._fields, "mask", "cells", "phase", "position")


class _Automaton:
    """The grids and the kernel's view of them. It is replaced whole, never resized."""

    def __init__(
        self, settings: Settings, mask: Grid, cells: Grid, phase: int, position: int
    ) -> None:
        self.settings, self.mask, self.cells = settings, mask, cells
        self.lock = threading.RLock()
        rows, columns = settings.grid
        scratch = aligned((7 * columns,), settings.cell_type)
        rules = rule_of_each_column(settings.rule, columns)
        self._buffers = [rules, *map(address, (mask, cells, scratch))]
        fields = rows, columns, settings.layers, settings.n + 1, phase, position
        self.native = ffi.new("npext_multilayer *", [*fields, *self._buffers])

    def read(self, shape: tuple[int, ...], depth: int, centre: float, factor: float) -> Floats:
        """Return (sum of `depth` layers - centre) * factor at the next sites."""
        out = np.empty(shape)
        start = ffi.from_buffer("double[]", out)
        step = _CELLS_PER_CALL // self.settings.layers
        with self.lock:
            for done in range(0, out.size, step):
                count = min(step, out.size - done)
                lib.npext_multilayer_read(self.native, depth, centre, factor, start + done, count)
        return out


class MultilayerCA(PubliclyPickled):
    """Nearly normal variates from a multi-layer cellular automaton.

    Each row of a binary mask is an elementary automaton on a ring. In every step, each cell of
    each integer layer adds, modulo ``n + 1``, those of its eight neighbours that the mask marks as
    active. The mean across the layers at one site is the variate.

    The output is discrete and bounded: `normal` takes ``layers * n + 1`` equally spaced values,
    within ``sqrt(3 * layers)`` standard deviations of the mean. Use
    `numpy.random.Generator.normal` where tails or ties matter.

    Parameters
    ----------
    seed : None, int, sequence of int or numpy.random.SeedSequence, optional
        Fills the grids through a ``SeedSequence``. For parallel streams, pass its children.
    grid : int or (rows, columns), optional
        The sides of the torus, each at least 16. The paper uses 1000.
    layers : int, optional
        The number of integer layers, up to 512, not counting the mask.
    n : int, optional
        The largest value of a cell, up to 32,767. Values up to 127 are the fastest.
    rule : {30, 90, 105, 110, 165} or a sequence of them, optional
        The rule of the mask. The cells of each row use the rules of a sequence in turn, so
        ``(30, 90)`` gives rule 30 to the even columns and rule 90 to the odd ones. A rule that dies
        out is refused: 90 and 165 if the number of columns is a power of two, and a sequence under
        which part of the mask freezes, as most do that include 110. A sequence needs a grid of at
        most 4,096 columns.
    start : (mask, cells), optional
        Grids to begin with in place of a seed: bits of shape `grid`, and integers from 0 to `n` of
        shape ``(layers, *grid)``. They are refused if a row of the mask dies out, or if the layers
        are uneven, patterned or alike.

    See Also
    --------
    Rule30BitGen : A bit generator from one elementary automaton.

    Notes
    -----
    Adjacent cells are not independent, so a step yields only every second cell of every second
    row, and the four such lattices take turns. Every value, of either method, uses up one site.
    The stream for a seed and options never changes, and does not depend on how calls are split.
    An instance can be pickled, and shared between threads.

    References
    ----------
    Jaberi, Ayanzadeh, Raisi and Sadighi, "Central Limit Theorem based Cellular Automata for
    Generating Normal Random Numbers", 2013.

    Examples
    --------
    >>> npext.MultilayerCA(42).normal(10, 2, size=(3, 4)).shape
    (3, 4)
    """

    def __init__(
        self,
        seed: Any = None,
        *,
        grid: int | tuple[int, int] = (36, 480),
        layers: int = 16,
        n: int = 100,
        rule: int | Sequence[int] = 30,
        start: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        settings = as_settings(grid, layers, n, rule)
        if start is not None and seed is not None:
            raise ValueError("give a seed or a start, not both")
        grids = seeded_start(seed, settings) if start is None else given_start(start, settings)
        self._automaton = _Automaton(settings, *grids, _LAST_PHASE, settings.sites)

    @property
    def grid(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._automaton.settings.grid

    @property
    def layers(self) -> int:
        """The number of integer layers."""
        return self._automaton.settings.layers

    @property
    def n(self) -> int:
        """The largest value of a cell."""
        return self._automaton.settings.n

    @property
    def rule(self) -> int | tuple[int, ...]:
        """Wolfram's number of the mask's rule, or a tuple of those that its cells use in turn."""
        return self._automaton.settings.rule

    def integers(self, size: Size | None = None) -> Any:
        """Draw cells of the first integer layer, which are uniform on 0 to `n` inclusive.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. The default draws one value.

        Returns
        -------
        int or ndarray of int64
        """
        values = self._automaton.read(as_shape(size), 1, 0.0, 1.0)
        return int(values) if size is None else values.astype(np.int64)

    def normal(self, loc: ArrayLike = 0, scale: ArrayLike = 1, size: Size | None = None) -> Any:
        """Draw means across the layers, shifted and stretched to a mean and a deviation.

        Parameters
        ----------
        loc, scale : float or array_like, optional
            The mean and the standard deviation.
        size : int or tuple of int, optional
            The shape of the result. The default is the broadcast shape of `loc` and `scale`.

        Returns
        -------
        float or ndarray of float64
        """
        loc, scale = as_reals(loc, "loc"), as_reals(scale, "scale")
        if not np.isfinite(loc).all():
            raise ValueError("loc must be finite")
        if not ((scale >= 0) & (scale < np.inf)).all():
            raise ValueError("scale must be finite and not negative")
        given = np.broadcast(loc, scale).shape
        shape = given if size is None else as_shape(size)
        if given and np.broadcast_shapes(given, shape) != shape:
            raise ValueError(f"loc and scale, of shape {given}, do not broadcast to size {shape}")
        automaton = self._automaton
        _, layers, n, _ = automaton.settings
        deviation = math.sqrt(layers * n * (n + 2) / 12)
        values = automaton.read(shape, layers, layers * n / 2, 1 / deviation)
        if given or loc != 0 or scale != 1:
            with np.errstate(over="ignore", under="ignore"):
                values *= scale
                values += loc
        return float(values) if size is None and not shape else values

    @property
    def state(self) -> dict[str, Any]:
        """A copy of the options, the grids and the place in the read-out. Assign it to resume."""
        automaton = self._automaton
        with automaton.lock:
            return automaton.settings._asdict() | {
                "mask": (automaton.mask != 0).astype(np.uint8),
                "cells": automaton.cells.copy(),
                "phase": automaton.native.phase,
                "position": automaton.native.position,
            }

    @state.setter
    def state(self, state: Mapping[str, Any]) -> None:
        if not isinstance(state, Mapping):
            raise TypeError(f"state must be a dict, not {type(state).__name__}")
        if missing := [key for key in _STATE_KEYS if key not in state]:
            raise ValueError(f"state lacks {missing}; take it from the state of a MultilayerCA")
        settings = as_settings(*(state[key] for key in Settings._fields))
        phase = as_integer(state["phase"], "phase", 0, _LAST_PHASE)
        position = as_integer(state["position"], "position", 0, settings.sites)
        grids = resumed(state["mask"], state["cells"], settings)
        self._automaton = _Automaton(settings, *grids, phase, position)

    def __getstate__(self) -> dict[str, Any]:
        extras = {name: value for name, value in vars(self).items() if name != "_automaton"}
        return self.state | {"attributes": extras}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self.state = state
        vars(self).update(state.get("attributes", {}))

    def __repr__(self) -> str:
        options = ", ".join(f"{k}={v}" for k, v in self._automaton.settings._asdict().items())
        return f"{type(self).__name__}({options})"
