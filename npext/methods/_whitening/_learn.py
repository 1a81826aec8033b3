"""The "whitening" method: a generator that is the learned inverse of a whitening map."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, RandomSource
from ..._arrays import HUGE
from ..._errors import warn_accuracy
from ..._inputs import Record
from ..._law import Cells, Law
from ...bitgen import as_generator
from ...distribution import Distribution, compile_law
from ._options import Whitening
from ._predistortion import functionals, invert
from ._series import Series, from_unit, harmonic_sums, to_unit
from ._whitener import Whitener

_HARMONICS = 10  # the paper's K
_PIECES = 2048  # straight ones, which stand for the model's curve
# The series is periodic. A margin, as a share of the record's range, keeps its two ends apart.
_MARGIN = 0.1
# A fit is poor beyond this Kolmogorov distance from the record.
_POOR_FIT = 0.04
# A short record is allowed its own noise instead, up to this distance.
_POOR_FIT_OF_FEW = 0.25
# Tails hardly show in that distance, so the standard deviation is held to this ratio as well.
_POOR_SPREAD = 1.25
_OVERFLOW_TO_REPORT = 0.02  # half of what counts as a poor fit
_FORGOTTEN = 1e-6  # a tail of a Whitener's histogram below this is taken as empty
_SERIES_CHECKS = 4096  # values of the record at which the series is checked
_SERIES_BLAME = 0.7  # the share of the error from which the series is its cause


class Evidence(NamedTuple):
    """What a result is measured against: the record's distribution function at rising x."""

    x: Floats
    before: Floats  # P(X < x)
    after: Floats  # P(X <= x)
    masses: Floats  # of the values at or just below x
    size: float  # the effective number of values
    binned: bool = False  # x are the edges of a Whitener's histogram

    def distance(self, cdf: Floats, every: int = 1) -> float:
        """Return the Kolmogorov distance of a continuous `cdf`, given at ``x[::every]``."""
        seen = max((cdf - self.before[::every]).max(), (self.after[::every] - cdf).max())
        # The edges say nothing of where in a crowded bin the values lie: they may all be equal.
        crowded = self.masses.max()
        return float(max(seen, crowded / 2) if crowded > _POOR_FIT else seen)


def learn_record(record: Record, options: Whitening, rng: RandomSource) -> Distribution:
    """Whiten a record, then invert the map."""
    values, rng = record.values, as_generator(rng)
    least, most = float(values[0]), float(values[-1])
    if least == most:
        return compile_law(Law(atoms=[least], atom_masses=[1.0]), options.name, error=0.0)
    with np.errstate(all="ignore"):
        evidence = _evidence_of(record)
        margin = _MARGIN * most - _MARGIN * least
        low, high = least - margin, most + margin
        limits = (
            record.low if record.low >= low else least,
            record.high if record.high <= high else most,
        )
        if options.plain:
            limits = record.low, record.high
        if options.symmetric:
            median = float(values[np.searchsorted(evidence.after, 0.5)])
            reach = max(median - low, high - median)
            low, high = median - reach, median + reach
        if not 1e-300 < high - low < np.inf:
            raise ValueError(f"data from {least} to {most} is at the limit of float64; rescale it")
        harmonics = int(options.harmonics or _HARMONICS)
        series = Series(harmonic_sums(to_unit(values, low, high), evidence.masses, harmonics))
    return _learn(series, (low, high), limits, evidence, options, rng)


def learn_whitener(whitener: Whitener, options: Whitening, rng: RandomSource) -> Distribution:
    """Invert the map that a `Whitener` holds now."""
    if options.harmonics not in (None, whitener.harmonics):
        raise ValueError(
            f"the Whitener has {whitener.harmonics} harmonics, not {options.harmonics}; "
            "leave harmonics out of the method"
        )
    tally, rng = whitener._tally, as_generator(rng)
    with np.errstate(under="ignore"):
        series = tally.series()
        masses = np.append(0.0, tally.histogram / tally.weight)
        edges = from_unit(np.linspace(-1, 1, masses.size), *whitener.bounds).clip(*whitener.bounds)
    whitener._warn_of_overflow(tally, _OVERFLOW_TO_REPORT)
    cdf = np.cumsum(masses)
    first, last = np.searchsorted(cdf, [_FORGOTTEN, 1 - _FORGOTTEN])
    size = np.inf if tally.seen is None else tally.weight
    evidence = Evidence(edges, cdf, cdf, masses, size, binned=True)
    limits = (-np.inf, np.inf) if options.plain else (edges[first - 1], edges[last])
    return _learn(series, whitener.bounds, limits, evidence, options, rng)


