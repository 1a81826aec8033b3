"""A ``numpy.random.Generator`` that also draws from learned distributions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from types import MethodType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import RandomSource, Size, as_shape
from ._named_methods import as_method, check_method
from ._pickling import own_attributes
from .bitgen import (
    NativeBitGenerator,
    as_generator,
    bound_struct,
    free_after_fork,
    seed_lock,
    spawn_count,
)
from .distribution import Storable

__all__ = ["Generator", "default_rng"]

if TYPE_CHECKING:  # Type checkers keep NumPy's overloads, which the bulk paths obey.
    from numpy.random import Generator as BulkGenerator

    from .methods import Method
else:
    from ._bulk import BulkGenerator


class _NotABitGenerator(TypeError, ValueError):
    """A TypeError, which code written for NumPy expects to be a ValueError."""


class Generator(BulkGenerator):
    """NumPy's Generator, with learned distributions as methods beside its own.

    Every method of NumPy's gives the same numbers here, and the common ones give them sooner.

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

    def __init__(self, bit_generator: np.random.BitGenerator, **distributions: Storable) -> None:
        if not hasattr(bit_generator, "capsule") or isinstance(bit_generator, type):
            raise _NotABitGenerator(
                f"Generator takes a bit generator, such as Rule30BitGen(seed), not "
                f"{bit_generator!r}; default_rng takes a seed"
            )
        bound_struct(bit_generator)
        self._set_distributions(distributions)
        super().__init__(bit_generator)
        free_after_fork(bit_generator.lock)

    def _set_distributions(self, distributions: Mapping[str, Storable]) -> None:
        for name, distribution in distributions.items():
            check_method(type(self), name, distribution)
        for name in self.__dict__.get("_distributions", ()):
            self.__dict__.pop(name, None)
        self._distributions = dict(distributions)
        for name, distribution in distributions.items():
            setattr(self, name, MethodType(as_method(name, distribution), self))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Callable[..., Any]: ...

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
        rng: RandomSource = None,
        size: Size | None = None,
    ) -> Any:
        """Learn a distribution from a record, and draw from it.

        Nothing is cached: to draw again, learn once with `npext.from_data`.

        Parameters
        ----------
        data, weights, weight_kind, bounds, discrete, method, nan_policy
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
            rng=rng,
        )
        return learned.sample(size, rng=self)

    def spawn(self, n_children: int) -> list[Self]:  # type: ignore[override]
        """Return `n_children` independent generators that have the same distributions.

        Threads may spawn at the same time.
        """
        bit_generator = self.bit_generator
        # Ours take the seed lock themselves, and a subclass may take its own lock before it.
        with nullcontext() if isinstance(bit_generator, NativeBitGenerator) else seed_lock:
            streams = bit_generator.spawn(spawn_count(n_children))
        children = [type(self)(stream) for stream in streams]
        for child in children:
            child._set_distributions(self._distributions)
        return children

    def __reduce__(self) -> Any:
        distributions = self._distributions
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
    if isinstance(seed, Generator):
        if not distributions:
            return seed
        distributions = seed._distributions | distributions
    rng = Generator(as_generator(seed).bit_generator)
    rng._set_distributions(distributions)
    return rng


def _checked_size(size: Size | None) -> tuple[int, ...] | None:
    """Refuse a bad size before time and random numbers are spent on learning."""
    return None if size is None else np.broadcast_to(0.0, as_shape(size)).shape
