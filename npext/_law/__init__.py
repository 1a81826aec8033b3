"""A law along x, and the quantile table that it compiles to."""

from . import _polynomials as polynomials
from ._axes import AsinhAxis, Axis, LinearAxis, LogAxis, crowds
from ._bounds import FAULTS, NativeLaw
from ._cells import Cells, decayed
from ._compile import fit_pieces
from ._cumulative import sums_by_group
from ._expect import entropy, expectation
from ._far_tails import (
    FAR_ERROR,
    PROMISED_ERROR,
    check_logarithms,
    checked_tail,
    extrapolated_beyond,
    with_reach_of,
)
from ._law import LARGEST_EXACT_INTEGER, PROMISED_TAIL, Law
from ._logarithms import log_mass, log_of_tail, log_tail
from ._merge import fewer_layers
from ._moments import scaled_moment
from ._polynomials import (
    chebyshev_to_powers,
    gauss,
    interpolate,
    lobatto,
    spread,
    values_to_chebyshev,
)
from ._rounded import MOST_LISTED, RoundedLaw, merged, whole_law
from ._storage import law_from_arrays, law_to_arrays
from ._table import LOWEST_UNIFORM, MOST_BEYOND_FLOAT32, QuantileTable, beyond_float32
from ._truncate import clip, layers_within, misplaced_share, truncate_law
