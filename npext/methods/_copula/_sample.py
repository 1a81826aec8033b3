"""Choose the rows from which the copula is learned. The marginals are learned from all of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import effective_size
from ..._inputs._table import Table
from ...distribution import Distribution

# More rows than this add little to the copula but time.
_MOST_ROWS = 30_000
# So do more cells than this.
_MOST_CELLS = 600_000
# Raking stops when the shares of every label are this near those of the whole table.
_RAKED = 1e-10
_MOST_RAKINGS = 50
# A row of less than this share of the greatest weight is raised to it, and still never matters.
_LEAST_WEIGHT = 1e-30
# A table with a larger share of distinct rows repeats only single columns, and was not resampled.
_MOST_DISTINCT = 0.9


def repeats_as_weights(table: Table, marginals: Sequence[Distribution]) -> Table:
    """List each row of a resampled table once, with its repeats as its weight.

    Otherwise each could get a component of its own. Rows that repeat because they lie on point
    masses stay as they are.
    """
    copied = np.zeros(table.columns[0].size, bool)
    for column, marginal in zip(table.columns, marginals, strict=True):
        if marginal.report.details.get("resampled"):
            copied |= marginal.pmf(column) == 0
    if not copied.any():
        return table
    cells = np.column_stack([*table.columns, np.where(copied, -1.0, np.arange(copied.size))])
    keys = cells.view(np.dtype((np.void, cells.itemsize * cells.shape[1]))).ravel()
    _, rows, copies = np.unique(keys, return_index=True, return_inverse=True)
    if rows.size > _MOST_DISTINCT * copied.size:
        return table
    weights = np.asarray(np.bincount(copies, table.weights), np.float64)
    columns = [column[rows] for column in table.columns]
    return replace(table, columns=columns, weights=weights, weight_kind="importance")


def choose_rows(
    table: Table, grouped: Sequence[int], rng: np.random.Generator
) -> tuple[NDArray[np.intp], Floats]:
    """Return rows in random order, and weights that add up to the observations they are worth.

    Categories, and the `grouped` columns, get the shares that they have in the whole table.
    """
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
        labels = _labels(table, grouped)
        rows = np.concatenate([rows, *(_absent(codes, rows) for codes in labels)])
        rows, copies = (rows, np.ones(rows.size, int)) if repeats else np.unique_counts(rows)
        order = rng.permutation(rows.size)
        rows = rows[order]
        weights = _raked(copies[order] / copies.sum(), rows, labels, shares)
    else:
        weights = shares[rows]
    weights = np.maximum(weights / weights.max(), _LEAST_WEIGHT)
    return rows, weights * (effective_size(weights) / weights.sum())


def _labels(table: Table, grouped: Sequence[int]) -> list[NDArray[np.integer]]:
    """Return the codes of each category and grouped column, and of being missing in the others."""
    labels: list[NDArray[np.integer]] = []
    for index, column in enumerate(table.columns):
        if table.coded[index]:
            labels.append(np.nan_to_num(column + 1).astype(np.int32))
        elif index in grouped:
            labels.append(np.unique(column, return_inverse=True)[1])
        elif np.isnan(column).any():
            labels.append((~np.isnan(column)).view(np.int8))
    return labels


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
