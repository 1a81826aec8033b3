"""A law restricted to an interval of its own for each value, which the C kernel inverts."""

from collections.abc import Callable
from math import prod
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import contiguous, pointer
from .._errors import ignore_underflow
from .._native import ffi, lib
from ._law import Law
from ._table import MOST_BEYOND_FLOAT32, OUTPUTS, QuantileTable, beyond_float32
from ._truncate import LEAST_PROBABILITY, RESOLVED, RESOLVED_MULTIPLE, misplaced_share

# Within bounds, the table's u-error grows by the reciprocal of the interval's probability. So a
# table of polynomials serves intervals only down to this probability.
_PIECES_PROBABILITY = 1 / 64
# A table of steps has no error but rounding, and serves intervals down to this.
_STEPS_PROBABILITY = 1e-5
# For smaller intervals, down to this probability, Newton's method polishes the table's values.
_NEWTON_PROBABILITY = 1e-13
# It goes further out if all cells that matter there have a relative error below this.
_SMOOTH = 1e-8
# If the tail beyond a cell is less than this share of the cell's mass, the cell's error is judged
# against that tail and not against the mass.
_STEEPEST_FALL = 1e-2
# One call of the kernel takes this many values times layers, so that Ctrl-C is heard in between.
_DRAWS_PER_CALL = 1 << 17


