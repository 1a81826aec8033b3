"""`from_table` and `from_histogram` in several dimensions."""

from typing import Any

import numpy as np

from .._arguments import Floats, as_finite_vector, as_weights
from .._inputs import rising, without_negative_rounding
from ..distribution import Report
from ..joint import MOST_LINEAR_AXES, GridDistribution, Joint


def is_grid(axes: Any) -> bool:
    """Say whether an argument is a list of axes, and not the points of one."""
    if isinstance(axes, np.ndarray):
        return axes.ndim == 2 and axes.shape[1] > 1 and len(axes) > 0
    return isinstance(axes, list | tuple) and bool(axes) and all(np.ndim(x) for x in axes)


def joint_from_table(x: Any, density: Any, interpolation: str) -> Joint:
    """Take a density at each node, or with "step" also one in each cell."""
    if interpolation not in ("linear", "step"):
        raise ValueError(
            f'a grid takes interpolation "linear" or "step", not {interpolation!r}; '
            "for another, pass an interpolating function to from_density"
        )
    if interpolation == "linear" and len(x) > MOST_LINEAR_AXES:
        raise ValueError(
            f'"linear" takes at most {MOST_LINEAR_AXES} axes, got {len(x)}; use "step"'
        )
    axes, values = _rising_grid(
        x, "x", density, "density", [0, 1] if interpolation == "step" else [0]
    )
    if interpolation == "step":
        values = values[tuple(slice(axis.size - 1) for axis in axes)]
        for widths in np.ix_(*(np.diff(axis) / np.ptp(axis) for axis in axes)):
            values = values * widths
    size = values.nbytes * (2 if interpolation == "linear" else 1)
    report = Report("table", 0, values.size, size, details={"interpolation": interpolation})
    return GridDistribution._assemble(axes, values, report)


def joint_from_histogram(counts: Any, edges: Any) -> Joint:
    """Take the mass of each bin."""
    axes, masses = _rising_grid(edges, "edges", counts, "counts", [1])
    for index, axis in enumerate(axes):
        if not np.diff(axis).all():
            raise ValueError(
                f"edges[{index}] lists {axis[np.argmin(np.diff(axis))]} twice, so a bin has no "
                "width; merge that bin"
            )
    return GridDistribution._assemble(
        axes, masses, Report("histogram", 0, masses.size, masses.nbytes)
    )


def _rising_grid(
    given: Any, axes_name: str, entries: Any, name: str, fewer: list[int]
) -> tuple[list[Floats], Floats]:
    """Return rising axes, and entries of at most 1, which number `fewer` than the axes' points."""
    axes = [as_finite_vector(axis, f"{axes_name}[{index}]") for index, axis in enumerate(given)]
    values = without_negative_rounding(entries, name)
    shapes = [tuple(axis.size - less for axis in axes) for less in fewer]
    if values.shape not in shapes:
        remedy = "transpose it" if values.shape[::-1] in shapes else "give an axis for each index"
        raise ValueError(
            f"these {axes_name} need {name} of shape {' or '.join(map(str, shapes))}, got "
            f"{values.shape}; {remedy}, in the order of numpy.histogramdd"
        )
    valid = (values >= 0) & (values < np.inf)
    if not valid.all():
        at = np.unravel_index(np.argmin(valid), values.shape)
        raise ValueError(
            f"{name} must be finite and not negative, but {name}{list(map(int, at))} is "
            f"{values[at]}; set such entries to 0"
        )
    for index, axis in enumerate(axes):
        axes[index], turned = rising(axis, values.swapaxes(0, index), f"{axes_name}[{index}]")
        values = turned.swapaxes(0, index)
    return axes, as_weights(values.ravel(), name, values.size).reshape(values.shape)
