"""The members that a cell is fitted to and checked on: for each, z as a function of y."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law._arrays import EPSILON, contiguous, pointer
from ..._law._polynomials import interpolate
from ..._native import ffi, lib
from ._accuracy import FARTHEST_Z, PROMISED_Z, du_dz, innermost, tail_allowance
from ._framed import OUTWARDS, Framed
from ._hints import LEVELS
from ._panels import DEEPEST, NODES, STEEPEST_FALL, Panels, last_terms

# The members may use this share of each allowance, by an estimate that mostly overstates.
_SHARE = 0.03
# Besides the hints, each member starts with edges at these y. None is round: see LEVELS.
_FIRST_EDGES = np.array([-61.3, -15.7, -6.1, -2.3, 2.1, 5.9, 15.3, 60.7])
# What lies further below the peak than this adds nothing to a tail within FARTHEST_Z.
_NEGLIGIBLE_DEPTH = FARTHEST_Z + STEEPEST_FALL + 25
# A steep panel is cut each time its log density has fallen by this.
_FALL_BETWEEN_CUTS = 60.0
# Where the density stops deeper than this below its peak, it has only underflowed. The place is
# found to the second number of bits, and the table reaches to the third number short of it.
_UNDERFLOW_DEPTH, _UNDERFLOW_BITS, _UNDERFLOW_MARGIN = 60.0, 7.0, 12.0
# A panel whose error is this many times too large is quartered and not halved.
_FAR_OFF = 1e3
_HALF, _QUARTERS = [7], [5, 8, 10]  # the nodes nearest to those cuts
# Roughness below this, in more than the second number of panels a member, is noise in the density.
_NOISE, _NOISY_PANELS = 1e-5, 48
_MOST_PANELS, _MOST_ROUNDS = 3000, 80
# Rounding is allowed for up to this step in y. Past it, x is at an end whatever y is.
COARSEST_GRAIN = 0.05


class LostMembers(Exception):
    """The density was zero wherever these members were evaluated."""

    def __init__(self, members: NDArray[np.intp]) -> None:
        self.members = members


class Members:
    """Integrated members.

    `errors` estimates the u-error of each, where that is more than its share. `reach` holds the
    lowest and highest z between which all have the relative accuracy of `tail_allowance`.
    """

    def __init__(self, framed: Framed, hints: Floats, tol: float) -> None:
        self.framed, self._tol = framed, tol
        panels = _first_panels(framed, hints)
        if (lost := np.isinf(panels.peaks())).any():
            raise LostMembers(np.flatnonzero(lost))
        for round_ in range(_MOST_ROUNDS + 1):
            may_split = round_ < _MOST_ROUNDS and len(panels.left) < _MOST_PANELS * len(hints)
            if may_split and (gentler := self._split_steep(panels)):
                panels = gentler
                continue
            panels.integrate()
            z, ceilings = panels.logits()
            finer = self._split_rough(panels, z, ceilings, may_split)
            if finer is None:
                break
            panels = finer
        _refuse_undefined(framed, panels)
        self.panels, self.z_ends = panels, z[:, [0, -1]]
        arrays = {
            "left": panels.left,
            "right": panels.right,
            "z_left": z[:, 0],
            "z_right": z[:, -1],
        }
        arrays["coefficients"] = interpolate(z)
        fields = {name: pointer(contiguous(array)) for name, array in arrays.items()}
        firsts = np.append(panels.firsts, len(z)).astype(np.int64)
        self._fields = fields | {"count": len(hints), "firsts": pointer(firsts, "int64_t[]")}
        self._native = ffi.new("npext_curves *", self._fields)
        self._discount_guessed_ends()

    def _follow(self, values: Floats, inverse: bool) -> tuple[Floats, Floats]:
        values = contiguous(np.broadcast_to(values, (self._native.count, values.shape[-1])))
        out, slopes = np.empty(values.shape), np.empty(values.shape)
        targets = pointer(out), pointer(slopes)
        lib.npext_follow_curves(self._native, inverse, pointer(values), values.shape[1], *targets)
        return out, np.abs(slopes, out=slopes)

    def z_at(self, y: Floats) -> tuple[Floats, Floats]:
        """Return z and dz/dy, at one row of y for all members or at a row for each."""
        return self._follow(y, inverse=False)

    def y_at(self, z: Floats) -> tuple[Floats, Floats]:
        """Return y and dz/dy."""
        return self._follow(z, inverse=True)

    def hints(self) -> Floats:
        return self.framed.to_x(self.y_at(LEVELS)[0].clip(*self.framed.limits.T[:, :, None]))[0]

    def _can_split(self, panels: Panels, chosen: NDArray[np.intp]) -> NDArray[np.bool_]:
        left, right = panels.left[chosen], panels.right[chosen]
        grain = self.framed.grain((left + right)[:, None] / 2, panels.owners[chosen])[:, 0]
        return right - left > 16 * np.minimum(grain, COARSEST_GRAIN) + 1e-13 * (1 + np.abs(left))

    def _split_steep(self, panels: Panels) -> Panels | None:
        """Split the panels across which the density falls too far. This also finds the peaks."""
        depths = panels.peaks()[panels.owners] - panels.top
        chosen = np.flatnonzero(np.isnan(panels.roughness) & (depths < _NEGLIGIBLE_DEPTH))
        depths = depths[chosen]
        falls = panels.top[chosen, None] - panels.logs[chosen]
        deepest = falls.max(axis=1)
        underflowed = (depths > _UNDERFLOW_DEPTH) & (panels.zoom[chosen] > _UNDERFLOW_BITS)
        steep = (deepest > STEEPEST_FALL) & ~underflowed
        steep[steep] = self._can_split(panels, chosen[steep])
        if not steep.any():
            return None
        falls = np.minimum(falls[steep], (DEEPEST + _FALL_BETWEEN_CUTS - depths[steep])[:, None])
        steps = np.diff(np.floor(falls / _FALL_BETWEEN_CUTS))
        # A cut at the shallow node of each step, and at the deep one too if the step is long.
        cuts = np.zeros(falls.shape, bool)
        cuts[:, :-1] = (steps > 0) | (steps < -1)
        cuts[:, 1:] |= (steps < 0) | (steps > 1)
        cuts[:, _HALF[0]] |= ~cuts[:, 1:-1].any(axis=1)
        return panels.split(self.framed, chosen[steep], cuts, np.isinf(deepest[steep]))

    def _split_rough(
        self, panels: Panels, z: Floats, ceilings: Floats, may_split: bool
    ) -> Panels | None:
        """Measure the errors, and split the panels whose errors are too large."""
        inner, rise = innermost(z[:, 0], z[:, -1]), z[:, -1] - z[:, 0]
        weights, roughness = du_dz(inner), panels.roughness
        # Errors of z: from the panel's mass, and from its own polynomial.
        errors = np.minimum(roughness, 1) * np.minimum(ceilings / weights, 1)
        errors = np.maximum(errors, np.minimum(last_terms(z), rise))
        u_errors = np.minimum(errors * weights, ceilings)
        for_u = u_errors / (_SHARE * self._tol)
        for_tail = errors / (_SHARE * tail_allowance(inner, self._tol)) * (inner < FARTHEST_Z)
        chosen = np.flatnonzero((for_u > 1) | (for_tail > 1))
        chosen = chosen[errors[chosen] > self._rounding(panels, chosen)]

        count = len(self.framed.theta)
        self.errors = np.bincount(panels.owners[chosen], u_errors[chosen], count) / 4
        self.reach = OUTWARDS * FARTHEST_Z
        for side, outwards in enumerate(OUTWARDS):
            doubtful = chosen[(for_tail[chosen] > 0.5 / _SHARE) & (z[chosen, -side] * outwards > 0)]
            nearest = inner[doubtful].min(initial=np.inf)
            margin = _UNDERFLOW_MARGIN * (nearest > PROMISED_Z + _UNDERFLOW_MARGIN)
            self.reach[side] = outwards * min(nearest - margin, FARTHEST_Z)

        # For the tails alone, neither noise nor a far corner is followed all the way down.
        least_rise = np.where(inner > PROMISED_Z, 8.0, np.where(roughness < _NOISE, 1.0, 1e-3))
        underflowed = (inner > _UNDERFLOW_DEPTH) & (panels.zoom > _UNDERFLOW_BITS)
        chosen = chosen[((for_u > 1) | ((rise > least_rise) & ~underflowed))[chosen]]
        chosen = chosen[self._can_split(panels, chosen)]
        noisy = np.count_nonzero(roughness[chosen] < _NOISE) > _NOISY_PANELS * count
        if noisy or not (may_split and chosen.size):
            return None
        far_off = np.maximum(for_u, for_tail)[chosen] > _FAR_OFF
        cuts = np.zeros((chosen.size, NODES), bool)
        cuts[:, _HALF], cuts[:, _QUARTERS] = ~far_off[:, None], far_off[:, None]
        return panels.split(self.framed, chosen, cuts, np.ones(chosen.size, bool))

    def _rounding(self, panels: Panels, chosen: NDArray[np.intp]) -> Floats:
        """Return the noise that rounding x and the log density puts into these panels."""
        ends = np.column_stack([panels.left[chosen], panels.right[chosen]])
        grain = np.minimum(self.framed.grain(ends, panels.owners[chosen]).max(axis=1), 1e-3)
        fall = np.abs(panels.logs[chosen, 0] - panels.logs[chosen, -1])
        slope = np.where(panels.roughness[chosen] < 1e-2, fall / (ends[:, 1] - ends[:, 0]), 0)
        return grain * (np.nan_to_num(slope, posinf=0) + 1) + 4 * EPSILON * np.abs(
            panels.top[chosen]
        )

    def _discount_guessed_ends(self) -> None:
        framed = self.framed
        if framed.crooked.any():
            z = np.where(framed.crooked, self.z_at(framed.limits)[0], OUTWARDS * np.inf)
            self.errors = self.errors + du_dz(z).sum(axis=1)
            nearest = ((z * OUTWARDS).min(axis=0) - _UNDERFLOW_MARGIN).clip(0)
            self.reach = OUTWARDS * np.minimum(self.reach * OUTWARDS, nearest)


def _first_panels(framed: Framed, hints: Floats) -> Panels:
    low, high = framed.limits.T[:, :, None]
    given = np.hstack([framed.to_y(hints), np.tile(_FIRST_EDGES, (len(hints), 1))])
    # Hints that all but coincide would give a panel narrower than rounding.
    inside = np.sort(np.fmin(np.fmax(given, low), high), axis=1)
    grain = np.minimum(framed.grain(inside), COARSEST_GRAIN)
    inside[np.diff(inside, prepend=low) < 64 * grain + 1e-12] = -np.inf
    inside = np.maximum(np.maximum.accumulate(inside, axis=1), low)
    beyond = np.where(np.isfinite(framed.at_limits), DEEPEST / framed.decays, 0) * OUTWARDS
    edges = np.hstack([low + beyond[:, :1], low, inside, high, high + beyond[:, 1:]])
    owners, columns = np.nonzero(np.diff(edges) > 0)
    left, right = edges[owners, columns], edges[owners, columns + 1]
    return Panels.evaluate(framed, owners, left, right, np.zeros(owners.size))


def _refuse_undefined(framed: Framed, panels: Panels) -> None:
    """Refuse NaN that borders on mass. Far out, or at single points, it is taken for zero."""
    if not panels.undefined.any():
        return
    widespread = np.bincount(panels.owners, panels.undefined == NODES)[panels.owners] > 0
    beside_mass = panels.top > panels.peaks()[panels.owners] - np.log(1e5)
    if (bad := (panels.undefined > 0) & beside_mass & widespread).any():
        at = np.flatnonzero(bad)[:1]
        x = framed.to_x(panels.left[at, None], panels.owners[at])[0].item()
        raise ValueError(
            f"at {framed.model.describe(framed.theta[panels.owners[at[0]]])}, the density is "
            f"undefined (NaN) next to x={x:.6g}, where it has mass; narrow the domain or the "
            "ranges, or use log=True if it overflows there"
        )
