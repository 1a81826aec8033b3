"""Numerical tools that several learners share."""

from ._ending import compile_and_warn, warn_of_tail
from ._noise import FIVE_SITES, THREE_SITES, noise_level, noise_probes
from ._overflow import Cut, find_cut
from ._plain_numbers import plainer
from ._quadrature import Integral, integrate
from ._tail_cells import joined, power_law_cell, scattered_cells
from ._zoom import CLIMB_COST, Zoom, climb
