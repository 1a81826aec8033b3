"""Find the columns of few values that occur only in certain combinations, as one-hot columns do.

Normal scores would put some draws in the combinations that never occur. So such a group is drawn
as one label, from the combinations that its rows have.

The evidence for a group is the number of rows that independent columns would have put in the
combinations that are empty. Strong dependence alone leaves some empty too, but it thins out
towards them, through combinations of only a few rows. A rule leaves a sharp edge.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs._table import Table

Codes = NDArray[np.intp]
# Rows beyond this many cells add little evidence, but much time.
_MOST_CELLS = 300_000
# Odds of 1,000 to 1 against a rule, in log-likelihood, beside the cost of choosing its columns.
_RULE_COST = 7.0
# A combination that was seen only once hints at others that were missed, and costs this much.
_COST_OF_A_SINGLE = 10.0
# At most this share of the rows may be such, or the draws would be copies of the rows.
_MOST_SINGLES = 0.01
# A combination is thin if it has up to this many rows, and under this share of what chance gives.
_THIN_ROWS = 5
_THIN_SHARE = 0.25
# More combinations than this come near to naming the rows, so that the draws would copy those.
_FEW_COMBINATIONS = 50
# They are kept only if they rule out this share of what independent columns would give.
_WORTH_MANY = 0.1
# Exact shares count as a table of this many rows.
_ROWS_OF_SHARES = 1e6


class _Group(NamedTuple):
    """Some columns, a code for each row's combination of them, and the rows of each code."""

    columns: tuple[int, ...]
    codes: Codes
    counts: Floats

    @classmethod
    def of(cls, columns: Sequence[int], keys: NDArray[np.number], repeats: Floats) -> "_Group":
        codes = np.unique(keys, return_inverse=True)[1]
        return cls(tuple(columns), codes, np.asarray(np.bincount(codes, repeats), np.float64))

    def joined(self, other: "_Group", repeats: Floats) -> "_Group":
        keys = self.codes * other.counts.size + other.codes
        return self.of(self.columns + other.columns, keys, repeats)


def kept_combinations(table: Table, candidates: Sequence[int]) -> list[tuple[int, ...]]:
    """Return the groups, among the `candidates`, that must keep to their rows' combinations."""
    if len(candidates) < 2:
        return []
    count = table.columns[0].size
    rows = np.random.default_rng(0).permutation(count)[: _MOST_CELLS // len(candidates)]
    repeats = np.ones(rows.size)
    if table.weights is not None and table.weight_kind == "frequency":
        repeats = table.weights[rows]
        if (repeats % 1).any():
            repeats = np.ceil(repeats / repeats.sum() * _ROWS_OF_SHARES)
    singles = [_Group.of([j], table.columns[j][rows], repeats) for j in candidates]
    groups = _exclusive_sets([group for group in singles if group.counts.size > 1], repeats)
    return [tuple(sorted(g.columns)) for g in _merged(groups, repeats) if len(g.columns) > 1]


def _exclusive_sets(groups: list[_Group], repeats: Floats) -> list[_Group]:
    """Join two-valued columns of which at most one is ever on.

    Two rare ones may miss each other by chance, so it takes all of a set to prove it.
    """
    flags = [group for group in groups if group.counts.size == 2]
    others = [group for group in groups if group.counts.size != 2]
    if len(flags) < 3:
        return groups
    on = np.array([group.codes for group in flags], np.float64)
    together = (on * repeats) @ on.T
    expected = np.outer(together.diagonal(), together.diagonal()) / repeats.sum()
    free = np.ones(len(flags), bool)

    def grown_from(first: int) -> list[int]:
        # The columns of one set tend to be neighbours, so the next ones are tried first.
        order = np.roll(np.arange(len(flags)), -first)
        members, possible = [first], free & (together[first] == 0)
        while possible.any():
            members.append(int(order[possible[order].argmax()]))
            possible &= together[members[-1]] == 0
        return members

    def gain(members: list[int]) -> float:
        missed = np.triu(expected[np.ix_(members, members)], 1).sum()
        neighbours = max(members) - min(members) < len(members)
        return float(missed - np.log(len(flags)) * (2 if neighbours else len(members)))

    while free.any():
        best = max(map(grown_from, np.flatnonzero(free).tolist()), key=gain)
        # Columns that are on once in every row are a set, however few the rows.
        complete = together.diagonal()[best].sum() == repeats.sum()
        if gain(best) < (0 if complete else _RULE_COST):
            break
        free[best] = False
        columns = [flags[member].columns[0] for member in best]
        others.append(_Group.of(columns, np.arange(1, len(best) + 1) @ on[best], repeats))
    return others + [flags[index] for index in np.flatnonzero(free)]


def _merged(groups: list[_Group], repeats: Floats) -> list[_Group]:
    """Join the two groups with the best evidence, then the next two, while any have enough."""
    cost = _RULE_COST + 2 * np.log(max(len(groups), 1))
    left = {group.columns: group for group in groups}
    pairs = {(a, b): _evidence(left[a], left[b], repeats) for a, b in combinations(left, 2)}
    while pairs := {pair: evidence for pair, evidence in pairs.items() if evidence > cost}:
        first, second = max(pairs, key=pairs.__getitem__)
        group = left.pop(first).joined(left.pop(second), repeats)
        pairs = {pair: found for pair, found in pairs.items() if not {first, second} & set(pair)}
        pairs |= {(a, group.columns): _evidence(left[a], group, repeats) for a in left}
        left[group.columns] = group
    return list(left.values())


def _evidence(first: _Group, second: _Group, repeats: Floats) -> float:
    """Return how strongly the rows show that some combinations of two groups cannot occur."""
    width, total = second.counts.size, first.counts.sum()
    keys = first.codes * width + second.codes
    if first.counts.size * width <= 4 * keys.size:
        counts = np.bincount(keys, repeats)
        cells = np.flatnonzero(counts)
        counts = counts[cells]
    else:
        cells, codes = np.unique(keys, return_inverse=True)
        counts = np.bincount(codes, repeats)
    of_first, of_second = first.counts[cells // width], second.counts[cells % width]
    expected = of_first * of_second / total
    # A value that was seen only once has one combination in any case, and so tells nothing.
    telling = (of_first > 1) & (of_second > 1)
    possible = first.counts[first.counts > 1].sum() * second.counts[second.counts > 1].sum() / total
    singles = np.count_nonzero(telling & (counts == 1))
    thin = (counts <= _THIN_ROWS) & (counts < _THIN_SHARE * expected)
    if thin.any() or singles > _MOST_SINGLES * total:
        return 0.0
    missed = possible - expected[telling].sum()
    if cells.size > _FEW_COMBINATIONS and missed < _WORTH_MANY * total:
        return 0.0
    return float(missed - _COST_OF_A_SINGLE * singles)
