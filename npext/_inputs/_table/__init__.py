"""From an array or a data frame to clean columns of numbers."""

from ._column_checks import warn_of_one_column
from ._table import Table, as_table, is_table
