"""The quantile table, which the C kernel evaluates."""

from collections.abc import Callable
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import EPSILON, frozen, pointer
from .._native import ffi, lib
from ._law import Law

# The coefficients of a piece. With its start and its width, they fill a cache line of 64 bytes.
TERMS = 6
# The smallest positive uniform that NumPy's generators give. A uniform of 0 is taken as this.
LOWEST_UNIFORM = 2.0**-53
# One call of the kernel takes this many values, so that Ctrl-C is heard in between.
_CHUNK = 1 << 22
OUTPUTS = {
    np.dtype(np.float64): lib.NPEXT_FLOAT64,
    np.dtype(np.float32): lib.NPEXT_FLOAT32,
    np.dtype(np.int64): lib.NPEXT_INT64,
}
_FLOAT32_MAX = float(np.finfo(np.float32).max)
# float32 is refused if more probability than this lies beyond its range.
MOST_BEYOND_FLOAT32 = 1e-9
# The guide grows until no more than this share of uniforms needs a search.
_SEARCH_SHARE = 0.004
# A guide of 4 KB costs nothing in the cache.
_FEWEST_SLOTS = 1 << 10
# Beyond 8 MB, a guide would miss the cache more often than it saves a search.
_MOST_SLOTS = 1 << 21

# From the coefficients of t .. t^5 to the Bernstein coefficients of the derivative. If those are
# not negative, the piece cannot fall.
SLOPE_BOUNDS = np.array(
    [
        [(k + 1) * comb(j, k) / comb(TERMS - 2, k) for j in range(TERMS - 1)]
        for k in range(TERMS - 1)
    ]
)


class QuantileTable:
    """The map from uniforms to the variates of a law.

    `pieces` has a row for each polynomial: its first uniform, then its coefficients. It is None
    for a law of point masses alone, whose table is their cumulative probability. Pieces are
    checked unless they are `trusted`, as those that were just fitted are.
    """

    def __init__(self, law: Law, pieces: Floats | None, *, trusted: bool = False) -> None:
        if (pieces is None) != (not law.layers):
            raise ValueError("the quantile table does not fit the distribution")
        self._has_steps = pieces is None
        if pieces is None:
            self._rows, guide = _step_rows(law), _guide_to_steps(law.cumulative_atoms)
        else:
            if not trusted:
                _check(pieces, law.unrounded.support)
            self._rows, guide = _piece_rows(pieces), _guide_to_pieces(pieces[:, 0])
        if self._rows.size >= 2**32:
            raise ValueError("the quantile table would exceed 32 GB; bin the values")
        guide = (guide * self._rows.shape[1]).astype(np.uint32)
        self.size = len(self._rows) - self._has_steps
        self.nbytes = guide.nbytes + self._rows.nbytes
        self._buffers = {"rows": pointer(self._rows), "guide": pointer(guide, "uint32_t[]")}
        low, high = _float32_range(law)
        fields = {"slots": guide.size - 1, "float_low": low, "float_high": high}
        self.native = ffi.new("npext_table *", self._buffers | fields)
        # The C entry of `Distribution.sample` reads this.
        self.address = int(ffi.cast("uintptr_t", self.native))
        self.native.has_steps, self.native.integer = self._has_steps, law.integer
        self.native.rounds_up = law.rounds_up

    @property
    def pieces(self) -> Floats | None:
        return None if self._has_steps else np.delete(self._rows, 1, axis=1)

    def quantiles(self, u: Floats) -> tuple[Floats, int]:
        """Map a flat array. Uniforms outside [2^-53, 1) give NaN, and are counted."""
        out, missed = np.empty(u.size), 0
        source, target = pointer(u), pointer(out)
        for start in range(0, u.size, _CHUNK):
            count = min(_CHUNK, u.size - start)
            missed += lib.npext_quantiles(self.native, source + start, target + start, count)
        return out, missed

    def filler(self, out: NDArray[Any]) -> Callable[..., None]:
        """Return a function that fills a part of a contiguous, aligned and writable array.

        It takes an ``npext_fill_fn``, its state, and the part's start and size in memory order.
        """
        target, output = (
            ffi.from_buffer(out.ravel("K")),
            OUTPUTS[out.dtype],
        )
        return lambda fill, state, start, size: lib.npext_sample(
            self.native, fill, state, target, start, size, output
        )


