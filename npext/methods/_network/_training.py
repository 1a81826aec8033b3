"""The loop: source -> controller -> plant -> error, and the gradient back along the same way."""

import sys
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from ..._arguments import Floats
from ..._progress import progress
from ...joint import as_source
from ._controllers import Array, Controller, sigmoid
from ._options import Network
from ._plants import PLANTS, Plant

# Maps a sample to a loss and the loss's gradient with respect to the sample.
Criterion: TypeAlias = Callable[[Array], tuple[float, Array]]
Objective: TypeAlias = Callable[[Floats], tuple[float, Floats]]

# The source points of a round by default, in one dimension
_POINTS_ON_A_LINE = 2048
# and in several.
_POINTS = 4096
# Each round has fresh points. More rounds would leave L-BFGS too few steps to learn the curvature.
_ROUNDS = 10
# The recorded loss is measured on this many times the points of a round, so it is less noisy.
_JUDGED = 4
# A plant reads this many points of the target at once, which stay in the cache.
_PART = 4096
# A plant's resolution is the share of the points in its narrowest reading. It starts this coarse,
# so that mass can move far.
_FIRST_RESOLUTION = 0.04
# In the end a reading spans this many points, which keeps it smooth,
_POINTS_IN_A_READING = 16
# as long as that gives a resolution in this range.
_RESOLUTIONS = (1 / 256, 1 / 4)
# L-BFGS stalls at the corner of the L1 loss, so that is rounded off: this widely at first,
_FIRST_CORNER = 0.03
# and in the last round only within the noise of the readings.
_CORNER = 3e-4
# Keeps the preconditioner finite at a perfect fit.
_LEAST_ERROR = 1e-8
# With this weight, an error of 2% in a variance counts as much as the loss of a good fit.
_MOMENT_WEIGHT = 0.02
# In the moments, a wild point counts as lying no more than this many standard deviations out.
_MOMENT_REACH = 10.0
# A longer step than this in any weight could overflow.
_LONGEST_STEP = 30
# A round measures the curvature of the loss in this many directions for each of its steps,
_PROBES_A_STEP = 3
# and in at most this many, which then cost less than the steps do.
_MOST_PROBES = 48


def source_points(like: Array, options: Network, rng: np.random.Generator, times: int = 1) -> Array:
    """Return `times` a round's source points, with the dimension and precision of `like`."""
    count = times * (options.points or (_POINTS if len(like) > 1 else _POINTS_ON_A_LINE))
    normals = quasi_normals(len(like), count, rng)
    return np.ascontiguousarray(as_source(normals, options.source), dtype=like.dtype)


def quasi_normals(dimension: int, count: int, rng: np.random.Generator) -> Floats:
    """Return standard normal points, one in each column, spread more evenly than by chance."""
    if dimension == 1:
        return special.ndtri((np.arange(count)[None] + rng.uniform(0.3, 0.7)) / count)
    # Seeded with an integer, since SciPy would spawn from a generator instead of drawing.
    sobol = qmc.Sobol(dimension, seed=int(rng.integers(2**63)))
    return special.ndtri(sobol.random_base2((count - 1).bit_length())[:count].T + 2.0**-31)


