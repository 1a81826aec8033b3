"""Starting weights. From a cold start, descent is slow to move mass between distant modes."""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from ..._arguments import Floats
from ..._progress import progress
from ...joint import as_source
from ._controllers import Array, IncreasingPerceptron, Perceptron, sigmoid
from ._options import Network
from ._training import Criterion, cascade, descend, source_points

# Each stage moves the network's outputs onto the target in this many steps, and is fitted to the
# result. The later ones start close, and mend the pairs that the network could not learn.
_STAGES = (120, 40, 40, 40)
_FIRST_RATE = 0.05  # short steps average over directions, which keeps neighbours together
_NEAR = 0.1  # within this many standard deviations, a miss counts by its square

_COLD_REACH = 3.0  # the units of a cold start lie within this normal score
_COLD_OVERLAP = 2.0  # a unit's width over its spacing, so that their sum is smooth
# A warm start fits this many evenly spaced quantiles of the body,
_BODY_POINTS = 2048
# and this many geometrically spaced ones in each tail,
_TAIL_POINTS = 32
# which holds this probability.
_TAIL = 0.002
_TAIL_WEIGHT = 0.05  # the tails count for more than their probability, since users look at them
_SLOPE_RANKS = 0.0005  # slopes are taken over at least this share of the points
_FIRST_UNITS = 5  # broad ones, which later units correct
# Below this error in probability, more units gain nothing.
_CLOSE = 5e-5
# A unit that is narrower than this, in the source's units, would fall between the fitted quantiles.
_NARROWEST_UNIT = 5e-5
# A new unit is first tried at this many places where the error is large,
_ERROR_SPOTS = 32
# and at this many where the target is steepest, since a gap between modes needs a unit of its own.
_STEEP_SPOTS = 8
# The search for it has this many rounds.
_SEARCHES = 3
# Each round after the first tries this many moves from the best unit so far.
_MOVES = 11


def _transport(source: Array, target: Array, steps: int, rng: np.random.Generator) -> Array:
    """Move the source points onto the target by matching ranks along many directions."""
    dimension, count = source.shape
    # The target comes in stratified order, so a regular pick keeps the weights of its modes.
    target = target[:, ((np.arange(count) + 0.5) * (target.shape[1] / count)).astype(np.intp)]
    moved = source.copy()
    for rate in np.geomspace(_FIRST_RATE, 1, steps) if dimension > 1 else [1]:
        basis = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0].astype(source.dtype)
        along = basis @ moved
        matched = np.empty_like(along)
        np.put_along_axis(matched, np.argsort(along), np.sort(basis @ target), axis=1)
        moved += basis.T @ (matched - along) * float(rate)
    return moved


