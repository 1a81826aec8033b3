"""Choose the patches of one discrete cell. discrete.h describes them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law import FAR_ERROR
from ..._native import lib
from .._learned import TERMS
from ._accuracy import (
    CHECKED_SHARE,
    OUTWARDS,
    OWN_SHARE,
    PROMISED_Z,
    Reach,
    du_dz,
    nearest_z,
    tail_allowance,
)
from ._design import Design, best_halvings
from ._sums import Sums, whole_nodes

LISTED = lib.NPEXT_LISTED_WIDTH
# More patches than this would not fit the table anyway.
_MOST_PATCHES = 8000
# The fit may miss by this multiple of the members' own error, which it cannot tell from its own.
_NOISE_MULTIPLE = 8
# Thresholds are capped this far past the reach. Those beyond are not known, or are infinite, and
# would make the polynomials swing.
_CAP_MARGIN = 10.0


class Patches(NamedTuple):
    """Fitted patches. Each pair is a miss over its allowance: first of u, then of the tail."""

    start: Floats
    stop: Floats
    coefficients: Floats  # (patches, terms, TERMS)
    values: Floats  # (patches, grid, TERMS): the thresholds that they were fitted to
    scales: Floats  # (patches, 2, TERMS): from a miss at each node to such a pair
    ratio: Floats  # (patches, 2): of the table
    node_ratio: Floats  # (patches, 2): at the nodes, where the parameters cause all of it
    own_ratio: Floats  # (patches, 2): of each member's own polynomial, where they cause none
    u_error: Floats
    doubt: Floats  # (patches, 2): the least |z| on each side at which a tail misses
    failure: Floats  # the same for a miss of more than FAR_ERROR
    z_range: Floats  # (patches, 2): the highest z at the start and the lowest at the stop
    inner: Floats  # the least |z| that any member has in the patch

    def select(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Patches":
        return Patches(*(field[chosen] for field in self))


class ThresholdFit:
    """Patches between `edges`, halved until they follow each member along k.

    `frame` has the origin and the unit of each member, or is None. `excess` is the u-error that the
    parameters cause, over what is allowed: the fit stops as soon as it passes 1, unless it is
    `final`. `tail_excess` is the same for the promised tails. `is_jagged` says that a frame does
    not suit the masses, since they would have to be listed.
    """

    def __init__(
        self,
        sums: Sums,
        layout: Design,
        frame: Floats | None,
        edges: Floats,
        reach: Floats,
        tol: float,
        final: bool,
    ) -> None:
        self._sums, self._layout, self.frame, self._reach, self._tol = (
            sums,
            layout,
            frame,
            reach,
            tol,
        )
        self.excess = self.tail_excess = 0.0
        self.is_jagged = False
        rounds: list[Patches] = []
        kept: list[NDArray[np.bool_]] = []
        start, stop = edges[:-1], edges[1:]
        while start.size and (final or (self.excess <= 1 and not self.is_jagged)):
            rounds.append(patches := self._fit(start, stop))
            halved = self._judge(patches, room=sum(map(len, kept)) + 2 * start.size < _MOST_PATCHES)
            kept.append(~halved)
            start, stop = start[halved], stop[halved]
            half = (stop - start) / 2
            middle = start + (LISTED * (half // LISTED) if frame is None else half)
            start, stop = np.append(start, middle), np.append(middle, stop)
        self._all = Patches(*map(np.concatenate, zip(*rounds, strict=True)))
        self._kept = np.concatenate(kept)

    def _checks(self, start: Floats, stop: Floats) -> tuple[Floats, Floats]:
        """Return the whole numbers of the nodes and then of the checks between, and their t.

        Both have the shape (patches, members or 1, 2 * TERMS - 1).
        """
        origin, unit = (np.zeros(1), np.ones(1)) if self.frame is None else self.frame.T
        first, last = (origin + unit * edge[:, None] for edge in (start, stop))
        count = np.maximum(np.rint(last) - np.rint(first) + 1, TERMS)
        nodes = np.rint(first)[..., None] + whole_nodes(count, TERMS)
        k = np.concatenate([nodes, np.floor((nodes[..., :-1] + nodes[..., 1:]) / 2)], axis=-1)
        return k, 2 * (k - first[..., None]) / (last - first)[..., None] - 1

    def _fit(self, start: Floats, stop: Floats) -> Patches:
        layout = self._layout
        k, t = self._checks(start, stop)
        z = self._sums.z_at(k.transpose(1, 0, 2).reshape(k.shape[1], -1))
        z = z.reshape(len(z), start.size, -1).transpose(1, 0, 2)
        z = z.clip(*(self._reach + OUTWARDS * _CAP_MARGIN))
        # `basis` takes a member's TERMS numbers in a patch to its thresholds at the checks.
        basis = np.polynomial.polynomial.polyvander(t, TERMS - 1)
        listed = (stop - start == LISTED) & (self.frame is None)
        basis[listed] = np.eye(TERMS)[np.r_[:TERMS, : TERMS - 1]]
        own = (np.linalg.inv(basis[..., :TERMS, :]) @ z[..., :TERMS, None])[..., 0]
        # Unlike a matrix product, this treats all columns alike. So equal thresholds stay equal,
        # and a number that has no mass gets none.
        coefficients = np.einsum("tm,pmk->ptk", layout.inverse, own[:, : layout.fitted])
        fitted, of_own = (
            (basis @ c[..., None])[..., 0] for c in (layout.terms @ coefficients, own)
        )
        return self._measured(start, stop, coefficients, z, fitted, of_own)

    def _measured(
        self,
        start: Floats,
        stop: Floats,
        coefficients: Floats,
        z: Floats,
        fitted: Floats,
        own: Floats,
    ) -> Patches:
        resolved = (z >= self._reach[0]) & (z <= self._reach[1])
        per_u = 1 / (CHECKED_SHARE * self._tol + _NOISE_MULTIPLE * self._sums.error)
        per_z = resolved / (CHECKED_SHARE * tail_allowance(z, self._tol))
        u = _logistic(z)

        def ratios(values: Floats) -> Floats:
            return np.stack([np.abs(_logistic(values) - u) * per_u, np.abs(values - z) * per_z], 1)

        ratio, grid = ratios(fitted), self._layout.fitted
        doubted = ratio[:, 1] > 1 / CHECKED_SHARE
        failed = doubted & (np.abs(fitted - z) > CHECKED_SHARE * FAR_ERROR)

        def nearest(missed: NDArray[np.bool_]) -> Floats:
            # The doubt starts at the true threshold or at the table's, whichever is further in.
            depth = np.where(missed, np.minimum(np.abs(z), np.abs(fitted)), np.inf)
            sides = [np.where(way * z >= 0, depth, np.inf).min(axis=(1, 2)) for way in OUTWARDS]
            return np.column_stack(sides)

        first, last = z[..., 0], z[..., TERMS - 1]
        return Patches(
            start,
            stop,
            coefficients,
            values=z[:, :grid, :TERMS],
            scales=np.stack([du_dz(z) * per_u, per_z], 1)[..., :TERMS].max(axis=2),
            ratio=ratio.max(axis=(2, 3)),
            node_ratio=ratio[..., :TERMS].max(axis=(2, 3)),
            own_ratio=ratios(own).max(axis=(2, 3)),
            u_error=ratio[:, 0].max(axis=(1, 2)) / per_u,
            doubt=nearest(doubted),
            failure=nearest(failed),
            z_range=np.column_stack([first.max(axis=1), last.min(axis=1)]),
            inner=np.maximum(first, -last).min(axis=1).clip(min=0),
        )

    def _judge(self, patches: Patches, room: bool) -> NDArray[np.bool_]:
        """Note the errors of fitted patches, and return which of them to halve."""
        wanted = ((patches.ratio > 1) & (patches.own_ratio > OWN_SHARE)).any(axis=1)
        unit = 1.0 if self.frame is None else self.frame[:, 1].min()
        halved = wanted & (unit * (patches.stop - patches.start) >= 2 * LISTED) & room
        promised = patches.inner < PROMISED_Z
        self.is_jagged |= self.frame is not None and bool((wanted & ~halved & promised).any())
        # While a patch is too wide, only its nodes show what its halves will need. In a frame
        # the members have different nodes, so their own errors show there too.
        at_nodes = (patches.node_ratio - (self.frame is not None) * 4 * patches.own_ratio)[:, 0]
        for_u = np.where(halved, at_nodes / 2, patches.ratio[:, 0])
        self.excess = max(self.excess, float(for_u.max()))
        for_tail = patches.ratio[promised & ~halved, 1].max(initial=0)
        self.tail_excess = max(self.tail_excess, float(for_tail))
        return halved

    def halvings(self) -> tuple[int, ...]:
        """Return the axes along which to halve the cell."""
        kind, excess = (0, self.excess) if self.excess > 1 else (1, self.tail_excess)
        patches = self._all
        failed = (patches.node_ratio[:, kind] > OWN_SHARE) & (patches.inner < PROMISED_Z)
        dimension = self._layout.points.shape[1]
        return best_halvings(
            dimension, patches.values[failed], patches.scales[failed, kind], excess
        )

    def patches(self) -> tuple[Patches, Reach]:
        """Return the patches in order, but for those that fail far out, and their reach."""
        patches = self._all.select(self._kept)
        patches = patches.select(np.argsort(patches.start))
        failed = np.isfinite(patches.failure) & (patches.inner > nearest_z(self._tol))[:, None]
        first = np.flatnonzero(failed[:, 0]).max(initial=-1) + 1
        stop = np.flatnonzero(failed[:, 1]).min(initial=len(failed))
        patches = patches.select(np.arange(first, stop))
        covered = np.array([patches.z_range[0, 0], patches.z_range[-1, 1]])
        reach = np.minimum(OUTWARDS * covered, OUTWARDS * self._reach)
        nearest = (np.minimum(reach, each.min(axis=0)) for each in (patches.doubt, patches.failure))
        return patches, Reach(*(OUTWARDS * each for each in nearest))


def _logistic(z: Floats) -> Floats:
    return 1 / (1 + np.exp(-z))
