"""The picture of a Distribution."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, as_reals
from .._law import Law, crowds
from ._protocols import Univariate

try:
    from matplotlib.axes import Axes
except ImportError as problem:
    raise ImportError("plot needs Matplotlib: pip install matplotlib") from problem

# Keywords for any text of Matplotlib's that holds the user's words, where a dollar is a dollar.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
# The colour of point masses beside a density, and the grey of the user's data.
_MASS = "C3"
_RECORD = "0.55"
# More points than a figure has pixels.
_POINTS = 2000
# More markers than this run into one another.
_MOST_MARKERS = 100
# The frame's height over that of the curves, which leaves a row for the legend.
_HEADROOM = 1.15
# A logarithmic axis is taken if the far quantile is this many times the middle one.
_CROWDED = 40
# The share of a tail that the view may leave out: the first that keeps the body visible.
_HIDDEN_SHARES = np.array([0, 1e-4, 1e-3, 5e-3, 0.02])


def plot(distribution: Univariate, ax: Any, data: ArrayLike | None) -> Axes:
    """Draw the density on `ax`, or the masses if there is none, and the rest on a twin."""
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be a Matplotlib Axes, not {type(ax).__name__}; pass data as data=..."
        )
    law, record = distribution._law, _clean(data)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    overlay = ax.has_data()
    earlier = ax.get_xlim(), ax.get_ylim()
    twin = _twin_of(ax)
    color = _next_color(ax)

    with np.errstate(all="ignore"):
        low, high = _view(law)
        if not overlay and _spans_decades(law):
            ax.set(xscale="log", yscale="log" if law.has_density else "linear")
        logarithmic = ax.get_xscale() == "log" and law.support[0] >= 0 and not law.pmf(0)
        if logarithmic:
            low, high = _log_view(law)
        even = (np.geomspace if logarithmic else np.linspace)(low, high, _POINTS)
        x = _grid(law, even)
        if record is not None:
            _draw_record(ax, twin, law, record, even)
        if law.has_density:
            _draw_density(ax, law, x, even, color)
        if law.atoms.size or law.rounds_up:
            _draw_masses(
                twin if law.has_density else ax, law, even, _MASS if law.has_density else color
            )
        twin.plot(x, law.cdf(x), color=color, linestyle="--", linewidth=1.2, label="CDF")

    ax.set(xlim=(low, high), xlabel=ax.get_xlabel() or _axis_label(law, low, high))
    ax.set_ylabel(ax.get_ylabel() or ("density" if law.has_density else "probability"))
    if law.integer and not logarithmic:
        ax.locator_params(axis="x", integer=True)
    if overlay:
        ax.set_xlim(min(low, earlier[0][0]), max(high, earlier[0][1]))
        ax.set_ylim(top=max(ax.get_ylim()[1], earlier[1][1]))
    _draw_legend(ax, twin)
    return ax


def _clean(data: ArrayLike | None) -> Floats | None:
    if data is None:
        return None
    values = as_reals(data, "data")
    if np.squeeze(values).ndim > 1:
        raise ValueError(f"data must be one-dimensional, got shape {values.shape}; pass one column")
    values = np.sort(values[np.isfinite(values)])
    if not values.size:
        raise ValueError("data has no finite value; leave it out")
    return values


def _twin_of(ax: Axes) -> Axes:
    """Return the probability axis, which a second plot on the same axes shares."""
    label = f"npext probability of {id(ax)}"
    for sibling in ax.get_shared_x_axes().get_siblings(ax):
        if sibling.get_label() == label:
            return sibling
    twin = ax.twinx()
    twin.set(
        label=label,
        ylim=(0, _HEADROOM),
        yticks=np.linspace(0, 1, 6),
        ylabel="cumulative probability",
    )
    # So that pyplot's next call goes to the axes that the caller has.
    ax.figure.sca(ax)
    return twin


def _next_color(ax: Axes) -> Any:
    """Take a colour from the axes' cycle, so that each distribution on them has its own."""
    (line,) = ax.plot([], [])
    line.remove()
    return line.get_color()


def _view(law: Law) -> tuple[float, float]:
    """Return a range that shows the body of the density and of the point masses."""
    parts = [Law(law.layers)] if law.has_density else []
    if law.atoms.size:
        parts.append(Law(atoms=law.atoms, atom_masses=law.atom_masses))
    ends = []
    for part in [law] if law.rounds_up else parts:
        first, last = part.ppf([0.1, 0.9])
        reach = (last - first) * (1.5 if part.has_density else 5) or np.inf
        for candidates in (part.ppf(_HIDDEN_SHARES), part.isf(_HIDDEN_SHARES)):
            near = (candidates >= first - reach) & (candidates <= last + reach)
            near &= np.isfinite(candidates)
            ends.append(candidates[np.argmax(near) if near.any() else -1])
    low, high = min(ends), max(ends)
    margin = (0.04 * high - 0.04 * low) or max(1.0, abs(low) / 100)
    margin = max(margin, 1e-12 * abs(low), 0.5 * law.integer)
    return float(low - margin), float(high + margin)


