"""A cluster's fitted density, and how it becomes cells along x."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._arrays import ragged_range
from ..._law import Axis, Cells, polynomials
from ._evidence import beliefs
from ._logspline import LogSpline
from ._normal_mixture import NormalMixture
from ._tails import with_room_beyond
from ._tally import Tally

# The spline keeps this share beside any mixture, since it reaches the outliers that one ignores.
_LEAST_SPLINE_SHARE = 0.02
# Each cell is a polynomial through this many nodes.
_NODES = 8
# It follows a density whose logarithm changes by up to this much across the cell.
_MOST_CHANGE = 2.03
# On a curved axis, a cell is also at most this long in t.
_WIDEST_CURVED_CELL = 0.5
# The logarithm is followed this far below its peak, where doubles no longer see the mass.
_DEPTH = 40
# Each polynomial is checked at these points for a dip below zero.
_PROBES = np.linspace(-1, 1, 33)


@dataclass(frozen=True)
class Cluster:
    """Values with no wide gap between them."""

    tally: Tally
    widths: Floats  # of the interval that each value stands for
    bounds: Floats  # where the density may end abruptly
    room: Floats  # what its tails may not pass: the bounds, or midway to the next cluster


class Fitted(NamedTuple):
    """A spline on an axis, its log-likelihood in x less its cost, and a rival to be mixed in."""

    axis: Axis
    spline: LogSpline
    score: float
    edges: Floats  # in x, between which the spline changes little
    floor: float  # for the spline's logarithm
    mixture: NormalMixture | None = None

    @classmethod
    def of(cls, axis: Axis, spline: LogSpline, score: float, room: Floats) -> "Fitted":
        probes = spline.log(Cells.nodes(spline.breaks, 5))
        floor, lengths = probes.max() - _DEPTH, np.diff(spline.breaks)
        change = np.abs(np.diff(np.logaddexp(probes, floor), axis=1)).sum(axis=1)
        widest = np.inf if axis.name == "linear" else _WIDEST_CURVED_CELL
        parts = np.maximum(change / _MOST_CHANGE, lengths / widest).astype(np.intp) + 1
        owner, rank = ragged_range(parts)
        t = np.append(
            spline.breaks[owner] + lengths[owner] * rank / parts[owner], spline.breaks[-1]
        )
        edges = np.clip(axis.inverse(np.union1d(t, spline.taper.outer_breaks)), *room)
        edges[[0, -1]] = np.where(np.equal(spline.taper.widths, 0), room, edges[[0, -1]])
        edges = np.unique(edges[np.isfinite(axis.forward(edges))])
        if edges.size < 2:
            raise np.linalg.LinAlgError("doubles cannot resolve the density")
        return cls(axis, spline, score, edges, floor)

    @property
    def best_score(self) -> float:
        return max(self.score, self.mixture.score) if self.mixture else self.score

    def cells(self, tally: Tally) -> Cells:
        """Return the spline and any mixture, each as far as it is believed, with a tally's mass."""
        mixture, total = self.mixture, tally.mass.sum()
        edges = mixture.resolving(self.edges) if mixture else self.edges
        nodes = Cells.nodes(edges, _NODES)
        t, slopes = self.axis.forward(nodes), self.axis.log_slope(nodes)
        logs = np.logaddexp(self.spline.log(t), self.floor)
        if mixture:
            share = max(beliefs([self.score, mixture.score])[0], _LEAST_SPLINE_SHARE)
            rival = mixture.log(nodes) - slopes
            logs = np.logaddexp(logs + np.log(share), rival + np.log1p(-share))
        outermost = (tally.mass / tally.rows)[[0, -1]] / total
        logs = with_room_beyond(self.spline.taper, t, logs, outermost) + slopes
        peaks = logs.max(axis=1)
        shapes = np.exp(logs - peaks[:, None])
        # Far out in a tail, a polynomial may fail to follow a steep fall. Its cell is made flat.
        dips = polynomials.evaluate(polynomials.interpolate(shapes), _PROBES).min(axis=1) < 0
        shapes[dips] = shapes[dips].mean(axis=1, keepdims=True)
        cells = Cells.interpolate(edges, shapes)
        masses = np.exp(np.log(cells.masses) + peaks)
        if not 0 < masses.sum() < np.inf:
            raise np.linalg.LinAlgError("doubles cannot hold the density")
        return Cells.polynomial(edges, masses / masses.sum() * total, cells.coefficients)
