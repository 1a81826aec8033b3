"""The user's mass function, which is called only at whole numbers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .._arguments import Floats
from ._call_forms import without_vectorize
from ._density_function import DensityFunction, quietly

# int64 holds no more, so a function that needs that type is undefined beyond.
_LARGEST_INT64 = 2.0**62
_PROBE_SIZE = 7  # unlikely to be the length of a parameter array that would broadcast with k


class MassFunction:
    """Calls a function with floats if it takes them, and otherwise with integers.

    Floats go first, because powers of int64 wrap round in silence. One that `counts_up_to_k`
    may never return from far beyond its mass, as ``math.factorial(10**15)`` does not.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        is_log: bool,
        low: float,
        high: float,
        has_one_mode: bool = False,
    ) -> None:
        self._function = without_vectorize(function)[0]
        self.is_log, self.has_one_mode = is_log, has_one_mode
        self._needs_ints = self.counts_up_to_k = False
        probe = np.clip(np.clip(0, low, high) + np.arange(float(_PROBE_SIZE)), low, high)
        if self._takes(probe):
            call = self._function
        elif self._takes(probe.astype(np.int64)):
            call = self._with_int64
        else:
            call = np.vectorize(self._with_number)
        self.is_scalar = isinstance(call, np.vectorize)
        self.values = DensityFunction(call, is_log)

    def log(self, k: Floats) -> Floats:
        """Return the log mass: NaN where it is undefined, -inf where it is zero or negative."""
        return self.values.log(k)

    def scaled(self, k: Floats, log_unit: float) -> Floats:
        """Return the masses in units of ``exp(log_unit)``, without rounding if that is 2**n."""
        if self.is_log:
            return np.exp(self.values(k) - log_unit)
        return np.ldexp(self.values(k), -round(log_unit / np.log(2)))

    def _takes(self, k: Any) -> bool:
        with suppress(Exception), quietly():
            return np.size(self._function(k.copy())) == k.size
        return False

    def _with_int64(self, k: Any) -> Any:
        k = np.atleast_1d(k)
        values, held = np.full(k.shape, np.nan), np.abs(k) <= _LARGEST_INT64
        if held.any():
            values[held] = self._function(k[held].astype(np.int64))
        return values

    def _with_number(self, k: float) -> Any:
        if not self._needs_ints:
            try:
                return self._function(k)
            except (TypeError, IndexError) as problem:
                self._needs_ints = True
                # Looking k up in a list or an array takes no longer for a large k.
                self.counts_up_to_k = "indices" not in str(problem)
        value = self._function(int(k))
        return float(value) if isinstance(value, int) else value
