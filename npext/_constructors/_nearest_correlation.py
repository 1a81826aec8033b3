"""The correlation matrix nearest to a request, among those that some marginals can reach."""

import numpy as np
from scipy import optimize

from .._arguments import Floats
from ._correlation_curves import CorrelationCurves

# The search starts with every eigenvalue at least this, since it could not raise the rank itself.
_LEAST_EIGENVALUE = 1e-4
# A curve's slope is measured over this step of the normal correlation.
_SLOPE_STEP = 1e-5
# The search is cut short after this many steps,
_MOST_STEPS = 500
# or, with many columns, after this many pairs of them in all steps together.
_MOST_WORK = 5_000_000


def nearest_mixing_matrix(start: Floats, wanted: Floats, curves: CorrelationCurves) -> Floats:
    """Return rows of length 1 whose products, as normal correlations, come nearest to `wanted`.

    The distance is the sum of squares over the pairs. For normal marginals, the result is that of
    Higham, "Computing the nearest correlation matrix". `start` is a root of a nearby matrix.
    """
    size = len(start)
    pairs = np.triu_indices(size, 1)

    def distance(flat: Floats) -> tuple[float, Floats]:
        lengths = np.linalg.norm(flat.reshape(size, size), axis=1, keepdims=True)
        rows = flat.reshape(size, size) / lengths
        normal = (rows @ rows.T)[pairs]
        reached, step = curves.at(normal), np.copysign(_SLOPE_STEP, normal)
        pulls = np.zeros((size, size))
        pulls[pairs] = 2 * (reached - wanted) * (reached - curves.at(normal - step)) / step
        gradient = (pulls + pulls.T) @ rows
        gradient -= rows * (gradient * rows).sum(axis=1, keepdims=True)
        return float(np.sum((reached - wanted) ** 2)), (gradient / lengths).ravel()

    values, vectors = np.linalg.eigh(start @ start.T)
    full_rank = (vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))) @ vectors.T
    options = {"maxfun": min(_MOST_STEPS, _MOST_WORK // wanted.size), "ftol": 1e-11, "gtol": 1e-7}
    found = optimize.minimize(
        distance, full_rank.ravel(), jac=True, method="L-BFGS-B", options=options
    )
    best = min(found.x, start.ravel(), key=lambda flat: distance(flat)[0]).reshape(size, size)
    return np.asarray(best / np.linalg.norm(best, axis=1, keepdims=True))
