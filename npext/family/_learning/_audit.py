"""Members learned one at a time by `npext.from_density`'s full search.

They refuse what is no density, show where the mass is, and check the finished table.
"""

from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._law import Law
from ..._native import lib
from .._family import Family
from . import _surfaces as surfaces
from ._hints import MOST_FLANKS, Hints, flanks_of, level, quantiles_of
from ._model import Model

# Members along each axis before the fit, and by the number of parameters, members after it.
_SCOUTS, _AUDITS = 3, {1: 4, 2: 16}
# Their share of the tolerance, and the least that `npext.from_density` meets with ease.
_SHARE, _TIGHTEST = 0.02, 1e-13
_UNIFORMS = np.concatenate([(np.arange(512) + 0.5) / 512, 2.0 ** -np.arange(10, 40, 0.5)])
_UNIFORMS = np.unique([_UNIFORMS, 1 - _UNIFORMS])


class Finding(NamedTuple):
    """A measured u-error, the lowest and highest parameters that it stands for, and its cause."""

    error: float
    corners: Floats
    cause: str


class Scouts:
    def __init__(self, model: Model, tol: float) -> None:
        self._model, self._tol = model, max(_SHARE * tol, _TIGHTEST)
        self._theta = theta = model.parameters((surfaces.grid(model.dimension, _SCOUTS) + 1) / 2)
        self._laws = [model.law_of(member, self._tol) for member in theta]
        quantiles = np.array([quantiles_of(law) for law, _ in self._laws])
        self.hints = Hints.on_grid(theta, quantiles)
        flanks = [flanks_of(law) for law, _ in self._laws]
        if len({each.size for each in flanks}) > 1:
            # The peaks cannot be matched, so each is sought where any scout has one.
            flanks = [np.unique(np.concatenate(flanks))[:MOST_FLANKS]] * len(flanks)
        model.flanks = Hints.on_grid(theta, np.array(flanks))
        model.try_broadcasting(quantiles[:, level(-8) : level(8)], theta)
        ends = model.stated_ends(theta)
        for side, outwards in enumerate((-1, 1)):
            # A tail that only fades is still positive a little past its far quantiles.
            far, near = (quantiles[:, level(outwards * z)] for z in (32, 8))
            past = far + (far - near) / 2
            inside = (past > ends[:, 0]) & (past < ends[:, 1])
            logs = model.log_density(past[inside, None], theta[inside])
            model.hidden_ends[side] = not (logs > -np.inf).all()

    def audit(self, family: Family) -> list[Finding]:
        """Measure the table through its own kernel, at the scouts and at members never fitted."""
        model = self._model
        points = surfaces.scattered(model.dimension, _AUDITS[model.dimension], first=7)
        fresh = model.parameters((points + 1) / 2)
        laws = self._laws + [model.law_of(member, self._tol) for member in fresh]
        cause = (
            "The full search of npext.from_density disagrees there, perhaps over a narrow spike; "
            "learn that part as a family of its own, or narrow the ranges"
        )
        return [
            Finding(max(self._u_error(family, member, law) - 2 * error, 0.0), member[None], cause)
            for member, (law, error) in zip(np.vstack([self._theta, fresh]), laws, strict=True)
        ]

    def _u_error(self, family: Family, member: Floats, law: Law) -> float:
        values = dict(zip(family.params, member, strict=True))
        x = family._evaluate(
            lib.NPEXT_ASK_PPF, "q", _UNIFORMS, family._arrays((), values), warn=False
        )
        # What the spacing of the floats costs is in the findings of the cells.
        slack = 64 * np.spacing(np.abs(x)) + 1e-307
        return float(
            np.maximum(law.cdf(x - slack) - _UNIFORMS, _UNIFORMS - law.cdf(x + slack)).max()
        )
