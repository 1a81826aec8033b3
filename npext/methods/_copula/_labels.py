"""The discrete part of a table: unordered categories, kept combinations, and missing cells.

Each such label is drawn given the component and at most one other label, with the frequencies of
the component's own rows. The links form a tree, as in Chow and Liu, "Approximating discrete
probability distributions with dependence trees".
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ...joint import Choice, Indices
from ._scores import Levels

Codes = NDArray[np.intp]
# Enough rows to tell which labels depend strongly on each other.
_LINK_ROWS = 3000
# A label is linked if its parent explains this share of the entropy of either, beyond chance.
_LEAST_LINK = 0.02
# The sampler tells apart about this many levels in all.
_SAMPLER_LEVELS = 1024
# It tells apart at least this many of each label.
_FEWEST_LEVELS = 16


class Label(NamedTuple):
    """Columns that are drawn together, by their codes, and a code for each row's combination.

    The code -1 is a missing cell. For a column that is drawn by its score, the only other is 0.
    """

    columns: dict[int, Codes]
    codes: Codes
    pinned: bool = False  # whether any of its columns was learned as a score
    parent: int | None = None  # an earlier label


class Roles(NamedTuple):
    """How each column is learned, and how it is drawn."""

    scored: list[int]  # the columns that have a score while they are learned
    groups: Codes  # for each of them, the group with which it is drawn as a label, or -1
    sampled: list[Codes]  # the codes that the sampler learns beside the scores
    labels: list[Label]  # what is drawn beside the scores, parents first


def find_roles(
    columns: Sequence[Levels], unordered: Sequence[bool], groups: Sequence[Sequence[int]]
) -> Roles:
    """Give each column a score, a label or both. Each of the `groups` becomes one label."""
    # Two levels have no wrong order, and a score follows the other columns more closely.
    scored = [
        j
        for j, levels in enumerate(columns)
        if levels.count > 1 and not (unordered[j] and levels.count > 2)
    ]
    own = {j: levels.codes for j, levels in enumerate(columns) if j not in scored}
    own |= {j: columns[j].codes.clip(-1, 0) for j in scored if columns[j].codes.min() < 0}
    grouped = {j: number for number, group in enumerate(groups) for j in group}
    labels = [Label({j: codes}, codes) for j, codes in own.items() if j not in grouped]
    for group in groups:
        members = {j: columns[j].codes for j in group}
        labels.append(
            Label(
                members,
                reduce(_renumbered_pairs, members.values()),
                any(j in scored for j in group),
            )
        )
    pinned = np.array([grouped.get(j, -1) for j in scored], np.intp)
    return Roles(scored, pinned, list(own.values()), _linked(labels))


def _renumbered_pairs(first: Codes, second: Codes) -> Codes:
    return np.unique(_paired(first, second), return_inverse=True)[1]


def _entropy(*columns: Codes) -> float:
    keys = columns[0] if len(columns) == 1 else _paired(*columns)
    shares = np.unique(keys, return_counts=True)[1] / keys.size
    return float(-shares @ np.log(shares))


def _paired(first: Codes, second: Codes) -> Codes:
    return first.astype(np.int64) * (second.max() + 2) + second + 1


def _linked(labels: list[Label]) -> list[Label]:
    """Order the labels along the tree of greatest mutual information, by Prim's algorithm.

    Pinned labels come first. They are drawn from a part of a component's rows, which need not hold
    the value that a parent has drawn from all of them.
    """
    some = [label.codes[:_LINK_ROWS] for label in labels]  # the rows are in random order
    entropies = list(map(_entropy, some))
    strengths, waiting = np.zeros(len(labels)), list(range(len(labels)))
    linked: list[Label] = []
    while waiting:
        i = max(waiting, key=lambda j: (labels[j].pinned, strengths[j], entropies[j]))
        waiting.remove(i)
        for j in waiting:
            # Rows that are out of step show how much of the information is chance.
            gain = _entropy(some[i], np.roll(some[j], 1)) - _entropy(some[i], some[j])
            if gain > max(strengths[j], _LEAST_LINK * min(entropies[i], entropies[j])):
                strengths[j], labels[j] = gain, labels[j]._replace(parent=len(linked))
        linked.append(labels[i])
    return linked


def sampler_levels(labels: Sequence[Codes], count: int) -> Indices:
    """Number the levels of all labels in one series, in which the rarest ones share numbers."""
    varied = [codes + 1 for codes in labels if np.ptp(codes)]
    most = max(_SAMPLER_LEVELS // max(len(varied), 1), _FEWEST_LEVELS)
    levels, first = np.empty((count, len(varied)), np.int32), 0
    for index, codes in enumerate(varied):
        ranks = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
        ranks = np.where(ranks < most, ranks, most // 2 + ranks % (most - most // 2))
        levels[:, index] = first + ranks[codes]
        first = levels[:, index].max() + 1
    return levels


def build_choices(
    labels: Sequence[Label], rows: Codes, parts: Codes, components: Codes, weights: Floats
) -> list[Choice]:
    """Tabulate the choice of a part of a component, and then of each label.

    `rows` lists the table's rows that count, with their `parts`, `components` and positive
    `weights`. Only pinned labels are drawn given the part, lest the draws copy the rows.
    """
    nothing = np.zeros(rows.size, np.intp)
    choice, entries = _choice(0, 0, nothing, nothing, parts, weights)
    choices, taken = [choice], [entries]
    last_choices: list[int] = []
    for label in labels:
        parent, given = 0, parts if label.pinned else components
        if label.parent is not None:
            parent = last_choices[label.parent]
            given = _paired(given, labels[label.parent].codes[rows])
        for column, codes in label.columns.items():
            choice, entries = _choice(column, parent, taken[parent], given, codes[rows], weights)
            # The label's next column is drawn given this entry, which tells all before it.
            parent, given = len(choices), entries
            choices.append(choice)
            taken.append(entries)
        last_choices.append(parent)
    return choices


def chances_of_a_cell(choices: Sequence[Choice]) -> dict[int, Floats]:
    """Return, for each chosen column, the probability of each part with that cell not missing."""
    from scipy import sparse

    def chances(choice: Choice) -> Floats:
        before = np.append(0.0, choice.cumulative[:-1])
        before[choice.starts[:-1]] = 0
        return choice.cumulative - before

    # Each matrix has the probability of a part, in its row, together with an entry of the choice.
    together = [sparse.diags_array(chances(choices[0]), format="csr")]
    for choice in choices[1:]:
        entries = np.arange(choice.cumulative.size)
        by_context = sparse.csr_array((chances(choice), entries, choice.starts))
        together.append(together[choice.parent] @ by_context[choice.contexts])
    return {
        choice.column: matrix @ np.isfinite(choice.offsets).astype(float)
        for choice, matrix in zip(choices[1:], together[1:], strict=True)
    }


def _choice(
    column: int, parent: int, parent_entries: Codes, given: Codes, codes: Codes, weights: Floats
) -> tuple[Choice, Codes]:
    """Tabulate `codes` for each value of `given`, and return each row's entry too."""
    row_contexts = np.unique(given, return_inverse=True)[1]
    keys = _paired(row_contexts, codes)
    _, examples, entries = np.unique(keys, return_index=True, return_inverse=True)
    masses, context, code = np.bincount(entries, weights), row_contexts[examples], codes[examples]
    contexts = np.zeros(parent_entries.max() + 1, np.int32)
    contexts[parent_entries] = row_contexts
    starts = np.append(0, np.cumsum(np.bincount(context))).astype(np.int32)
    sums = np.cumsum(masses / np.bincount(context, masses)[context])
    cumulative = (sums - np.append(0, sums)[starts[context]]).clip(0, 1)
    cumulative[starts[1:] - 1] = 1

    # In order of their codes, the entries divide the shares of the marginal among themselves.
    order = np.argsort(code, kind="stable")
    widths = np.where(code < 0, 0, masses)
    widths /= widths.sum() or 1
    offsets = np.empty(masses.size)
    offsets[order] = np.append(0, np.cumsum(widths[order])[:-1]).clip(0, 1)
    offsets[code < 0] = np.nan
    return Choice(column, parent, contexts, starts, cumulative, offsets, widths), entries
