"""Members learned one at a time, by the full search of `npext.from_density`.

Before the fit they refuse what is no distribution, and show where the mass is. Afterwards they
measure the finished table against the user's function, by code that shares nothing with the fit.
"""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._law import Law
from ..._native import lib
from .._family import Family
from . import _surfaces as surfaces
from ._design import moved
from ._hints import MOST_FLANKS, Hints, flanks_of, level, quantiles_of
from ._model import Model, Single

# Members along each axis before the fit.
_SCOUTS = 3
# Members after it, for one parameter and for two.
_AUDITS = {1: 4, 2: 16}
# Their places in a sequence start here, past those of the members that check each cell.
_FIRST_AUDIT = 7
# Their share of the tolerance.
_TOL_SHARE = 0.02
# The least tolerance that `npext.from_density` meets with ease.
_TIGHTEST = 1e-13
# A u-error is measured across the body, and at halving steps into both tails.
_LOWER_UNIFORMS = np.concatenate([(np.arange(256) + 0.5) / 512, 2.0 ** -np.arange(10, 40, 0.5)])
_UNIFORMS = np.unique([_LOWER_UNIFORMS, 1 - _LOWER_UNIFORMS])
# A quantile may be off by this many floats. What that costs is in the findings of the cells.
_FLOATS_OFF = 64
# Two scouts have the same corner if they locate it within this share of the distance to the next.
_SAME_CORNER = 1e-4
# A mass function whose last mass is smaller than this may only have underflowed or overflowed.
_FADED_MASS = 1e-20

ABRUPT = (
    "The distribution changes abruptly with the parameters there; narrow the ranges to leave that "
    "place out"
)
_DISAGREES = (
    "The full search of npext.from_density disagrees there, perhaps over a narrow spike; learn "
    "that part as a family of its own, or narrow the ranges"
)
_UNVERIFIED = (
    "Even that one member cannot be learned more accurately; pass it to npext.from_density, whose "
    "warning names the cause, or raise tol"
)


class Finding(NamedTuple):
    """A measured u-error, the lowest and highest parameters that it stands for, and its cause."""

    error: float
    corners: Floats
    cause: str


class Scouts:
    """Learns a grid of members, and tells the model what they show."""

    def __init__(self, model: Model, tol: float) -> None:
        self._model, self._tol = model, max(_TOL_SHARE * tol, _TIGHTEST)
        self._family_tol = tol
        self._theta, self._singles = self._learn_grid()
        quantiles = np.array([quantiles_of(single.law) for single in self._singles])
        self.hints = Hints.on_grid(self._theta, quantiles)
        model.try_broadcasting(quantiles[:, level(-8) : level(8)], self._theta)
        if model.discrete:
            model.last_masses = _last_masses(self._singles)
        else:
            model.corners = _shared_corners(self._singles)
            model.flanks = Hints.on_grid(self._theta, _matched_flanks(self._singles))
            model.hidden_ends = _hidden_ends(model, self._theta, quantiles)

    def _learn_at(self, points: Floats) -> tuple[Floats, list[Single]]:
        theta = self._model.parameters((points + 1) / 2)
        return theta, [self._model.single(member, self._tol) for member in theta]

    def _learn_grid(self) -> tuple[Floats, list[Single]]:
        """Learn the grid, or a moved one in place of its members that are isolated gaps."""
        model, points = self._model, surfaces.grid(self._model.dimension, _SCOUTS)
        try:
            return self._learn_at(points)
        except ValueError as problem:
            try:
                theta, singles = self._learn_at(moved(points))
            except ValueError:
                raise problem from problem.__cause__
        # The members of the first grid are in the family too, so any other fault of theirs counts.
        quantiles = np.array([quantiles_of(single.law) for single in singles])
        gaps = model.isolated_gaps(model.parameters((points + 1) / 2), quantiles)
        self._learn_at(points[~gaps])
        return theta, singles

    def audit(self, family: Family) -> list[Finding]:
        """Measure the table through its own kernel, at the scouts and at members never fitted."""
        dimension = self._model.dimension
        fresh = self._learn_at(surfaces.scattered(dimension, _AUDITS[dimension], _FIRST_AUDIT))
        findings = []
        for member, single in zip([*self._theta, *fresh[0]], self._singles + fresh[1], strict=True):
            # The single member's own error may explain a difference, but is then an error itself.
            difference = _u_error(family, member, single.law) - single.error
            if difference > self._family_tol and not self._model.discrete:
                # It may be this search that missed a spike, which the other scouts have found.
                points = self._model.flanks.at(member[None])[0]
                single = self._model.single(member, self._tol, points)
                difference = _u_error(family, member, single.law) - single.error
            findings.append(Finding(difference, member[None], _DISAGREES))
            cause = f"{single.cut}, or raise tol" if single.cut else _UNVERIFIED
            findings.append(Finding(single.error, member[None], cause))
        return findings


def _u_error(family: Family, member: Floats, law: Law) -> float:
    arrays = family._arrays(tuple(member), {})
    x = family._evaluate(lib.NPEXT_ASK_PPF, "q", _UNIFORMS, arrays, warn=False)
    if family._discrete:
        k = np.union1d(x, x - 1)
        return float(np.abs(family.cdf(k, *member) - law.cdf(k)).max())
    slack = _FLOATS_OFF * np.spacing(np.abs(x)) + 1e-307
    return float(np.maximum(law.cdf(x - slack) - _UNIFORMS, _UNIFORMS - law.cdf(x + slack)).max())


def _matched_flanks(singles: list[Single]) -> Floats:
    flanks = [flanks_of(single.law) for single in singles]
    if len({each.size for each in flanks}) > 1:
        # The peaks cannot be matched, so each is sought where any scout has one.
        flanks = [np.unique(np.concatenate(flanks))[:MOST_FLANKS]] * len(flanks)
    return np.array(flanks)


def _shared_corners(singles: list[Single]) -> Floats:
    """Return the jumps and corners that do not move, as those of an interpolated table."""
    breaks = np.sort(np.concatenate([single.breaks for single in singles]))
    width = np.median([np.ptp(quantiles_of(single.law, np.array([-4, 4]))) for single in singles])
    same = np.diff(breaks) <= _SAME_CORNER * width / max(breaks.size, 1)
    groups = np.split(breaks, np.flatnonzero(~same) + 1)
    # A scout misses a corner where it has next to no mass, so a majority is enough.
    return np.array([group[group.size // 2] for group in groups if 2 * group.size > len(singles)])


def _hidden_ends(model: Model, theta: Floats, quantiles: Floats) -> list[bool]:
    """Return on which sides some scout stops short of its domain."""
    ends, hidden = model.stated_ends(theta), []
    for outwards in (-1, 1):
        # A tail that only fades is still positive a little past its far quantiles.
        far, near = (quantiles[:, level(outwards * z)] for z in (32, 8))
        past = far + (far - near) / 2
        inside = (past > ends[:, 0]) & (past < ends[:, 1])
        hidden.append(not (model.log_density(past[inside, None], theta[inside]) > -np.inf).all())
    return hidden


def _last_masses(singles: list[Single]) -> Floats:
    """Return the ends of all the scouts' supports, or infinity where the masses only fade."""
    supports = np.array([single.law.support for single in singles])
    ends = np.array([supports[:, 0].min(), supports[:, 1].max()])
    masses = np.max([single.law.pmf(ends) for single in singles], axis=0)
    is_true_end = (masses > _FADED_MASS) & (not any(single.cut for single in singles))
    return np.where(is_true_end, ends, [-np.inf, np.inf])
