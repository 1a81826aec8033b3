"""The members that a cell is fitted to and checked on. members.h says how they are integrated."""

import itertools
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..._arguments import Floats
from ..._arrays import contiguous, pointer
from ..._law import chebyshev_to_powers, gauss, lobatto, spread, values_to_chebyshev
from ..._native import ffi, lib
from ._accuracy import OUTWARDS, du_dz
from ._framed import Framed
from ._hints import LEVELS
from ._model import LostMembers
from ._structs import Structs, new_structs

_NODES = lib.NPEXT_PANEL_NODES
# Besides the hints, each member starts with edges at these y.
_FIRST_EDGES = np.array([-61.3, -15.7, -6.1, -2.3, 2.1, 5.9, 15.3, 60.7])
# Enough to halve a panel down to the spacing of the floats.
_MOST_ROUNDS = 80
# NaN is refused beside a density that is within this factor of its peak.
_BESIDE_MASS = 1e5
# The end nodes of a panel are taken this far inside it, in y, if a jump may lie on its edge.
_INSIDE_EDGE = 1e-11


@cache
def _rules() -> tuple[Any, Any]:
    """Return the ``npext_panel_rules``, and what must outlive them."""
    nodes, (points, weights) = lobatto(_NODES), gauss(lib.NPEXT_GAP_POINTS)
    in_gaps = spread(nodes, np.append(nodes[1:], 1.0), points).T.ravel()
    arrays = {
        "nodes": nodes,
        "to_chebyshev": values_to_chebyshev(_NODES),
        "chebyshev_to_powers": chebyshev_to_powers(_NODES),
        "to_points": values_to_chebyshev(_NODES) @ chebyshev.chebvander(in_gaps, _NODES - 1).T,
        "weights": weights,
    }
    fields = {name: pointer(contiguous(array)) for name, array in arrays.items()}
    return ffi.new("npext_panel_rules *", fields), fields


class Members:
    """Integrated members: for each, z as a function of y.

    `noise` estimates their largest u-error, if that is more than their share of the tolerance.
    `end_error` is the one that comes from continuing their ends.
    `reach` holds the lowest and highest z between which all their tails are accurate.
    """

    def __init__(self, framed: Framed, hints: Floats, tol: float, farthest: float) -> None:
        self.framed, count = framed, len(hints)
        firsts, errors, reach = np.empty(count + 1, np.int64), np.empty(count), np.empty((count, 2))
        self._fields = {"frames": framed.native, "rules": _rules()[0], "tol": tol, "count": count}
        self._fields |= {"firsts": pointer(firsts, "int64_t[]"), "errors": pointer(errors)}
        self._fields |= {"reach": pointer(reach), "farthest": farthest}
        self.native = ffi.new("npext_members *", self._fields)
        self.panels = self._integrate(_first_edges(framed, hints))
        peaks = np.maximum.reduceat(self.panels["top"], firsts[:-1])
        if (lost := np.isinf(peaks)).any():
            raise LostMembers(np.flatnonzero(lost))
        self._refuse_undefined(peaks)
        self.end_error = 0.0
        if framed.bends.any():
            # The mass beyond a limit is off by the share `bends`. That error fades from the tails
            # further in, as their own mass grows.
            z = OUTWARDS * self.z_at(framed.limits)
            self.end_error = float((du_dz(z) * framed.bends).sum(axis=1).max())
            spoiled = np.log(framed.bends) + lib.NPEXT_CUT_MARGIN
            reach = np.where(framed.bends > 0, np.minimum(reach, (z - spoiled).clip(0)), reach)
        self.noise, self.reach = float(errors.max()), OUTWARDS * reach.min(axis=0)

    def _integrate(self, edges: Floats) -> Structs:
        native = self.native
        panels, view = new_structs("npext_panel", edges.size)
        owners, y = np.empty(edges.size, np.int64), np.empty((edges.size, _NODES))
        native.panels, nodes = view, (pointer(owners, "int64_t[]"), pointer(y))
        count = lib.npext_first_panels(native, pointer(edges), edges.shape[1], *nodes)
        panels, owners, y = panels[:count], owners[:count], y[:count]
        for done in itertools.count():
            if self.framed.model.corners.size:
                y[:, [0, -1]] -= OUTWARDS * _INSIDE_EDGE
            logs = self.framed.log_density(y, owners)
            count = lib.npext_judge_panels(native, pointer(logs), done < _MOST_ROUNDS)
            if not native.fresh:
                break
            finer, view = new_structs("npext_panel", count)
            owners, y = np.empty(native.fresh, np.int64), np.empty((native.fresh, _NODES))
            lib.npext_split_panels(native, view, pointer(owners, "int64_t[]"), pointer(y))
            panels = finer
        return panels

    def _refuse_undefined(self, peaks: Floats) -> None:
        """Refuse NaN that borders on mass. Far out, or at single points, it is taken for zero."""
        owners, undefined = self.panels["owner"], self.panels["undefined"]
        if not undefined.any():
            return
        widespread = np.bincount(owners, undefined == _NODES)[owners] > 0
        beside_mass = self.panels["top"] > peaks[owners] - np.log(_BESIDE_MASS)
        if (bad := np.flatnonzero((undefined > 0) & beside_mass & widespread)[:1]).size:
            x = self.framed.to_x(self.panels["left"][bad, None], owners[bad])[0].item()
            member = self.framed.model.describe(self.framed.theta[owners[bad[0]]])
            raise ValueError(
                f"at {member}, the density is undefined (NaN) next to x={x:.6g}, where it has "
                "mass; narrow the domain or the ranges, or use log=True if it overflows there"
            )

    def _follow(self, values: Floats, inverse: bool) -> Floats:
        out = np.empty((self.native.count, values.shape[-1]))
        out[:] = values
        lib.npext_follow_members(self.native, inverse, pointer(out), out.shape[1], pointer(out))
        return out

    def z_at(self, y: Floats) -> Floats:
        """Return z at one row of y for all members, or at a row for each."""
        return self._follow(y, inverse=False)

    def y_at(self, z: Floats) -> Floats:
        return self._follow(z, inverse=True)

    def hints(self) -> Floats:
        return self.framed.to_x(self.y_at(LEVELS))[0]


def _first_edges(framed: Framed, hints: Floats) -> Floats:
    model = framed.model
    corners = np.tile(model.corners, (len(hints), 1))
    places = np.hstack([hints, model.flanks.at(framed.theta), corners])
    given = np.hstack([framed.to_y(places), np.tile(_FIRST_EDGES, (len(hints), 1))])
    inside = np.fmin(np.fmax(given, framed.limits[:, :1]), framed.limits[:, 1:])
    beyond = np.where(np.isfinite(framed.at_limits), lib.NPEXT_DEEPEST_FALL / framed.decays, 0)
    return np.sort(np.hstack([inside, framed.limits, framed.limits + OUTWARDS * beyond]), axis=1)
