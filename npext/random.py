"""A faster ``numpy.random``, whose Generator also draws from learned distributions.

It has every public name of `numpy.random`. Its functions, such as `seed` and `randn`, share NumPy's
global state and give NumPy's numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from types import MappingProxyType, MethodType
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np
from numpy.random import (
    MT19937,
    PCG64,
    PCG64DXSM,
    SFC64,
    BitGenerator,
    Philox,
    SeedSequence,
    _generator,
    mtrand,
)

from . import bitgen
from ._bulk import FAST_METHODS, with_fast_methods
from ._public import public_call
from ._random_state import RandomState

if TYPE_CHECKING:
    import typing_extensions
    from numpy.random.mtrand import *  # type: ignore[assignment]  # noqa: F403
    from numpy.typing import ArrayLike

    from ._arguments import RandomSource, Size
    from .distribution import Storable
    from .methods import Method

    # A list of children passes for a list of NumPy's generators where one is expected.
    _Child = typing_extensions.TypeVar("_Child", bound=np.random.Generator, default="Generator")
else:
    _Child = TypeVar("_Child")

__all__ = [
    "MT19937",
    "PCG64",
    "PCG64DXSM",
    "SFC64",
    "BitGenerator",
    "Generator",
    "Philox",
    "RandomState",
    "SeedSequence",
    "default_rng",
]


class _NotABitGenerator(TypeError, ValueError):
    """A TypeError, which code written for NumPy expects to be a ValueError."""

    def __reduce__(self) -> tuple[Any, ...]:
        return TypeError, self.args


# A traceback shows it as what it is to the user.
_NotABitGenerator.__name__ = _NotABitGenerator.__qualname__ = "TypeError"
_NotABitGenerator.__module__ = "builtins"


@with_fast_methods
class Generator(_generator.Generator):
    """NumPy's Generator, with learned distributions as methods beside its own.

    Every method of NumPy's gives the same numbers here, and the common ones are faster.

    Parameters
    ----------
    bit_generator : numpy.random.BitGenerator
        One of npext's, or any other.
    **distributions : Distribution, Family or Joint
        Each becomes a method ``name(size=None, dtype=None, out=None)``, with a family's parameters
        before `size`. It takes the other options of `sample` as keywords, and survives `spawn`,
        pickling and copying. A name must not hide an existing attribute.

    See Also
    --------
    default_rng : Makes one from a seed.

    Examples
    --------
    >>> die = npext.from_pmf(range(1, 7), [1] * 6)
    >>> npext.Generator(npext.Rule30BitGen(42), die=die).die(size=(2, 3)).shape
    (2, 3)
    """

    _distributions: Mapping[str, Storable] = MappingProxyType({})

    def __init__(self, bit_generator: np.random.BitGenerator, **distributions: Storable) -> None:
        if type(bit_generator) not in (PCG64, MT19937):
            _check_bit_generator(bit_generator)
        if distributions or self._distributions:
            self._set_distributions(distributions)
        super().__init__(bit_generator)
        bitgen.free_after_fork(bit_generator.lock)

    def _set_distributions(self, distributions: Mapping[str, Storable]) -> None:
        from ._named_methods import as_method, check_method

        for name, distribution in distributions.items():
            check_method(type(self), name, distribution)
        for name in self._distributions:
            self.__dict__.pop(name, None)
        self._distributions = dict(distributions)
        for name, distribution in distributions.items():
            setattr(self, name, MethodType(as_method(name, distribution), self))

    @public_call
    def from_density(
        self,
        density: Any,
        domain: Any = (-np.inf, np.inf),
        *,
        log: bool = False,
        points: ArrayLike | None = None,
        method: str | Method = "adaptive",
        tol: float = 1e-10,
        rng: RandomSource = None,
        discrete: bool = False,
        size: Size | None = None,
    ) -> Any:
        """Learn a distribution from its density, and draw from it.

        Nothing is cached: to draw again, learn once with `npext.from_density`.

        Parameters
        ----------
        density, domain, log, points, method, tol, discrete
            As in `npext.from_density`.
        rng : seed, BitGenerator or Generator, optional
            What a method learns with, if it needs random numbers; this generator by default.
            The variates always come from this generator.
        size : int or tuple of int, optional
            The shape to draw. Without it, one variate is returned.

        Returns
        -------
        float or ndarray
        """
        from ._constructors import from_density

        size, rng = _checked_size(size), self if rng is None else rng
        learned = from_density(
            density,
            domain,
            log=log,
            points=points,
            method=method,
            tol=tol,
            rng=rng,
            discrete=discrete,
        )
        return learned.sample(size, rng=self)

    @public_call
    def from_cdf(
        self,
        cdf: Callable[[Any], Any],
        domain: Any = (-np.inf, np.inf),
        *,
        points: ArrayLike | None = None,
        tol: float = 1e-10,
        size: Size | None = None,
    ) -> Any:
        """Learn a distribution from its CDF, and draw from it. Nothing is cached.

        Parameters
        ----------
        cdf, domain, points, tol
            As in `npext.from_cdf`.
        size : int or tuple of int, optional
            The shape to draw. Without it, one variate is returned.

        Returns
        -------
        float or ndarray
        """
        from ._constructors import from_cdf

        size = _checked_size(size)
        return from_cdf(cdf, domain, points=points, tol=tol).sample(size, rng=self)

    @public_call
    def from_quantile(
        self, quantile: Callable[[Any], Any], *, tol: float = 1e-10, size: Size | None = None
    ) -> Any:
        """Learn a distribution from its quantile function, and draw from it. Nothing is cached.

        Parameters
        ----------
        quantile, tol
            As in `npext.from_quantile`.
        size : int or tuple of int, optional
            The shape to draw. Without it, one variate is returned.

        Returns
        -------
        float or ndarray
        """
        from ._constructors import from_quantile

        size = _checked_size(size)
        return from_quantile(quantile, tol=tol).sample(size, rng=self)

    @public_call
    def from_hazard(
        self,
        hazard: Callable[[Any], Any],
        domain: Any = (0, np.inf),
        *,
        points: ArrayLike | None = None,
        tol: float = 1e-10,
        size: Size | None = None,
    ) -> Any:
        """Learn a distribution from its hazard rate, and draw from it. Nothing is cached.

        Parameters
        ----------
        hazard, domain, points, tol
            As in `npext.from_hazard`.
        size : int or tuple of int, optional
            The shape to draw. Without it, one variate is returned.

        Returns
        -------
        float or ndarray
        """
        from ._constructors import from_hazard

        size = _checked_size(size)
        return from_hazard(hazard, domain, points=points, tol=tol).sample(size, rng=self)

    @public_call
    def from_data(
        self,
        data: Any,
        *,
        weights: ArrayLike | None = None,
        weight_kind: str | None = None,
        bounds: Any = None,
        discrete: Any = None,
        method: str | Method = "auto",
        nan_policy: str = "raise",
        censored: ArrayLike | None = None,
        period: float | None = None,
        rng: RandomSource = None,
        size: Size | None = None,
    ) -> Any:
        """Learn a distribution from data, and draw from it.

        Nothing is cached: to draw again, learn once with `npext.from_data`.

        Parameters
        ----------
        data, weights, weight_kind, bounds, discrete, method, nan_policy, censored, period
            As in `npext.from_data`.
        rng, size
            As in `Generator.from_density`.

        Returns
        -------
        float, int or ndarray
        """
        from ._constructors import from_data

        size, rng = _checked_size(size), self if rng is None else rng
        learned = from_data(
            data,
            weights=weights,
            weight_kind=weight_kind,
            bounds=bounds,
            discrete=discrete,
            method=method,
            nan_policy=nan_policy,
            censored=censored,
            period=period,
            rng=rng,
        )
        return learned.sample(size, rng=self)

    def spawn(self, n_children: int) -> list[_Child]:
        """Return `n_children` independent generators that have the same distributions.

        Threads may spawn at the same time.
        """
        bit_generator = self.bit_generator
        # Ours take the seed lock themselves, and a subclass may take its own lock before it.
        is_ours = isinstance(bit_generator, bitgen.NativeBitGenerator)
        with nullcontext() if is_ours else bitgen.seed_lock:
            streams = bit_generator.spawn(bitgen.spawn_count(n_children))
        children: list[Any] = [type(self)(stream) for stream in streams]
        for child in children if self._distributions else ():
            child._set_distributions(self._distributions)
        return children

    def __reduce__(self) -> Any:
        from ._pickling import own_attributes

        distributions = dict(self._distributions)
        attributes = own_attributes(self, {"_distributions", *distributions})
        saved = (distributions, attributes) if attributes else distributions
        return type(self), (self.bit_generator,), saved

    def __setstate__(self, saved: Any) -> None:
        # NumPy passes a bit generator's state. No distribution can have the name of its first key.
        if isinstance(saved, dict) and "bit_generator" in saved:
            self.bit_generator.state = saved
        elif saved is not None:
            distributions, attributes = saved if isinstance(saved, tuple) else (saved, {})
            self._set_distributions(distributions)
            for name, value in attributes.items():
                setattr(self, name, value)


if TYPE_CHECKING:

    class _WithNamedMethods(Generator):
        """Type checkers cannot know the names, so only here do they let any method pass."""

        def __getattr__(self, name: str) -> Callable[..., Any]: ...


@overload
def default_rng(seed: RandomSource = ...) -> Generator: ...
@overload
def default_rng(seed: RandomSource = ..., **distributions: Storable) -> _WithNamedMethods: ...
def default_rng(seed: RandomSource = None, **distributions: Storable) -> Generator:
    """Return a `Generator` on the bit generator that ``numpy.random.default_rng(seed)`` has.

    Parameters
    ----------
    seed : None, int, sequence of ints, SeedSequence, BitGenerator or Generator, optional
        A seed gives NumPy's stream for it. A bit generator, or a Generator's, is shared and not
        copied, and an `npext.Generator` passes its distributions on.
    **distributions : Distribution, Family or Joint
        Each becomes a method, as in `Generator`.

    Returns
    -------
    Generator

    See Also
    --------
    Generator

    Examples
    --------
    >>> ours, numpys = npext.default_rng(42), np.random.default_rng(42)
    >>> np.array_equal(ours.normal(size=10**5), numpys.normal(size=10**5))
    True
    """
    if (seed is None or type(seed) is int) and not distributions:
        # NumPy's own default_rng looks this name up too, and a patch may have replaced it.
        return Generator(_generator.PCG64(seed))  # type: ignore[attr-defined]
    if isinstance(seed, Generator):
        if not distributions:
            return seed
        distributions = {**seed._distributions, **distributions}
    # Before NumPy 2.2, its default_rng does not take a RandomState.
    owner = seed if isinstance(seed, mtrand.RandomState) else _generator.default_rng(seed)
    rng = Generator(owner._bit_generator)  # type: ignore[union-attr]
    if distributions:
        rng._set_distributions(distributions)
    return rng


def _check_bit_generator(bit_generator: Any) -> None:
    if not hasattr(bit_generator, "capsule") or isinstance(bit_generator, type):
        raise _NotABitGenerator(
            f"Generator takes a bit generator, such as Rule30BitGen(seed), not "
            f"{bit_generator!r}; default_rng takes a seed"
        )
    bitgen.bound_struct(bit_generator)


def _checked_size(size: Size | None) -> tuple[int, ...] | None:
    """Refuse a bad size before time and random numbers are spent on learning."""
    from ._arguments import as_shape

    return None if size is None else np.broadcast_to(0.0, as_shape(size)).shape


def _names_of_numpy() -> dict[str, Any]:
    """Return NumPy's other public names, with the fast methods bound to its global RandomState."""
    names = {name: getattr(np.random, name) for name in np.random.__all__ if name not in __all__}
    # A patch may have replaced the functions of numpy.random, but not those of mtrand.
    names |= {name: getattr(mtrand, name) for name in mtrand.__all__ if name not in __all__}
    fast = FAST_METHODS[mtrand.RandomState]
    aliases = dict.fromkeys(["ranf", "sample"], fast["random_sample"])
    return names | {name: MethodType(m, mtrand._rand) for name, m in (fast | aliases).items()}


_borrowed = _names_of_numpy()
__all__ += list(_borrowed)
globals().update(_borrowed, bit_generator=np.random.bit_generator)
