"""Split a record at its wide gaps, and smooth the clusters one by one."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ._fitted import Cluster
from ._kernel_cells import kernel_cells
from ._options import Auto
from ._smooth import Smoothed, smooth
from ._tally import Tally

# A gap this many times the spacing on both sides of it is left empty.
_GAP = 60.5
# The spacing is measured on this many neighbours.
_NEIGHBOURS = 10
# At most this many gaps are cut, since each cluster costs a fit.
_MOST_GAPS = 8
# Outer values that together have this share of one typical weight would only stretch the axis.
_NEGLIGIBLE = 1e-6
# An outlier's kernel is this share of its distance from the other values.
_LONE_WIDTH = 0.01
# Doubles cannot hold a density, or a tail, around values outside this range.
SMALLEST = 1e-304
LARGEST = 1e304


def smooth_clusters(
    rest: Tally,
    widths: Floats,
    bounds: Floats,
    record: Floats,
    options: Auto,
    allowed: float,
    infer_floor: bool = False,
) -> list[Smoothed]:
    """Smooth the values that are not point masses. Each stands for an interval of its width.

    `record` holds all values. With `infer_floor`, a cluster with no negative value stays so.
    """
    if options.bandwidth is not None:
        cells = kernel_cells(rest.values, rest.mass, options.bandwidth, bounds)
        return [Smoothed(cells, options.bandwidth, "linear")]
    if len(rest) == 1 and not widths[0]:
        raise ValueError(
            f"only the value {rest.values[0]} is left to smooth, which sets no scale; give "
            "Auto a bandwidth or a step, or leave atoms and discrete to be inferred"
        )
    least = _NEGLIGIBLE * rest.mass @ (rest.mass / rest.mass.sum())
    kept = (np.cumsum(rest.mass) > least) & (np.cumsum(rest.mass[::-1])[::-1] > least)
    rest, widths = rest.take(kept), widths[kept]
    values = rest.values
    edges = cluster_edges(values)
    cuts = edges[1:-1]
    fences = np.concatenate([bounds[:1], values[cuts - 1] / 2 + values[cuts] / 2, bounds[1:]])
    parts = []
    for index, (first, stop) in enumerate(pairwise(edges)):
        # A code such as -999 for a missing value does not make the rest of the record signed.
        # But no density that starts at zero can follow a large tie there.
        unsigned = values[first] > 0 or (values[first] == 0 and rest.mass[first] < 0.9 * allowed)
        low = 0.0 if infer_floor and unsigned else bounds[0]
        room = np.array([max(fences[index], low), fences[index + 1]])
        tally = rest.take(slice(first, stop))
        if len(tally) > 1:
            cluster = Cluster(tally, widths[first:stop], np.array([low, bounds[1]]), room)
            parts.append(smooth(cluster, allowed))
        else:
            parts.append(_lone_value(tally, record, widths[first], room))
    return parts


def _lone_value(tally: Tally, record: Floats, width: float, room: Floats) -> Smoothed:
    """Give an outlier a kernel that is narrow beside its distance from the other values."""
    value = tally.values[0]
    around = np.searchsorted(record, value) - 1, np.searchsorted(record, value, "right")
    distances = [abs(record[i] - value) for i in around if 0 <= i < record.size]
    distance = min(*distances, LARGEST) if distances else 0.0
    bandwidth = max(
        _LONE_WIDTH * distance, width / np.sqrt(12), 128 * np.spacing(abs(value)), 1e-300
    )
    return Smoothed(kernel_cells(tally.values, tally.mass, bandwidth, room), bandwidth, "linear")


def cluster_edges(values: Floats) -> NDArray[np.intp]:
    """Return the index at which each cluster of rising values begins, and then their number."""
    edges = np.array([0, values.size])
    # A wide gap hides a narrower one next to it, so each cluster is searched again.
    while (room := _MOST_GAPS + 2 - edges.size) > 0:
        ratios = np.concatenate([_gap_ratios(values[a:b]) for a, b in pairwise(edges)])
        wide = np.flatnonzero(ratios > _GAP)
        if not wide.size:
            break
        edges = np.union1d(edges, wide[np.argsort(-ratios[wide], kind="stable")[:room]])
    return edges


def _gap_ratios(values: Floats) -> Floats:
    """Return the gap before each value, as a multiple of the spacing on its sparser side."""
    if values.size < 3:
        return np.zeros(values.size)
    after = np.arange(1, values.size)
    left = np.minimum(after - 1, _NEIGHBOURS)
    right = left[::-1]
    spacing = np.maximum(
        (values[after - 1] - values[after - 1 - left]) / np.maximum(left, 1),
        (values[after + right] - values[after]) / np.maximum(right, 1),
    )
    # A few neighbours may be close together by chance.
    trust = np.minimum((left + right) / _NEIGHBOURS, 1) ** 2
    return np.append(0.0, np.diff(values) / spacing * trust)
