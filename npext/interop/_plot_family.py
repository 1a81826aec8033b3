"""The picture of a Family: a curve for each of a few members."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from ._plot import AS_TEXT, Axes

# Members along a parameter's range, by the number of parameters that are spread.
_MEMBERS = {1: 5, 2: 3}
# More curves than this cannot be told apart.
_MOST_MEMBERS = 50
_POINTS = 600
# A discrete member gets a marker at each value if it shows no more than this many.
_MOST_MARKERS = 100
# The share of each tail that a curve leaves out, if the support does not end soon after.
_HIDDEN_SHARE = 2e-3
# An axis is logarithmic if what it must show spans more than this factor.
_DECADES = 50.0
# A logarithmic axis of heights reaches this far below the lowest peak.
_DEPTH_SHOWN = 1e-2
_HEADROOM = 1.1


class _Curve(NamedTuple):
    x: Floats
    heights: Floats
    top: float  # the largest height that the frame must hold


def plot_family(family: Any, ax: Any, params: Mapping[str, Any]) -> Axes:
    """Draw the members that `params` give, with any other parameter spread over its range."""
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be a Matplotlib Axes, not {type(ax).__name__}")
    members = _members(family, params)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    logarithmic = _spans_decades(family, members)
    lines, tops = [], []
    for values in zip(*members.values(), strict=True):
        curve = (_masses if family._discrete else _density)(family, values, logarithmic)
        style = "o:" if family._discrete and curve.x.size <= _MOST_MARKERS else "-"
        digits = 8 if family._whole_parameters else 3
        label = ", ".join(f"{n} = {v:.{digits}g}" for n, v in zip(members, values, strict=True))
        lines += ax.plot(curve.x, curve.heights, style, markersize=4, label=label)
        tops.append(curve.top)
    if logarithmic and family._discrete:
        ax.set_xscale("symlog", linthresh=1, linscale=0.5)  # A count may be 0.
        ax.autoscale_view()
    elif logarithmic:
        ax.set_xscale("log")
    _frame_heights(ax, np.array(tops))
    quantity = (
        "probability" if family._discrete else "density of log x" if logarithmic else "density"
    )
    ax.set(xlabel=ax.get_xlabel() or "x", ylabel=ax.get_ylabel() or quantity)
    _add_legend(ax, lines)
    return ax


def _members(family: Any, params: Mapping[str, Any]) -> dict[str, Floats]:
    """Return a flat array for each parameter. One that is not given runs along a new axis."""
    missing = [name for name in family.params if name not in params]
    depth = max((np.ndim(value) for value in params.values()), default=0)
    spread = {
        name: family._spread(name, _MEMBERS[len(missing)]).reshape(-1, *[1] * (depth + axis))
        for axis, name in enumerate(reversed(missing))
    }
    arrays = family._arrays((), {**spread, **params})
    columns = np.broadcast_arrays(*arrays.values())
    if not 0 < (count := columns[0].size) <= _MOST_MEMBERS:
        raise ValueError(f"plot shows 1 to {_MOST_MEMBERS} members, not {count:,}; choose some")
    return {name: column.ravel() for name, column in zip(arrays, columns, strict=True)}


def _spans_decades(family: Any, members: Mapping[str, Floats]) -> bool:
    """Whether the members are positive, and a linear axis would squeeze some into a few pixels."""
    shares = np.array([[0.0], [_HIDDEN_SHARE], [0.5], [1 - _HIDDEN_SHARE]])
    start, first, medians, last = family.ppf(shares, **members)
    if start.min() < 0 or not (family._discrete or first.min() > 0):
        return False
    if family._discrete:
        medians = np.maximum(medians, 1)
    return bool(last.max() > _DECADES * medians.min())


def _density(family: Any, values: tuple[float, ...], logarithmic: bool) -> _Curve:
    """Return a curve with even steps across the body, and quantiles for what is narrow."""
    quantiles = family.ppf(np.linspace(_HIDDEN_SHARE, 1 - _HIDDEN_SHARE, _POINTS), *values)
    first, last = quantiles[[0, -1]]
    if logarithmic:
        even = np.geomspace(max(first, 1e-300), last, _POINTS)
    else:
        low, high = family.support(*values)
        margin = (last - first) / 4
        ends = (low if low > first - margin else first), (high if high < last + margin else last)
        even = np.linspace(*ends, _POINTS)[1:-1]
    x = np.union1d(quantiles, even)
    # On a logarithmic axis this keeps equal areas for equal probabilities.
    heights = family.pdf(x, *values) * (x if logarithmic else 1)
    # A pole leaves the frame, so that it does not flatten the rest.
    body = np.interp(family.ppf(np.linspace(0.1, 0.9, 17), *values), x, heights).max()
    return _Curve(x, heights, min(heights.max(), 2 * body))


def _masses(family: Any, values: tuple[float, ...], logarithmic: bool) -> _Curve:
    if family._whole_parameters:
        x = family.at(*values)._law.atoms
    else:
        quantiles = family.ppf(np.linspace(_HIDDEN_SHARE, 1 - _HIDDEN_SHARE, _POINTS), *values)
        x = np.union1d(quantiles, np.linspace(quantiles[0], quantiles[-1], _POINTS).round())
    masses = family.pmf(x, *values)
    return _Curve(x, masses, masses.max())


def _frame_heights(ax: Axes, tops: Floats) -> None:
    tops = tops[(tops > 0) & (tops < np.inf)]
    if tops.size and tops.max() > _DECADES * tops.min():
        ax.set_yscale("log", nonpositive="mask")
        lowest = _DEPTH_SHOWN * tops.min()
        ax.set_ylim(lowest, lowest * (tops.max() / lowest) ** _HEADROOM)
    else:
        ax.set_ylim(0, _HEADROOM * tops.max() if tops.size else None)


def _add_legend(ax: Axes, lines: list[Any]) -> None:
    """Label what the axes already hold and our lines, whose labels are shown as they are."""
    others = [each for each in ax.get_legend_handles_labels()[0] if each not in lines]
    # Matplotlib drops a label that starts with an underscore, so ours are set afterwards.
    labels = [str(each.get_label()) for each in others] + ["member"] * len(lines)
    texts = ax.legend(others + lines, labels, fontsize="small").get_texts()
    for text, line in zip(texts[len(others) :], lines, strict=True):
        text.set(text=line.get_label(), **AS_TEXT)
