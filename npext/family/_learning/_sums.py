"""The members of a discrete cell, summed: each one's threshold at any whole number.

The whole numbers of a member are cut into panels whose lengths are powers of two. The function is
called at NODES numbers of each. So a short panel is listed, and a long one is interpolated.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import ragged_range
from ..._law import lobatto
from ..._native import lib
from .._discrete import LARGEST_WHOLE
from ._accuracy import OUTWARDS, tail_allowance
from ._hints import level
from ._model import LostMembers, Model

NODES = 16
# Stands for an infinite threshold. Its tail probability rounds to 0.
ENDLESS_Z = 1000.0
# Tails are summed and fitted this far from 0. The last panel then still ends within int64.
FARTHEST_K = LARGEST_WHOLE / 2
# The body of a member starts as this many panels or fewer, so a body of up to 1,024 is listed.
_BODY_PANELS = 64
# Each round adds this many panels to a tail that still has mass, each twice as long as the last.
_GROWTH = 3
# The masses of a long panel may fall by this many e-folds, or its least would lose their digits.
_STEEPEST_FALL = 7.0
# One round cuts a panel into no more parts than this.
_MOST_PARTS = 16
# A member that is noisy or jagged over more panels than this keeps its error.
_MOST_PANELS = 4096
# The sums may use this share of each allowance.
_ERROR_SHARE = 0.01
# What lies this many e-folds past the farthest threshold changes none of its digits that count.
_NEGLIGIBLE_MARGIN = 15.0
# B(2j) / (2j)! for j from 1, as in the formula of Euler and Maclaurin.
_BERNOULLI = np.array([1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510])
_BERNOULLI = _BERNOULLI / np.cumprod(np.arange(1.0, NODES + 1))[1::2]


def whole_nodes(length: Floats, count: int) -> Floats:
    """Return `count` distinct whole numbers from 0 to ``length - 1``, spread as Chebyshev's are."""
    return np.arange(float(count)) + np.rint((length[..., None] - count) * (lobatto(count) + 1) / 2)


@cache
def _rules(length: float) -> tuple[Floats, Floats]:
    """Return the maps from a long panel's masses to two rows of Chebyshev coefficients.

    The first interpolates them, in a variable that runs from -1 before the panel to 1 at its last
    number. The second is its running sum, for which the formula of Euler and Maclaurin is exact.
    """
    step = 2 / length
    t = (whole_nodes(np.array(length), NODES) + 1) * step - 1
    masses: Any = np.linalg.inv(chebyshev.chebvander(t, NODES - 1))
    sums = chebyshev.chebint(masses) / step
    sums[:NODES] += masses / 2
    for j, factor in enumerate(_BERNOULLI):
        slopes = chebyshev.chebder(masses, 2 * j + 1, scl=step)
        sums[: len(slopes)] += factor * slopes
    sums[0] -= chebyshev.chebval(-1.0, sums)
    return masses.T, sums.T


