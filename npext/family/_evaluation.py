"""The half of `Family` that calls the kernels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import BitGenerator
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, as_reals
from .._arrays import contiguous, pointer
from .._errors import warn_accuracy
from .._native import ffi, lib
from ..distribution import Compilable, Storable, broadcast_size, fill_in_parts
from ._operands import Operands, Ranges, as_bounds, as_parameter, require_names

# Values in one call of C. Their uniforms are still in the cache when they are mapped.
STEP = 1 << 14
_FLOAT32_MAX = float(np.finfo(np.float32).max)


class Evaluation(Storable, Compilable):
    """A table in C, with the ranges of its parameters."""

    params: Ranges
    _native: Any  # an npext_family
    _integer = False  # whether the draws are integers
    _discrete = False
    _whole_parameters = False
    _step = STEP

    def _compiled_form(self) -> tuple[tuple[str, ...], bool, tuple[Any, Any]]:
        return tuple(self.params), self._integer, (self._native, ffi.NULL)

    def _with_defaults(self, params: Mapping[str, Any]) -> Mapping[str, Any]:
        return params

    def _arrays(
        self, params: Mapping[str, Any], low: Any = None, high: Any = None
    ) -> dict[str, Floats]:
        """Return the checked parameters in order, and then the bounds if there are any."""
        params = self._with_defaults(params)
        require_names(self.params, params)
        return {
            name: as_parameter(params[name], name, limits, self._whole_parameters)
            for name, limits in self.params.items()
        } | as_bounds(low, high)

    def _one_member(self, params: Mapping[str, Any]) -> tuple[float, float] | None:
        """Return what the scalar kernels take, if the parameters are plain numbers in range."""
        values = [params.get(name) for name in self.params]
        if len(params) != len(values) or not all(
            isinstance(value, float) or (type(value) is int and abs(value) < 2**53)
            for value in values
        ):
            return None
        pair: Any = (*values, 0.0)[:2]
        return pair if lib.npext_family_accepts(self._native, *pair) else None

    def _evaluate(
        self, function: int, name: str, values: ArrayLike, arrays: Mapping[str, Floats], warn: bool
    ) -> Any:
        values = as_reals(values, name)
        shape = broadcast_size(None, None, {name: values, **arrays})
        operands = Operands(self._native, arrays, shape, self._step)
        out = np.empty(shape)
        source, target = pointer(contiguous(np.broadcast_to(values, shape))), pointer(out)
        beyond = 0
        for start in range(0, out.size, self._step):
            parts = (source + start, target + start, min(self._step, out.size - start))
            beyond += lib.npext_family_map(self._native, function, operands.native, start, *parts)
        if beyond and warn:
            warn_accuracy(
                f"{beyond:,} of the values of {name} lie further out in a tail than the table "
                "reaches (see report.resolved_tail), and their results are extrapolated; learn a "
                "family on a domain that holds just that tail"
            )
        return out[()]

    def _fill(
        self,
        out: NDArray[Any],
        arrays: Mapping[str, Floats],
        bit_generator: BitGenerator,
        workers: int,
    ) -> None:
        """Fill an array from `output_array` with variates, in memory order."""
        # A Gibbs step may write over the very array that holds its parameters.
        arrays = {k: v.copy() if np.may_share_memory(v, out) else v for k, v in arrays.items()}
        family, step = self._native, self._step
        operands = Operands(family, arrays, out.shape, step, transposed=not out.flags.c_contiguous)
        flat = out.ravel("K")

        def fill_part(fill: Any, state: Any, start: int, size: int) -> None:
            part = flat[start : start + size]
            values = part if part.dtype == np.float64 else np.empty(size)
            place = pointer(values)
            fill(state, place, size)
            elements = (operands.native, start, place)
            lib.npext_family_map(family, lib.NPEXT_ASK_VARIATE, *elements, place, size)
            if part.dtype == np.float32:
                if np.abs(values).max() > _FLOAT32_MAX:
                    raise ValueError("a variate lies beyond the range of float32; use float64")
                lib.npext_family_round(family, *elements, pointer(part, "float[]"), size)
            elif values is not part:
                part[:] = values

        fill_in_parts(
            fill_part, flat.size, bit_generator, workers, step * (4 if workers > 1 else 1)
        )
