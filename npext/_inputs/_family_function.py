"""The user's density with parameters, as a function of many members of a family at once."""

import functools
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import warn_accuracy
from ._call_forms import Function, signature_of, without_vectorize
from ._density_function import DensityFunction
from ._mass_function import MassFunction

# A call for many members may differ by this much from one for each, since it may round otherwise.
_SAME_VALUE = 1e-11


def bind_parameters(function: Function, names: Sequence[str], leading: int = 1) -> Function:
    """Return ``g(*leading_arguments, *values)``, which takes the values in the order of `names`.

    It passes them on by name if the function has these names, or is a method of a SciPy
    distribution, and otherwise by position.
    """
    inner, is_vectorized = without_vectorize(function)
    by_name = _names_to_pass(inner, names, leading)
    if not by_name:
        return function

    def bound(*arguments: object) -> object:
        values = dict(zip(names, arguments[leading:], strict=True))
        named = {name: values.pop(name) for name in by_name}
        return inner(*arguments[:leading], *values.values(), **named)

    return np.vectorize(bound) if is_vectorized else bound


def _names_to_pass(function: Function, names: Sequence[str], leading: int) -> list[str]:
    """Return those of the names that must go by keyword."""
    if (known := _scipy_parameters(function)) is not None:
        # Shapes under other names than SciPy's still go by position, ahead of loc and scale.
        usable = known if set(names) <= set(known) else ("loc", "scale")
        return [name for name in names if name in usable]
    if (signature := signature_of(function)) is None:
        return []
    parameters = list(signature.parameters.values())
    places = [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    places = places[leading:]
    if places[: len(names)] == list(names):
        return []  # the same either way
    has_names = set(names) <= {p.name for p in parameters}
    takes_by_position = len(places) >= len(names) or any(
        p.kind is p.VAR_POSITIONAL for p in parameters
    )
    if has_names or not takes_by_position:
        with suppress(TypeError):
            signature.bind(*[0] * leading, **dict.fromkeys(names))
            return list(names)
    for name, place in zip(names, places, strict=False):
        if name != place and name in places:
            warn_accuracy(
                f"the parameters are passed in the order of params, so {name} goes to the argument "
                f"{place}; give all parameters the names of the function's arguments, or list "
                "them in its order"
            )
            break
    return []


def _scipy_parameters(function: Function) -> list[str] | None:
    """Return the parameters of a method such as ``stats.gamma.pdf``, whose signature hides them."""
    while isinstance(function, functools.partial):
        function = function.func
    owner = getattr(function, "__self__", None)
    if not any(kind.__name__ == "rv_generic" for kind in type(owner).__mro__):
        return None
    shapes = getattr(owner, "shapes", None) or ""
    return [*shapes.replace(",", " ").split(), "loc", "scale"]


class FamilyFunction:
    """Calls ``density(x, *values)`` for one member or for many. `theta` has a row for each."""

    def __init__(
        self, density: Function, names: Sequence[str], is_log: bool, discrete: bool = False
    ) -> None:
        self._density, self._is_vectorized = without_vectorize(bind_parameters(density, names))
        self._is_log, self._broadcasts = is_log, False
        # One wrapper serves all members, so that it finds out only once how to call the density.
        self._current: list[float] = []
        self._function = None if discrete else self.member(self._current)

    def member(self, values: list[float]) -> DensityFunction:
        """Return the density at whatever parameters the list holds at the time of a call."""

        def density(x: Floats) -> object:
            return self._density(x, *values)

        function = np.vectorize(density) if self._is_vectorized else density
        return DensityFunction(function, self._is_log)

    def masses(self, values: list[float], low: float, high: float) -> MassFunction:
        """Do what `member` does, for a mass function on the whole numbers from `low` to `high`."""
        return MassFunction(lambda k: self._density(k, *values), self._is_log, low, high)

    def try_broadcasting(self, x: Floats, theta: Floats) -> None:
        """From now on call the density for many members at once, if that gives the same values."""
        apart = self._apart(x, theta, np.arange(len(x)))
        together = None if self._is_vectorized else self._together(x, theta)
        self._broadcasts = together is not None and np.allclose(
            together, apart, rtol=_SAME_VALUE, atol=_SAME_VALUE * self._is_log, equal_nan=True
        )

    def __call__(self, x: Floats, theta: Floats, owners: NDArray[np.intp]) -> Floats:
        """Return the function's own values for member ``owners[i]`` along row i of `x`.

        `owners` rise.
        """
        values = self._together(x, theta[owners]) if self._broadcasts else None
        return self._apart(x, theta, owners) if values is None else values

    def _together(self, x: Floats, theta: Floats) -> Floats | None:
        # Whatever goes wrong here happens again, and is reported, for a single member.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            values = self._density(x.copy(), *theta.T[:, :, None].copy())
            is_array = type(values) is np.ndarray and values.dtype.kind in "biuf"
            if is_array and values.shape == x.shape:
                return np.array(values, np.float64)
        return None

    def _apart(self, x: Floats, theta: Floats, owners: NDArray[np.intp]) -> Floats:
        values = np.empty(x.shape)
        starts = np.flatnonzero(np.diff(owners, prepend=-1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(x)], strict=False):
            self._current[:] = theta[owners[start]].tolist()
            if self._function is None:  # A mass function is tried at once, so it needs a member.
                self._function = self.masses(self._current, x[0].min(), x[0].max()).values
            values[start:stop] = self._function(x[start:stop].ravel()).reshape(-1, x.shape[1])
        return values
