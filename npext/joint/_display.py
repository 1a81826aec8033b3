"""What a notebook shows of a `Joint`."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from .._arguments import Floats
from ..interop import layout

_MOST_LISTED_COLUMNS = 20
_MOST_LISTED_LABELS = 5
# The picture has a panel for each pair of this many columns, so that it stays small and quick.
_MOST_PICTURED = 3
_PICTURE_INCHES = (4.0, 4.0)


def column_title(name: Hashable) -> str:
    return f"x[{name}]" if isinstance(name, int) else str(name)


def summary(
    facts: dict[str, str],
    names: Sequence[Hashable],
    draws: Floats,
    texts_of: Callable[[int, Floats], Sequence[str]],
    labels_of: Callable[[int], Sequence[str] | None],
    plot: Callable[[Any, int], object],
) -> str:
    """Return the facts and a line on each column, beside the pairs of the first columns.

    `texts_of` writes a column's numbers as the user's values, and `plot` takes a grid and its side.
    """
    for index, name in enumerate(names[:_MOST_LISTED_COLUMNS]):
        seen = draws[~np.isnan(draws[:, index]), index]
        parts = []
        if seen.size and (labels := labels_of(index)):
            parts.append(_commonest(seen, labels))
        elif seen.size:
            quartiles = np.quantile(seen, [0.25, 0.5, 0.75], method="nearest")
            parts.append(f"quartiles {', '.join(texts_of(index, quartiles))}")
        if seen.size < len(draws):
            parts.append(f"{1 - seen.size / len(draws):.1%} missing")
        # The place keeps a column apart from a fact, or from another column, of the same name.
        facts[f"{index}: {name}" if name != index else column_title(name)] = "; ".join(parts)
    if len(names) > _MOST_LISTED_COLUMNS:
        facts["..."] = f"{len(names) - _MOST_LISTED_COLUMNS} more columns"
    side = min(len(names), _MOST_PICTURED)

    def draw(figure: Any) -> None:
        grid = figure.subplots(side, side, squeeze=False)
        plot(grid, side)
        for panel in grid.flat:
            panel.label_outer()

    return layout("npext.Joint", facts, draw, _PICTURE_INCHES)


def _commonest(codes: Floats, labels: Sequence[str]) -> str:
    counts = np.bincount(np.rint(codes).clip(0, len(labels) - 1).astype(np.intp))
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    listed = [f"{labels[i]} {counts[i] / codes.size:.0%}" for i in order[:_MOST_LISTED_LABELS]]
    return ", ".join(listed + ["..."] * (order.size > _MOST_LISTED_LABELS))