def _evidence_of(record: Record) -> Evidence:
    weights = np.ones(record.values.size) if record.weights is None else record.weights
    masses = weights / weights.sum()
    after = np.cumsum(masses)
    return Evidence(record.values, after - masses, after, masses, record.size)


def _learn(
    series: Series,
    bounds: tuple[float, float],
    limits: tuple[float, float],
    evidence: Evidence,
    options: Whitening,
    rng: np.random.Generator,
) -> Distribution:
    """Invert a series on `bounds`, keep the output within `limits`, and measure the result."""
    with np.errstate(all="ignore"):
        t, every = to_unit(evidence.x, *bounds), 1 + evidence.x.size // _SERIES_CHECKS
        deviation = float(np.sqrt(evidence.masses @ (t - evidence.masses @ t) ** 2))
        model = invert(series, deviation, options, rng)
        curve = functionals(np.linspace(-1, 1, _PIECES + 1), options) @ model.coefficients
        low, high = to_unit(np.array(limits), *bounds)
        folded = _fold(curve, low, high)
        law = _law_of(from_unit(folded, *bounds).clip(*limits).clip(-HUGE, HUGE))

        error = evidence.distance(law.cdf(evidence.x))
        series_error = evidence.distance((series.whiten(t[::every]) + 1) / 2, every)
        spread = float(np.std((folded[1:] + folded[:-1]) / 2) / deviation)
    _warn_of_poor_fit(error, series_error, spread, evidence, options)
    details = {
        "basis": options.basis,
        "harmonics": series.characteristic.size,
        "range": bounds,
        "series_error": series_error,
        "monotone": bool((np.diff(curve) >= 0).all()),
        "coefficients": model.coefficients,
        "reflected_mass": float(np.mean((curve < low) | (curve > high))),
    }
    return compile_law(law, options.name, error, model.history, details)


def _fold(t: Floats, low: float, high: float) -> Floats:
    """Reflect what passes a limit. Clipping would pile it up there as a point mass."""
    width = high - low
    if width == np.inf:
        return np.where(t < low, 2 * low - t, np.where(t > high, 2 * high - t, t))
    return high - np.abs(np.mod(t - low, 2 * width) - width) if width else np.full(t.size, low)


def _law_of(curve: Floats) -> Law:
    """Return the law of a broken line at a uniform argument, whether or not it only rises."""
    edges = np.unique(curve)
    if edges.size == 1:
        return Law(atoms=edges, atom_masses=[1.0])
    turns = np.flatnonzero(np.diff(curve[1:] >= curve[:-1])) + 1
    cumulative = np.zeros(edges.size)
    for first, last in pairwise([0, *turns, curve.size - 1]):
        stretch = np.sort(curve[first : last + 1])
        cumulative += np.interp(edges, stretch, np.arange(stretch.size))
    cumulative[0] = 0
    return Law([Cells.flat(edges, np.diff(cumulative).clip(0))])


def _warn_of_poor_fit(
    error: float, series_error: float, spread: float, evidence: Evidence, options: Whitening
) -> None:
    noise = evidence.size**-0.5
    allowed = np.clip(noise, _POOR_FIT, _POOR_FIT_OF_FEW)
    otherwise = "or learn the data with method='auto'"
    if error > allowed:
        one_step = error <= 1.01 * evidence.masses.max()
        if one_step or series_error > min(_SERIES_BLAME * error, 2 * allowed):
            cause = "the Fourier series fits it badly, as it does ties, sharp edges and long tails"
            remedy = "raise harmonics"
            if evidence.binned:
                remedy += ", make the Whitener's bounds only a little wider than its values"
        elif options.plain:
            cause, remedy = "the plain recursion has not settled on it", "change mu, drop plain"
        elif options.symmetric:
            cause, remedy = "a symmetric model does not fit it", "drop symmetric, raise order"
        else:
            other = "fourier" if options.basis == "volterra" else "volterra"
            cause = f"the {options.basis} model does not follow the inverse of the series"
            remedy = f"raise steps or order, try basis={other!r}"
        warn_accuracy(
            f"the result is at a Kolmogorov distance of {error:.2g} from the sample: {cause}; "
            f"{remedy}, {otherwise}"
        )
    elif not abs(np.log(max(spread, 1e-300))) < np.log(_POOR_SPREAD) + noise:
        warn_accuracy(
            f"the result has {spread:.2g} times the data's standard deviation, since the model "
            f"misses the tails; raise harmonics and steps, {otherwise}"
        )
