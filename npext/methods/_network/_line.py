"""One dimension, where the trained network becomes a law for the common quantile table."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..._arguments import Floats
from ..._law import Cells, Law, LogAxis
from ...joint import as_source
from ._controllers import Controller, Perceptron
from ._options import Network
from ._samples import LONG_TAIL, Coordinates
from ._start import cold_increasing, start_perceptron, warm_increasing
from ._training import train

_HIDDEN = (48,)
# The target is this many of its quantiles: four for each source point of a round.
TARGET_SHARES = (np.arange(8192) + 0.5) / 8192
_RAREST = 1e-6  # the tail probability up to which a warm start follows a density
# Compressing a mere skew would do the loop's work for it, so a cold start does that only to tails
# as long as a power law's.
_COLD_LONG_TAIL = 3.0
_FARTHEST = 1e6  # in standard deviations, so that no square overflows
# The body of the result has cells that each hold one part in this many.
_CELLS = 4096
# Its tails have a cell between each two of these normal scores.
_TAIL_SCORES = np.arange(-8, -2.2, 0.01)


def _law_of(shape: Callable[[Floats], Floats]) -> Law:
    """Return the law of ``shape(z)`` for a standard normal z, whether or not `shape` rises."""
    tail = special.ndtr(_TAIL_SCORES)
    shares = np.append(tail, np.arange(np.ceil(tail[-1] * _CELLS) + 1, _CELLS / 2) / _CELLS)
    masses = np.gradient(np.append(shares, 0.5))
    scores = special.ndtri(shares)
    values = shape(np.concatenate([scores, [0], -scores[::-1]]))
    edges, owners = np.unique(values, return_inverse=True)
    if edges.size < 2:
        return Law(atoms=edges, atom_masses=[1.0])
    masses = np.bincount(owners, np.append(masses, masses[-2::-1]))
    masses[[0, -1]] *= 2  # an end has only one cell to give its mass to
    return Law([Cells.flat(edges, masses[:-1] + masses[1:])])


def learn_line(
    quantile: Callable[[Floats], Floats],
    bounds: tuple[float, float],
    effective_size: float,
    options: Network,
    rng: np.random.Generator,
) -> tuple[Law, list[float]]:
    """Train on a target given by its quantile function. Return the law and the loss history."""
    values = quantile(TARGET_SHARES)
    if not 0 < values[-1] / 2 - values[0] / 2 < 1e300:
        raise ValueError(
            "a network needs a target that is spread out, but over less than 1e300; this one runs "
            f"from {values[0]} to {values[-1]}, so use the default method"
        )
    # A bound that the target comes near is sent to infinity, which also unfolds a pole there.
    with np.errstate(over="ignore"):
        axis = LogAxis.for_values(quantile(np.r_[_RAREST, TARGET_SHARES, 1 - _RAREST]), *bounds)
    long_tail = LONG_TAIL if options.warm_start else _COLD_LONG_TAIL
    unbounded = np.array([[-np.inf, np.inf]])
    coordinates = Coordinates.around(axis.forward(values)[None], unbounded, long_tail)

    def standard(shares: Floats) -> Floats:
        return coordinates.enter(axis.forward(quantile(shares))[None]).clip(-_FARTHEST, _FARTHEST)

    target = standard(TARGET_SHARES)
    hidden = options.hidden or _HIDDEN
    controller: Controller
    if len(hidden) > 1:
        controller = Perceptron(1, hidden)
        weights = start_perceptron(controller, target, options, rng)
    else:
        if options.warm_start:
            rarest, noise = max(0.5 / effective_size, _RAREST), effective_size**-0.5
            controller = warm_increasing(standard, rarest, noise, hidden[0], options.source, rng)
        else:
            controller = cold_increasing(hidden[0], options.source)
        weights = np.zeros(controller.size)
    axes = coordinates.axes
    weights, history = train(controller, weights, target, axes, effective_size, options, rng)

    def shape(scores: Floats) -> Floats:
        with np.errstate(over="ignore"):
            outputs = controller.run(weights, as_source(scores[None], options.source))[0]
            values = axis.inverse(coordinates.leave(np.asarray(outputs, np.float64))[0])
            return values.clip(*bounds).clip(-1e307, 1e307)

    return _law_of(shape), history