class Panels(NamedTuple):
    """Panels in the order of their owners, and within that of their starts."""

    owner: NDArray[np.intp]
    start: Floats
    length: Floats
    logs: Floats  # of the masses at the nodes

    def select(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Panels":
        return Panels._make(field[chosen] for field in self)

    def joined(self, other: "Panels") -> "Panels":
        both = Panels._make(map(np.concatenate, zip(self, other, strict=True)))
        return both.select(np.lexsort((both.start, both.owner)))

    def transformed(self, masses: Floats, rule: int) -> Floats:
        """Apply one of `_rules` to the masses of the long panels. The others give zeros."""
        out = np.zeros((len(masses), NODES + rule))
        for length in np.unique(self.length[self.length > NODES]).tolist():
            chosen = self.length == length
            out[chosen] = masses[chosen] @ _rules(length)[rule]
        return out


class Sums:
    """The thresholds z(k) = log(P(X <= k) / P(X > k)) of members, accurate out to |z| = `farthest`.

    `error` is the largest u-error that noise or jagged masses leave, and `beyond_int64` the largest
    probability that no draw can reach.
    """

    def __init__(
        self, model: Model, theta: Floats, hints: Floats, tol: float, farthest: float
    ) -> None:
        self._model, self._theta, self._tol, self._farthest = model, theta, tol, farthest
        self.ends = model.stated_ends(theta)
        hints = model.inside(self.ends, hints.clip(-FARTHEST_K / 2, FARTHEST_K / 2))
        panels = self._body(hints)
        while True:
            self._weigh(panels)
            parts, errors = self._parts(panels)
            more = self._longer_tails(panels, hints)
            if not ((parts > 1).any() or more[0].size):
                break
            index, rank = ragged_range(np.where(parts > 1, parts, 0).astype(np.intp))
            length = (panels.length / parts)[index]
            finer = panels.owner[index], panels.start[index] + rank * length, length
            fresh = self._evaluated(*map(np.append, finer, more))  # type: ignore[arg-type]
            panels = panels.select(parts == 1).joined(fresh)
        if (lost := np.isinf(self._peaks)).any():
            raise LostMembers(np.flatnonzero(lost))
        self._panels = panels
        self.error = float(np.bincount(panels.owner, errors).max())
        self._add_up()

    def _evaluated(self, owner: NDArray[np.intp], start: Floats, length: Floats) -> Panels:
        order = np.argsort(owner, kind="stable")
        owner, start, length = owner[order], start[order], length[order]
        k = start[:, None] + whole_nodes(length, NODES)
        inside = k.clip(self.ends[owner, :1], self.ends[owner, 1:])
        logs = self._model.log_density(inside, self._theta, owner)
        # The scouts refuse NaN beside mass. Far out it comes of overflow, and stands for zero.
        return Panels(
            owner, start, length, np.where((inside == k) & (logs < np.inf), logs, -np.inf)
        )

    def _body(self, hints: Floats) -> Panels:
        """Cover the body with equal panels, which line up with the low end of the domain."""
        first, last = hints[:, level(-16)], hints[:, level(16)]
        length = 2 ** np.ceil(np.log2(np.maximum((last - first) / _BODY_PANELS, NODES)))
        anchor = np.where(np.isfinite(self.ends[:, 0]), self.ends[:, 0], first)
        first = anchor + length * np.floor((first - anchor) / length)
        owner, rank = ragged_range(((last - first) // length + 1).astype(np.intp))
        return self._evaluated(owner, first[owner] + rank * length[owner], length[owner])

    def _weigh(self, panels: Panels) -> None:
        """Find the first and last panel of each member, and how far below its peak each lies."""
        self._firsts = np.searchsorted(panels.owner, np.arange(len(self._theta)))
        self._lasts = np.append(self._firsts[1:], panels.owner.size) - 1
        self._tops = panels.logs.max(axis=1)
        most_mass = self._tops + np.log(panels.length)
        self._peaks = np.maximum.reduceat(most_mass, self._firsts)
        self._depths = self._peaks[panels.owner] - most_mass
        self._counts = self._depths < self._farthest + _NEGLIGIBLE_MARGIN

    def _parts(self, panels: Panels) -> tuple[Floats, Floats]:
        """Return into how many parts to cut each panel, and the u-error that it has uncut."""
        parts, errors = np.ones((2, panels.owner.size)) * [[1], [0]]
        (chosen,) = np.nonzero((panels.length > NODES) & self._counts)
        long, top, depth = panels.select(chosen), self._tops[chosen], self._depths[chosen]
        fall = top - long.logs.min(axis=1)
        last_terms = long.transformed(np.exp(long.logs - top[:, None]), 0)[:, -2:]
        roughness = np.minimum(np.abs(last_terms).sum(axis=1), 1)
        errors[chosen] = roughness * np.exp(-depth) / _BODY_PANELS**0.5
        is_rough = (errors[chosen] > _ERROR_SHARE * self._tol) | (
            roughness > _ERROR_SHARE * tail_allowance(depth, self._tol)
        )
        needed = np.maximum(fall / _STEEPEST_FALL, 1 + is_rough)
        room = (self._lasts - self._firsts < _MOST_PANELS)[long.owner]
        most = np.where(room, np.minimum(long.length / NODES, _MOST_PARTS), 1)
        parts[chosen] = np.minimum(2 ** np.ceil(np.log2(needed)), most)
        return parts, errors

    def _longer_tails(
        self, panels: Panels, hints: Floats
    ) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Return the owners, starts and lengths of panels for the tails that go on."""
        added = []
        for side, outermost in enumerate((self._firsts, self._lasts)):
            outwards, length = OUTWARDS[side], panels.length[outermost]
            last = panels.start[outermost] + side * (length - 1)
            going = self._counts[outermost] | (outwards * (hints[:, -side] - last) > 0)
            for _ in range(_GROWTH):
                left = outwards * (self.ends[:, side] - last)
                going = going & (left > 0) & (np.abs(last) < FARTHEST_K)
                length = _power_of_two(np.minimum(2 * length, left).clip(NODES, FARTHEST_K / 2))
                start = last + 1 if side else last - length
                added.append((np.flatnonzero(going), start[going], length[going]))
                last = last + outwards * length
        owner, start, length = map(np.concatenate, zip(*added, strict=True))
        return owner, start, length

    def _add_up(self) -> None:
        """Sum from each end separately, so that neither tail is a difference.

        A listed panel gets both tails at each number. A long one gets its sum as a polynomial.
        """
        panels, owner = self._panels, self._panels.owner
        masses = np.exp(panels.logs - self._peaks[owner, None])
        self._is_long = panels.length > NODES
        below, above = np.zeros((2, owner.size, NODES + 1))
        np.cumsum(masses, axis=1, out=below[:, 1:])
        np.cumsum(masses[:, ::-1], axis=1, out=above[:, -2::-1])
        totals = below[:, -1].copy()
        below[self._is_long] = sums = panels.transformed(masses, 1)[self._is_long]
        totals[self._is_long] = sums.sum(axis=1).clip(min=0)

        rank = np.arange(owner.size) - self._firsts[owner]
        by_member = np.zeros((len(self._theta), rank.max() + 3))
        by_member[owner, rank + 1] = totals
        by_member[:, [0, -1]] = self._remainders()
        whole = by_member.sum(axis=1)
        before = by_member.cumsum(axis=1)[owner, rank]
        after = by_member[:, ::-1].cumsum(axis=1)[:, ::-1][owner, rank + 2]
        self._below, self._above, self._before, self._after = below, above, before, after
        self._totals = totals
        # A row for each member: the number before its first panel, the last of each panel, and
        # then padding.
        stops = panels.start + panels.length - 1
        self._stops = np.tile(stops[self._lasts, None], by_member.shape[1])
        self._stops[:, 0], self._stops[owner, rank + 1] = panels.start[self._firsts] - 1, stops
        self._z_at_stops = np.full(by_member.shape, ENDLESS_Z)
        self._z_at_stops[:, 0] = -ENDLESS_Z
        self._z_at_stops[owner, rank + 1] = _logit(before + totals, after)
        self._log_totals = self._peaks + np.log(whole)
        z = OUTWARDS * self.z_at(OUTWARDS * FARTHEST_K)
        self.beyond_int64 = float((1 / (1 + np.exp(z))).sum(axis=1).max())

    def _remainders(self) -> Floats:
        """Return the mass of each tail beyond its last panel, taking it for a power law."""
        panels, remainders = self._panels, np.zeros(self.ends.shape)
        for side, outermost in enumerate((self._firsts, self._lasts)):
            k = np.abs(panels.start[outermost, None] + panels.length[outermost, None] * [0, 1])
            logs = panels.logs[outermost][:, [0, -1]]
            power = -np.diff(logs)[:, 0] / np.diff(np.log(k))[:, 0]
            mass = np.exp(logs[:, side] - self._peaks) * k[:, side] / np.fmax(power - 1, 1e-3)
            remainders[:, side] = np.where(k[:, side] >= FARTHEST_K, mass, 0)
        return remainders

    def z_at(self, k: Floats) -> Floats:
        """Return the thresholds at one row of whole numbers for all members, or a row for each."""
        panels = self._panels
        k = np.broadcast_to(k, (len(self._theta), k.shape[-1]))
        index = np.empty(k.shape, np.intp)
        for member, (first, last) in enumerate(zip(self._firsts, self._lasts, strict=True)):
            index[member] = first + panels.start[first + 1 : last + 1].searchsorted(
                k[member], "right"
            )
        count = np.clip(k - panels.start[index] + 1, 0, panels.length[index])
        place = np.minimum(count, NODES).astype(np.intp)
        below, above = self._below[index, place], self._above[index, place]
        if (long := self._is_long[index]).any():
            at = index[long]
            t = 2 * count[long] / panels.length[at] - 1
            sums = chebyshev.chebval(t, self._below.T[:, at], tensor=False)
            # At its edges a panel adds exactly nothing to one tail.
            below[long] = np.where(t > -1, sums, 0)
            above[long] = np.where(t < 1, self._totals[at] - sums, 0)
        return _logit(below + self._before[index], above + self._after[index])

    def places(self, z: Floats, outwards: bool = False) -> Floats:
        """Return roughly where each member has the thresholds z, or whole numbers just beyond."""
        after = (self._z_at_stops[:, None] < z[:, None]).sum(axis=2)
        rows = np.arange(len(after))[:, None]
        first, last = self._stops[rows, after - 1], self._stops[rows, after]
        if outwards:
            return np.where(z < 0, first, last)
        low, high = self._z_at_stops[rows, after - 1], self._z_at_stops[rows, after]
        return first + (last - first) * (z - low) / (high - low)

    def reach(self, support: Floats, members: slice) -> Floats:
        """Return the z between which these members are accurate.

        Masses that stop short of the `support` have underflowed, which spoils the tail before.
        """
        panels = self._panels
        live = panels.logs > -np.inf
        reach = np.empty(2)
        for side, reduce in enumerate((np.minimum, np.maximum)):
            unset = -OUTWARDS[side] * panels.logs.size
            flat = np.where(live, np.arange(live.size).reshape(live.shape), unset)
            last = reduce.reduceat(reduce.reduce(flat, axis=1), self._firsts).astype(np.intp)
            index, node = np.divmod(last, NODES)
            k = (
                panels.start[index]
                + whole_nodes(panels.length[index], NODES)[np.arange(node.size), node]
            )
            depth = self._log_totals - panels.logs[index, node] - lib.NPEXT_CUT_MARGIN
            depth = np.where(k == support[side], np.inf, depth)
            reach[side] = np.clip(depth[members].min(), 0, self._farthest)
        return OUTWARDS * reach


def _power_of_two(limit: Floats) -> Floats:
    """Return the largest power of two up to each limit, and at least 1."""
    return np.ldexp(0.5, np.frexp(np.maximum(limit, 1))[1])


def _logit(below: Floats, above: Floats) -> Floats:
    z = np.log(np.maximum(below, 0)) - np.log(np.maximum(above, 0))
    return z.clip(-ENDLESS_Z, ENDLESS_Z)
