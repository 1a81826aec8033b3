"""Learn how a table's columns depend on each other, given their marginals."""

from collections.abc import Sequence

import numpy as np
from scipy.special import entr

from ..._inputs._table import Table
from ..._progress import Progress
from ...distribution import Distribution, Report
from ...joint import CopulaMap, packed
from ._assessment import assess, held_out_error
from ._curves import mixture_curve
from ._gibbs import Chain
from ._labels import Label, build_choices, chances_of_a_cell, find_roles, sampler_levels
from ._mixture import Mixture, mixture_of, pooled
from ._polychoric import polychoric
from ._sample import choose_rows
from ._scores import levels_of, score_intervals

# A component is halved while it has this many rows. Smaller ones follow the table more closely,
# but begin to draw nearer to its rows than to unseen ones.
_SPLIT_ROWS = 30
# It needs this many more for each score.
_SPLIT_ROWS_PER_SCORE = 2
# Growth ends when less than this share of the rows is in components that can be halved, or
# when their number grows by less.
_LEAST_GROWTH = 0.15
_MOST_ROUNDS = 16
# Sweeps of the sampler: at the start, after each round of halving, and at the end.
_FIRST_SWEEPS = 10
_SWEEPS = 5
_LAST_SWEEPS = 10
# Up to this many runs are pooled, which evens out the chance in each.
_MOST_RUNS = 4
# The runs of a table have at most this many cells in all, unless there is only one.
_POOLED_CELLS = 120_000
# The first run leaves out one row in this many until its error is measured.
_HELD_OUT = 5


def learn_copula(
    table: Table,
    marginals: Sequence[Distribution],
    groups: Sequence[Sequence[int]],
    normal: Distribution,
    rng: np.random.Generator,
    bar: Progress,
) -> tuple[CopulaMap, Report]:
    """Return the copula and its report. `bar` advances by 1 in all.

    The columns of each of the `groups` keep to their rows' combinations. Their marginals must be
    the shares of their own values.
    """
    rows, weights = choose_rows(table, [column for group in groups for column in group], rng)
    columns = [
        levels_of(column[rows].astype(np.float64), marginal)
        for column, marginal in zip(table.columns, marginals, strict=True)
    ]
    roles = find_roles(columns, table.unordered, groups)
    scored = roles.scored
    intervals, seen = np.empty((3, rows.size, len(scored))), np.empty((rows.size, len(scored)))
    for index, column in enumerate(scored):
        intervals[..., index] = score_intervals(columns[column])
        seen[:, index] = columns[column].codes >= 0
    levels = sampler_levels(roles.sampled, rows.size)

    def compiled(mixtures: list[Mixture]) -> CopulaMap:
        drawn = [column for column, group in zip(scored, roles.groups, strict=True) if group < 0]
        return _compile(pooled(mixtures), roles.labels, drawn, len(columns), normal)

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
            trial = compiled([mixture_of(chain, intervals, roles.groups)])
            error = held_out_error(trial, columns, np.flatnonzero(held_out), weights, rng)
            chain.weights[:] = weights
        history += _grow(chain, can_split, bar, 0 if history else 1 / runs)
        history += [chain.sweep() for _ in range(_LAST_SWEEPS)]
        mixtures.append(mixture_of(chain, intervals, roles.groups))
    copula = compiled(mixtures)

    details = {
        "size": weights.sum(),
        "components": len(copula.components),
        "combinations": [[str(table.names[column]) for column in group] for group in groups],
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


def _compile(
    mixture: Mixture, labels: list[Label], scored: list[int], dimension: int, normal: Distribution
) -> CopulaMap:
    _, _, rows, members, origins, weights = mixture
    choices = build_choices(labels, rows, members, origins, weights)
    # The curves must describe the components as they are stored.
    means, factors = (
        part.astype(np.float32).astype(np.float64)
        for part in (mixture.means, np.linalg.cholesky(mixture.covariances))
    )
    deviations = np.linalg.norm(factors, axis=2)
    # A score's curve is that of the draws in which its cell is not missing.
    has_gaps = any(choice.column in scored for choice in choices[1:])
    seen = chances_of_a_cell(choices) if has_gaps else {}
    sizes = np.asarray(np.bincount(members, weights), np.float64)
    curves = [
        mixture_curve(column, seen.get(column, sizes), means[:, index], deviations[:, index])
        for index, column in enumerate(scored)
    ]
    return CopulaMap(dimension, choices, packed(means, factors), curves, normal)
