"""A mixture of normal densities, which needs far fewer parameters than a spline for clear modes.

Components are added one at a time where a score test finds most mass missing, and all are then
refitted by Fisher scoring on a histogram. The mixtures on the way are averaged by their evidence.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv, dpotrf, dtrtri
from scipy.special import ndtr

from ..._arguments import Floats
from ..._arrays import ragged_range
from ._evidence import beliefs, cost_of_choice

# The mixture is fitted to a histogram of this many bins, and all lengths below are in bins.
_BINS = 320
# At an open end, the histogram has an empty margin of this share of the record's span.
_MARGIN = 0.08
_PLACES = np.arange(_BINS) + 0.5
# The widths tried for a new component.
_TRIAL_WIDTHS = 1.5 * 2.0 ** np.arange(7)
_MOST_COMPONENTS = 12
# The search ends after this many components in a row that do not pay for themselves.
_PATIENCE = 2
# The cost of each component. In a record that has shown several modes, another is less surprising.
_COMPONENT_COSTS = np.array([0, 6, 5.5, 4] + [3] * (_MOST_COMPONENTS - 4))
# A narrow component could have been put in more places, and pays this share of that cost too.
_SHARPNESS_SHARE = 0.7
# What any mixture pays. For comparison, a spline pays 1.5 for each degree of freedom.
_FIRST_COST = 2.0
# So much of an observation is spread evenly, so that one outlier does not claim a component.
_BACKGROUND = 0.3
# Fisher scoring stops when a step gains less log-likelihood than this.
_LEAST_GAIN = 0.1
_MOST_STEPS = 12
# Where components overlap the information is nearly singular, so this is added to its diagonal.
_RIDGE = 0.3
# No step may move a mean by more deviations, or a logarithm by more, than this.
_LONGEST_STEP = 1.5
# These are added to the information in turn, until a step gains.
_DAMPINGS = (0, 2, 12, 60, 300, 1500)
# A mixture whose score trails the spline's by this much would get next to no weight.
_HOPELESS = 10.0
# One that would get less weight than this is left out of the average.
_LEAST_SHARE = 0.02
# A component shapes the density within this many deviations of its mean.
_REACH = 6.0
# There, a polynomial follows it across a cell of at most this many deviations.
_WIDEST_CELL = 0.8
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class NormalMixture:
    """A density of mass 1 on a cluster's support, and its log-likelihood less its cost."""

    weights: Floats
    means: Floats
    deviations: Floats
    score: float

    def log(self, x: Floats) -> Floats:
        scores = (x[..., None] - self.means) / self.deviations
        heights = np.exp(-(scores**2) / 2) @ (self.weights / self.deviations * self.deviations[0])
        return np.asarray(np.log(heights) - np.log(_ROOT_TWO_PI * self.deviations[0]))

    def resolving(self, edges: Floats) -> Floats:
        """Divide cells so that a polynomial can follow each component across each of them."""
        first, last = self.means + np.outer([-_REACH, _REACH], self.deviations)
        near = (edges[:-1, None] < last) & (edges[1:, None] > first)
        widest = _WIDEST_CELL * np.where(near, self.deviations, np.inf).min(axis=1)
        lengths = np.diff(edges)
        parts = np.minimum(lengths / widest, _BINS).astype(np.intp) + 1
        owner, rank = ragged_range(parts)
        return np.unique(np.append(edges[owner] + lengths[owner] * rank / parts[owner], edges[-1]))


class _Fit(NamedTuple):
    parameters: Floats  # three rows: the logarithms of the amounts, the means, the log widths
    likelihood: float
    expected: Floats  # in each bin
    slopes: Floats  # of that, by each parameter
    information: Floats


