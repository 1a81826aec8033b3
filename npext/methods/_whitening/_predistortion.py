"""Predistortion LMS: adapt a model f until g(f(u)) = u, for a whitening series g."""

import math
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from . import Whitening
from ._series import Series

_ROUND = 500  # steps for each entry of the history
# Where the series is flat or falls, its own slope would stall the descent or send it uphill.
_LEAST_SLOPE = 0.25  # of the slope at a typical value
_WILD_ERROR = 0.05  # an error above this, and well above the first, is divergence


class Model(NamedTuple):
    """A learned generator function, and the root-mean-square u-error of each round."""

    coefficients: Floats
    history: list[float]


def functionals(u: Floats, options: Whitening) -> Floats:
    """Return the vector z of equation 10 or 11 for each u in [-1, 1], as rows."""
    order = int(options.order)
    if options.basis == "volterra":
        powers = np.vander(u, order + 1, increasing=True)
        return np.ascontiguousarray(powers[:, 1::2]) if options.symmetric else powers
    q, angle = np.arange(1, order + 1), np.pi / 2 * u[:, None]
    sines = np.sin((2 * q - 1) * angle)
    return sines if options.symmetric else np.hstack([np.cos(2 * np.append(0, q) * angle), sines])


def invert(series: Series, options: Whitening, rng: np.random.Generator) -> Model:
    """Run equations 12 to 14 from a straight line, and average the later coefficients."""
    cells = max(2048, 16 * series.characteristic.size)
    grid = np.linspace(-1, 1, cells + 1)
    whitened, slope = series.whiten(grid), series.slope(grid)
    slope = np.maximum(slope, _LEAST_SLOPE * np.mean(slope**2))
    rising = np.maximum.accumulate(whitened)

    z = functionals(grid, options)
    power = (z * z).sum(axis=1)
    # The stable mu depends on the unit of x. This unit puts the mean-square limit at mu = 4.
    load = np.interp(grid, rising, slope) ** 2 * power / power.mean()
    gain = float(options.mu) / 2 * float(load.sum() / (load**2).sum())

    lower, upper = np.interp([-0.8, 0.8], rising, grid)
    line = (lower + upper) / 2 + grid * (upper - lower) / 1.6
    a = np.linalg.lstsq(z, line, rcond=1e-8)[0]
    at_start = math.sqrt(np.mean((np.interp(z @ a, grid, whitened) - grid) ** 2)) / 2

    # The loop cannot be vectorised, and lists are the quickest way to read g and its slope in it.
    heights, slopes = whitened.tolist(), slope.tolist()
    p, beta, steps = float(power.mean()), float(options.beta), int(options.steps)
    history, snapshots = [], []
    for done in range(0, steps, _ROUND):
        inputs = rng.uniform(-1, 1, min(_ROUND, steps - done))
        z = functionals(inputs, options)
        squares = 0.0
        for u, row, row_power in zip(inputs.tolist(), z, (z * z).sum(axis=1).tolist(), strict=True):
            x = float(row.dot(a))
            place = (x + 1) * cells / 2
            if 0 <= place < cells:
                at = int(place)
                error = u - heights[at] - (place - at) * (heights[at + 1] - heights[at])
            else:  # beyond its range g goes on as the identity, which draws the model back
                at, error = 0, u - x
            a += (gain / p * error * slopes[at]) * row
            p = beta * p + (1 - beta) * row_power or p
            squares += error * error
        history.append(math.sqrt(squares / inputs.size) / 2)
        snapshots.append(a.copy())
        if not math.isfinite(squares):
            break
    if not (history[-1] <= max(1.5 * at_start, _WILD_ERROR) and np.abs(a).max() < 1e6):
        raise ValueError(
            f"predistortion LMS diverged: its error went from {at_start:.2g} to {history[-1]:.2g}; "
            f"lower mu from {options.mu:g}, or bring beta closer to 1"
        )
    return Model(np.mean(snapshots[len(snapshots) // 2 :], axis=0), history)