class NativeLaw:
    """A law and its table as one ``npext_law``. It takes 80 bytes for each edge and point mass."""

    def __init__(self, law: Law, table: QuantileTable) -> None:
        self.support, self._table = law.support, table
        law = law.unrounded
        self.values_per_call = max(_DRAWS_PER_CALL // max(len(law.layers), 1), 1)
        knots = np.unique(np.concatenate([law.atoms, *(layer.edges for layer in law.layers)]))
        nodes = np.zeros((4 * knots.size, 2))
        nodes[2 * (knots.size + np.searchsorted(knots, law.atoms)), 0] = law.atom_masses
        # The struct does not keep its arrays alive.
        self._sums = {
            "layers": law.native,
            "depth": len(law.layers),
            "knots": pointer(knots),
            "count": knots.size,
            "nodes": pointer(nodes, "npext_weight[]"),
            "slopes": pointer(np.zeros(knots.size)),
            "rounds_up": table.native.rounds_up,
        }
        self._fields = {
            "table": table.native,
            "sums": self._sums,
            "total": law.total,
            "atoms": pointer(law.atoms),
            "atoms_below": pointer(np.append(0.0, law.cumulative_atoms)),
            "atom_count": law.atoms.size,
            "table_probability": _PIECES_PROBABILITY if law.layers else _STEPS_PROBABILITY,
            "newton_probability": _newton_probability(law),
            "least_mass": LEAST_PROBABILITY * law.total if law.layers else 0.0,
            "most_misplaced": max(RESOLVED, RESOLVED_MULTIPLE * misplaced_share(law)),
            "beyond_float32": beyond_float32(law),
            "most_beyond_float32": MOST_BEYOND_FLOAT32,
        }
        self.native = ffi.new("npext_law *", self._fields)
        # The C entry of `Distribution.sample` reads this.
        self.address = int(ffi.cast("uintptr_t", self.native))
        sums = ffi.addressof(self.native, "sums")
        for start, size in self._calls(knots.size - 1 if law.layers else 0):
            lib.npext_weigh_stretches(sums, start, start + size)
        lib.npext_add_up(sums)

    def _calls(self, count: int) -> list[tuple[int, int]]:
        step = self.values_per_call
        return [(start, min(step, count - start)) for start in range(0, count, step)]

    def quantiles(self, q: Floats, low: Floats, high: Floats) -> Floats:
        """Return the quantiles given the bounds. The three arrays broadcast."""
        out = np.empty(np.broadcast_shapes(q.shape, low.shape, high.shape))
        bounds = Bounds(self, low, high, out)
        source, target = pointer(_flat(q, out.shape)), pointer(out.reshape(-1))
        for start, size in self._calls(out.size):
            lib.npext_bounded_quantiles(self.native, bounds.native, source, target, start, size)
        return out

    def filler(self, out: NDArray[Any], low: Floats, high: Floats) -> Callable[..., None]:
        """Check the bounds, and return what `QuantileTable.filler` does for draws within them."""
        bounds = Bounds(self, low, high, out)
        target, output = ffi.from_buffer(out.ravel("K")), OUTPUTS[out.dtype]

        def fill_part(fill: Any, state: Any, start: int, size: int) -> None:
            lib.npext_bounded_sample(
                self.native, bounds.native, fill, state, target, start, size, output
            )

        return fill_part


class Bounds:
    """Checked and measured intervals for the values of `out`, in the order of its memory."""

    def __init__(self, law: NativeLaw, low: Floats, high: Floats, out: NDArray[Any]) -> None:
        own_shape = np.broadcast_shapes(low.shape, high.shape)
        lows, highs = (_flat(end, own_shape) for end in (low, high))
        intervals = np.empty((lows.size, 2))
        self._point_at(lows, highs, intervals)
        index, output = ffi.new("size_t *"), OUTPUTS[out.dtype]
        for start, size in law._calls(lows.size):
            fault = lib.npext_measure_bounds(law.native, self.native, index, start + size, output)
            if fault:
                place = np.unravel_index(index[0], own_shape)
                _refuse(law, fault, float(lows[index[0]]), float(highs[index[0]]), place)

        # C repeats the intervals, which is how they broadcast over leading axes.
        trailing = out.shape[out.ndim - len(own_shape) :]
        repeats = out.flags.c_contiguous and any(
            prod(own_shape[:axis]) == 1 and own_shape[axis:] == trailing[axis:]
            for axis in range(len(own_shape) + 1)
        )
        if lows.size != 1 and not repeats:
            order = np.broadcast_to(np.arange(lows.size).reshape(own_shape), out.shape)
            order = order.ravel("C" if out.flags.c_contiguous else "F")
            self._point_at(lows[order], highs[order], intervals[order])
        elif np.may_share_memory(out, lows) or np.may_share_memory(out, highs):
            self._point_at(lows.copy(), highs.copy(), intervals)

    def _point_at(self, lows: Floats, highs: Floats, intervals: Floats) -> None:
        self._fields = {
            "low": pointer(lows),
            "high": pointer(highs),
            "intervals": pointer(intervals, "npext_interval[]"),
            "count": lows.size,
        }
        self.native = ffi.new("npext_bounds *", self._fields)


@ignore_underflow
def _newton_probability(law: Law) -> float:
    if len(law.layers) != 1:  # Beyond the table, Newton's method starts from one layer's edges.
        return _NEWTON_PROBABILITY
    cells = law.layers[0]
    # Where the tail nearly ends within a cell, the cell's error is not small beside it.
    beyond = np.minimum(cells.below[:-1], cells.above[1:])
    rough = cells.errors / _SMOOTH > np.minimum(cells.masses, beyond / _STEEPEST_FALL)
    doubtful = float(np.maximum(cells.masses, cells.errors)[rough].sum()) / law.total
    return min(max(doubtful / RESOLVED, LEAST_PROBABILITY), _NEWTON_PROBABILITY)


def _flat(values: Floats, shape: tuple[int, ...]) -> Floats:
    return contiguous(values if values.shape == shape else np.broadcast_to(values, shape)).ravel()


# What each npext_fault says of a pair of bounds.
FAULTS = {
    lib.NPEXT_NOT_A_NUMBER: "must not be NaN; use None or an infinity to leave a side open",
    lib.NPEXT_REVERSED: "are reversed; low must not exceed high",
    lib.NPEXT_EMPTY: (
        "hold no probability; choose a range that has some, or learn that range itself, with "
        "log=True if the density underflows there"
    ),
    lib.NPEXT_UNRESOLVED: (
        "lie beyond what the table resolves; learn that range itself, by passing it to "
        "from_density as the domain, with log=True if the density underflows there"
    ),
    lib.NPEXT_NO_FLOAT32: "hold no float32 of the support, or reach beyond its range; use float64",
}


def _refuse(
    law: NativeLaw, fault: int, low: float, high: float, place: tuple[Any, ...]
) -> NoReturn:
    where = f" at index [{', '.join(map(str, place))}]" if place else ""
    support = f". The support is {law.support}" if fault == lib.NPEXT_EMPTY else ""
    raise ValueError(f"the bounds{where}, low={low} and high={high}, {FAULTS[fault]}{support}")