def fit_normal_mixture(
    x: Floats, counts: Floats, support: Floats, narrowest: float, rival: float
) -> NormalMixture | None:
    """Fit to `counts` observations at each rising `x`, unless the score would trail `rival` far."""
    margin = _MARGIN * (x[-1] - x[0])
    start, stop = max(x[0] - margin, support[0]), min(x[-1] + margin, support[1])
    unit, size = (stop - start) / _BINS, counts.sum()
    if not 1e6 * np.spacing(max(abs(start), abs(stop))) < unit < np.inf:
        return None
    bins = np.clip((x - start) / unit, 0, _BINS - 1).astype(np.intp)
    histogram = np.asarray(np.bincount(bins, counts, _BINS), np.float64)
    # This turns the histogram's Poisson likelihood into that of a density in x.
    offset = size * (1 - np.log(size) - np.log(unit)) - _FIRST_COST
    found = _search(histogram, max(narrowest / unit, 1.0), rival - offset)
    scores = np.array([fit.likelihood - cost for fit, cost in found])
    if not scores.max() + offset > rival - _HOPELESS:
        return None

    shares = beliefs(scores)
    parts = []
    for (fit, _), share in zip(found, shares, strict=True):
        if share > _LEAST_SHARE:
            amounts, means, widths = fit.parameters
            # Binning adds a twelfth to a variance (Sheppard's correction).
            means, deviations = start + unit * means, unit * np.sqrt(np.exp(2 * widths) - 1 / 12)
            inside = np.diff(ndtr((support[:, None] - means) / deviations), axis=0)[0]
            parts.append([share * np.exp(amounts) / (np.exp(amounts) @ inside), means, deviations])
    weights, means, deviations = np.concatenate(parts, axis=1)
    weights /= shares[shares > _LEAST_SHARE].sum()
    return NormalMixture(weights, means, deviations, scores.max() + offset)


def _search(histogram: Floats, narrowest: float, rival: float) -> list[tuple[_Fit, float]]:
    """Add components while they pay, then drop weak ones. Return each fit and its cost."""
    size = histogram.sum()
    mean = histogram @ _PLACES / size
    log_spread = np.log(histogram @ (_PLACES - mean) ** 2 / size + narrowest**2) / 2
    found: list[tuple[_Fit, float]] = []
    scores: list[float] = []

    def try_from(parameters: Floats) -> _Fit:
        fit = _maximise(parameters, histogram, narrowest)
        widths = fit.parameters[2]
        sharpness = _SHARPNESS_SHARE * cost_of_choice(np.exp(log_spread - widths)).sum()
        found.append((fit, _COMPONENT_COSTS[: widths.size].sum() + sharpness))
        scores.append(fit.likelihood - found[-1][1])
        return fit

    fit = try_from(np.array([[np.log(size / _ROOT_TWO_PI)], [mean], [log_spread]]))
    while len(scores) < min(_MOST_COMPONENTS, int(np.argmax(scores)) + 1 + _PATIENCE):
        fit = try_from(_with_another(fit, histogram, narrowest))
        # Gains shrink, so a mixture that cannot catch up at its recent pace never will.
        pace = np.diff(scores)[-_PATIENCE - 1 :].max()
        reachable = max(scores) + max(pace, 0) * (_MOST_COMPONENTS - len(scores)) / 2
        if len(scores) > _PATIENCE and reachable < rival - _HOPELESS:
            return found

    fit = found[np.argmax(scores)][0]
    while (count := fit.parameters.shape[1]) > 2:
        doubts = np.linalg.inv(fit.information).diagonal()[:count]
        if 1 / (2 * doubts.max()) > _COMPONENT_COSTS[1]:  # Wald's estimate of what it gains
            break
        fewer = np.delete(fit.parameters, np.argmax(doubts), axis=1)
        fewer[0] += np.logaddexp.reduce(fit.parameters[0]) - np.logaddexp.reduce(fewer[0])
        fit = try_from(fewer)
        if scores[-1] < max(scores):
            break
    return found


