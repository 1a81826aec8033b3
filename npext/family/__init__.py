"""Families of distributions, for a different parameter, bound or table row at every draw."""

from . import _patches as _patches  # Importing a kind lets its files open.
from ._family import Family
from ._from_density import from_density
from ._from_rows import from_histogram, from_pmf, from_table

__all__ = ["Family", "from_density", "from_histogram", "from_pmf", "from_table"]
