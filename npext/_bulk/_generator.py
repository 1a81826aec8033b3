"""NumPy's Generator, with its common methods sent to their bulk paths.

Each method tests for a small call itself, since one more Python call would double its cost.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bitgen import CHUNK, fill_uniforms, has_bulk_fill
from ..distribution import FLOATS, output_array
from ._paths import BREAK_EVEN, CHEAP_BREAK_EVEN
from ._trial import draw

# Uniforms need less set-up than the other paths.
_UNIFORMS_BREAK_EVEN = 1000
_Array = np.ndarray
_NumPy: Any = np.random.Generator
# NumPy's methods are looked up once, to spare each small call the search.
_random = _NumPy.random
_standard_normal = _NumPy.standard_normal
_normal = _NumPy.normal
_lognormal = _NumPy.lognormal
_standard_exponential = _NumPy.standard_exponential
_exponential = _NumPy.exponential
_standard_gamma = _NumPy.standard_gamma
_gamma = _NumPy.gamma
_chisquare = _NumPy.chisquare
_uniform = _NumPy.uniform
_integers = _NumPy.integers
_choice = _NumPy.choice


class BulkGenerator(_NumPy):
    """Gives exactly the values, errors and final state that NumPy's Generator gives."""

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        """Draw as `numpy.random.Generator.random` does."""
        if out is None and (size is None or (type(size) is int and size < _UNIFORMS_BREAK_EVEN)):
            return _random(self, size, dtype)
        array = _uniforms_target(size, np.dtype(dtype), out)
        if array is None:
            return _random(self, size, dtype, out)
        # Without a bulk fill our loop is no faster, but Ctrl-C can stop it between two chunks.
        if array.size < (_UNIFORMS_BREAK_EVEN if has_bulk_fill(self.bit_generator) else CHUNK):
            _random(self, None, dtype, array)
        else:
            fill_uniforms(self.bit_generator, array.ravel("K"))
        return array if out is None else out

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        """Draw as `numpy.random.Generator.standard_normal` does."""
        if (size is None and out is None) or (type(size) is int and size < BREAK_EVEN):
            return _standard_normal(self, size, dtype, out)
        return draw(self, "standard_normal", size, dtype, out)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        """Draw as `numpy.random.Generator.normal` does."""
        if (size is None and type(loc) is not _Array and type(scale) is not _Array) or (
            type(size) is int and size < BREAK_EVEN
        ):
            return _normal(self, loc, scale, size)
        return draw(self, "normal", loc, scale, size)

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        """Draw as `numpy.random.Generator.lognormal` does."""
        if (size is None and type(mean) is not _Array and type(sigma) is not _Array) or (
            type(size) is int and size < BREAK_EVEN
        ):
            return _lognormal(self, mean, sigma, size)
        return draw(self, "lognormal", mean, sigma, size)

    def standard_exponential(
        self, size: Any = None, dtype: Any = np.float64, method: Any = "zig", out: Any = None
    ) -> Any:
        """Draw as `numpy.random.Generator.standard_exponential` does."""
        if (size is None and out is None) or (type(size) is int and size < CHEAP_BREAK_EVEN):
            return _standard_exponential(self, size, dtype, method, out)
        return draw(self, "standard_exponential", size, dtype, method, out)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        """Draw as `numpy.random.Generator.exponential` does."""
        if (size is None and type(scale) is not _Array) or (
            type(size) is int and size < CHEAP_BREAK_EVEN
        ):
            return _exponential(self, scale, size)
        return draw(self, "exponential", scale, size)

    def standard_gamma(
        self, shape: Any, size: Any = None, dtype: Any = np.float64, out: Any = None
    ) -> Any:
        """Draw as `numpy.random.Generator.standard_gamma` does."""
        if (size is None and out is None) or (type(size) is int and size < BREAK_EVEN):
            return _standard_gamma(self, shape, size, dtype, out)
        return draw(self, "standard_gamma", shape, size, dtype, out)

    def gamma(self, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
        """Draw as `numpy.random.Generator.gamma` does."""
        if (size is None and type(scale) is not _Array) or (
            type(size) is int and size < BREAK_EVEN
        ):
            return _gamma(self, shape, scale, size)
        return draw(self, "gamma", shape, scale, size)

    def chisquare(self, df: Any, size: Any = None) -> Any:
        """Draw as `numpy.random.Generator.chisquare` does."""
        if size is None or (type(size) is int and size < BREAK_EVEN):
            return _chisquare(self, df, size)
        return draw(self, "chisquare", df, size)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        """Draw as `numpy.random.Generator.uniform` does."""
        if (size is None and type(low) is not _Array and type(high) is not _Array) or (
            type(size) is int and size < CHEAP_BREAK_EVEN
        ):
            return _uniform(self, low, high, size)
        return draw(self, "uniform", low, high, size)

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: Any = False,
    ) -> Any:
        """Draw as `numpy.random.Generator.integers` does."""
        if size is None or (type(size) is int and size < CHEAP_BREAK_EVEN):
            return _integers(self, low, high, size, dtype, endpoint)
        return draw(self, "integers", low, high, size, dtype, endpoint)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: Any = True,
        p: Any = None,
        axis: Any = 0,
        shuffle: Any = True,
    ) -> Any:
        """Draw as `numpy.random.Generator.choice` does."""
        if p is None or size is None or (type(size) is int and size < BREAK_EVEN):
            return _choice(self, a, size, replace, p, axis, shuffle)
        return draw(self, "choice", a, size, replace, p, axis, shuffle)


def _uniforms_target(size: Any, dtype: np.dtype[Any], out: Any) -> NDArray[Any] | None:
    """Return the array to fill, or None to leave doubtful arguments to NumPy's own verdict."""
    if dtype not in FLOATS:
        return None
    if out is None:
        return np.empty(size, dtype)
    try:
        return output_array(size, dtype, out, FLOATS)
    except (TypeError, ValueError):
        return None