def _maximise(parameters: Floats, histogram: Floats, narrowest: float) -> _Fit:
    """Run Fisher scoring, damped as in Levenberg and Marquardt's method."""

    def evaluate(trial: Floats) -> tuple[float, Floats, Floats, Floats]:
        amounts, means, widths = trial[:, :, None]
        scores = (_PLACES - means) * np.exp(-widths)
        # The floor keeps the products below clear of subnormal numbers, which are slow.
        parts = np.exp(np.maximum(amounts - widths - scores * scores / 2, -60))
        expected = parts.sum(axis=0) + _BACKGROUND / _BINS
        return histogram @ np.log(expected) - expected.sum(), scores, parts, expected

    identity, limits = np.eye(parameters.size), np.log([narrowest, 2 * _BINS])
    likelihood, scores, parts, expected = evaluate(parameters)
    for _ in range(_MOST_STEPS):
        tilted = parts * scores
        slopes = np.concatenate([parts, tilted, tilted * scores - parts])
        relative = slopes / expected
        information = relative @ slopes.T + _RIDGE * identity
        gradient = relative @ (histogram - expected)
        for damping in _DAMPINGS:
            step = dposv(information + damping * identity, gradient)[1].reshape(3, -1)
            if np.abs(step).max() < _LONGEST_STEP:
                step[1] *= np.exp(parameters[2])
                trial = parameters + step
                trial[2] = np.minimum(np.maximum(trial[2], limits[0]), limits[1])
                if (outcome := evaluate(trial))[0] > likelihood:
                    break
        else:
            break
        gain = outcome[0] - likelihood
        parameters, (likelihood, scores, parts, expected) = trial, outcome
        if gain < _LEAST_GAIN:
            break
    return _Fit(parameters, likelihood, expected, slopes, information)


@cache
def _trial_components() -> tuple[Floats, Floats, NDArray[np.float32], NDArray[np.float32]]:
    """Return means and widths that cover the histogram, and each one's density and its square."""
    places = [np.arange(width / 2, _BINS, max(0.8 * width, 2)) for width in _TRIAL_WIDTHS]
    means, widths = np.concatenate(places), np.repeat(_TRIAL_WIDTHS, list(map(len, places)))
    scores = (_PLACES - means[:, None]) / widths[:, None]
    shapes = np.exp(-(scores**2) / 2) / (_ROOT_TWO_PI * widths[:, None]) * (np.abs(scores) < 6)
    # Single precision is enough to pick one, and halves the memory that each search reads.
    return means, widths, shapes.astype(np.float32), (shapes**2).astype(np.float32)


def _with_another(fit: _Fit, histogram: Floats, narrowest: float) -> Floats:
    """Add the component that promises most, beyond what moving the present ones could do."""
    means, widths, shapes, squares = _trial_components()
    whitened = dtrtri(dpotrf(fit.information, lower=1)[0], lower=1)[0] @ (fit.slopes / fit.expected)
    residuals = histogram - fit.expected
    probes = np.vstack([whitened, residuals / fit.expected - (whitened @ residuals) @ whitened])
    products = shapes @ (probes * (np.abs(probes) > 1e-12)).T.astype(np.float32)
    overlaps, excess = products[:, :-1], products[:, -1]
    alone = (squares @ (1 / fit.expected).astype(np.float32)).astype(np.float64)
    variances = np.maximum(alone - np.einsum("ij,ij->i", overlaps, overlaps), 1e-3 * alone)
    amounts = np.maximum(excess, 0) / variances
    # The gain of a Poisson count, since that of a normal one would overrate a single far value.
    gains = (1 / variances + amounts) * np.log1p(amounts * variances) - amounts
    best = np.argmax(gains + _SHARPNESS_SHARE * np.log(widths) - 1e9 * (widths < narrowest))
    share = np.clip(amounts[best] / histogram.sum(), 1 / histogram.sum(), 0.3)
    added = [np.log(share * histogram.sum() / _ROOT_TWO_PI), means[best], np.log(widths[best])]
    return np.column_stack([fit.parameters + np.array([[np.log1p(-share)], [0], [0]]), added])
