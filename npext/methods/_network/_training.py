"""The loop: source -> controller -> plant -> error, and the gradient back along the same way."""

import sys
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from ..._arguments import Floats
from . import Network
from ._controllers import Array, Controller, sigmoid
from ._plants import PLANTS, Plant

# Maps a sample to a loss and the loss's gradient with respect to the sample.
Criterion: TypeAlias = Callable[[Array], tuple[float, Array]]
Objective: TypeAlias = Callable[[Floats], tuple[float, Floats]]

_MOMENT_WEIGHT, _TAMING = 0.02, 10.0
_ROUNDS = 10
_PART = 4096  # points of the target that a plant reads at once, within the cache
_COARSEST = 0.04  # resolution of the first round's plant


def source_points(like: Array, count: int, rng: np.random.Generator) -> Array:
    """Return quasi-random standard normal points with the dimension and precision of `like`."""
    if len(like) == 1:
        uniforms = (np.arange(count)[None] + rng.uniform(0.3, 0.7)) / count
    else:
        # Seeded with an integer, since SciPy would spawn from a generator instead of drawing.
        sobol = qmc.Sobol(len(like), seed=int(rng.integers(2**63)))
        uniforms = sobol.random_base2((count - 1).bit_length())[:count].T + 2.0**-31
    return np.ascontiguousarray(special.ndtri(uniforms), dtype=like.dtype)


def plant_error(plant: Plant, target: Array, loss: str) -> Criterion:
    """Return the error between the plant's readings of a sample and those of the target."""
    # In several dimensions a reading is a mean over the points, so it can be taken in parts.
    parts = np.array_split(target, 1 + (len(target) > 1) * (target.shape[1] // _PART), axis=1)
    wanted = np.sum([plant.run(part)[0] * (part.size / target.size) for part in parts], axis=0)
    variances = plant.variances(wanted)

    def criterion(sample: Array) -> tuple[float, Array]:
        readings, pullback = plant.run(sample)
        if loss == "squared":
            terms = (readings - wanted) ** 2 / variances
            slopes = 2 * (readings - wanted) / variances
        else:
            # The divergence for masses that need not sum to 1, lifted off 0 by the plant's floor.
            lifted = plant.variances(readings)
            terms = special.kl_div(variances, lifted)
            slopes = 1 - variances / lifted
        return float(terms.mean()), pullback(slopes / slopes.size)

    return criterion


def with_moments(criterion: Criterion, target: Array) -> Criterion:
    """Add the error in the first two moments, which rest on tails that a plant hardly reads."""

    def moments(sample: Array) -> tuple[Array, Array, Array]:
        tamed, slopes = sigmoid(sample / _TAMING)  # or one wild point would be all that counts
        terms = np.vstack([tamed * _TAMING, np.ones_like(tamed[:1])])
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


def descend(objective: Objective, weights: Floats, iterations: int) -> Floats:
    """Take L-BFGS steps. Only their count ends the descent, so that it is reproducible."""
    limits = {"maxiter": iterations, "maxfun": 2 * iterations + 10, "ftol": 0, "gtol": 0}

    def limited(trial: Floats) -> tuple[float, Floats]:
        # A line search may try a step so long that it overflows; make it step back.
        if np.abs(trial - weights).max() > 30:
            return 1e6, np.zeros_like(trial)
        return objective(trial)

    return optimize.minimize(limited, weights, jac=True, method="L-BFGS-B", options=limits).x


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
    dimension = len(target)
    count = options.points or (4096 if dimension > 1 else 2048)
    finest = min(max(16 / min(count, effective_size), 1 / 256), 0.25)

    def criterion_for(outputs: Array, resolution: float) -> Criterion:
        # Readings among the outputs too, or mass where the target has none would go unseen.
        picks = rng.integers(target.shape[1], size=2 * count)
        reference = np.hstack([target[:, picks], outputs])
        plant = PLANTS[options.plant](reference, axes, resolution, rng)
        criterion = plant_error(plant, target, options.loss)
        return with_moments(criterion, target) if dimension > 1 else criterion

    judge_source = source_points(target, 4 * count, rng)
    outputs = controller.run(weights, judge_source)[0]
    judge = criterion_for(outputs[:, ::4], finest)
    best, history = weights, [judge(judge_source)[0], judge(outputs)[0]]

    rounds = min(_ROUNDS, options.iterations)
    done = 0
    for index, resolution in enumerate(np.geomspace(max(_COARSEST, finest), finest, rounds)):
        steps = options.iterations * (index + 1) // rounds - done
        source = source_points(target, count, rng)
        criterion = criterion_for(controller.run(weights, source)[0], resolution)
        weights = descend(cascade(controller, source, criterion), weights, steps)
        loss = judge(controller.run(weights, judge_source)[0])[0]
        if loss < min(history[1:]):
            best = weights
        history.append(loss)
        done += steps
        if callable(options.progress):
            options.progress(done, loss)
        elif options.progress:
            print(f"iteration {done}/{options.iterations}: loss {loss:.3g}", file=sys.stderr)
    return best, history
