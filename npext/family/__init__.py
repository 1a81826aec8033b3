"""Families of distributions, for a different parameter, bound or table row at every draw."""

# Importing a kind lets its files open.
from . import _discrete as _discrete
from . import _patches as _patches
from ._family import Family
from ._from_density import from_density
from ._from_rows import from_cdf_table, from_histogram, from_pmf, from_table

__all__ = ["Family", "from_cdf_table", "from_density", "from_histogram", "from_pmf", "from_table"]
