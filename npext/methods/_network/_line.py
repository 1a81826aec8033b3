"""One dimension, where the trained network becomes a law for the common quantile table."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..._arguments import Floats
from ..._law._cells import Cells
from ..._law._law import Law
from . import Network
from ._controllers import Controller, IncreasingPerceptron, Perceptron
from ._samples import Frame
from ._start import start_increasing, start_perceptron
from ._training import train

_HIDDEN = (48,)
_TARGET_SHARES = (np.arange(8192) + 0.5) / 8192
_RAREST = 1e-6  # the tail probability up to which the start follows a density
_CELLS = 4096


class _Link:
    """Sends a bound that the target comes near to infinity, which also unfolds a pole there."""

    def __init__(self, values: Floats, low: float, high: float) -> None:
        span = values[-1] - values[0]
        self._low = low if values[0] - low < span else None
        self._high = high if high - values[-1] < span else None
        gaps = np.concatenate([values - low, high - values, [span]])
        self._least = max(gaps[gaps > 0].min() / 1000, 5e-324)  # stands for a gap of 0

    def enter(self, x: Floats) -> Floats:
        if self._low is None and self._high is None:
            return x
        above = 1.0 if self._low is None else np.maximum(x - self._low, self._least)
        below = 1.0 if self._high is None else np.maximum(self._high - x, self._least)
        return np.asarray(np.log(above) - np.log(below))

    def leave(self, t: Floats) -> Floats:
        if self._high is None:
            return t if self._low is None else self._low + np.exp(t)
        if self._low is None:
            return self._high - np.exp(-t)
        gaps = (self._high - self._low) * special.expit(-np.abs(t))
        return np.where(t < 0, self._low + gaps, self._high - gaps)


def _law_of(shape: Callable[[Floats], Floats]) -> Law:
    """Return the law of ``shape(z)`` for a standard normal z, whether or not `shape` rises."""
    tail = special.ndtr(np.arange(-8, -2.2, 0.01))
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
    values = quantile(_TARGET_SHARES)
    if not 0 < values[-1] / 2 - values[0] / 2 < 1e300:
        raise ValueError(
            "a network needs a target that is spread out, but over less than 1e300; this one runs "
            f"from {values[0]} to {values[-1]}, so use the default method"
        )
    with np.errstate(over="ignore"):
        link = _Link(quantile(np.concatenate([[_RAREST], _TARGET_SHARES, [1 - _RAREST]])), *bounds)
    frame = Frame.around(link.enter(values)[None], np.array([[-np.inf, np.inf]]))

    def standard(shares: Floats) -> Floats:
        return frame.enter(link.enter(quantile(shares))[None]).clip(-1e6, 1e6)

    target = standard(_TARGET_SHARES)
    hidden = options.hidden or _HIDDEN
    controller: Controller
    if len(hidden) > 1:
        controller = Perceptron(1, hidden)
        weights = start_perceptron(controller, target, options, rng)
    else:
        if options.warm_start:
            rarest = max(0.5 / effective_size, _RAREST)
            tail = np.geomspace(rarest, max(rarest, 0.002), 32)
            shares = np.concatenate([tail, np.linspace(tail[-1], 1 - tail[-1], 2048), 1 - tail])
            shares = np.unique(shares)
            scores, noise = special.ndtri(shares), effective_size**-0.5
            controller = start_increasing(scores, standard(shares)[0], hidden[0], noise, rng)
        else:
            centres = special.ndtri((np.arange(hidden[0]) + 0.5) / hidden[0])
            widths, heights = np.full((2, centres.size), [[0.3], [0.5 / centres.size]])
            controller = IncreasingPerceptron(centres, widths, heights, 0.5, 0.0)
        weights = np.zeros(controller.size)
    weights, history = train(controller, weights, target, frame.axes, effective_size, options, rng)

    def shape(scores: Floats) -> Floats:
        with np.errstate(over="ignore"):
            outputs = frame.leave(np.asarray(controller.run(weights, scores[None])[0], np.float64))
            return link.leave(outputs[0]).clip(*bounds).clip(-1e307, 1e307)

    return _law_of(shape), history
