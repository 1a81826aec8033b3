"""What lets numba take a distribution or a family, with no import by the user."""

import sys
from functools import cached_property
from typing import Any

from .._native import ffi


class Compilable:
    """A sampler whose C structs compiled code can call the kernels with."""

    def _compiled_form(self) -> tuple[tuple[str, ...], bool, tuple[Any, Any]]:
        """Return the names of the parameters, whether draws are integers, and two cffi pointers.

        With no parameters, they are an ``npext_table`` and an ``npext_law``. Otherwise the first
        is an ``npext_family``. They must stay valid while this object lives.
        """
        raise NotImplementedError

    @cached_property
    def _numba_type_(self) -> Any:
        """numba looks for this attribute on an object of a class that it does not know."""
        if "numba" not in sys.modules:  # Then it is not numba that asks.
            raise AttributeError("_numba_type_ is there only once numba has been imported")
        from ..interop import SamplerType

        params, integer, _ = self._compiled_form()
        return SamplerType(params, integer)

    @cached_property
    def _addresses(self) -> tuple[int, ...]:
        return tuple(int(ffi.cast("uintptr_t", struct)) for struct in self._compiled_form()[2])
