"""Learn a law from its hazard rate h: integrate it to H, then learn the density h exp(-H)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._arrays import HUGE
from .._inputs import DensityFunction, DensityTarget
from .._law import FAR_ERROR, PROMISED_ERROR, PROMISED_TAIL, Law
from .._progress import progress
from ..distribution import Distribution
from ._adaptive import Adaptive, Fit, fit_law
from ._numerics import compile_and_warn, warn_of_tail

# H is integrated in stages that end at these values, since its absolute error is what counts, and
# may grow as the survival falls. At the last, the survival underflows.
_STAGE_ENDS = np.array([2.0, 8, 16, 26, 36, 700])
# The first estimate of H uses these distances from 0 and from each end ...
_DISTANCES = np.geomspace(1e-300, 1e300, 4001)
# ... and these shares of a finite domain.
_EVEN = np.linspace(0, 1, 1025)
# It splits each step that may add more than this to H ...
_LARGEST_STEP = 1.0
# ... at these shares of the step.
_SPLITS = np.linspace(0, 1, 9)[1:-1]
# This many rounds of splits come down from any step to neighbouring floats, also beside 0.
_MOST_ROUNDS = 400
# The share of the tolerance for each stage of H.
_HAZARD_SHARE = 0.002
# The share of the tolerance for the density.
_DENSITY_SHARE = 0.5
# No stage is asked for less error than floats allow, or allowed more than the tails can bear.
_STAGE_TOLERANCES = (1e-14, 1e-10)
# A formula such as pdf / sf may fail once the survival is below this.
_EXPENDABLE = 1e-12
# A negative value below this share of the largest is rounding.
_NEGATIVE_ROUNDING = 1e-12
# Toward a pole of infinite area, H is integrated to within this many floats.
_POLE_FLOATS = 2.0**20
# At such a pole, the hazard times the distance keeps this share of its value over ten halvings.
_STEADY = 0.999
# A hazard that adds less than this to H in an e-fold of t, at the largest floats, is spent.
_SPENT = 1e-6
# A late stage, which is often noisy, gets fewer evaluations. One beyond the promise gets fewest.
_LATE_STAGE = Adaptive(resolution=16384, max_evaluations=1_500_000)
_LAST_STAGE = Adaptive(resolution=16384, max_evaluations=300_000)

_NOISY = (
    "The hazard is noisy, has very many features or fades too slowly; smooth it, narrow the domain"
)
_ROUGH_TAIL = (
    "The hazard is rough that far out; write it so that it keeps its digits there, with a "
    "survival function in place of 1 - cdf"
)


class Stage(NamedTuple):
    """In this stretch of t, H rises by `area`, in proportion to the CDF of `law`."""

    area: float
    law: Law
    error: float  # of H
    breaks: Floats  # the jumps and kinks of the hazard


class Survey:
    """The hazard `h` and a rough H at rising `t`, as far as the survival or the formula lasts.

    `stop` is the next point and its hazard, or None if they last to the end of the domain.
    """

    def __init__(self, hazard: DensityFunction, low: float, high: float, points: Floats) -> None:
        centres = np.unique([end for end in (low, np.clip(0, low, high), high) if np.isfinite(end)])
        t = np.add.outer(centres, np.concatenate([-_DISTANCES, [0], _DISTANCES])).ravel()
        even = low * (1 - _EVEN) + high * _EVEN
        t = np.unique(np.concatenate([t, even, points]))
        t = t[(t > low) & (t < high)]
        if t.size < 2:
            raise ValueError(f"the domain ({low}, {high}) holds too few floats; widen or shift it")
        h = hazard(t)
        for _ in range(_MOST_ROUNDS):
            t, h = self._measure(t, h)
            steps = np.fmax(h[:-1], h[1:]) * np.diff(t)
            coarse = np.flatnonzero((steps > _LARGEST_STEP) | ~((h[1:] >= 0) & (h[1:] < np.inf)))
            new = t[coarse, None] * (1 - _SPLITS) + t[coarse + 1, None] * _SPLITS
            new = np.setdiff1d(new.clip(t[0], t[-1]), t)
            if not new.size:
                break
            order = np.argsort(np.append(t, new))
            t, h = np.append(t, new)[order], np.append(h, hazard(new))[order]

    def _measure(self, t: Floats, h: Floats) -> tuple[Floats, Floats]:
        """Set the attributes, and return the points up to the first that is beyond them."""
        # A formula may be 0/0 at single points, and before the hazard begins.
        undefined = np.isnan(h)
        lone = undefined & np.append(~undefined[1:], True)
        skipped = (lone & np.append(True, ~undefined[:-1])) | np.logical_and.accumulate(
            ~(h < np.inf)
        )
        if skipped.all():
            raise _refusal(t[np.argmin(np.abs(t))], np.nan)
        t, h = t[~skipped], h[~skipped]
        h[(h < 0) & (h > -_NEGATIVE_ROUNDING * np.fmax.accumulate(np.where(h < np.inf, h, 0)))] = 0
        valid = np.logical_and.accumulate((h >= 0) & (h < np.inf))
        # The lower of each two values, so that a step that is still too long does not end H early.
        rough = np.append(0.0, np.cumsum(np.minimum(h[:-1], h[1:]) * np.diff(t)))
        count = np.count_nonzero(valid & (rough <= _STAGE_ENDS[-1]))
        self.t, self.h, self.rough = t[:count], h[:count], rough[:count]
        self.stop = (t[count], h[count]) if count < t.size else None
        return t[: count + 1], h[: count + 1]


def _refusal(t: float, value: float) -> ValueError:
    what = f"negative from t = {t:.7g}" if value < 0 else f"{value:g} at t = {t:.7g}"
    return ValueError(
        f"the hazard is {what}, and must be a finite rate of 0 or more wherever there are "
        "survivors; correct it, or end the domain there"
    )


class CumulativeHazard:
    """H up to `last`.

    Beyond that, the hazard is `pole` over the distance to the end of the domain, or the constant
    `mean_rate` in place of more cycles than can be followed. If both are 0, H is NaN there.
    """

    def __init__(self, hazard: DensityFunction, survey: Survey, target: DensityTarget) -> None:
        self.stages: list[Stage] = []
        self.total, self.high, self.pole, self.mean_rate = 0.0, target.high, 0.0, 0.0
        self.last = self._last(hazard, survey, target)
        ends = survey.t[np.searchsorted(survey.rough, _STAGE_ENDS[:-1]).clip(max=survey.t.size - 1)]
        ends = np.unique(ends[(ends < self.last) & (ends < survey.t[-1])]).tolist()
        for low, high in zip([target.low, *ends], [*ends, self.last], strict=True):
            points = target.points[(target.points > low) & (target.points < high)]
            if not (survey.h[(survey.t > low) & (survey.t <= high)] > 0).any():
                continue
            survival = np.exp(-self.total)
            tol = float(np.clip(_HAZARD_SHARE * target.tol / survival, *_STAGE_TOLERANCES))
            options = Adaptive() if survival > target.tol**0.5 else _LATE_STAGE
            options = options if survival > PROMISED_TAIL else _LAST_STAGE
            try:
                fit = fit_law(DensityTarget(hazard, low, high, points, tol), options)
            except ValueError as problem:
                if survival < _EXPENDABLE:
                    self.last, self.pole = low, 0.0
                    return
                value, place = hazard.most_negative
                if value < 0 and low < place < high:
                    raise _refusal(place, value) from None
                raise ValueError(
                    f"the hazard cannot be integrated from {low:.7g} to {high:.7g}: {problem}"
                ) from None
            area = float(np.exp(fit.log_area))
            if survival < PROMISED_TAIL and area * fit.error > FAR_ERROR:
                self.last, self.pole, self.mean_rate = low, 0.0, area / (high - low)
                return
            self.stages.append(Stage(area, fit.law, area * fit.error, fit.breaks))
            self.total += area

    def _last(self, hazard: DensityFunction, survey: Survey, target: DensityTarget) -> float:
        if survey.stop or np.isinf(target.high):
            return float(survey.t[-1])
        reach = _POLE_FLOATS * max(np.spacing(abs(target.high)), _DISTANCES[0])
        distances = reach * np.array([1, 1024])
        near, far = hazard((target.high - distances).clip(survey.t[0])) * distances
        if near > 0 and near > _STEADY * far and target.high - distances[1] > target.low:
            self.pole = float(near)
            return float(target.high - reach)
        return target.high

    def __call__(self, t: Floats) -> Floats:
        total = np.zeros(np.shape(t))
        for stage in self.stages:
            total += stage.area * stage.law.cdf(t)
        onward = (self.mean_rate or np.nan) * (t - self.last)
        if self.pole:
            onward = self.pole * np.log((self.high - self.last) / (self.high - t))
        return np.where(t <= self.last, total, total + onward)


def learn_hazard(raw: DensityFunction, target: DensityTarget) -> Distribution:
    """Learn from the hazard, which `raw` gives with its sign and the target's function without."""
    with np.errstate(all="ignore"), progress("Learning the hazard"):
        survey = Survey(raw, target.low, target.high, target.points)
        survivors = np.exp(-survey.rough[-1:].sum())
        if survey.stop and (survey.stop[1] < 0 or survivors > _EXPENDABLE):
            raise _refusal(*survey.stop)
        cumulative = CumulativeHazard(target.function, survey, target)
        left = float(np.exp(-cumulative.total))
        if np.isinf(target.high) and left > target.tol and survey.h[-1] * survey.t[-1] < _SPENT:
            raise ValueError(
                f"the hazard has a finite integral, so a share of {left:.4g} survives for ever; "
                "give the domain a finite end, where that share becomes a point mass"
            )
        at_end = cumulative.last == target.high
        law, error = _law_of(cumulative, target, left if at_end else 0.0)

    stages, tol = cumulative.stages, target.tol
    survivals = np.exp(-np.cumsum([0.0, *(stage.area for stage in stages)]))[:-1]
    errors = np.array([stage.error for stage in stages])
    error += float(survivals @ errors)
    details = {"evaluations": raw.evaluations + target.function.evaluations}
    result = compile_and_warn(law, "hazard", error, tol, details, lambda: _NOISY)
    rough = survivals[(errors > PROMISED_ERROR) & (survivals > PROMISED_TAIL)]
    if rough.size:
        warn_of_tail(result, rough[0], _ROUGH_TAIL)
    return result


