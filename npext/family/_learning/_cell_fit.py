"""Choose the patches of one cell, and say how to halve the cell if they miss its members."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import contiguous, pointer
from ..._law import FAR_ERROR, interpolate, lobatto
from ..._native import ffi, lib
from .._learned import TERMS
from ._accuracy import OUTWARDS, OWN_SHARE, PROMISED_Z, Reach, innermost, nearest_z
from ._design import Design, best_halvings
from ._members import Members
from ._structs import Structs, new_structs

# Past the promised tails, a patch is halved only if the parameters miss by less than this factor.
_FAR_MISS = 10.0
# It must also span more than this in z.
_FAR_SPAN = 4.0
# Patches of z start with these edges, on both sides of 0.
_FIRST_EDGES = np.array([0, 2, 4, 8, 16, 40, 64, 128, 256, 512.0])
# Those within this |z| are fitted first, since they show soonest that a cell is too large.
_FIRST_FITTED_Z = 8.0
# Patches between two knots start as this many, or as one if there are over _MANY_KNOTS.
_PATCHES_BETWEEN_KNOTS = 4
_MANY_KNOTS = 16
# A quantile that needs patches narrower than this in z has a cliff or a corner, so knots may suit
# it better.
_CLIFF_WIDTH = 0.3
# Patches are not halved below this width, where their variable has few digits left.
_NARROWEST = 2.0**-44
# More patches than this in one cell follow noise.
_MOST_PATCHES = 8000


@cache
def _rules() -> dict[str, Any]:
    """Return the fields of an ``npext_patch_fit`` that every cell shares."""
    checks, to_powers = lobatto(lib.NPEXT_PATCH_CHECKS), interpolate(np.eye(TERMS))
    return {"checks": pointer(contiguous(checks)), "to_powers": pointer(contiguous(to_powers))}


class CellFit:
    """The patches of y as a function of z, or with `knots` of z as a function of y.

    `excess` is the u-error that the parameters cause, over what is allowed: the fit stops as soon
    as it passes 1, unless it is `final`. `tail_excess` is the same for the promised tails.
    """

    def __init__(
        self, members: Members, layout: Design, span: Floats, knots: Floats | None, final: bool
    ) -> None:
        self._members, self._layout = members, layout
        self.knots, self.has_cliff = knots, False
        self.excess = self.tail_excess = 0.0
        # The patches, their coefficients, and the values that they were fitted to.
        self._rounds: list[tuple[Structs, Floats, Floats]] = []
        self._kept: list[NDArray[np.bool_]] = []
        fields = _rules() | {
            "members": members.native,
            "term_count": layout.terms.shape[1],
            "fitted_count": layout.fitted,
            "terms": pointer(layout.terms),
            "inverse": pointer(layout.inverse),
            "noise": members.noise,
            "far_error": FAR_ERROR,
            "reach": members.reach.tolist(),
            "scratch": pointer(np.empty(3 * TERMS * members.native.count)),
        }
        if knots is None:
            edges = np.unique(np.append(-_FIRST_EDGES, _FIRST_EDGES).clip(*span))
        else:
            between = 1 if len(knots) > _MANY_KNOTS else _PATCHES_BETWEEN_KNOTS
            edges = np.linspace(0, len(knots) - 1, (len(knots) - 1) * between + 1)
            fields |= {"knot_count": len(knots), "knots": pointer(layout.terms @ knots.T)}
        native = ffi.new("npext_patch_fit *", fields)

        start, stop = edges[:-1], edges[1:]
        first = (innermost(start, stop) < _FIRST_FITTED_Z) | (knots is not None)
        waiting, start, stop = (start[~first], stop[~first]), start[first], stop[first]
        while start.size and (final or self.excess <= 1):
            halved = self._judge(self._fit(native, start, stop))
            start, stop, middle = start[halved], stop[halved], (start + stop)[halved] / 2
            start = np.concatenate([start, middle, waiting[0]])
            stop = np.concatenate([middle, stop, waiting[1]])
            waiting = (start[:0], stop[:0])

    def _fit(self, native: Any, start: Floats, stop: Floats) -> Structs:
        patches, view = new_structs("npext_patch_report", start.size)
        patches["start"], patches["stop"] = start, stop
        coefficients = np.empty((start.size, native.term_count, TERMS))
        values = np.empty((start.size, native.members.count, TERMS))
        lib.npext_fit_patches(native, view, start.size, pointer(coefficients), pointer(values))
        self._rounds.append((patches, coefficients, values))
        return patches

    def _judge(self, patches: Structs) -> NDArray[np.bool_]:
        """Note the errors of fitted patches, and return which of them to halve."""
        ratio, at_nodes, own = patches["ratio"], patches["node_ratio"], patches["own_ratio"]
        width, promised = patches["stop"] - patches["start"], patches["inner"] < PROMISED_Z
        for_u, for_tail = ((ratio > 1) & (own > OWN_SHARE * np.maximum(at_nodes, 1))).T
        z_span = patches["z_stop"] - patches["z_start"]
        hopeful = (at_nodes[:, 1] < _FAR_MISS) & (z_span > _FAR_SPAN)
        wanted = for_u | (for_tail & (promised | hopeful))
        room = sum(map(len, self._kept)) + 2 * width.size < _MOST_PATCHES
        halved = wanted & (width > _NARROWEST) & room
        # The error of a patch goes as its width to the power TERMS.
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
        """Return the axes along which to halve the cell."""
        kind, excess = (0, self.excess) if self.excess > 1 else (1, self.tail_excess)
        patches = np.concatenate([each[0] for each in self._rounds])
        values = np.concatenate([each[2] for each in self._rounds])[:, : self._layout.fitted]
        failed = (patches["node_ratio"][:, kind] > OWN_SHARE) & (patches["inner"] < PROMISED_Z)
        scales = patches["scales"].reshape(-1, 2, TERMS)[failed, kind]
        return best_halvings(self._layout.points.shape[1], values[failed], scales, excess)

    def patches(self) -> tuple[Structs, Floats, Reach]:
        """Return the patches in order but for far failures, their coefficients and their reach."""
        kept = np.flatnonzero(np.concatenate(self._kept))
        patches = np.concatenate([each[0] for each in self._rounds])
        coefficients = np.concatenate([each[1] for each in self._rounds])
        kept = kept[np.argsort(patches["start"][kept])]
        failed, nearest = np.isfinite(patches["failure"][kept]), nearest_z(self._members.native.tol)
        # Between knots, a patch can lie far out for one member and hold mass of another.
        failed &= patches["inner"][kept] > nearest
        low = np.flatnonzero(failed & (patches["z_stop"][kept] < 0)).max(initial=-1) + 1
        high = np.flatnonzero(failed & (patches["z_start"][kept] > 0)).min(initial=kept.size)
        patches, coefficients = patches[kept[low:high]], coefficients[kept[low:high]]
        ends = np.array([patches["z_start"][0], patches["z_stop"][-1]])
        reach = np.minimum(ends * OUTWARDS, self._members.reach * OUTWARDS)

        def short_of(places: Floats) -> Floats:
            outwards = places[:, None] * OUTWARDS
            return OUTWARDS * np.where(outwards >= 0, np.minimum(outwards, reach), reach).min(
                axis=0
            )

        return (
            patches,
            coefficients,
            Reach(short_of(patches["doubt"]), short_of(patches["failure"])),
        )
