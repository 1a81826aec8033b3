"""Where a record falls apart into clusters, which are then smoothed one by one."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats

# A gap this many times the spacing on both sides of it is left empty.
_GAP, _NEIGHBOURS, _MOST_GAPS = 60.5, 10, 8


def cluster_edges(values: Floats) -> NDArray[np.intp]:
    """Return the index at which each cluster of rising values begins, and then their number."""
    edges = np.array([0, values.size])
    # A wide gap hides a narrower one next to it, so each cluster is searched again.
    while (room := _MOST_GAPS + 2 - edges.size) > 0:
        ratios = np.concatenate([_gap_ratios(values[a:b]) for a, b in pairwise(edges)])
        wide = np.flatnonzero(ratios > _GAP)
        crowded = wide.size > room
        if crowded:  # many gaps are a pattern, which a spline can follow
            wide = wide[ratios[wide] > 1.5 * np.sort(ratios[wide])[-room - 1]]
        edges = np.union1d(edges, wide)
        if crowded or not wide.size:
            break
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
