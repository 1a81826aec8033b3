"""Choose the rows from which the copula is learned. The marginals are learned from all of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import effective_size
from ..._inputs._table import Table

# More rows than this, or more cells, add little to the copula but time.
_MOST_ROWS, _MOST_CELLS = 30_000, 600_000
# Raking stops when the shares of every label are this near those of the whole table.
_RAKED, _MOST_RAKINGS = 1e-10, 50
# A row of less than this share of the greatest weight is raised to it, and still never matters.
_LEAST_WEIGHT = 1e-30


def choose_rows(table: Table, rng: np.random.Generator) -> tuple[NDArray[np.intp], Floats]:
    """Return rows in random order, and weights that add up to the observations they are worth."""
    count = table.columns[0].size
    weights = np.ones(count) if table.weights is None else table.weights
    most = min(_MOST_ROWS, _MOST_CELLS // len(table.columns))
    rows, shares = rng.permutation(count), weights / weights.sum()
    repeats = table.weight_kind == "frequency"
    if repeats or count > most:
        # Frequencies that are not whole are exact shares, as of a table without end.
        counted = repeats and not (weights % 1).any()
        wanted = int(min(weights.sum(), most)) if counted else most
        rows = rows[np.cumsum(shares[rows]).searchsorted((np.arange(wanted) + 0.5) / wanted)]
        labels = _labels(table)
        rows = np.concatenate([rows, *(_absent(codes, rows) for codes in labels)])
        rows, copies = (rows, np.ones(rows.size, int)) if repeats else np.unique_counts(rows)
        order = rng.permutation(rows.size)
        rows = rows[order]
        weights = _raked(copies[order] / copies.sum(), rows, labels, shares)
    else:
        weights = shares[rows]
    weights = np.maximum(weights / weights.max(), _LEAST_WEIGHT)
    return rows, weights * (effective_size(weights) / weights.sum())


def _labels(table: Table) -> list[NDArray[np.integer]]:
    """Return the codes of each category, and of being missing, with 0 for a missing cell."""
    return [
        np.nan_to_num(column + 1).astype(np.int32) if coded else (~np.isnan(column)).view(np.int8)
        for column, coded in zip(table.columns, table.coded, strict=True)
        if coded or np.isnan(column).any()
    ]


def _absent(codes: NDArray[np.integer], rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return one row of each level that `rows` lack."""
    examples = np.full(codes.max() + 1, -1)
    examples[codes] = np.arange(codes.size)
    examples[codes[rows]] = -1
    return examples[examples >= 0]


def _raked(
    weights: Floats, rows: NDArray[np.intp], labels: Sequence[NDArray[np.integer]], shares: Floats
) -> Floats:
    """Scale the rows' weights until each label has the shares that it has in the whole table."""
    targets = [(codes[rows], np.bincount(codes, shares)) for codes in labels]
    for _ in range(_MOST_RAKINGS):
        worst = 0.0
        for codes, target in targets:
            found = np.bincount(codes, weights)
            weights = np.maximum(weights * (target[codes] / found[codes]), _LEAST_WEIGHT)
            worst = max(worst, np.abs(found - target).max())
        if worst < _RAKED:
            break
    return weights
