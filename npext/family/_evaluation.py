"""The part of `Family` that checks the arguments of a call and runs the kernels."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import BitGenerator
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats
from .._arrays import pointer
from .._errors import warn_accuracy
from .._law import MOST_BEYOND_FLOAT32
from .._native import ffi, lib
from ..distribution import Compilable, Storable, broadcast_size, fill_in_parts
from ._operands import Column, Operands, distinct_members, parts_of
from ._parameters import (
    Ranges,
    as_bounds,
    as_operand,
    as_parameter,
    by_name,
    distinct,
    require_names,
)

# Values in one call of C. Their uniforms are still in the cache when they are mapped.
STEP = 1 << 14
# Threads take this many steps at a time, since after each they may have to wait for the GIL.
_STEPS_FOR_A_THREAD = 4
_FLOAT32_MAX = float(np.finfo(np.float32).max)


class Evaluation(Storable, Compilable):
    """A table in C, with the ranges of its parameters."""

    params: Ranges
    _native: Any  # an npext_family
    _integer = False  # whether the draws are integers
    _discrete = False  # whether the members have only point masses
    _mixed = False  # whether they may have both those and a density
    _whole_parameters = False
    _step = STEP

    def _compiled_form(self) -> tuple[tuple[str, ...], bool, tuple[Any, Any]]:
        return tuple(self.params), self._integer, (self._native, ffi.NULL)

    def _with_defaults(self, params: Mapping[str, Any]) -> Mapping[str, Any]:
        return params

    def _given(self, values: tuple[Any, ...], params: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return a value for each parameter, whether it came by position, by name or by default."""
        params = self._with_defaults(by_name(self.params, values, params))
        require_names(self.params, params)
        return params

    def _checked(self, name: str, values: Any) -> Floats:
        return as_parameter(values, name, self.params[name])

    def _has_member(self, *values: Any) -> NDArray[np.bool_]:
        """Return, with no error, which values of the parameters this family takes."""
        valid = np.ones((), bool)
        for array, (low, high) in zip(map(np.asarray, values), self.params.values(), strict=True):
            valid = valid & (array >= low) & (array <= high)
        return valid

    def _arrays(
        self, values: tuple[Any, ...], params: Mapping[str, Any], low: Any = None, high: Any = None
    ) -> dict[str, Floats]:
        """Return the checked parameters in order, and then the bounds if there are any."""
        given = self._given(values, params)
        arrays = {name: self._checked(name, given[name]) for name in self.params}
        return arrays | as_bounds(low, high)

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
        """Map the argument called `name`. With `warn`, an extrapolated result is not silent."""
        values = as_operand(values, name)
        out = np.empty(broadcast_size(None, None, {name: values, **arrays}))
        operands = Operands(self._native, arrays, out.shape, self._step)
        column, target, beyond = Column(values, out.shape), pointer(out), 0
        for start, size in parts_of(out.size, self._step):
            native, _buffers = operands.part(start, size)
            column.copy_part(start, out.reshape(-1)[start : start + size])
            beyond += lib.npext_family_map(self._native, function, native, target + start, size)
        if beyond and warn:
            warn_accuracy(
                f"{beyond:,} of the values of {name} lie further out in a tail than the table "
                "reaches (see report.resolved_tail), or in a deep valley, and their results are "
                "extrapolated; learn a family on a domain that holds just that part"
            )
        return out[()]

    def _require_float32(self, arrays: Mapping[str, Floats]) -> None:
        """Refuse members that have more than a trace of their mass beyond the range of float32."""
        arrays, shape = distinct_members(arrays)
        operands = Operands(self._native, arrays, shape, self._step)
        for start, size in parts_of(math.prod(shape), self._step):
            native, _buffers = operands.part(start, size)
            for u in (MOST_BEYOND_FLOAT32, 1 - MOST_BEYOND_FLOAT32):
                x = np.full(size, u)
                lib.npext_family_map(self._native, lib.NPEXT_ASK_PPF, native, pointer(x), size)
                if np.abs(x).max() > _FLOAT32_MAX:
                    raise ValueError("this family reaches beyond the range of float32; use float64")

    def _fill(
        self,
        out: NDArray[Any],
        arrays: Mapping[str, Floats],
        bit_generator: BitGenerator,
        workers: int,
    ) -> None:
        """Fill an array from `output_array` with variates, in memory order."""
        arrays = {name: _apart_from(out, array) for name, array in arrays.items()}
        family, step = self._native, self._step
        operands = Operands(family, arrays, out.shape, step, transposed=not out.flags.c_contiguous)
        if out.dtype == np.float32:
            self._require_float32(arrays)
        flat = out.ravel("K")

        def fill_part(fill: Any, state: Any, start: int, size: int) -> None:
            part = flat[start : start + size]
            values = part if part.dtype == np.float64 else np.empty(size)
            place = pointer(values)
            native, _buffers = operands.part(start, size)
            fill(state, place, size)
            lib.npext_family_map(family, lib.NPEXT_ASK_VARIATE, native, place, size)
            if part.dtype == np.float32:
                lib.npext_family_round(family, native, place, pointer(part, "float[]"), size)
            elif values is not part:
                part[:] = values

        longest = step * (_STEPS_FOR_A_THREAD if workers > 1 else 1)
        fill_in_parts(fill_part, flat.size, bit_generator, workers, longest)


def _apart_from(out: NDArray[Any], array: Floats) -> Floats:
    # A Gibbs step may write over the very array that holds its parameters.
    return distinct(array).copy() if np.may_share_memory(array, out) else array
