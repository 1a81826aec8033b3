"""From an array or a data frame to clean columns of numbers, and back."""

from ._frames import as_frame, as_numbers, is_frame, naming
from ._schema import Schema
from ._table import Table, as_table, is_table

__all__ = ["Table", "as_frame", "as_numbers", "as_table", "is_frame", "is_table", "naming"]
