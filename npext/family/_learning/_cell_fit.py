"""Fit the patches of one cell to its members, and say how to halve the cell if they miss."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law._polynomials import interpolate, lobatto, spread, values_to_chebyshev
from .._patches import DEGREE, TERMS
from . import _surfaces as surfaces
from ._accuracy import PROMISED_Z, du_dz, innermost, nearest_z, tail_allowance
from ._framed import OUTWARDS
from ._members import COARSEST_GRAIN, Members

# Members along each axis, which is one more than the degree needs, and members off that grid.
GRID_COUNT, _UNFITTED_MEMBERS = DEGREE + 2, 4
# A patch is fitted at every other one of these, and checked at all.
_CHECKS = lobatto(2 * TERMS - 1)
# The checks may use this share of each allowance. The rest is for what lies between them.
_SHARE = 0.6
# A patch that misses is halved if its own variable causes this share of the allowed error.
_OWN_SHARE = 0.3
# Patches of z start with these edges, on both sides of 0. Those within the first number come first.
_BODY_Z, _FIRST_EDGES = 16.0, np.array([0, 2, 4, 8, 16, 40, 64, 128, 256, 512.0])
_PATCHES_BETWEEN_KNOTS = 4
# A quantile that needs patches of z narrower than the first has a cliff or a corner, and knots may
# suit it better. Below the second, they surely do.
_CLIFF_WIDTH, _NARROWEST_IN_Z = 0.3, 1 / 32
_NARROWEST_BETWEEN_KNOTS, _MOST_PATCHES = 2.0**-44, 4000


@cache
def member_points(dimension: int) -> Floats:
    """Return the local positions of a cell's members: first the grid, then those not fitted."""
    grid = surfaces.grid(dimension, GRID_COUNT)
    return np.vstack([grid, surfaces.scattered(dimension, _UNFITTED_MEMBERS)])


