"""Starting weights. From a blind start, descent is slow to move mass between distant modes."""

import numpy as np
from scipy import optimize, special

from ..._arguments import Floats
from . import Network
from ._controllers import Array, IncreasingPerceptron, Perceptron, sigmoid
from ._training import Criterion, cascade, descend, source_points

_STAGES = 4


def _transport(source: Array, target: Array, steps: int, rng: np.random.Generator) -> Array:
    """Move the source points onto the target by matching ranks along many directions."""
    dimension, count = source.shape
    # The target comes in stratified order, so a regular pick keeps the weights of its modes.
    target = target[:, ((np.arange(count) + 0.5) * (target.shape[1] / count)).astype(np.intp)]
    moved = source.copy()
    # Short steps first: they average over directions, which keeps neighbours together.
    for rate in np.geomspace(0.05, 1, steps) if dimension > 1 else [1]:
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
    if not options.warm_start:
        return weights
    for stage in range(_STAGES):
        source = source_points(target, options.points or 4096, rng)
        # Later stages start from the network's outputs, which mends pairs that it could not learn.
        outputs = controller.run(weights, source)[0]
        goals = _transport(outputs, target, 40 if stage else 120, rng)
        objective = cascade(controller, source, _distance_to(goals))
        weights = descend(objective, weights, -(-2 * options.iterations // _STAGES))
    return weights


def _distance_to(goals: Array) -> Criterion:
    def criterion(outputs: Array) -> tuple[float, Array]:
        # Distance rather than its square, which would smear the jump between two modes.
        misses = outputs - goals
        distances = np.sqrt(np.sum(misses**2, axis=0) + 0.01)
        return float(distances.mean(dtype=np.float64)), misses / (distances * distances.size)

    return criterion


def _units(scores: Floats, centres: Floats, widths: Floats) -> Array:
    return sigmoid((scores - centres[:, None]) / widths[:, None])[0]


def _error_weights(scores: Floats, quantiles: Floats, noise: float) -> Floats:
    """Return factors that turn an error in each quantile into one in probability."""
    shares = special.ndtr(scores)
    bell = np.exp(-(scores**2) / 2)
    # Slopes are taken over a stretch of ranks, which evens out a record's scatter.
    reach = (0.0005 + noise / 2) * bell
    ends = special.ndtri(np.clip([shares - reach, shares + reach], shares[0], shares[-1]))
    slopes = np.diff(np.interp(ends, scores, quantiles), axis=0)[0] / (ends[1] - ends[0])
    # The tails count for more than their probability, since users look at them.
    return 0.4 * (bell + 0.05) / np.maximum(slopes, 1e-4 * np.median(slopes) + 1e-9)


def _next_unit(
    scores: Floats,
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
    for _ in range(3):
        trials = _units(scores, spots, spans) * weights
        trials -= (trials @ basis) @ basis.T
        best = np.argmax(trials @ residuals / (np.linalg.norm(trials, axis=1) + 1e-300))
        centre, width = spots[best], spans[best]
        moves = np.column_stack([[0, 0], rng.normal(0, 0.7, (2, 11))])
        spots, spans = centre + width * moves[0], np.maximum(width * np.exp(moves[1]), narrowest)
    return centre, width


def start_increasing(
    scores: Floats, quantiles: Floats, units: int, noise: float, rng: np.random.Generator
) -> IncreasingPerceptron:
    """Grow a network, unit by unit, that maps normal scores roughly to the target's quantiles.

    It stops short of `units` once it fits to within the `noise` of a record's distribution
    function, so that it has no units to spare for learning the record by heart.
    """
    weights = _error_weights(scores, quantiles, noise)
    wanted = quantiles * weights
    middles = (scores[:-1] + scores[1:]) / 2
    jumps = np.diff(quantiles) / np.diff(special.ndtr(scores)) * np.exp(-(middles**2))
    jumps = middles[np.argsort(-jumps, kind="stable")[:8]]
    centres = np.linspace(scores[0], scores[-1], min(units, 5))
    widths = np.full(centres.size, scores[-1] / 2)
    # Every coefficient is positive, so the bias needs a term of each sign.
    line = np.vstack([scores, np.ones_like(scores), -np.ones_like(scores)])
    for tries_left in reversed(range(2 * units)):
        design = np.vstack([_units(scores, centres, widths), line]) * weights
        norms = np.linalg.norm(design, axis=1)
        basis, triangle = np.linalg.qr(design.T / norms)
        fit = optimize.nnls(triangle, wanted @ basis, maxiter=100 * len(design))[0] / norms
        residuals = wanted - fit @ design
        heights, (slope, up, down) = fit[:-3], fit[-3:]
        centres, widths, heights = (part[heights > 0] for part in (centres, widths, heights))
        close = np.sqrt(np.mean(residuals**2)) <= max(noise / 6, 5e-5)
        if close or centres.size == units or not tries_left:
            break
        odds = np.abs(residuals) + 1e-300
        spots = np.append(rng.choice(scores, 32, p=odds / odds.sum()), [jumps, jumps])
        unit = _next_unit(scores, weights, design[fit > 0], residuals, spots, 5e-5 + noise / 8, rng)
        centres, widths = np.append(centres, unit[0]), np.append(widths, unit[1])
    median = heights @ _units(np.zeros(1), centres, widths)[:, 0] + up - down
    least = 1e-3 / weights.max()  # training scales the slope, so it could not revive one of 0
    return IncreasingPerceptron(centres, widths, heights, max(slope, least), median)
