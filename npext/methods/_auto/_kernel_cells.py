"""A Gaussian kernel estimate of fixed bandwidth, as cells."""

import numpy as np

from ..._arguments import Floats
from ..._law import Cells

# A kernel is cut off after this many bandwidths, where 1e-9 of it is left.
_REACH = 6
# A polynomial through this many nodes follows it across one bandwidth.
_NODES = 10
# More cells than this would take seconds to compile.
_MOST_CELLS = 20_000


def kernel_cells(values: Floats, mass: Floats, bandwidth: float, bounds: Floats) -> Cells:
    """Spread each mass with a kernel that is reflected at the bounds."""
    low, high = bounds
    bandwidth = min(bandwidth, 2 * (high - low))  # a wider one is as flat
    reach = _REACH * bandwidth
    edges = _edges(values, bandwidth)
    edges = np.unique(np.clip(edges, low, high))
    centres, weights = _with_mirror_images(values, mass / mass.sum(), reach, low, high)

    nodes = Cells.nodes(edges, _NODES)
    density = np.zeros(nodes.shape)
    middles = nodes.mean(axis=1)
    firsts, stops = np.searchsorted(centres, [middles - reach, middles + reach])
    for cell, near in enumerate(map(slice, firsts, stops)):
        distances = (nodes[cell, :, None] - centres[near]) / bandwidth
        density[cell] = np.exp(-(distances**2) / 2) @ weights[near]
    cells = Cells.interpolate(edges, density)
    return Cells.polynomial(edges, cells.masses / cells.total * mass.sum(), cells.coefficients)


def _edges(values: Floats, bandwidth: float) -> Floats:
    """Return edges a bandwidth apart wherever a kernel reaches."""
    apart = np.diff(values) > 2.5 * _REACH * bandwidth
    firsts, lasts = values[np.append(True, apart)], values[np.append(apart, True)]
    counts = np.ceil((lasts - firsts) / bandwidth - 1e-6) + 2 * _REACH
    if counts.sum() > _MOST_CELLS or bandwidth < max(64 * np.spacing(np.abs(values).max()), 1e-300):
        raise ValueError(
            f"bandwidth {bandwidth:g} is too small for data from {values[0]:g} to "
            f"{values[-1]:g}; raise it, leave it out, or use method='empirical'"
        )
    reach = _REACH * bandwidth
    runs = zip(firsts - reach, lasts + reach, counts.astype(int) + 1, strict=True)
    return np.concatenate([np.linspace(start, stop, count) for start, stop, count in runs])


def _with_mirror_images(
    values: Floats, weights: Floats, reach: float, low: float, high: float
) -> tuple[Floats, Floats]:
    found = [(values, weights)]
    for mirrors in ((low, high), (high, low)):
        images, shares = values, weights
        while images.size:
            images, mirrors = mirrors[0] + (mirrors[0] - images), mirrors[::-1]
            near = (images > low - reach) & (images < high + reach)
            images, shares = images[near], shares[near]
            found.append((images, shares))
    centres, weights = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(centres)
    return centres[order], weights[order]