def _spans_decades(law: Law) -> bool:
    """Whether a linear axis would squeeze most of a positive law into its first pixels."""
    lowest, body, far = law.ppf([1e-3, 0.6, 0.98])
    return bool(law.support[0] >= 0 and lowest > 0 and crowds(0.0, body, far, _CROWDED))


def _log_view(law: Law) -> tuple[float, float]:
    low, high = np.clip(law.ppf([1e-3, 1 - 1e-3]), 1e-150, 1e150)
    margin = max((high / low) ** 0.04, 1.01)
    return float(low / margin), float(high * margin)


def _grid(law: Law, even: Floats) -> Floats:
    """Add the points that a narrow peak, a jump or a gap needs."""
    knots = law.knots.x if law.knots.x.size <= 5 * _POINTS else np.array(law.support)
    marks = np.append(knots, law.ppf(np.linspace(0, 1, _POINTS)))
    x = np.concatenate([even, marks, np.nextafter(marks, -np.inf), np.nextafter(marks, np.inf)])
    return np.unique(x[(x >= even[0]) & (x <= even[-1])])


def _draw_density(ax: Axes, law: Law, x: Floats, even: Floats, color: Any) -> None:
    density = law.pdf(x)
    if ax.get_yscale() == "log":
        ax.plot(x, np.where(density > 0, density, np.nan), color=color, label="density")
        ax.margins(y=_HEADROOM - 1)
        return
    # A pole or a needle leaves the frame, so that it does not flatten the rest.
    edges = even[:: _POINTS // 200]
    continuous = Law(law.layers)
    coarse = np.diff(continuous.cdf(edges)) / np.diff(edges) * (continuous.total / law.total)
    coarse = np.sort(coarse[coarse > 0])
    body = coarse[-3] if coarse.size > 20 else coarse.max(initial=0)
    top = density.max() if density.max() <= 3 * body else 1.5 * body
    top = max(top, ax.dataLim.y1 if ax.has_data() else 0)
    ax.plot(x, np.minimum(density, 100 * top), color=color, label="density")
    if 0 < top < np.inf:
        ax.set_ylim(0, _HEADROOM * top)


def _draw_masses(ax: Axes, law: Law, even: Floats, color: Any) -> None:
    x = np.union1d(law.atoms, np.rint(even)) if law.rounds_up else law.atoms
    masses = law.pmf(x)
    x, masses = _tallest(x[masses > 0], masses[masses > 0], even)
    ax.vlines(x, 0, masses, color=color, label="point mass", zorder=3)
    if x.size <= _MOST_MARKERS:
        ax.plot(x, masses, "o", color=color, markersize=4, zorder=3)
    if law.has_density:
        ax.set_ylabel("probability")
    elif ax.get_yscale() == "linear":
        ax.set_ylim(0, _HEADROOM * ax.dataLim.y1)


def _tallest(x: Floats, heights: Floats, even: Floats) -> tuple[Floats, Floats]:
    """Keep the stems in view, and of those that share a pixel, the tallest."""
    shown = (x >= even[0]) & (x <= even[-1])
    x, heights = x[shown], heights[shown]
    if x.size <= _POINTS:
        return x, heights
    starts = np.unique(np.searchsorted(even, x), return_index=True)[1]
    return x[starts], np.maximum.reduceat(heights, starts)


def _draw_record(ax: Axes, twin: Axes, law: Law, record: Floats, even: Floats) -> None:
    share_up_to = np.searchsorted(record, even, "right") / record.size
    twin.plot(even, share_up_to, color=_RECORD, linewidth=1, label="data", drawstyle="steps-post")
    at_mass = law.pmf(record) > 0 if law.has_density else np.ones(record.size, bool)
    if at_mass.any():
        values, counts = np.unique(record[at_mass], return_counts=True)
        x, shares = _tallest(values, counts / record.size, even)
        size = 10 if x.size <= _MOST_MARKERS else 2
        (twin if law.has_density else ax).plot(
            x, shares, "_", color=_RECORD, markersize=size, zorder=4
        )
    spread = record[~at_mass & (record >= even[0]) & (record <= even[-1])]
    if spread.size:
        low, high = (spread[0], spread[-1]) if spread[0] < spread[-1] else even[[0, -1]]
        bins = int(np.clip(1.5 * spread.size**0.5, 5, 100))
        edges = (np.geomspace if ax.get_xscale() == "log" and low > 0 else np.linspace)(
            low, high, bins + 1
        )
        edges = np.unique(edges)
        heights = np.histogram(spread, edges)[0] / record.size / np.diff(edges)
        ax.stairs(heights, edges, fill=True, color=_RECORD, alpha=0.35, linewidth=0)


def _axis_label(law: Law, low: float, high: float) -> str:
    hidden = float(law.cdf(low) + law.sf(high))
    return f"x ({hidden:.1%} of the probability is out of view)" if hidden > 2.5e-3 else "x"


def _draw_legend(ax: Axes, twin: Axes) -> None:
    entries = {
        label: handle
        for axes in (ax, twin)
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    style = {"loc": "upper center", "ncols": 4, "fontsize": "small", "columnspacing": 1}
    twin.legend(entries.values(), entries.keys(), **style)
