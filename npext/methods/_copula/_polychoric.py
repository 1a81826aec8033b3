"""Estimate the correlations of normal scores that are known only to lie in intervals."""

import numpy as np

from ..._arguments import Floats
from ..._arrays import TINY

# The series converges slowly for two levels, and this many terms serve correlations up to 0.98.
_TERMS = 64
# These find a correlation to 3e-5.
_BISECTIONS = 16
# A column of more levels than this has lost next to nothing by its ties.
_MOST_LEVELS = 200
# Pairs that are estimated apart need not fit together, so the eigenvalues are kept above this.
_LEAST_EIGENVALUE = 0.01
# Enough rounds for the nearest such matrix to settle to a few digits.
_PROJECTIONS = 50


def polychoric(
    middles: Floats, highs: Floats, seen: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the scores' correlations, and the best linear guess at each score from its row.

    The arrays have a column for each score, and `seen` is 0 where a cell is missing. The middles of
    the intervals are step functions of the scores. By Mehler's formula, their covariance is a power
    series in the scores' correlation, which is solved for.
    """
    width = middles.shape[1]
    shares = seen * weights[:, None]
    pairs = np.maximum(shares.T @ seen, TINY)
    centred = seen * (middles - (shares * middles).sum(axis=0) / np.diag(pairs))
    sums = (centred.T * weights) @ centred
    covariances = sums / pairs
    deviations = np.sqrt(np.diag(covariances))
    series = np.zeros((_TERMS, width))
    for j, rows in enumerate(seen.T > 0):
        values, firsts = np.unique(middles[rows, j], return_index=True)
        if values.size > _MOST_LEVELS:
            series[0, j] = deviations[j]
        else:
            series[:, j] = _hermite_series(highs[rows, j][firsts[:-1]], np.diff(values))

    products = (series[:, :, None] * series[:, None, :])[::-1]
    found = np.zeros((width, width))
    for step in 0.5 ** np.arange(1, _BISECTIONS):
        found += step * np.sign(covariances - found * np.polyval(products, found))
    correlations = _nearest_correlations(found)

    scatter = sums / weights.sum() + _LEAST_EIGENVALUE * np.eye(width)
    links = (series[0] * np.diag(pairs) / weights.sum())[:, None] * correlations
    return correlations, centred @ np.linalg.solve(scatter, links)


def _nearest_correlations(pairwise: Floats) -> Floats:
    """Project in turn, as in Higham, "Computing the nearest correlation matrix".

    Raising the eigenvalues just once would swell the diagonal, and so weaken every correlation.
    """
    found, raised = pairwise.copy(), np.zeros(pairwise.shape)
    for _ in range(_PROJECTIONS):
        np.fill_diagonal(found, 1)
        unraised = found - raised
        eigenvalues, vectors = np.linalg.eigh(unraised)
        found = (vectors * np.maximum(eigenvalues, _LEAST_EIGENVALUE)) @ vectors.T
        raised = found - unraised
    return found


def _hermite_series(cuts: Floats, jumps: Floats) -> Floats:
    """Expand a step function in the orthonormal Hermite polynomials of degree 1 and up."""
    before, terms = np.zeros(cuts.size), jumps * np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
    series = np.empty(_TERMS)
    for k in range(_TERMS):
        series[k] = terms.sum() / np.sqrt(k + 1)
        before, terms = terms, (cuts * terms - np.sqrt(k) * before) / np.sqrt(k + 1)
    return series
