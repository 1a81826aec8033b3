"""Between data frames and columns of numbers. pandas and polars are imported only when needed."""

from ._convert import (
    as_frame,
    as_numbers,
    column_numbers,
    frame_columns,
    is_frame,
    naming,
    one_column_frame,
    plain_frame,
    read_frame,
    wall_clock,
)
from ._schema import SECONDS_PER_DAY, Column, Schema
