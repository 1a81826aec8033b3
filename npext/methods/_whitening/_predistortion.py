"""Predistortion LMS: adapt a model f until g(f(u)) = u, for a whitening series g."""

import math
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ._options import Whitening
from ._series import Series

_ROUND = 500  # steps for each entry of the history
# Where the series is flat or falls, its own slope would stall the descent or send it uphill.
_LEAST_SLOPE = 0.25  # of the slope at a typical value
_LINE_ENDS = 0.8  # the first line joins the series' 10% and 90% points
# The recursion has diverged if its error ends above this,
_WILD_ERROR = 0.05
# and above this multiple of the error at the start,
_WILD_GROWTH = 1.5
# or if a coefficient ends above this.
_WILD_COEFFICIENT = 1e6
# The series is read from a table of at least this many cells.
_FEWEST_CELLS = 2048
# Its shortest wave gets this many.
_CELLS_PER_HARMONIC = 16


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


def _aided_start(
    grid: Floats, whitened: Floats, slope: Floats, z: Floats
) -> tuple[Floats, Floats, float]:
    """Return a straight line's coefficients, the slope with its floor, and the factor of mu."""
    slope = np.maximum(slope, _LEAST_SLOPE * np.mean(slope**2))
    rising, power = np.maximum.accumulate(whitened), (z * z).sum(axis=1)
    lower, upper = np.interp([-_LINE_ENDS, _LINE_ENDS], rising, grid)
    line = (lower + upper) / 2 + grid * (upper - lower) / (2 * _LINE_ENDS)
    # The stable mu depends on the unit of x. This unit puts the mean-square limit at mu = 4.
    load = np.interp(grid, rising, slope) ** 2 * power / power.mean()
    factor = float(load.sum() / (load**2).sum()) / 2
    return np.asarray(np.linalg.lstsq(z, line, rcond=1e-8)[0], np.float64), slope, factor


def invert(series: Series, deviation: float, options: Whitening, rng: np.random.Generator) -> Model:
    """Run equations 12 to 14. `deviation` is that of the record, on the series' range [-1, 1]."""
    cells = max(_FEWEST_CELLS, _CELLS_PER_HARMONIC * series.characteristic.size)
    grid = np.linspace(-1, 1, cells + 1)
    whitened, slope, z = series.whiten(grid), series.slope(grid), functionals(grid, options)
    if options.plain:
        a, factor = np.zeros(z.shape[1]), deviation**2
    else:
        a, slope, factor = _aided_start(grid, whitened, slope, z)
    gain = float(options.mu) * factor
    at_start = math.sqrt(np.mean((np.interp(z @ a, grid, whitened) - grid) ** 2)) / 2

    # The loop cannot be vectorised, and lists are the quickest way to read g and its slope in it.
    heights, slopes = whitened.tolist(), slope.tolist()
    p, beta, steps = float((z * z).sum(axis=1).mean()), float(options.beta), int(options.steps)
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
    settled = history[-1] <= max(_WILD_GROWTH * at_start, _WILD_ERROR)
    if not (settled and np.abs(a).max() < _WILD_COEFFICIENT):
        raise ValueError(
            f"predistortion LMS diverged: its error went from {at_start:.2g} to {history[-1]:.2g}; "
            f"lower mu from {options.mu:g}, or bring beta closer to 1"
        )
    return Model(a if options.plain else np.mean(snapshots[len(snapshots) // 2 :], axis=0), history)
