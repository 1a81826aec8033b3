"""The marginals of a joint distribution that has no formula for them, read off its own draws."""

from collections.abc import Callable, Sequence

import numpy as np

from .._arguments import Floats
from .._errors import ignore_underflow
from .._law import Cells, Law, polynomials
from ..distribution import Distribution, compile_law

# Two independent sets of 2 to this power Sobol points are mapped. Their difference shows the noise.
_POINT_BITS = 19
# A value that is drawn this many times is a point mass, and no coincidence of rounding.
_FEWEST_TIES = 32
# The first knots divide the draws into this many equal parts, and then halve each tail's last one.
_FIRST_CELLS = 32
# The noise is measured at every so many draws.
_NOISE_STEP = 64
# The probability of each stretch between the outermost draw and the bound. It keeps the stretch in
# the support, and is too small to change a moment.
_BEYOND_DRAWS = 1e-14


@ignore_underflow
def marginals_of_draws(
    transform: Callable[[Floats], Floats],
    bounds: Floats,
    discrete: Sequence[Law | None],
    joint_error: float,
) -> tuple[Distribution, ...]:
    """Return each column's distribution. `discrete` has a law for each that has only its values."""
    from scipy.stats import qmc

    halves = [
        np.sort(transform(qmc.Sobol(len(bounds), seed=seed).random_base2(_POINT_BITS)).T)
        for seed in range(2)
    ]
    marginals = []
    for first, second, ends, known in zip(*halves, bounds, discrete, strict=True):
        checks = first[::_NOISE_STEP]
        differences = first.searchsorted(checks, "right") - second.searchsorted(checks, "right")
        noise = (np.abs(differences).max() + 1) / first.size
        law = _law_of(np.concatenate([first, second], dtype=float), ends, known, noise)
        details = {"error_measure": "the joint distribution's error, and that of this fit to it"}
        error = min(joint_error + 2 * noise, 1)
        marginals.append(compile_law(law, "marginal", error, details=details))
    return tuple(marginals)


def _law_of(draws: Floats, ends: Floats, discrete: Law | None, tolerance: float) -> Law:
    values, counts = np.unique(draws, return_counts=True)
    masses, is_tied = counts / draws.size, counts >= _FEWEST_TIES
    if discrete is not None or np.count_nonzero(~is_tied) <= _FIRST_CELLS:
        return Law((), values, masses, integer=discrete is not None and discrete.integer)
    cells = _smooth_cells(values[~is_tied], masses[~is_tied], tolerance)
    gaps = [(ends[0], values[0]), (values[-1], ends[1])]
    outer = [Cells.flat(gap, [_BEYOND_DRAWS]) for gap in gaps if 0 < gap[1] - gap[0] < np.inf]
    return Law([cells, *outer], values[is_tied], masses[is_tied])


def _smooth_cells(x: Floats, masses: Floats, tolerance: float) -> Cells:
    """Fit a monotone cubic to the CDF of rising points, and halve each cell that misses it."""
    from scipy.interpolate import PchipInterpolator

    cdf, last = np.cumsum(masses), x.size - 1
    tail = 2 ** np.arange(int(np.log2(last / _FIRST_CELLS)) + 1)
    body = np.linspace(0, last, _FIRST_CELLS + 1).astype(int)
    knots = np.unique(np.concatenate([body, tail, last - tail]))
    while True:
        curve = PchipInterpolator(x[knots], cdf[knots])
        misses = np.maximum.reduceat(np.abs(curve(x) - cdf), knots[:-1]) > tolerance
        finer = np.union1d(knots, (knots[:-1] + knots[1:])[misses] // 2)
        if finer.size == knots.size:
            break
        knots = finer
    shapes = curve.derivative()(Cells.nodes(x[knots], 3)).clip(0)
    return Cells.polynomial(x[knots], np.diff(cdf[knots]), polynomials.interpolate(shapes))