def _check(pieces: Floats, support: tuple[float, float]) -> None:
    if pieces.shape[1:] != (TERMS + 1,) or not len(pieces):
        raise ValueError("the quantile table has the wrong shape")
    if not np.isfinite(pieces).all():
        raise ValueError("the quantile table must be finite")
    starts, first, rises = pieces[:, 0], pieces[:, 1], pieces[:, 2:]
    if starts[0] != LOWEST_UNIFORM or not (np.diff(starts, append=1.0) > 0).all():
        raise ValueError("the pieces of the quantile table must start at 2**-53 and rise below 1")
    with np.errstate(all="ignore"):
        reach = np.abs(rises).sum(axis=1)
        slack = 64 * EPSILON * reach + 1e-320
        last = first + (rises.sum(axis=1) - slack)
        if not (
            np.isfinite(reach).all()
            and np.isfinite(last).all()
            and (rises / 8 @ SLOPE_BOUNDS >= -slack[:, None]).all()
            and first[0] >= support[0]
            and (last <= np.append(first[1:], support[1])).all()
        ):
            raise ValueError("the quantile table must rise, and stay inside the support")


def _step_rows(law: Law) -> Floats:
    rows = np.ones((law.atoms.size + 1, 2))
    rows[:-1, 0], rows[:-1, 1] = law.cumulative_atoms, law.atoms
    return frozen(rows)


def _piece_rows(pieces: Floats) -> Floats:
    """Lay the pieces out as table.h says, each on one 64-byte cache line."""
    space = np.empty(8 * len(pieces) + 7)
    rows = space[-space.ctypes.data % 64 // 8 :][: 8 * len(pieces)].reshape(-1, 8)
    rows[:, 0] = pieces[:, 0]
    rows[:, 1] = 1 / np.diff(pieces[:, 0], append=1.0)
    rows[:, 2:] = pieces[:, 1:]
    return frozen(rows)


def _guide_to_pieces(starts: Floats) -> NDArray[np.intp]:
    slots = _FEWEST_SLOTS
    while slots < min(16 * starts.size, _MOST_SLOTS) and _searched(starts, slots) > _SEARCH_SHARE:
        slots *= 2
    # Slot i starts at i / slots, and its piece is the last that starts there or before.
    return np.bincount(np.ceil(starts[1:] * slots).astype(np.intp), minlength=slots + 1).cumsum()


def _searched(starts: Floats, slots: int) -> float:
    """Return the share of uniforms that lie beyond the first piece of their slot."""
    slot_ends = np.ceil(starts * slots) / slots
    return float((np.minimum(slot_ends, np.append(starts[1:], 1.0)) - starts).sum())


def _guide_to_steps(cumulative: Floats) -> NDArray[np.intp]:
    # The kernel passes one step without a branch, so a few slots a step are enough.
    slots = min(max(1 << (4 * cumulative.size).bit_length(), _FEWEST_SLOTS), _MOST_SLOTS)
    return np.searchsorted(cumulative, np.arange(slots + 1) / slots)


def beyond_float32(law: Law) -> float:
    """Return the probability of the values that are too large for float32."""
    return float(law.cdf(-_FLOAT32_MAX) + law.sf(_FLOAT32_MAX))


def _float32_range(law: Law) -> tuple[float, float]:
    """Round the support inwards to float32. A point mass at an end rounds to the nearest."""
    ends = []
    for end, inwards in zip(law.support, (1.0, -1.0), strict=True):
        rounded = np.float32(min(max(end, -_FLOAT32_MAX), _FLOAT32_MAX))
        if inwards * (float(rounded) - end) < 0 and not law.pmf(end):
            rounded = np.nextafter(rounded, np.float32(inwards * _FLOAT32_MAX))
        ends.append(float(rounded))
    return ends[0], ends[1]
