"""The picture of a Joint: each pair of columns, and each column alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arguments import Floats
from ._plot import _RECORD, AS_TEXT, Axes, _next_color

_PANEL_INCHES = 2.0
_BINS = 50
# More dots than this hide one another.
_MOST_DOTS = 3000
# More names of categories than this do not fit along a panel.
_MOST_LABELS = 12
# The share of each tail that is out of view, so that a long tail does not squeeze the body.
_HIDDEN_SHARE = 0.002
# Dots on whole numbers are spread over this much of a step, so that their count shows.
_JITTER = 0.6


def plot_pairs(
    draws: Floats,
    record: Floats | None,
    names: Sequence[str],
    labels: Sequence[Sequence[str] | None],
    ax: Any,
) -> Any:
    """Draw rows of variates over those of a record. `labels` name the codes of a column."""
    columns = [_Column(*parts) for parts in zip(draws.T, names, labels, strict=True)]
    if isinstance(ax, Axes) and len(columns) == 2:
        _draw_pair(ax, columns, [0, 1], draws, record)
        return ax
    grid = _grid(ax, len(columns))
    for (down, across), panel in np.ndenumerate(grid):
        if down == across:
            _draw_histogram(panel, columns[down], None if record is None else record[:, down])
        else:
            _draw_pair(panel, columns, [across, down], draws, record)
        if ax is None:
            panel.label_outer()
    return grid


class _Column:
    """The draws of a column, and the axis that shows them."""

    def __init__(self, values: Floats, name: str, labels: Sequence[str] | None) -> None:
        self.values, self.name, self.labels = values[np.isfinite(values)], name, labels
        shown = self.values if self.values.size else np.zeros(1)
        share = 0 if labels else _HIDDEN_SHARE
        low, high = np.quantile(shown, [share, 1 - share], method="nearest")
        self.whole = bool(high - low < _BINS and (shown == np.rint(shown)).all())
        if self.whole:
            self.edges = low - 0.5 + np.arange(high - low + 2)
        else:
            margin = (high / _BINS - low / _BINS) or max(abs(low) / _BINS, 0.5)
            self.edges = np.linspace(low - margin, high + margin, _BINS + 1)

    def mark(self, ax: Axes, side: str) -> None:
        axis = ax.xaxis if side == "x" else ax.yaxis
        ax.set(**{f"{side}lim": self.edges[[0, -1]]})
        axis.set_label_text(self.name, **AS_TEXT)
        if self.labels and len(self.labels) <= _MOST_LABELS:
            rotation = 90 * (side == "x")
            axis.set_ticks(range(len(self.labels)), self.labels, rotation=rotation, **AS_TEXT)


def _grid(ax: Any, count: int) -> Any:
    if ax is None:
        from matplotlib import pyplot

        inches = (1 + _PANEL_INCHES * count,) * 2
        return pyplot.subplots(count, count, figsize=inches, squeeze=False, layout="constrained")[1]
    grid = np.atleast_2d(np.asarray(ax, object))
    if grid.shape != (count, count) or not all(isinstance(panel, Axes) for panel in grid.flat):
        raise TypeError(
            f"ax must be a {count} by {count} grid of Matplotlib Axes, or one Axes for two "
            "columns; pass data as data=..."
        )
    return grid


def _draw_pair(
    ax: Axes, columns: Sequence[_Column], pair: list[int], draws: Floats, record: Floats | None
) -> None:
    rng = np.random.default_rng(0)
    spread = [_JITTER * columns[index].whole for index in pair]
    for rows, color, label in ((record, _RECORD, "data"), (draws, _next_color(ax), "draws")):
        if rows is not None:
            dots = rows[:: 1 + len(rows) // _MOST_DOTS, pair]
            dots = dots + rng.uniform(-0.5, 0.5, dots.shape) * spread
            ax.plot(*dots.T, ".", color=color, markersize=2, alpha=0.5, mew=0, label=label)
    for index, side in zip(pair, "xy", strict=True):
        columns[index].mark(ax, side)


def _draw_histogram(ax: Axes, column: _Column, record: Floats | None) -> None:
    def shares(values: Floats) -> Floats:
        values = values[np.isfinite(values)]
        return np.histogram(values, column.edges)[0] / max(values.size, 1)

    # The panel's own upright axis is the column's, like those of its row, so the bars get a twin.
    column.mark(ax, "x")
    column.mark(ax, "y")
    twin = ax.twinx()
    twin.set_axis_off()
    if record is not None:
        twin.stairs(shares(record), column.edges, fill=True, color=_RECORD, alpha=0.35)
    twin.stairs(shares(column.values), column.edges, color=_next_color(ax), label="draws")