@cache
def _matrices(dimension: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the terms at the members, their least-squares inverse on the grid, and the maps from
    a patch's nodes to its powers and from those to its checks."""
    terms = surfaces.monomials(member_points(dimension), DEGREE)
    powers = polynomial.polyvander(_CHECKS, TERMS - 1).T
    return terms, np.linalg.pinv(terms[:-_UNFITTED_MEMBERS]), interpolate(np.eye(TERMS)), powers


class Patches(NamedTuple):
    """Fitted patches. Each field has a row for each."""

    start: Floats
    stop: Floats
    coefficients: Floats
    z_start: Floats  # the highest among the members
    z_stop: Floats  # the lowest
    u_error: Floats
    rounding: Floats  # the u-error that the spacing of the floats adds
    doubt: Floats  # the z nearest to 0 at which the tail misses its allowance, or infinity


class CellFit:
    """The patches of y as a function of z, or with `knots` of z as a function of y.

    `excess` is the u-error that the parameters cause, over what is allowed: the fit stops as soon
    as it passes 1, unless it is `final`. `tail_excess` is the same for the promised tails.
    """

    def __init__(
        self, members: Members, span: Floats, knots: Floats | None, tol: float, final: bool
    ) -> None:
        self._members, self._span, self._tol, self._final = members, span, tol, final
        self._dimension = members.framed.theta.shape[1]
        self.knots, self.has_cliff = knots, False
        self.excess = self.tail_excess = 0.0
        # The Chebyshev terms that the patches leave out, in allowances: of u, and of the tails.
        self._left_out = np.zeros((2, *[GRID_COUNT] * self._dimension))
        self._kept: list[Patches] = []
        with_knots = knots is not None
        if knots is None:
            edges = np.unique(np.append(-_FIRST_EDGES, _FIRST_EDGES).clip(*span))
        else:
            edges = np.linspace(0, len(knots) - 1, (len(knots) - 1) * _PATCHES_BETWEEN_KNOTS + 1)
        start, stop = edges[:-1], edges[1:]
        first = (innermost(start, stop) < _BODY_Z) | with_knots
        waiting, start, stop = (start[~first], stop[~first]), start[first], stop[first]
        while start.size and (final or self.excess <= 1):
            halved = self._fit(start, stop)
            start, stop, middle = start[halved], stop[halved], (start + stop)[halved] / 2
            start = np.sort(np.concatenate([start, middle, waiting[0]]))
            stop = np.sort(np.concatenate([middle, stop, waiting[1]]))
            waiting = (start[:0], stop[:0])

    def _fit(self, start: Floats, stop: Floats) -> NDArray[np.bool_]:
        """Fit these patches, keep those that need no halving, and return which do."""
        members, tol = self._members, self._tol
        terms, inverse, to_powers, powers = _matrices(self._dimension)
        s = spread(start, stop, _CHECKS).ravel()
        shape = (len(terms), start.size, _CHECKS.size)
        if self.knots is None:
            y, slopes = members.y_at(s)
            z, values, to_z = s[None], y, slopes
        else:
            places, index = terms @ self.knots.T, np.minimum(s.astype(int), len(self.knots) - 2)
            y = places[:, index] + (s - index) * np.diff(places)[:, index]
            z, slopes = members.z_at(y)
            values, to_z = z, np.ones((1, 1))

        at_nodes = values.reshape(shape)[:, :, ::2]
        own = (at_nodes.reshape(-1, TERMS) @ to_powers).reshape(len(terms), -1)
        coefficients = inverse @ (own[:-_UNFITTED_MEMBERS] - own[0])
        coefficients[-1] += own[0]
        fitted = ((terms @ coefficients).reshape(-1, TERMS) @ powers).reshape(values.shape)
        own_miss = np.abs((own.reshape(-1, TERMS) @ powers).reshape(values.shape) - values) * to_z
        # Through the member itself: beside a cliff, the slope would hide a miss.
        reached = members.z_at(fitted)[0] if self.knots is None else fitted
        miss, weights = np.abs(reached - z), du_dz(z)
        u_errors = miss * (weights if miss.max() < 0.1 else du_dz(innermost(reached, z)))

        grain = members.framed.grain(y)
        floor = 2 * slopes * np.minimum(grain, COARSEST_GRAIN)
        for_u = 1 / (_SHARE * tol + 8 * members.errors.max() + floor * weights)
        resolved = (z >= members.reach[0]) & (z <= members.reach[1])
        for_tail = resolved / (_SHARE * tail_allowance(z, tol) + floor)

        def by_check(ratios: Floats) -> Floats:
            return ratios.max(axis=0).reshape(shape[1:])

        tail_misses = miss * for_tail
        u_ratio, tail_ratio = by_check(u_errors * for_u), by_check(tail_misses)
        own_u = by_check(own_miss * weights * for_u).max(axis=1)
        own_tail = by_check(own_miss * for_tail).max(axis=1)
        # At the nodes, the parameters cause all of the error.
        node_u, node_tail = (ratio[:, ::2].max(axis=1) for ratio in (u_ratio, tail_ratio))
        u_ratio, tail_ratio = u_ratio.max(axis=1), tail_ratio.max(axis=1)

        z = np.broadcast_to(z, values.shape).reshape(shape)
        z_start, z_stop = z[:, :, 0].max(axis=0), z[:, :, -1].min(axis=0)
        inner = innermost(z[:, :, 0].min(axis=0), z[:, :, -1].max(axis=0))
        width = stop - start
        narrowest = _NARROWEST_BETWEEN_KNOTS
        if self.knots is None:
            needed = width / np.maximum(own_u, 1) ** (1 / TERMS)
            self.has_cliff |= bool(((needed < _CLIFF_WIDTH) & (own_u > 1)).any())
            narrowest = narrowest if self._final else _NARROWEST_IN_Z
        wanted = (u_ratio > 1) & (own_u > _OWN_SHARE * np.maximum(node_u, 1))
        wanted |= (
            (tail_ratio > 1)
            & (own_tail > _OWN_SHARE * np.maximum(node_tail, 1))
            & ((inner < PROMISED_Z) | ((node_tail < 10) & (z_stop - z_start > 4)))
        )
        room = sum(len(kept.start) for kept in self._kept) + 2 * start.size < _MOST_PATCHES
        halved = wanted & (width > narrowest) & room
        self.has_cliff |= bool((wanted & ~halved).any())

        # While a patch is too wide, it does not yet show what its halves will need.
        self.excess = max(self.excess, np.where(halved, node_u / 2, u_ratio).max())
        promised = np.where(inner < PROMISED_Z, tail_ratio, 0) * ~halved
        self.tail_excess = max(self.tail_excess, promised.max())
        for kind, (failed, scale) in enumerate(
            [(u_ratio > 1, weights * for_u), (promised > 1, for_tail)]
        ):
            if failed.any():
                self._note_left_out(
                    kind, at_nodes[:, failed], (scale * to_z).reshape(shape)[:, failed, ::2]
                )

        doubts = np.where(tail_misses.reshape(shape) > 1 / _SHARE, z, np.inf)
        doubts = doubts.transpose(1, 0, 2).reshape(start.size, -1)
        doubt = doubts[np.arange(start.size), np.abs(doubts).argmin(axis=1)]
        rounding = by_check(weights * np.minimum(slopes * grain / 2, 1)).max(axis=1)
        rows = coefficients.reshape(-1, start.size, TERMS).transpose(1, 0, 2)
        fields = (
            start,
            stop,
            rows,
            z_start,
            z_stop,
            by_check(u_errors).max(axis=1),
            rounding,
            doubt,
        )
        self._kept.append(Patches(*(field[~halved] for field in fields)))
        return halved

    def _note_left_out(self, kind: int, values: Floats, scales: Floats) -> None:
        terms = values[:-_UNFITTED_MEMBERS].reshape(*[GRID_COUNT] * self._dimension, -1)
        for axis in range(self._dimension):
            terms = np.moveaxis(
                np.moveaxis(terms, axis, -1) @ values_to_chebyshev(GRID_COUNT), -1, axis
            )
        sizes = (np.abs(terms) * scales.max(axis=0).ravel()).max(axis=-1)
        self._left_out[kind] = np.fmax(self._left_out[kind], sizes)

    def halvings(self) -> tuple[int, ...]:
        """Return the axes to halve, one or two, that promise to shrink the error most."""
        left_out, excess = self._left_out[0], self.excess
        if excess <= 1:
            left_out, excess = self._left_out[1], self.tail_excess
        degrees = np.indices(left_out.shape)
        left_out = np.where(degrees.sum(axis=0) > DEGREE, left_out + 1e-300, 0)
        for count in (1, 2):
            choices = itertools.combinations_with_replacement(range(self._dimension), count)
            # Halving an axis halves a term once for each of its powers along that axis.
            left = {c: (left_out * 0.5 ** degrees[list(c)].sum(axis=0)).sum() for c in choices}
            best = min(left, key=left.__getitem__)
            if excess * left[best] < 2 * left_out.sum():
                break
        return best

    def patches(self) -> tuple[Patches, Floats]:
        """Return the patches in order, less the far ones that failed, and their reach."""
        joined = [np.concatenate(field) for field in zip(*self._kept, strict=True)]
        order = np.argsort(joined[0])
        patches = Patches(*(field[order] for field in joined))
        doubt, nearest = patches.doubt, nearest_z(self._tol)
        low = np.flatnonzero(np.isfinite(doubt) & (patches.z_stop < -nearest)).max(initial=-1) + 1
        high = np.flatnonzero(np.isfinite(doubt) & (patches.z_start > nearest)).min(
            initial=len(doubt)
        )
        patches = Patches(*(field[low:high] for field in patches))
        doubt = patches.doubt[np.isfinite(patches.doubt)]
        ends = [patches.z_start[0], patches.z_stop[-1]]
        reach = [
            (outwards * doubt[outwards * doubt >= 0]).min(
                initial=min(outwards * end, outwards * own)
            )
            for outwards, end, own in zip(OUTWARDS, ends, self._members.reach, strict=True)
        ]
        return patches, OUTWARDS * reach
