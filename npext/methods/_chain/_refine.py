"""Learning the slices of a chain: many at once, and each axis within the one before."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import JointFunction
from ..._native import lib
from ...joint import Chain, GrowingChain, as_argument, as_struct
from .._joint_search import Indices
from . import _guides

# The points that show a fit where the mass is. They are enough to put some in a mode of 1 in 1,000.
GUIDES = 2**14
# By dimension, how many of them a slice on each axis gets.
_SLICE_GUIDES = {2: (GUIDES, 192), 3: (GUIDES, 1024, 48), 4: (GUIDES, 2048, 256, 32)}
# By dimension, the nodes with which a slice on each axis starts. Their product is the least cost.
_FIRST_NODES = {2: (64, 64), 3: (32, 16, 14), 4: (20, 12, 12, 12)}
# Nodes that every slice of the last axis gets, across all the mass, where there are few slices.
_SHARED_NODES = {2: 16, 3: 0, 4: 0}
# Enough to follow a tail over 60 decades, or to close in on a pole as far.
_MOST_ROUNDS = 100
# Slices are learned in batches of about this many guides, which bounds the memory.
_BATCH_GUIDES = 2**17
# A round takes as long as this many evaluations, and counts as such, so that a budget bounds time.
_ROUND_COST = 500

Children = NDArray[np.int32]


@dataclass
class _Nodes:
    """The nodes of a batch of slices, slice by slice and in rising order."""

    owners: Indices
    x: Floats
    logs: Floats
    children: Children
    misfits: Floats

    def starts(self, slices: int) -> Indices:
        return np.searchsorted(self.owners, np.arange(slices + 1))

    def weights(self, chosen: Indices) -> Floats:
        """Return the spacing at some nodes, times the number of nodes in their slice."""
        ends = [np.clip(chosen + step, 0, self.x.size - 1) for step in (-1, 1)]
        owners = self.owners[chosen]
        before, after = (np.where(self.owners[end] == owners, end, chosen) for end in ends)
        spacing = (self.x[after] - self.x[before]) / (after - before)
        return np.nan_to_num(spacing, nan=np.inf) * np.bincount(self.owners)[owners]


class Refinement:
    """One fit of a density, in which each slice aims at `tolerance`.

    `guides` has `GUIDES` columns, which lie in all parts of the mass. `log_mass` is a guess at the
    log of the density's integral, and tells which slices are too light to need care. Refining stops
    after about `budget` evaluations; `spent` says whether it did, and `left` is what remains.
    """

    def __init__(
        self,
        function: JointFunction,
        guides: Floats,
        log_mass: float,
        tolerance: float,
        budget: int,
    ) -> None:
        self._function, self._tolerance = function, tolerance
        self._budget = self.left = budget
        self._last = function.dimension - 1
        self.spent = False
        self._marginals = np.sort(guides, axis=1)
        self._slices = GrowingChain()
        root = self._learn(np.empty((0, 1)), guides.T[None].copy(), np.array([-log_mass]))
        self.log_mass = float(root[0][0])
        self.chain: Chain | None = None
        self.shortfall = 1.0
        if self.log_mass > -np.inf:
            self.chain = self._slices.finish(function.dimension)
            self.shortfall = float(self._slices.shortfalls[root[1][0]])

    def _learn(self, fixed: Floats, guides: Floats, log_weights: Floats) -> tuple[Floats, Children]:
        """Learn the slice at each column of `fixed`. Return its log mass, and its index."""
        axis, count = fixed.shape
        guides = _guides.in_order(self._inside(guides, axis))
        shared = _SHARED_NODES[self._last + 1] * (axis == self._last)
        owners, x = _guides.first_nodes(
            guides[:, :, 0], _FIRST_NODES[self._last + 1][axis], self._spread(axis, shared)
        )
        nodes = _Nodes(owners, x, *_unknown(x.size))
        new = np.arange(x.size)
        log_masses, indices = np.empty(count), np.empty(count, np.int32)
        slices = np.arange(count)
        for round_ in range(_MOST_ROUNDS):
            owners = slices[nodes.owners[new]]
            points = np.vstack([fixed.take(owners, axis=1), nodes.x[new]])
            if axis == self._last:
                nodes.logs[new] = self._function(points)
                self.left -= new.size
            else:
                self._learn_children(nodes, new, points, guides, owners, log_weights[owners])
                self._compare_children(nodes, new, self._last - axis)
            log_masses[slices], indices[slices], nodes, new = self._refine(
                nodes, axis, round_, log_weights[slices]
            )
            slices = slices[indices[slices] == lib.NPEXT_SLICE_OPEN]
            if not slices.size:
                break
        if (indices == lib.NPEXT_SLICE_ENDLESS).any():
            raise ValueError(
                f"the density's integral over x[:, {axis}] is infinite, or converges too slowly; "
                "give a finite domain that fits the mass and leaves out any pole"
            )
        return log_masses, indices

    def _spread(self, axis: int, count: int) -> Floats:
        return self._marginals[axis, np.linspace(0, GUIDES - 1, count).astype(np.intp)]

    def _inside(self, guides: Floats, axis: int) -> Floats:
        """Move the guides that lie beyond the ends of an axis to where it has mass."""
        own = guides[:, :, 0]
        outside = ~((own > self._function.low[axis]) & (own < self._function.high[axis]))
        np.copyto(own, self._spread(axis, own.shape[1]), where=outside)
        return guides

    def _learn_children(
        self,
        nodes: _Nodes,
        new: Indices,
        points: Floats,
        guides: Floats,
        owners: Indices,
        log_weights: Floats,
    ) -> None:
        size = _SLICE_GUIDES[self._last + 1][len(points)]
        log_weights = log_weights + np.log(nodes.weights(new))
        pairs, shares, known = _neighbours(nodes, new)
        step = _BATCH_GUIDES // size
        for start in range(0, new.size, step):
            part = slice(start, start + step)
            inherited = _guides.near(guides, owners[part], nodes.x[new[part]], size)
            if (told := known[part]).any():
                # Half come from the nodes beside, which have found the mass already.
                shape = (size // 2, inherited.shape[2])
                inherited[told, ::2] = self._predict(pairs[part][told], shares[part][told], shape)
            learned = self._learn(points[:, part], inherited, log_weights[part])
            nodes.logs[new[part]], nodes.children[new[part]] = learned

    def _predict(self, pairs: Children, shares: Floats, shape: tuple[int, int]) -> Floats:
        out = np.empty((shares.size, *shape))
        uniforms = _guides.even_points(*shape)
        arguments = shape[1], shares.size, pairs, shares, shape[0], uniforms, out
        lib.npext_chain_predict(self._slices.struct, *map(as_argument, arguments))
        return out

    def _compare_children(self, nodes: _Nodes, new: Indices, dimension: int) -> None:
        """Measure how well its two neighbours predict the child of each node near a new one."""
        changed = np.zeros(nodes.x.size, bool)
        changed[new] = True
        filled = nodes.logs > -np.inf
        stale = (changed[:-2] | changed[1:-1] | changed[2:]) & (
            nodes.owners[:-2] == nodes.owners[2:]
        )
        nodes.misfits[1:-1][stale] = np.nan
        at = 1 + np.flatnonzero(stale & filled[:-2] & filled[1:-1] & filled[2:])
        pairs, shares = _between(nodes, at - 1, at + 1, at)
        out = np.empty(at.size)
        repeats = dimension**2
        uniforms = _guides.even_points(repeats * lib.NPEXT_CHAIN_MOST_RUNS, dimension)
        arguments = dimension, at.size, pairs, shares, nodes.children[at], repeats, uniforms, out
        lib.npext_chain_misfits(self._slices.struct, *map(as_argument, arguments))
        nodes.misfits[at] = out

    def _refine(
        self, nodes: _Nodes, axis: int, round_: int, log_weights: Floats
    ) -> tuple[Floats, Children, _Nodes, Indices]:
        """Return each slice's log mass and outcome, the open ones' nodes, and which are new."""
        count, size = log_weights.size, nodes.x.size
        self.left -= _ROUND_COST
        # The first axis stops early, so that the slices of its last nodes can be finished.
        spent = self.left < (lib.NPEXT_REFINE_GROWTH * size if axis else self._budget / 2)
        self.spent |= spent
        starts = nodes.starts(count)
        log_masses, outcomes = np.empty(count), np.empty(count, np.int32)
        next_starts = np.empty(count + 1, np.int64)
        room = lib.NPEXT_REFINE_GROWTH * (size + count)
        x, sources = np.empty(room), np.empty(room, np.int64)
        fields = {
            "low": self._function.low[axis, 0],
            "high": self._function.high[axis, 0],
            "tolerance": self._tolerance,
            "round": round_,
            "last_round": round_ == _MOST_ROUNDS - 1,
            "spent": spent,
            "count": count,
            "starts": starts.astype(np.int64, copy=False),
            "x": nodes.x,
            "logs": nodes.logs,
            "children": None if axis == self._last else nodes.children,
            "misfits": nodes.misfits,
            "log_weights": log_weights,
            "outcomes": outcomes,
            "log_masses": log_masses,
            "next_starts": next_starts,
            "sources": sources,
            "next_x": x,
            "scratch": np.empty(4 * size),
        }
        slices = self._slices
        slices.reserve(count, size)
        batch = as_struct("npext_batch", **fields)
        slices.size = lib.npext_refine(
            batch, slices.struct, slices.size, as_argument(slices.shortfalls)
        )

        remaining = np.count_nonzero(outcomes == lib.NPEXT_SLICE_OPEN)
        owners = np.repeat(np.arange(remaining), np.diff(next_starts[: remaining + 1]))
        sources = sources[: owners.size]
        new = np.flatnonzero(sources < 0)
        kept = nodes.logs[sources], nodes.children[sources], nodes.misfits[sources]
        following = _Nodes(owners, x[: owners.size], *kept)
        following.logs[new], following.children[new], following.misfits[new] = _unknown(new.size)
        return log_masses, outcomes, following, new


def _unknown(count: int) -> tuple[Floats, Children, Floats]:
    return np.full(count, -np.inf), np.zeros(count, np.int32), np.full(count, np.nan)


def _between(
    nodes: _Nodes, first: Indices, second: Indices, at: Indices
) -> tuple[Children, Floats]:
    """Return the children of pairs of nodes, and how far from one to the other a third lies."""
    shares = (nodes.x[at] - nodes.x[first]) / (nodes.x[second] - nodes.x[first])
    return nodes.children[np.column_stack([first, second])], np.where(first == second, 0, shares)


def _neighbours(nodes: _Nodes, new: Indices) -> tuple[Children, Floats, NDArray[np.bool_]]:
    """Return `_between` for the learned nodes nearest to each new one, and whether it has any."""
    filled = np.flatnonzero(nodes.logs > -np.inf)
    low, high = (
        np.searchsorted(nodes.owners[filled], nodes.owners[new], side) for side in ("left", "right")
    )
    filled = np.append(filled, 0)
    first = np.maximum(np.minimum(np.searchsorted(filled[:-1], new) - 1, high - 2), low)
    second = np.maximum(np.minimum(first + 1, high - 1), first)
    return *_between(nodes, filled[first], filled[second], new), low < high
