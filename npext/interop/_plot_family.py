"""The picture of a Family: a curve for each of a few members."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import Floats
from ._plot import Axes

# Members along a parameter's range, by the number of parameters that are spread.
_MEMBERS = {1: 5, 2: 3}
# More curves than this cannot be told apart.
_MOST_MEMBERS = 50
_POINTS = 600
# The share of each tail that a curve leaves out, if the support does not end soon after.
_HIDDEN_SHARE = 2e-3
# A positive range gets a logarithmic spacing or axis if it spans more than this factor.
_DECADES = 50.0


def spread_over(
    ranges: Mapping[str, tuple[float, float]], given: Mapping[str, Any], whole: bool
) -> dict[str, Floats]:
    """Choose values for the parameters that are not given, each along a new axis."""
    missing = [name for name in ranges if name not in given]
    depth = max((np.ndim(value) for value in given.values()), default=0)
    chosen = {}
    for axis, name in enumerate(reversed(missing)):
        low, high = ranges[name]
        space = np.geomspace if 0 < _DECADES * low < high else np.linspace
        values = space(low, high, _MEMBERS[len(missing)]).clip(low, high)
        values = np.unique(np.rint(values)) if whole else values
        chosen[name] = values.reshape(-1, *[1] * (depth + axis))
    return chosen


def plot_family(family: Any, ax: Any, arrays: Mapping[str, Floats], shape: tuple[int, ...]) -> Axes:
    """Draw the members whose parameters broadcast to `shape`."""
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be a Matplotlib Axes, not {type(ax).__name__}")
    columns = {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
    if not 0 < (count := int(np.prod(shape))) <= _MOST_MEMBERS:
        raise ValueError(f"plot shows 1 to {_MOST_MEMBERS} members, not {count:,}; choose some")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    medians = family.ppf(0.5, **columns)
    positive = (family.ppf(0.0, **columns) >= 0).all() and not family._discrete
    logarithmic = positive and 0 < _DECADES * medians.min() < medians.max()
    tops = []
    for index in range(count):
        member = {name: values[index] for name, values in columns.items()}
        label = ", ".join(
            f"{name} = {value:.8g}" if family._whole_parameters else f"{name} = {value:.3g}"
            for name, value in member.items()
        )
        if family._discrete:
            law = family.at(**member)._law
            ax.plot(law.atoms, law.pmf(law.atoms), "o:", markersize=4, label=label)
            continue
        x = _grid(family, member, logarithmic)
        density = family.pdf(x, **member)
        # On a logarithmic axis this keeps equal areas for equal probabilities.
        heights = density * x if logarithmic else density
        ax.plot(x, heights, label=label)
        # A pole leaves the frame, so that it does not flatten the rest.
        body = np.interp(family.ppf(np.linspace(0.1, 0.9, 17), **member), x, heights).max()
        tops.append(min(heights.max(), 2 * body))
    if logarithmic:
        ax.set_xscale("log")
    ax.set_ylim(0, 1.1 * max(tops) if tops and 0 < max(tops) < np.inf else None)
    quantity = (
        "probability" if family._discrete else "density of log x" if logarithmic else "density"
    )
    ax.set(xlabel=ax.get_xlabel() or "x", ylabel=ax.get_ylabel() or quantity)
    ax.legend(fontsize="small")
    return ax


def _grid(family: Any, member: Mapping[str, float], logarithmic: bool) -> Floats:
    """Return even steps across the body, and quantiles for what is narrow."""
    quantiles = family.ppf(np.linspace(_HIDDEN_SHARE, 1 - _HIDDEN_SHARE, _POINTS), **member)
    first, last = quantiles[[0, -1]]
    if logarithmic:
        return np.union1d(quantiles, np.geomspace(max(first, 1e-300), last, _POINTS))
    low, high = family.ppf([0.0, 1.0], **member)
    reach = (last - first) / 4
    ends = (low if low > first - reach else first), (high if high < last + reach else last)
    return np.union1d(quantiles, np.linspace(*ends, _POINTS)[1:-1])
