"""A smooth distribution from censored observations.

`_survival` turns them into weighted exact values, and a share beyond each outermost limit. Each
such share gets made-up values from a Weibull, lognormal or normal tail that continues the others.
All are smoothed together, and the result is then tilted so that it holds each share exactly.

Kaplan and Meier's weights grow along the record, and make all of it look as noisy as its end. So a
second fit is made, to the exact values as they are and to the others as the first fit spreads them.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..._arguments import Floats
from ..._inputs import CensoredRecord, Record, bounds_by_sign, common_step
from ..._law import Law, LogAxis
from ._clusters import LARGEST
from ._estimate import Estimate, estimate, shares_as_counts
from ._options import Auto
from ._reweighted import reweighted
from ._survival import MOST_MADE_UP, Completed, imputed, mirrored, product_limit, self_consistent
from ._tally import tally_of
from ._ties import rounding_step

# Even a share of one observation gets this many made-up values, so that it has a shape.
_FEWEST_MADE_UP = 8
# A tail continues this share of the observed probability, which lies nearest to it.
_CONTINUED_SHARE = 0.5
# The second fit is made if the weights have shrunk the record's worth to less than this share.
_WORTH_A_SECOND_FIT = 0.9
# Kaplan and Meier's estimate is most exact near its start, so a fit gets less than the usual room.
_LEEWAY = 0.55
# A share below this is what the iteration has left of none.
_LEAST_SHARE = 1e-6
_KAPLAN_MEIER = "the Kaplan-Meier estimate"
_TOO_FEW = (
    "too few of the values are exact, or they are too much alike, to tell how far the censored "
    "ones reach; more exact values are needed"
)


class _Shape(NamedTuple):
    """A distribution's quantile function, its inverse, and the factor on its squared misses."""

    quantile: Callable[[Any], Any]
    cdf: Callable[[Any], Any]
    handicap: float


# On a logarithmic axis these are Weibull's distribution and the lognormal one. Upwards, the second
# can reach very far on little evidence, so there it must fit clearly better.
_SHAPES = (
    _Shape(lambda p: np.log(-np.log1p(-p)), lambda z: -np.expm1(-np.exp(z)), 1.0),
    _Shape(ndtri, ndtr, 2.0),
)


class _Setting(NamedTuple):
    """What both fits share."""

    bounds: Floats  # of the true values
    step: float  # to which the exact values were rounded, or 0
    cuts: Floats  # where the share beyond each limit begins
    beyond: Floats  # those two shares


def estimate_censored(record: CensoredRecord, options: Auto) -> tuple[Estimate, dict[str, Any]]:
    """Return the estimate, and what the report says of the censoring."""
    exact = record.lower == record.upper
    details = {"censored_share": record.weights[~exact].sum() / record.weights.sum()}
    if exact.all():
        return estimate(record.recorded, options), details | {
            "share_below": 0.0,
            "share_above": 0.0,
        }
    bounds = _bounds(record, options)
    found, estimator = _completed(record, bounds)
    found = found._replace(beyond=np.where(found.beyond > _LEAST_SHARE, found.beyond, 0.0))
    step = _step(record, exact) if options.step is None else options.step
    # A rounded value on a limit stands for half a step beyond it too.
    cuts = found.limits + np.isin(found.limits, record.lower[exact]) * step * np.array([-0.5, 0.5])
    cuts = np.where((cuts > bounds[0]) & (cuts < bounds[1]), cuts, found.limits)
    setting = _Setting(bounds, step, cuts, found.beyond)

    smooth = _fit(_with_tails(found, cuts, bounds), record, setting, options)
    looks_noisy = smooth.tally.size < _WORTH_A_SECOND_FIT * record.recorded.size
    if estimator == _KAPLAN_MEIER and looks_noisy:
        second = _fit(_spread_by(smooth.law, record, step), record, setting, options)
        smooth = second._replace(tally=smooth.tally)
    return smooth, details | _described(found, estimator)


def _described(found: Completed, estimator: str) -> dict[str, Any]:
    details = {
        "share_below": found.beyond[0],
        "share_above": found.beyond[1],
        "error_measure": f"the largest difference from {estimator}",
    }
    if notes := [
        f"{100 * share:.3g}% lies {side} {limit:.6g}"
        for share, side, limit in zip(found.beyond, ("below", "above"), found.limits, strict=True)
        if share
    ]:
        where = ", beyond what was observed, and its shape is extrapolated"
        details["note"] = " and ".join(notes) + where
    return details


