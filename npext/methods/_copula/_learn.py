"""Learn how a table's columns depend on each other, given their marginals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from ..._arguments import Floats
from ..._inputs._table import Table
from ..._progress import Progress
from ...distribution import Distribution, Report
from ...joint import CopulaMap, packed
from ._assessment import assess, held_out_error
from ._curves import mixture_curve
from ._gibbs import PRIOR_ROWS, Chain
from ._labels import Codes, Label, build_choices, find_labels, sampler_levels
from ._polychoric import polychoric
from ._sample import choose_rows
from ._scores import levels_of, score_intervals

# A component is halved while it has this many rows, and so many more for each score. Smaller ones
# follow the table more closely, but begin to draw nearer to its rows than to unseen ones.
_SPLIT_ROWS, _SPLIT_ROWS_PER_SCORE = 30, 2
# Growth ends when less than this share of the rows is in components that can be halved, or
# when their number grows by less.
_LEAST_GROWTH, _MOST_ROUNDS = 0.15, 16
# Sweeps at the start, after each round of halving, and at the end.
_FIRST_SWEEPS, _SWEEPS, _LAST_SWEEPS = 10, 5, 10
# Several runs are pooled, which evens out the chance in each, while their cells stay within this.
_MOST_RUNS, _POOLED_CELLS = 4, 120_000
# The first run leaves out one row in this many until its error is measured.
_HELD_OUT = 5
# A component whose rows share one value is kept this many deviations inside that value's interval.
_PURE_MARGIN = 6.0
# A narrower component would need a large table for its distribution function.
_LEAST_DEVIATION = 2e-3


class _Mixture(NamedTuple):
    """Components, and the table's rows that belong to them, with their weights."""

    means: Floats
    covariances: Floats
    rows: Codes
    members: Codes
    weights: Floats


