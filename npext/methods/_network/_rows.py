"""Check that a network can learn a record, and thin a long one."""

import numpy as np

from ..._arguments import Floats
from ..._inputs import effective_size
from ._samples import MOST_POINTS, regular_picks

# Fewer rows than this leave none to hold out.
_FEWEST_ROWS = 20
# Fewer than this for each column give no covariance.
_ROWS_A_COLUMN = 5
# More rows would cost time, and hardly change the points that are picked from them.
_MOST_ROWS = 4 * MOST_POINTS
# Rows lie in a plane if their thickness is less than this share of their length.
_FLAT = 1e-6


def checked_weights(weights: Floats | None, count: int, dimension: int) -> Floats:
    """Return positive weights of at most 1, or refuse a record that is too short."""
    weights = np.ones(count) if weights is None else np.maximum(weights / weights.max(), 1e-300)
    size, fewest = effective_size(weights), max(_FEWEST_ROWS, _ROWS_A_COLUMN * dimension)
    if size < fewest:
        weighted = f", whose weights make them worth {size:.1f}" if size < count else ""
        raise ValueError(
            f"a network needs at least {fewest} observations here, got {count}{weighted}; learn "
            "each column by the default method, and join several with npext.correlated"
        )
    return weights


def thinned(rows: Floats, weights: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return a part of a long record that stands for all of it."""
    if len(rows) <= _MOST_ROWS:
        return rows, weights
    shuffled = rng.permutation(len(rows))
    picks = shuffled[regular_picks(weights[shuffled], _MOST_ROWS)]
    picks, repeats = np.unique(picks, return_counts=True)
    return rows[picks], repeats.astype(np.float64)


def require_independent_columns(rows: Floats) -> None:
    """Refuse rows that lie in a slanting plane, which a network could only blur."""
    offsets = rows / 2 - np.median(rows / 2, axis=0)
    columns = [np.ones(len(rows))]
    for index, column in enumerate(offsets.T):
        if not column.any():
            continue
        with np.errstate(over="ignore"):
            columns.append((column / np.median(np.abs(column[column != 0]))).clip(-1e100, 1e100))
        # Rows of equal length, so that one wild row cannot make the columns look alike.
        singular = np.linalg.svd(columns / np.linalg.norm(columns, axis=0), compute_uv=False)
        if not singular[-1] > _FLAT * singular[0]:
            raise ValueError(
                f"column {index} of data is a linear function of the columns before it; leave it "
                "out, and compute it from the draws"
            )
