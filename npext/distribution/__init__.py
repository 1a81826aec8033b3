"""Distributions, their quantile table and their file format."""

from typing import TYPE_CHECKING

from .._lazy import on_first_use

if TYPE_CHECKING:
    from ._compilable import Compilable
    from ._distribution import Distribution, compile_derived, compile_law
    from ._file import checksum
    from ._output import FLOATS, INTEGERS, broadcast_size, output_array
    from ._quick_calls import as_named_method
    from ._report import Report
    from ._stored import Storable, load
    from ._workers import Team, as_workers, fill_in_parts
else:
    __getattr__ = on_first_use(
        __name__,
        _compilable=["Compilable"],
        _distribution=["Distribution", "compile_derived", "compile_law"],
        _file=["checksum"],
        _output=["FLOATS", "INTEGERS", "broadcast_size", "output_array"],
        _quick_calls=["as_named_method"],
        _report=["Report"],
        _stored=["Storable", "load"],
        _workers=["Team", "as_workers", "fill_in_parts"],
    )

__all__ = ["Distribution", "Report"]
