"""Choose the patches of one cell, and say how to halve the cell if they miss its members."""

import itertools
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import contiguous, pointer
from ..._law import interpolate, lobatto, values_to_chebyshev
from ..._native import ffi, lib
from .._learned import DEGREE, TERMS
from . import _surfaces as surfaces
from ._accuracy import OUTWARDS, PROMISED_Z, innermost, nearest_z
from ._members import Members
from ._records import Records, new_records

# Members along each axis, which is one more than the degree needs, and members off that grid.
GRID_COUNT, _UNFITTED_MEMBERS = DEGREE + 2, 4
# A patch that misses is halved if its own variable causes this share of the error.
_OWN_SHARE = 0.3
# Past the promised tails, that is only tried while the parameters miss by less than this factor
# and the patch spans more than the second number in z.
_FAR_MISS, _FAR_SPAN = 10.0, 4.0
# Patches of z start with these edges, on both sides of 0. Those within the first number come first.
_BODY_Z, _FIRST_EDGES = 8.0, np.array([0, 2, 4, 8, 16, 40, 64, 128, 256, 512.0])
_PATCHES_BETWEEN_KNOTS = 4
# A quantile that needs patches of z narrower than the first has a cliff or a corner, and knots may
# suit it better. Below the second, they surely do.
_CLIFF_WIDTH, _NARROWEST_IN_Z = 0.3, 1 / 32
_NARROWEST, _MOST_PATCHES = 2.0**-44, 4000


@cache
def member_points(dimension: int) -> Floats:
    """Return the local positions of a cell's members: first the grid, then those not fitted."""
    grid = surfaces.grid(dimension, GRID_COUNT)
    return np.vstack([grid, surfaces.scattered(dimension, _UNFITTED_MEMBERS)])


@cache
def member_terms(dimension: int) -> Floats:
    return contiguous(surfaces.monomials(member_points(dimension), DEGREE))


@cache
def _fixed_fields(dimension: int) -> dict[str, Any]:
    """Return the fields of an ``npext_patch_fit`` that every cell shares."""
    terms = member_terms(dimension)
    inverse = np.linalg.pinv(terms[:-_UNFITTED_MEMBERS])
    arrays: dict[str, Any] = {
        "checks": lobatto(lib.NPEXT_PATCH_CHECKS),
        "to_powers": interpolate(np.eye(TERMS)),
    }
    arrays |= {"terms": terms, "inverse": inverse}
    sizes = dict(zip(("term_count", "fitted_count"), inverse.shape, strict=True))
    return {name: pointer(contiguous(array)) for name, array in arrays.items()} | sizes


@cache
def _left_out_terms(dimension: int) -> tuple[Floats, NDArray[np.intp]]:
    """Return the map from the grid to the Chebyshev terms that patches lack, and their degrees."""
    one_axis = values_to_chebyshev(GRID_COUNT).T
    degrees = np.indices([GRID_COUNT] * dimension).reshape(dimension, -1)
    lacking = degrees.sum(axis=0) > DEGREE
    return (one_axis if dimension == 1 else np.kron(one_axis, one_axis))[lacking], degrees[
        :, lacking
    ]