def _fit(
    rows: tuple[Floats, Floats, Floats], record: CensoredRecord, setting: _Setting, options: Auto
) -> Estimate:
    """Smooth exact and made-up values, given with their masses and repeats."""
    (values, masses, repeats), (bounds, step, cuts, beyond) = rows, setting
    discrete = bool(record.recorded.discrete)
    if step:
        # Made-up values between rounded ones would make those look like heaps.
        among = (values > cuts[0]) & (values < cuts[1]) | discrete
        values = np.where(among, _on_grid(values, record, step, bounds), values)
    order = np.argsort(values, kind="stable")
    complete = replace(
        record.recorded,
        values=values[order],
        weights=masses[order],
        repeats=repeats[order],
        weight_kind=None,
        discrete=discrete,
    )
    smooth = estimate(complete, replace(options, step=step or options.step), _LEEWAY)
    if smooth.law.has_density:
        return smooth._replace(law=_with_exact_shares(smooth.law, cuts, beyond))
    return smooth


def _spread_by(law: Law, record: CensoredRecord, step: float) -> tuple[Floats, Floats, Floats]:
    """Return values, masses and repeats: the exact ones, and made-up ones for the others."""
    exact, (weights, repeats) = record.lower == record.upper, _weights_and_repeats(record)
    total = weights[~exact].sum()
    count = int(np.clip(record.recorded.size * total / weights.sum(), 1, MOST_MADE_UP))
    # A value that is censored at a rounded one has outlasted all that round to it.
    lower, upper = record.lower[~exact] + step / 2, record.upper[~exact] - step / 2
    return (
        np.append(record.lower[exact], imputed(law, lower, upper, weights[~exact], count)),
        np.append(weights[exact], np.full(count, total / count)),
        np.append(repeats[exact], np.ones(count)),
    )


def _weights_and_repeats(record: CensoredRecord) -> tuple[Floats, Floats]:
    """Return each row's weight, and how many observations it stands for."""
    weights = shares_as_counts(record.weights) if record.recorded.has_shares else record.weights
    return weights, weights if record.recorded.weight_kind == "frequency" else np.ones(weights.size)


def _bounds(record: CensoredRecord, options: Auto) -> Floats:
    """Return the bounds of the true values. Below a limit of 0, they cannot keep their sign."""
    recorded = record.recorded
    given = np.array([recorded.low, recorded.high])
    if not options.infer_bounds:
        return given
    ends = np.concatenate([record.lower, record.upper])
    ends = ends[np.isfinite(ends)]
    inferred = bounds_by_sign(ends.min(), ends.max(), given, recorded.stated)
    ranges = record.lower < record.upper
    passed = (
        (record.upper[ranges] <= inferred[0]).any(),
        (record.lower[ranges] >= inferred[1]).any(),
    )
    return np.where(passed, given, inferred)


def _completed(record: CensoredRecord, bounds: Floats) -> tuple[Completed, str]:
    """Return the estimate that suits the kind of censoring, and its name."""
    exact = record.lower == record.upper
    lower = np.where(~exact & (record.lower <= bounds[0]), -np.inf, record.lower)
    upper = np.where(~exact & (record.upper >= bounds[1]), np.inf, record.upper)
    telling = np.isfinite(lower) | np.isfinite(upper)
    lower, upper, exact = lower[telling], upper[telling], exact[telling]
    weights, repeats = (part[telling] for part in _weights_and_repeats(record))
    ends = np.concatenate([lower, upper])
    ends = ends[np.isfinite(ends)]
    if not (np.isfinite(lower).any() and np.isfinite(upper).any() and np.ptp(ends) > 0):
        raise ValueError(
            "the censored data set no scale, since all are censored on one side or at one value; "
            "note that censored=True marks a value that was NOT observed exactly"
        )
    if (upper[~exact] == np.inf).all():
        return product_limit(lower, exact, weights, repeats), _KAPLAN_MEIER
    if (lower[~exact] == -np.inf).all():
        found = mirrored(product_limit(-upper, exact, weights, repeats))
        return found, _KAPLAN_MEIER
    return self_consistent(lower, upper, weights, repeats, bounds), "a smoothed Turnbull estimate"


def _step(record: CensoredRecord, exact: np.ndarray) -> float:
    """Return the step to which the exact values were rounded, or 0."""
    values = np.sort(record.lower[exact])
    if record.recorded.discrete:
        step = common_step(np.unique(record.recorded.values))
        if not step:
            raise ValueError(
                "discrete=True needs data on a grid, such as whole numbers; round them"
            )
        return step
    if not values.size:
        return 0.0
    counts = None
    if record.recorded.weight_kind == "frequency":
        counts = np.ceil(record.weights[exact][np.argsort(record.lower[exact])])
    return rounding_step(tally_of(Record(values, counts, weight_kind="frequency"), np.empty(0)))


