"""The discrete part of a table: its unordered categories, and which of its cells are missing.

Each such label is drawn given the component and at most one other label, with the frequencies of
the component's own rows. The links form a tree, as in Chow and Liu, "Approximating discrete
probability distributions with dependence trees".
"""

from collections.abc import Sequence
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
# The sampler tells apart about this many levels in all, and at least so many of each label.
_SAMPLER_LEVELS, _FEWEST_LEVELS = 1024, 16


class Label(NamedTuple):
    """A column's codes, with -1 for missing. For a column of scores, the only other code is 0."""

    column: int
    codes: Codes
    parent: int | None = None  # an earlier label


def find_labels(
    columns: Sequence[Levels], unordered: Sequence[bool], discrete: Sequence[bool]
) -> tuple[list[Label], list[int]]:
    """Return the labels, parents first, and the columns that get a score."""
    # Two levels have no wrong order, and a score follows the other columns more closely.
    whole = [j for j, levels in enumerate(columns) if unordered[j] and levels.count > 2]
    determined = [
        j
        for j, levels in enumerate(columns)
        if j not in whole
        and discrete[j]
        and any(_determines(columns[i].codes, levels.codes) for i in whole)
    ]
    whole += determined + [j for j, levels in enumerate(columns) if levels.count < 2]
    scored = [j for j in range(len(columns)) if j not in whole]
    labels = [Label(j, columns[j].codes) for j in sorted(set(whole))]
    labels += [Label(j, columns[j].codes.clip(-1, 0)) for j in scored if columns[j].codes.min() < 0]
    return _linked(labels), scored


def _determines(parent: Codes, child: Codes) -> bool:
    some_child = np.empty(parent.max() + 2, np.intp)
    some_child[parent] = child
    return bool((some_child[parent] == child).all())


def _entropy(*columns: Codes) -> float:
    keys = columns[0] if len(columns) == 1 else _paired(*columns)
    shares = np.unique(keys, return_counts=True)[1] / keys.size
    return float(-shares @ np.log(shares))


def _paired(first: Codes, second: Codes) -> Codes:
    return first.astype(np.int64) * (second.max() + 2) + second + 1


def _linked(labels: list[Label]) -> list[Label]:
    """Order the labels along the tree of greatest mutual information, by Prim's algorithm."""
    some = [label.codes[:_LINK_ROWS] for label in labels]  # the rows are in random order
    entropies = list(map(_entropy, some))
    strengths, waiting = np.zeros(len(labels)), list(range(len(labels)))
    linked: list[Label] = []
    while waiting:
        i = max(waiting, key=lambda j: (strengths[j], entropies[j]))
        waiting.remove(i)
        for j in waiting:
            # Rows that are out of step show how much of the information is chance.
            gain = _entropy(some[i], np.roll(some[j], 1)) - _entropy(some[i], some[j])
            if gain > max(strengths[j], _LEAST_LINK * min(entropies[i], entropies[j])):
                strengths[j], labels[j] = gain, labels[j]._replace(parent=len(linked))
        linked.append(labels[i])
    return linked


def sampler_levels(labels: Sequence[Label], count: int) -> Indices:
    """Number the levels of all labels in one series, in which the rarest ones share numbers."""
    varied = [label.codes + 1 for label in labels if np.ptp(label.codes)]
    most = max(_SAMPLER_LEVELS // max(len(varied), 1), _FEWEST_LEVELS)
    levels, first = np.empty((count, len(varied)), np.int32), 0
    for index, codes in enumerate(varied):
        ranks = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
        ranks = np.where(ranks < most, ranks, most // 2 + ranks % (most - most // 2))
        levels[:, index] = first + ranks[codes]
        first = levels[:, index].max() + 1
    return levels


def build_choices(
    labels: Sequence[Label], rows: Codes, components: Codes, weights: Floats
) -> list[Choice]:
    """Tabulate the choice of a component, and then of each label.

    `rows` lists the table's rows that count, with their `components` and positive `weights`.
    """
    nothing = np.zeros(rows.size, np.intp)
    choice, entries = _choice(0, 0, nothing, nothing, components, weights)
    choices, taken = [choice], [entries]
    for label in labels:
        parent, given = 0, components
        if label.parent is not None:
            parent, given = label.parent + 1, _paired(components, labels[label.parent].codes[rows])
        codes = label.codes[rows]
        choice, entries = _choice(label.column, parent, taken[parent], given, codes, weights)
        choices.append(choice)
        taken.append(entries)
    return choices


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
