"""Between data frames and columns of numbers. pandas and polars are imported only when needed."""

from ._convert import as_frame, as_numbers, is_frame, naming, read_frame
from ._schema import Column, Schema
