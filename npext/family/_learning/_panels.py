"""Integrate many members at once, on panels of y that each hold a polynomial of the log density."""

from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law._polynomials import gauss, lobatto, spread, values_to_chebyshev
from ..._native import lib
from ._framed import Framed, Owners

NODES = lib.NPEXT_CURVE_TERMS
# The log density may fall by this within a panel, which Gauss's rule below integrates to 1e-8 at
# the panel's far end and to rounding at its near end.
STEEPEST_FALL = 90.0
_GAUSS_POINTS = 8
# Past this size of its last Chebyshev terms, the polynomial says nothing between the nodes.
_UNRESOLVED = 0.1
# Masses are scaled by the exponential of this, so that far tails do not underflow. What lies the
# second number below the peak is left out.
_HEADROOM, DEEPEST = 300.0, 700.0


@cache
def _between_nodes() -> tuple[Floats, Floats]:
    """Return the matrices from the nodes to Gauss points, and from those to each gap's integral."""
    nodes, (points, weights) = lobatto(NODES), gauss(_GAUSS_POINTS)
    inner = spread(nodes[:-1], nodes[1:], points).ravel()
    interpolation = values_to_chebyshev(NODES) @ chebyshev.chebvander(inner, NODES - 1).T
    return interpolation, np.kron(np.diag(np.diff(nodes) / 2), weights[:, None])


def last_terms(values: Floats) -> Floats:
    """Estimate the error of the polynomial through each row of values."""
    terms = np.abs(values @ values_to_chebyshev(NODES)[:, -2:])
    return terms[:, 0] + terms[:, 1]


class Panels(NamedTuple):
    """The panels of all members, in order. Each field has a row for each panel."""

    owners: Owners
    left: Floats
    right: Floats
    zoom: Floats  # the bits by which roughness has narrowed it
    logs: Floats  # the log density at the nodes; -inf where it is undefined
    top: Floats  # the largest of them
    undefined: NDArray[np.intp]  # how many were NaN
    roughness: Floats  # the error of their polynomial; NaN until `integrate` has run
    gaps: Floats  # the integral between neighbouring nodes, over exp(top)

    @classmethod
    def evaluate(
        cls, framed: Framed, owners: Owners, left: Floats, right: Floats, zoom: Floats
    ) -> Self:
        logs = framed.log_density(spread(left, right, lobatto(NODES)), owners)
        undefined = np.zeros(len(logs), np.intp)
        if not (proper := logs < np.inf).all():
            undefined = np.isnan(logs).sum(axis=1)
            logs[~proper] = -np.inf
        pending = np.full(len(logs), np.nan), np.empty((len(logs), NODES - 1))
        return cls(owners, left, right, zoom, logs, logs.max(axis=1), undefined, *pending)

    @property
    def firsts(self) -> NDArray[np.intp]:
        """The first panel of each member."""
        return np.searchsorted(self.owners, np.arange(self.owners[-1] + 1))

    def peaks(self) -> Floats:
        """Return each member's largest log density."""
        return np.maximum.reduceat(self.top, self.firsts)

    def split(
        self,
        framed: Framed,
        chosen: NDArray[np.intp],
        cuts: NDArray[np.bool_],
        rough: NDArray[np.bool_],
    ) -> Self:
        """Cut each chosen panel at the nodes that its row of `cuts` marks."""
        cuts[:, [0, -1]] = True
        parents, nodes = np.nonzero(cuts)
        left, right = self.left[chosen], self.right[chosen]
        edges = spread(left, right, lobatto(NODES))[parents, nodes]
        starts, stops, parents = edges[nodes < NODES - 1], edges[nodes > 0], parents[nodes > 0]
        narrowing = np.log2((right - left)[parents] / (stops - starts))
        zoom = self.zoom[chosen][parents] + np.where(rough[parents], narrowing, 0)
        children = self.evaluate(framed, self.owners[chosen][parents], starts, stops, zoom)

        counts, is_child = np.ones(len(self.left), np.intp), np.zeros(len(self.left), bool)
        counts[chosen], is_child[chosen] = cuts.sum(axis=1) - 1, True
        places = np.flatnonzero(np.repeat(is_child, counts))
        fields = [np.repeat(field, counts, axis=0) for field in self]
        for field, new in zip(fields, children, strict=True):
            field[places] = new
        return type(self)(*fields)

    def integrate(self) -> None:
        """Fill in `roughness` and `gaps` for the panels that are new."""
        new = np.flatnonzero(np.isnan(self.roughness))
        logs = np.fmax(self.logs[new] - self.top[new, None], -1.5 * STEEPEST_FALL)
        self.roughness[new] = roughness = last_terms(logs)
        interpolation, sums = _between_nodes()
        inner = logs @ interpolation
        gaps = np.exp(inner, out=inner) @ sums
        if (unresolved := roughness > _UNRESOLVED).any():
            heights = np.exp(logs[unresolved])
            gaps[unresolved] = (heights[:, 1:] + heights[:, :-1]) * np.diff(lobatto(NODES)) / 4
        self.gaps[new] = gaps * (self.right - self.left)[new, None]

    def logits(self) -> tuple[Floats, Floats]:
        """Return z at the nodes, and the most probability that each panel could hold."""
        owners, depths = self.owners, self.peaks()[self.owners] - self.top
        scales = np.exp(_HEADROOM - np.minimum(depths, DEEPEST + STEEPEST_FALL))
        gaps = self.gaps * scales[:, None]
        earlier = np.triu(np.ones((NODES - 1, NODES)), 1)
        below, above = gaps @ earlier, gaps @ (1 - earlier)

        # Each member has a row of its own, and each tail its own sum, so that nothing cancels.
        columns = np.arange(len(owners)) - self.firsts[owners] + 1
        masses = np.zeros((owners[-1] + 1, columns.max() + 2))
        masses[:, [0, -1]] = np.exp(_HEADROOM - DEEPEST)
        masses[owners, columns] = below[:, -1]
        before, after = masses.cumsum(axis=1), masses[:, ::-1].cumsum(axis=1)[:, ::-1]
        below += before[owners, columns - 1, None]
        above += after[owners, columns + 1, None]
        return np.log(below / above), scales * (self.right - self.left) / before[owners, -1]