class CellFit:
    """The patches of y as a function of z, or with `knots` of z as a function of y.

    `excess` is the u-error that the parameters cause, over what is allowed: the fit stops as soon
    as it passes 1, unless it is `final`. `tail_excess` is the same for the promised tails.
    """

    def __init__(self, members: Members, span: Floats, knots: Floats | None, final: bool) -> None:
        self._members, self._final = members, final
        self._dimension = dimension = members.framed.theta.shape[1]
        self.knots, self.has_cliff = knots, False
        self.excess = self.tail_excess = 0.0
        # The patches, their coefficients, and the values that they were fitted to.
        self._rounds: list[tuple[Records, Floats, Floats]] = []
        self._kept: list[NDArray[np.bool_]] = []
        fields = _fixed_fields(dimension) | {"members": members.native, "noise": members.error}
        fields["reach"] = members.reach.tolist()
        fields["scratch"] = pointer(np.empty(3 * TERMS * members.native.count))
        if knots is None:
            edges = np.unique(np.append(-_FIRST_EDGES, _FIRST_EDGES).clip(*span))
        else:
            edges = np.linspace(0, len(knots) - 1, (len(knots) - 1) * _PATCHES_BETWEEN_KNOTS + 1)
            fields |= {
                "knot_count": len(knots),
                "knots": pointer(member_terms(dimension) @ knots.T),
            }
        native = ffi.new("npext_patch_fit *", fields)

        start, stop = edges[:-1], edges[1:]
        first = (innermost(start, stop) < _BODY_Z) | (knots is not None)
        waiting, start, stop = (start[~first], stop[~first]), start[first], stop[first]
        while start.size and (final or self.excess <= 1):
            halved = self._judge(self._fit(native, start, stop))
            start, stop, middle = start[halved], stop[halved], (start + stop)[halved] / 2
            start = np.concatenate([start, middle, waiting[0]])
            stop = np.concatenate([middle, stop, waiting[1]])
            waiting = (start[:0], stop[:0])

    def _fit(self, native: Any, start: Floats, stop: Floats) -> Records:
        patches, view = new_records("npext_patch_report", start.size)
        patches["start"], patches["stop"] = start, stop
        coefficients = np.empty((start.size, native.term_count, TERMS))
        values = np.empty((start.size, native.members.count, TERMS))
        lib.npext_fit_patches(native, view, start.size, pointer(coefficients), pointer(values))
        self._rounds.append((patches, coefficients, values))
        return patches

    def _judge(self, patches: Records) -> NDArray[np.bool_]:
        """Note the errors of fitted patches, and return which of them to halve."""
        ratio, at_nodes, own = patches["ratio"], patches["node_ratio"], patches["own_ratio"]
        width, promised = patches["stop"] - patches["start"], patches["inner"] < PROMISED_Z
        for_u, for_tail = ((ratio > 1) & (own > _OWN_SHARE * np.maximum(at_nodes, 1))).T
        hopeful = (at_nodes[:, 1] < _FAR_MISS) & (
            patches["z_stop"] - patches["z_start"] > _FAR_SPAN
        )
        wanted = for_u | (for_tail & (promised | hopeful))
        narrowest = _NARROWEST_IN_Z if self.knots is None and not self._final else _NARROWEST
        room = sum(map(len, self._kept)) + 2 * width.size < _MOST_PATCHES
        halved = wanted & (width > narrowest) & room
        needed = width / np.maximum(own[:, 0], 1) ** (1 / TERMS)
        self.has_cliff |= bool(
            ((needed < _CLIFF_WIDTH) & (own[:, 0] > 1) | (wanted & ~halved)).any()
        )
        # While a patch is too wide, only its nodes show what its halves will need.
        self.excess = max(self.excess, np.where(halved, at_nodes[:, 0] / 2, ratio[:, 0]).max())
        self.tail_excess = max(self.tail_excess, ratio[promised & ~halved, 1].max(initial=0))
        self._kept.append(~halved)
        return halved

    def halvings(self) -> tuple[int, ...]:
        """Return the axes to halve, one or two, that promise to shrink the error most."""
        kind, excess = (0, self.excess) if self.excess > 1 else (1, self.tail_excess)
        to_terms, degrees = _left_out_terms(self._dimension)
        sizes = np.full(len(to_terms), 1e-300)
        for patches, _, values in self._rounds:
            failed = (patches["node_ratio"][:, kind] > _OWN_SHARE) & (patches["inner"] < PROMISED_Z)
            scales = patches["scales"].reshape(-1, 2, TERMS)[failed, kind, None]
            terms = np.abs(to_terms @ values[failed, :-_UNFITTED_MEMBERS]) * scales
            sizes = np.fmax(sizes, terms.max(axis=(0, 2), initial=0))
        for count in (1, 2):
            choices = itertools.combinations_with_replacement(range(self._dimension), count)
            # Halving an axis halves a term once for each of its powers along that axis.
            left = {axes: sizes @ 0.5 ** degrees[list(axes)].sum(axis=0) for axes in choices}
            best = min(left, key=left.__getitem__)
            if excess * left[best] < 2 * sizes.sum():
                break
        return best

    def patches(self) -> tuple[Records, Floats, Floats]:
        """Return the patches in order but for far failures, their coefficients and their reach."""
        kept = np.flatnonzero(np.concatenate(self._kept))
        patches = np.concatenate([each[0] for each in self._rounds])
        coefficients = np.concatenate([each[1] for each in self._rounds])
        kept = kept[np.argsort(patches["start"][kept])]
        failed, nearest = np.isfinite(patches["doubt"][kept]), nearest_z(self._members.native.tol)
        # Between knots, a patch can lie far out for one member and hold mass of another.
        failed &= patches["inner"][kept] > nearest
        low = np.flatnonzero(failed & (patches["z_stop"][kept] < 0)).max(initial=-1) + 1
        high = np.flatnonzero(failed & (patches["z_start"][kept] > 0)).min(initial=kept.size)
        patches, coefficients = patches[kept[low:high]], coefficients[kept[low:high]]
        ends = np.array([patches["z_start"][0], patches["z_stop"][-1]])
        reach = np.minimum(ends * OUTWARDS, self._members.reach * OUTWARDS)
        doubts = patches["doubt"][:, None] * OUTWARDS
        reach = np.minimum(reach, np.where(doubts >= 0, doubts, np.inf).min(axis=0))
        return patches, coefficients, OUTWARDS * reach