def _on_grid(values: Floats, record: CensoredRecord, step: float, bounds: Floats) -> Floats:
    """Round made-up values to the grid of the recorded ones."""
    exact = record.lower == record.upper
    known = np.unique(record.lower[exact] if exact.any() else record.recorded.values)
    nearest = known[np.searchsorted(known[1:] / 2 + known[:-1] / 2, values)]
    least, most = (bounds[:, None] - nearest) / step
    steps = np.rint((values - nearest) / step).clip(np.ceil(least - 1e-9), np.floor(most + 1e-9))
    return np.asarray(nearest + step * steps)


def _with_tails(found: Completed, cuts: Floats, bounds: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the values, masses and repeats, with made-up ones for each share beyond a cut."""
    if not found.masses.sum() > 0:
        raise ValueError(_TOO_FEW)
    parts = [(found.values, found.masses, found.repeats)]
    # Made-up values weigh as much as a typical one, so that they leave the noise as it is.
    typical = found.masses @ (found.masses / found.repeats) / found.masses.sum()
    for side in np.flatnonzero(found.beyond):
        share = found.beyond[side]
        count = int(np.clip(share / typical, _FEWEST_MADE_UP, MOST_MADE_UP))
        values = _tail_values(found, int(side), cuts[side], bounds, count)
        parts.append((values, np.full(count, share / count), np.ones(count)))
    values, masses, repeats = map(np.concatenate, zip(*parts, strict=True))
    return values[masses > 0], masses[masses > 0], repeats[masses > 0]


def _tail_values(found: Completed, side: int, cut: float, bounds: Floats, count: int) -> Floats:
    """Return evenly spaced quantiles of the lower (0) or upper (1) tail beyond `cut`.

    On the right axis and against the right shape, the quantiles of the data lie on a straight line.
    The line through the cut that fits the nearest of them best is continued.
    """
    x, level = np.unique(found.values, return_inverse=True)
    masses = np.bincount(level, found.masses)
    shares = found.beyond[0] + np.cumsum(masses) - masses / 2
    at_cut = abs(side - found.beyond[side])
    distances = np.abs(shares - at_cut) - masses / 2
    near = (distances <= _CONTINUED_SHARE * masses.sum()) & (masses > 0)
    outer = np.abs(side - found.beyond[side] * (np.arange(count) + 0.5) / count)
    # A bound on the tail's own side must be a pole of the axis. The other one may be.
    own_bound_only = np.where(np.arange(2) == side, bounds, [-np.inf, np.inf])
    trials = []
    for poles, (quantile, cdf, handicap) in product((bounds, own_bound_only), _SHAPES):
        axis = LogAxis(*poles)
        origin = axis.forward(np.array(cut))
        t, z = axis.forward(x[near]) - origin, quantile(shares[near]) - quantile(at_cut)
        weights = np.where(np.isfinite(t) & np.isfinite(z), masses[near], 0.0)
        slope = np.nansum(weights * t * z) / np.nansum(weights * z * z)
        if slope > 0:
            misses = cdf(quantile(at_cut) + t / slope) - shares[near]
            values = axis.inverse(origin + slope * (quantile(outer) - quantile(at_cut)))
            trials.append((handicap**side * masses[near] @ misses**2, values))
    if not trials:
        raise ValueError(_TOO_FEW)
    values = min(trials, key=lambda trial: trial[0])[1]
    return np.asarray(values.clip(*bounds).clip(-LARGEST / 2, LARGEST / 2))


def _with_exact_shares(law: Law, cuts: Floats, beyond: Floats) -> Law:
    """Scale the density beyond each cut to its share, and let the factor fade out inwards."""
    outside = np.array([law.tail(cuts[0], False, "left"), law.tail(cuts[1], True)])
    in_atoms = np.array([law.atom_tail(cuts[0], False, "left"), law.atom_tail(cuts[1], True)])
    sides = np.flatnonzero((outside > in_atoms) & (beyond > in_atoms))
    if not sides.size:
        return law
    body = sum(layer.total for layer in law.layers) / law.total - outside[sides].sum()
    knots, factors = [], []
    for side in sides:
        factor = (beyond[side] - in_atoms[side]) / (outside[side] - in_atoms[side])
        # The fade takes so little of the body that the rest of it keeps a positive factor.
        faded = min(outside[side], body / 4 / max(factor, 1))
        inner = law.isf(outside[side] + faded) if side else law.ppf(outside[side] + faded)
        knots += [cuts[side], float(inner)]
        factors += [factor, np.nan]
    order = np.argsort(knots, kind="stable")

    def scaled(body_factor: float) -> Law:
        filled = np.nan_to_num(np.array(factors)[order], nan=body_factor)
        layers = reweighted(law.layers, np.array(knots)[order], filled)
        return Law(layers, law.atoms, law.atom_masses)

    # The total is linear in the body's factor, and must stay as it is.
    without, with_all = scaled(0.0).total, scaled(1.0).total
    return scaled(max((law.total - without) / (with_all - without), 0.0))
