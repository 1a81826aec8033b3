"""Numerical tools that several learners share."""

from ._quadrature import Integral, integrate
from ._tail_cells import joined, power_law_cell, scattered_cells
