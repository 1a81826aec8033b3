"""From an array or a data frame to clean columns of numbers."""

from ._table import Table, as_table, is_table
