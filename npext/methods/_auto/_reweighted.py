"""Multiply a learned density by a factor that runs in straight lines between a few points."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..._arguments import Floats
from ..._law import Cells, clip, polynomials


def reweighted(layers: Sequence[Cells], knots: Floats, factors: Floats) -> list[Cells]:
    """Return polynomial cells times the factor, which stays constant beyond the outer knots."""
    return [_reweighted(layer, knots, factors) for layer in layers]


def _reweighted(layer: Cells, knots: Floats, factors: Floats) -> Cells:
    stretches = pairwise([-np.inf, *knots, np.inf])
    parts = [part for ends in stretches if (part := clip(layer, *ends)) is not None]
    edges = np.concatenate([parts[0].edges[:1], *(part.edges[1:] for part in parts)])
    shapes = np.concatenate([part.coefficients for part in parts])
    masses = np.concatenate([part.masses for part in parts])
    # Across a cell, where y runs from -1 to 1, the factor is middle + slope * y.
    at_edges = np.interp(edges, knots, factors)[:, None]
    middle, slope = (at_edges[1:] + at_edges[:-1]) / 2, (at_edges[1:] - at_edges[:-1]) / 2
    shapes = np.pad(middle * shapes, [(0, 0), (0, 1)]) + np.pad(slope * shapes, [(0, 0), (1, 0)])
    return Cells.polynomial(edges, masses * polynomials.means(shapes).clip(0), shapes)
