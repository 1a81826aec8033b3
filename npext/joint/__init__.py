"""Distributions of several columns: `Joint`, and a module for each kind of it."""

# Every kind is imported here, which is what lets files and pickles of it open.
from ._chain import ChainDistribution
from ._chain_slices import MOST_DIMENSIONS, Chain, GrowingChain, as_argument, as_struct
from ._copula import CopulaDistribution
from ._copula_map import MOST_COLUMNS, Choice, CopulaMap, Curve, Indices, packed
from ._correlated import MOST_MARGINALS, CorrelatedDistribution
from ._frame import FrameDistribution
from ._grid import MOST_LINEAR_AXES, GridDistribution
from ._joint import Joint
from ._network import NetworkDistribution
from ._network_forward import (
    MOST_NETWORK_DIMENSIONS,
    STRETCH_ORDER,
    Columns,
    ForwardPass,
    as_source,
)
from ._normal_map import at_scores

__all__ = ["Joint"]