def learn_copula(
    table: Table,
    marginals: Sequence[Distribution],
    normal: Distribution,
    rng: np.random.Generator,
    bar: Progress,
) -> tuple[CopulaMap, Report]:
    """Return the copula and its report. `bar` advances by 1 in all."""
    rows, weights = choose_rows(table, rng)
    columns = [
        levels_of(column[rows].astype(np.float64), marginal)
        for column, marginal in zip(table.columns, marginals, strict=True)
    ]
    discrete = [not marginal._law.layers for marginal in marginals]
    labels, scored = find_labels(columns, table.unordered, discrete)
    intervals, seen = np.empty((3, rows.size, len(scored))), np.empty((rows.size, len(scored)))
    for index, column in enumerate(scored):
        intervals[..., index] = score_intervals(columns[column])
        seen[:, index] = columns[column].codes >= 0
    levels = sampler_levels(labels, rows.size)

    def compiled(mixtures: list[_Mixture]) -> CopulaMap:
        return _compile(_pooled(mixtures), labels, scored, len(columns), normal)

    runs = int(np.clip(_POOLED_CELLS // (rows.size * len(columns)), 1, _MOST_RUNS))
    held_out = np.arange(rows.size) % _HELD_OUT == _HELD_OUT - 1
    can_split = bool(scored or levels.size)
    mixtures, error = [], None
    for run in range(runs):
        chain, history = Chain(intervals, levels, weights, rng), []
        chain.weights[held_out & (run == 0)] = 0
        chain.settle(*polychoric(intervals[1], intervals[2], seen, chain.weights), _FIRST_SWEEPS)
        if run == 0 and held_out.any():
            history += _grow(chain, can_split, bar, 1 / runs)
            trial = compiled([_mixture(chain, intervals)])
            error = held_out_error(trial, columns, np.flatnonzero(held_out), weights, rng)
            chain.weights[:] = weights
        history += _grow(chain, can_split, bar, 0 if history else 1 / runs)
        history += [chain.sweep() for _ in range(_LAST_SWEEPS)]
        mixtures.append(_mixture(chain, intervals))
    copula = compiled(mixtures)

    details = {
        "size": weights.sum(),
        "components": len(copula.components),
        **assess(copula, columns, weights, rng),
        "weight_kind": table.weight_kind,
        # Programs written for the network's report read these three.
        "plant": None,
        "loss": "log",
        "iterations": len(history),
    }
    return copula, Report("copula", error, 0, 0, history, details)


def _grow(chain: Chain, can_split: bool, bar: Progress, steps: float) -> list[float]:
    """Halve the components until they are small, and return the loss at each sweep."""
    least_size = _SPLIT_ROWS + _SPLIT_ROWS_PER_SCORE * chain.scores.shape[1]
    expected = max(int(np.log2(2 * chain.weights.sum() / least_size + 1)), 1)
    history = [chain.sweep() for _ in range(_SWEEPS)]
    for done in range(_MOST_ROUNDS):
        bar.advance(steps / expected * (done < expected))
        sizes = np.bincount(chain.members, chain.weights)
        if not can_split or sizes[sizes >= least_size].sum() < _LEAST_GROWTH * sizes.sum():
            break
        before = _component_count(chain)
        chain.split(least_size)
        history += [chain.sweep() for _ in range(_SWEEPS)]
        # Halves that merge again show that there is no more shape to find.
        if _component_count(chain) < (1 + _LEAST_GROWTH) * before:
            break
    return history


def _component_count(chain: Chain) -> float:
    """Count the components so that nearly empty ones count for next to nothing."""
    shares = np.bincount(chain.members, chain.weights) / chain.weights.sum()
    return float(np.exp(entr(shares).sum()))


def _mixture(chain: Chain, intervals: Floats) -> _Mixture:
    """Read the components off a run."""
    moments, width = chain.moments(), chain.scores.shape[1]
    # A prior blurs thin shapes, so it is left only where the rows cannot fill every direction.
    prior_rows = PRIOR_ROWS * np.minimum((width + 2) / moments.sizes, 1) ** 2
    rows = np.flatnonzero(chain.weights)
    used, members = np.unique(chain.members[rows], return_inverse=True)
    means, covariances = moments.means[used], chain.covariances(moments, prior_rows)[used]

    # Where all of a component's rows share a tied value, so do its draws.
    order = np.argsort(members)
    starts = np.searchsorted(members[order], np.arange(used.size))
    ends = intervals[::2, rows[order]]
    low, high = least = np.minimum.reduceat(ends, starts, axis=1)
    pure = (least == np.maximum.reduceat(ends, starts, axis=1)).all(axis=0)
    pure &= np.bincount(members)[:, None] > 1
    deviations = np.sqrt(np.linalg.diagonal(covariances))
    narrowed = np.where(pure, np.minimum(deviations, (high - low) / (2 * _PURE_MARGIN)), deviations)
    inner = np.minimum(
        np.maximum(means, low + _PURE_MARGIN * narrowed), high - _PURE_MARGIN * narrowed
    )
    scales = np.maximum(narrowed, _LEAST_DEVIATION) / deviations
    covariances *= scales[:, :, None] * scales[:, None, :]
    return _Mixture(np.where(pure, inner, means), covariances, rows, members, chain.weights[rows])


def _pooled(mixtures: list[_Mixture]) -> _Mixture:
    """Join several runs. The components are put in order, so that `transform` jumps less."""
    means, covariances, rows, members, weights = map(np.concatenate, zip(*mixtures, strict=True))
    firsts = np.cumsum([0] + [len(mixture.means) for mixture in mixtures[:-1]])
    members += np.repeat(firsts, [mixture.rows.size for mixture in mixtures])
    order = np.argsort(means[:, :1].sum(axis=1), kind="stable")
    return _Mixture(means[order], covariances[order], rows, np.argsort(order)[members], weights)


def _compile(
    mixture: _Mixture, labels: list[Label], scored: list[int], dimension: int, normal: Distribution
) -> CopulaMap:
    _, _, rows, members, weights = mixture
    # The curves must describe the components as they are stored.
    means, factors = (
        part.astype(np.float32).astype(np.float64)
        for part in (mixture.means, np.linalg.cholesky(mixture.covariances))
    )
    deviations = np.linalg.norm(factors, axis=2)
    seen = {label.column: label.codes[rows] >= 0 for label in labels}
    curves = [
        mixture_curve(
            column,
            np.bincount(members, weights * seen.get(column, 1)).astype(float),
            means[:, index],
            deviations[:, index],
        )
        for index, column in enumerate(scored)
    ]
    choices = build_choices(labels, rows, members, weights)
    return CopulaMap(dimension, choices, packed(means, factors), curves, normal)
