"""Check a record, and give the network columns that it can learn."""

from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._arguments import Floats
from ..._inputs._record import Record, as_record
from ...distribution import Distribution
from .._auto import Auto
from ._samples import MOST_POINTS, effective_size, regular_picks

_FEWEST_ROWS = 20
_MOST_ROWS = 4 * MOST_POINTS
_TIED_SHARE = 0.01  # point masses that hold less than this are smoothed over


def checked_weights(weights: Floats | None, count: int, dimension: int) -> Floats:
    """Return positive weights of at most 1, or refuse a record that is too short."""
    weights = np.ones(count) if weights is None else np.maximum(weights / weights.max(), 1e-300)
    size, fewest = effective_size(weights), max(_FEWEST_ROWS, 5 * dimension)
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


def inferred_bounds(rows: Floats, bounds: Floats, stated: NDArray[np.bool_]) -> Floats:
    """Keep a column of one sign to that sign, where the user has stated no bound."""
    least, most = rows.min(axis=0), rows.max(axis=0)
    one_sign = np.column_stack([least >= 0, (most <= 0) & (least < 0)])
    inferred = np.where(one_sign & ~stated & np.isinf(bounds), 0.0, bounds)
    return np.where(inferred[:, :1] < inferred[:, 1:], inferred, bounds)


def tied_marginals(
    rows: Floats, weights: Floats | None, bounds: Floats, stated: NDArray[np.bool_]
) -> dict[int, Distribution]:
    """Learn by itself each column that has point masses, since a network's output has none."""
    marginals = {}
    for index, column in enumerate(rows.T):
        repeats = np.unique(column, return_counts=True)[1]
        if repeats[repeats > 2].sum() >= _TIED_SHARE * column.size:
            given = stated[index] | np.isfinite(bounds[index])
            limits = [end if ok else None for end, ok in zip(bounds[index], given, strict=True)]
            record = cast(Record, as_record(column, weights, limits))
            marginal = Auto()._learn_record(record, None)
            if marginal.pmf(marginal._law.atoms).sum() >= _TIED_SHARE:
                marginals[index] = marginal
    return marginals


def normal_scores(marginal: Distribution, column: Floats, rng: np.random.Generator) -> Floats:
    """Return the column as a normal variate, with each tie spread evenly over its ranks."""
    spread = (rng.permutation(column.size) + 0.5) / column.size
    shares = marginal.cdf(column) - spread * marginal.pmf(column)
    return special.ndtri(shares.clip(0.25 / column.size, 1 - 0.25 / column.size))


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
        if not singular[-1] > 1e-6 * singular[0]:
            raise ValueError(
                f"column {index} of data is a linear function of the columns before it; leave it "
                "out, and compute it from the draws"
            )