def _law_of(cumulative: CumulativeHazard, target: DensityTarget, left: float) -> tuple[Law, float]:
    """Return the law, which has the mass `left` at the high end, and its error given H."""
    atoms, masses = ([target.high], [left]) if left else ([], [])
    if not cumulative.stages:
        return Law(atoms=atoms, atom_masses=masses), 0.0

    averaged = cumulative.last if cumulative.mean_rate else np.inf

    def log_density(t: Floats) -> Floats:
        return np.where(
            t > averaged, np.log(cumulative.mean_rate), target.function.log(t)
        ) - cumulative(t)

    medians = [float(stage.law.ppf(0.5)) for stage in cumulative.stages[:2]]
    tol = max(_DENSITY_SHARE * target.tol, _STAGE_TOLERANCES[0])
    density = DensityFunction(log_density, is_log=True)
    mass = -float(np.expm1(-cumulative.total)) if left else 1.0

    def fit_with(marks: Floats) -> tuple[Fit, float]:
        """Also return by how much its area is off, which shows a feature that it has missed."""
        points = np.unique(np.concatenate([target.points, medians, [averaged], marks]))
        points = points[(points > target.low) & (points < target.high)]
        fit = fit_law(DensityTarget(density, target.low, target.high, points, tol), Adaptive())
        return fit, abs(float(np.exp(fit.log_area)) - mass)

    fit, missed = fit_with(np.empty(0))
    # The stages search their short stretches more finely, and may have found a narrow step.
    if missed > tol and (breaks := np.concatenate([s.breaks for s in cumulative.stages])).size:
        fit, missed = fit_with(np.append(breaks, fit.breaks))  # and keep what only it found
    cells = fit.law.layers[0].scaled(mass / fit.law.total)
    errors = np.where(cells.edges[:-1] >= averaged, cells.masses, cells.errors)
    law = Law([replace(cells, errors=errors)], atoms, masses)
    return law, fit.error * mass + missed + float(law.cdf(-HUGE) + law.sf(HUGE))