class PlantError:
    """The error between a plant's readings of a sample and those of the target: a `Criterion`."""

    def __init__(self, plant: Plant, target: Array, loss: str, corner: float = _CORNER) -> None:
        # In several dimensions a reading is a mean over the points, so it can be taken in parts.
        parts = np.array_split(target, 1 + (len(target) > 1) * (target.shape[1] // _PART), axis=1)
        readings = [plant.run(part)[0] * (part.size / target.size) for part in parts]
        self._plant, self._loss, self._wanted = plant, loss, np.sum(readings, axis=0)
        self._variances, self._corner = plant.variances(self._wanted), corner

    def __call__(self, sample: Array) -> tuple[float, Array]:
        readings, pullback = self._plant.run(sample)
        misses, variances = readings - self._wanted, self._variances
        if self._loss == "squared":
            loss, slopes = np.mean(misses**2 / variances), 2 * misses / variances
        elif self._loss == "l1":
            # The norm is squared, which keeps its minimum and puts it on the other losses' scale.
            sizes = np.sqrt(misses**2 / variances + self._corner**2)
            norm = sizes.mean() - self._corner
            loss, slopes = norm**2, 2 * norm * misses / (variances * sizes)
        else:
            # The divergence for masses that need not sum to 1, lifted off 0 by the plant's floor.
            lifted = self._plant.variances(readings)
            loss, slopes = special.kl_div(variances, lifted).mean(), 1 - variances / lifted
        return float(loss), pullback(slopes / slopes.size)

    def preconditioner(
        self,
        controller: Controller,
        weights: Floats,
        source: Array,
        probes: int,
        rng: np.random.Generator,
    ) -> Callable[[Floats], Floats]:
        """Return a symmetric map that shortens steps along which the readings change fast.

        The readings are thousands of times more sensitive to some weights than to others, which
        stalls plain descent. After this map, a step of length 1 is about a Gauss-Newton step.
        """
        outputs, through_controller = controller.run(weights, source)
        readings, through_plant = self._plant.run(outputs)
        error = np.sum((readings - self._wanted) ** 2 / self._variances) + _LEAST_ERROR
        blends = rng.normal(size=(probes, readings.size)) / np.sqrt(self._variances * probes)
        slopes = [through_controller(through_plant(blend)) for blend in blends]
        _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
        cuts = 1 - (1 + sizes**2 / error) ** -0.5
        return lambda step: step - (cuts * (directions @ step)) @ directions


def with_moments(criterion: Criterion, target: Array) -> Criterion:
    """Add the error in the first two moments, which rest on tails that a plant hardly reads."""

    def moments(sample: Array) -> tuple[Array, Array, Array]:
        limited, slopes = sigmoid(sample / _MOMENT_REACH)
        terms = np.vstack([limited * _MOMENT_REACH, np.ones_like(limited[:1])])
        return terms @ terms.T / terms.shape[1], terms, slopes

    wanted = moments(target.astype(np.float64))[0]

    def total(sample: Array) -> tuple[float, Array]:
        loss, delta = criterion(sample)
        reached, terms, slopes = moments(sample.astype(np.float64))
        errors = reached - wanted
        pull = (4 * _MOMENT_WEIGHT / terms.shape[1] * errors[:-1]) @ terms
        return loss + _MOMENT_WEIGHT * float(np.sum(errors**2)), delta + pull * slopes

    return total


def cascade(controller: Controller, source: Array, criterion: Criterion) -> Objective:
    """Return the loss and its gradient as a function of the controller's weights."""

    def objective(weights: Floats) -> tuple[float, Floats]:
        outputs, pullback = controller.run(weights, source)
        loss, delta = criterion(outputs)
        return loss, np.asarray(pullback(delta), np.float64)

    return objective


def descend(
    objective: Objective,
    weights: Floats,
    iterations: int,
    precondition: Callable[[Floats], Floats] = np.asarray,
) -> Floats:
    """Take L-BFGS steps. Only their count ends the descent, so that it is reproducible."""
    limits = {"maxiter": iterations, "maxfun": 2 * iterations + 10, "ftol": 0, "gtol": 0}

    def after(step: Floats) -> tuple[float, Floats]:
        change = precondition(step)
        if np.abs(change).max() > _LONGEST_STEP:
            return 1e6, np.zeros_like(step)  # makes the line search step back
        loss, gradient = objective(weights + change)
        return loss, precondition(gradient)

    found = optimize.minimize(after, 0 * weights, jac=True, method="L-BFGS-B", options=limits)
    return weights + precondition(found.x)


def train(
    controller: Controller,
    weights: Floats,
    target: Array,
    axes: Floats,
    effective_size: float,
    options: Network,
    rng: np.random.Generator,
) -> tuple[Floats, list[float]]:
    """Return the best weights, and the loss of the bare source, of the start and of each round.

    Every round has fresh source points and a fresh, sharper plant, so the controller cannot learn
    either by heart. The recorded loss is on one further source and plant, which never train.
    """

    def error_for(outputs: Array, resolution: float, corner: float) -> PlantError:
        # Readings lie among the outputs too, or mass where the target has none would go unseen.
        picks = rng.integers(target.shape[1], size=2 * outputs.shape[1])
        plant = PLANTS[options.plant](np.hstack([target[:, picks], outputs]), axes, resolution, rng)
        return PlantError(plant, target, options.loss, corner)

    def whole(error: PlantError) -> Criterion:
        return with_moments(error, target) if len(target) > 1 else error

    judge_source = source_points(target, options, rng, _JUDGED)
    count = min(judge_source.shape[1] / _JUDGED, effective_size)
    finest = float(np.clip(_POINTS_IN_A_READING / count, *_RESOLUTIONS))
    outputs = controller.run(weights, judge_source)[0]
    judge = whole(error_for(outputs[:, ::_JUDGED], finest, _CORNER))
    best, history = weights, [judge(judge_source)[0], judge(outputs)[0]]

    rounds, done = min(_ROUNDS, options.iterations), 0
    resolutions = np.geomspace(max(_FIRST_RESOLUTION, finest), finest, rounds)
    corners = np.geomspace(_FIRST_CORNER, _CORNER, rounds)
    with progress("Training the network", total=options.iterations) as bar:
        for index, (resolution, corner) in enumerate(zip(resolutions, corners, strict=True)):
            steps = options.iterations * (index + 1) // rounds - done
            source = source_points(target, options, rng)
            error = error_for(controller.run(weights, source)[0], resolution, corner)
            objective = cascade(controller, source, whole(error))
            if len(target) > 1:  # its network has far too many weights for a few probes
                weights = descend(objective, weights, steps)
            else:
                probes = min(_PROBES_A_STEP * steps, _MOST_PROBES)
                precondition = error.preconditioner(controller, weights, source, probes, rng)
                weights = descend(objective, weights, steps, precondition)
            loss = judge(controller.run(weights, judge_source)[0])[0]
            if loss < min(history[1:]):
                best = weights
            history.append(loss)
            done += steps
            if callable(options.progress):
                options.progress(done, loss)
            elif options.progress:
                print(f"iteration {done}/{options.iterations}: loss {loss:.3g}", file=sys.stderr)
            else:
                bar.advance(steps)
    return best, history