def start_perceptron(
    controller: Perceptron, target: Array, options: Network, rng: np.random.Generator
) -> Floats:
    """Return weights fitted to a rough transport of source points onto the target."""
    weights = controller.identity(rng)
    with progress("Starting the network", total=len(_STAGES)) as bar:
        for steps in _STAGES if options.warm_start else ():
            source = source_points(target, options, rng)
            goals = _transport(controller.run(weights, source)[0], target, steps, rng)
            objective = cascade(controller, source, _distance_to(goals))
            weights = descend(objective, weights, -(-options.iterations // 2))
            bar.advance()
    return weights


def _distance_to(goals: Array) -> Criterion:
    def criterion(outputs: Array) -> tuple[float, Array]:
        # The square of the distance would smear the jump between two modes.
        misses = outputs - goals
        distances = np.sqrt(np.sum(misses**2, axis=0) + _NEAR**2)
        return float(distances.mean(dtype=np.float64)), misses / (distances * distances.size)

    return criterion


def cold_increasing(units: int, source: str) -> IncreasingPerceptron:
    """Return a network whose output is roughly standard normal. It knows nothing of the target."""
    scores, spacing = np.linspace(-_COLD_REACH, _COLD_REACH, units + 1, retstep=True)
    edges = as_source(scores, source)
    centres, widths = (edges[:-1] + edges[1:]) / 2, _COLD_OVERLAP * np.diff(edges)
    # The units and the linear path each give half of the slope.
    return IncreasingPerceptron(centres, widths, np.full(units, spacing / 4), 0.5, 0.0)


def _units(inputs: Floats, centres: Floats, widths: Floats) -> Array:
    return sigmoid((inputs - centres[:, None]) / widths[:, None])[0]


def _error_weights(scores: Floats, quantiles: Floats, noise: float) -> Floats:
    """Return factors that turn an error in each quantile into one in probability."""
    shares, bell = special.ndtr(scores), np.exp(-(scores**2) / 2)
    # Slopes are taken over a stretch of ranks, which evens out a record's scatter.
    reach = (_SLOPE_RANKS + noise / 2) * bell
    ends = special.ndtri(np.clip([shares - reach, shares + reach], shares[0], shares[-1]))
    slopes = np.diff(np.interp(ends, scores, quantiles), axis=0)[0] / (ends[1] - ends[0])
    slopes = np.maximum(slopes, 1e-4 * np.median(slopes) + 1e-9)  # ties have none
    return (bell + _TAIL_WEIGHT) / np.sqrt(2 * np.pi) / slopes


def _next_unit(
    inputs: Floats,
    weights: Floats,
    design: Floats,
    residuals: Floats,
    spots: Floats,
    narrowest: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Search near `spots` for the centre and width that explain most of the residuals."""
    basis = np.linalg.qr(design.T)[0]
    spans = np.exp(rng.uniform(np.log(narrowest), 0.5, spots.size))
    for _ in range(_SEARCHES):
        trials = _units(inputs, spots, spans) * weights
        trials -= (trials @ basis) @ basis.T
        best = np.argmax(trials @ residuals / (np.linalg.norm(trials, axis=1) + 1e-300))
        centre, width = spots[best], spans[best]
        moves = np.column_stack([[0, 0], rng.normal(0, np.log(2), (2, _MOVES))])
        spots, spans = centre + width * moves[0], np.maximum(width * np.exp(moves[1]), narrowest)
    return centre, width


def _nonnegative_fit(design: Floats, wanted: Floats) -> Floats:
    try:
        return optimize.nnls(design, wanted, maxiter=100 * design.shape[1])[0]
    except RuntimeError:  # In SciPy 1.13, nnls can cycle on columns that are nearly alike.
        return optimize.lsq_linear(design, wanted, (0, np.inf), method="bvls").x.clip(0)


def warm_increasing(
    quantile: Callable[[Floats], Floats],
    rarest: float,
    noise: float,
    units: int,
    source: str,
    rng: np.random.Generator,
) -> IncreasingPerceptron:
    """Grow a network, unit by unit, that maps the source's quantiles to the target's.

    It stops short of `units` once it fits to well within the `noise` of a record's distribution
    function, so that it has no units to spare for learning the record by heart.
    """
    tail = np.geomspace(rarest, max(rarest, _TAIL), _TAIL_POINTS)
    shares = np.unique(np.r_[tail, np.linspace(tail[-1], 1 - tail[-1], _BODY_POINTS), 1 - tail])
    scores, quantiles = special.ndtri(shares), quantile(shares)[0]
    inputs, weights = as_source(scores, source), _error_weights(scores, quantiles, noise)
    wanted, middles = quantiles * weights, (scores[:-1] + scores[1:]) / 2
    steepness = np.diff(quantiles) / np.diff(shares) * np.exp(-(middles**2))
    steep = as_source(middles[np.argsort(-steepness, kind="stable")[:_STEEP_SPOTS]], source)
    centres = np.linspace(inputs[0], inputs[-1], min(units, _FIRST_UNITS))
    widths = np.full(centres.size, inputs[-1] / 2)
    # Every coefficient is positive, so the bias needs a term of each sign.
    line = np.vstack([inputs, np.ones_like(inputs), -np.ones_like(inputs)])
    for tries_left in reversed(range(2 * units)):
        design = np.vstack([_units(inputs, centres, widths), line]) * weights
        norms = np.linalg.norm(design, axis=1)
        basis, triangle = np.linalg.qr(design.T / norms)
        fit = _nonnegative_fit(triangle, wanted @ basis) / norms
        residuals = wanted - fit @ design
        heights, (slope, up, down) = fit[:-3], fit[-3:]
        centres, widths, heights = (part[heights > 0] for part in (centres, widths, heights))
        close = np.sqrt(np.mean(residuals**2)) <= max(noise / 6, _CLOSE)
        if close or centres.size == units or not tries_left:
            break
        odds = np.abs(residuals) + 1e-300
        spots = np.append(rng.choice(inputs, _ERROR_SPOTS, p=odds / odds.sum()), [steep, steep])
        narrowest = _NARROWEST_UNIT + noise / 8
        unit = _next_unit(inputs, weights, design[fit > 0], residuals, spots, narrowest, rng)
        centres, widths = np.append(centres, unit[0]), np.append(widths, unit[1])
    median = heights @ _units(np.zeros(1), centres, widths)[:, 0] + up - down
    least = 1e-3 / weights.max()  # training scales the slope, so it could not revive one of 0
    return IncreasingPerceptron(centres, widths, heights, max(slope, least), median)
