"""A Family as an unfrozen ``rv_continuous`` or ``rv_discrete``, whose shapes are its parameters."""

import itertools
import keyword
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats

from .._arguments import Floats

# SciPy's methods take these keywords themselves.
_TAKEN = frozenset(["loc", "scale", "moments", "random_state", "discrete"])
# `fit` starts from the best of this many values of each parameter.
_STARTS = 9


def family_to_scipy(family: Any) -> Any:
    if family._mixed:
        raise ValueError(
            "this family is mixed: it has a density and point masses, while a SciPy distribution "
            "is either continuous or discrete; use its own sample, cdf and ppf, or give a table "
            "that runs from 0 to 1 and repeats no x"
        )
    shapes: list[str] = []
    for name in family.params:
        shape = name
        while shape in _TAKEN or keyword.iskeyword(shape) or shape in shapes:
            shape += "_"
        shapes.append(shape)
    kind = DiscreteFamily if family._discrete else ContinuousFamily
    return kind(family=family, shapes=", ".join(shapes), name="npext", a=-np.inf)


class _Bridge:
    """The hooks that both kinds share. Pickles name the two subclasses, so they must not move.

    SciPy passes most hooks only the shapes that `_argcheck` accepts.
    """

    shapes: str

    def __init__(self, *, family: Any, **options: Any) -> None:
        self.family = family
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        # Freezing builds a new instance from these.
        return super()._updated_ctor_param() | {"family": self.family}  # type: ignore[misc]

    def _shape_info(self) -> list[Any]:
        """Describe the shapes to ``scipy.stats.fit``, which then needs no bounds for them."""
        common = {"integrality": self.family._whole_parameters, "inclusive": (True, True)}
        return [
            SimpleNamespace(name=name, domain=list(ends), endpoints=ends, **common)
            for name, ends in zip(self.shapes.split(", "), self.family.params.values(), strict=True)
        ]

    def _argcheck(self, *shapes: Any) -> Any:
        return self.family._has_member(*shapes)

    def _get_support(self, *shapes: Any) -> tuple[Any, Any]:
        valid = self._argcheck(*shapes)
        if np.all(valid):
            return self.family.support(*shapes)
        some = [self.family._spread(name, 1)[0] for name in self.family.params]
        ends = self.family.support(*map(np.where, itertools.repeat(valid), shapes, some))
        return np.where(valid, ends[0], np.nan)[()], np.where(valid, ends[1], np.nan)[()]

    def _rvs(self, *shapes: Any, size: Any = None, random_state: Any = None) -> Any:
        return self.family.sample(size, *shapes, rng=random_state)

    def _cdf(self, x: Floats, *shapes: Any) -> Floats:
        return self.family.cdf(x, *shapes)

    def _sf(self, x: Floats, *shapes: Any) -> Floats:
        return self.family.sf(x, *shapes)

    def _logcdf(self, x: Floats, *shapes: Any) -> Floats:
        return self.family.logcdf(x, *shapes)

    def _logsf(self, x: Floats, *shapes: Any) -> Floats:
        return self.family.logsf(x, *shapes)

    def _ppf(self, q: Floats, *shapes: Any) -> Floats:
        return self.family.ppf(q, *shapes)

    def _isf(self, q: Floats, *shapes: Any) -> Floats:
        return self.family.isf(q, *shapes)

    def _logpxf(self, x: Floats, *shapes: Any) -> Floats:
        # Only fitting calls this, and its search passes through members that are far from the data.
        return self.family._log_density_quietly(x, *shapes)

    def _of_members(self, summary: Callable[[Any], Any], shapes: Any, count: int = 1) -> Any:
        """Summarise each member as a frozen SciPy distribution, in `count` numbers."""

        def of_one(*values: Any) -> Any:
            return summary(self.family.at(*values).to_scipy())

        return np.vectorize(of_one, otypes=[float] * count)(*shapes)

    def _entropy(self, *shapes: Any) -> Any:
        return self._of_members(lambda member: member.entropy(), shapes)

    def _munp(self, n: Any, *shapes: Any) -> Any:
        return self._of_members(lambda member: member.moment(int(n)), shapes)

    def _stats(self, *shapes: Any, moments: str = "mv") -> tuple[Any, ...]:
        # Only what was asked for: a higher moment may diverge, and warn.
        asked = "".join(letter for letter in "mvsk" if letter in moments)
        found = self._of_members(lambda member: member.stats(asked), shapes, len(asked))
        by_letter = dict(zip(asked, found if len(asked) > 1 else [found], strict=True))
        return tuple(map(by_letter.get, "mvsk"))

    def expect(self, func: Any = None, args: Any = (), *others: Any, **keywords: Any) -> Any:
        """Return the mean of ``func(X)`` for the member whose shapes are `args`."""
        if not self._argcheck(*args):
            return np.float64(np.nan)
        return self.family.at(*args).to_scipy().dist.expect(func, (), *others, **keywords)


class ContinuousFamily(_Bridge, stats.rv_continuous):
    """A continuous npext family. Call it with its parameters to freeze it."""

    def _pdf(self, x: Floats, *shapes: Any) -> Floats:
        return self.family.pdf(x, *shapes)

    def _logpdf(self, x: Floats, *shapes: Any) -> Floats:
        return self.family.logpdf(x, *shapes)

    def _fitstart(self, data: Any, args: Any = None) -> Any:
        """Start at the likeliest of a few members, since SciPy's own start may be out of range."""
        if args is None:
            values = data._uncensor() if isinstance(data, stats.CensoredData) else np.ravel(data)
            axes = [self.family._spread(name, _STARTS + 2)[1:-1] for name in self.family.params]
            costs = {
                shapes: -self._logpxf(values, *shapes).sum() for shapes in itertools.product(*axes)
            }
            args = min(costs, key=costs.__getitem__)
            if np.isfinite(costs[args]):
                return (*args, 0.0, 1.0)
        return super()._fitstart(data, args)


class DiscreteFamily(_Bridge, stats.rv_discrete):
    """A discrete npext family. Call it with its parameters to freeze it."""

    def __new__(cls, **options: Any) -> "DiscreteFamily":
        # The parent's version takes only its own arguments.
        return object.__new__(cls)

    def _nonzero(self, k: Floats, *shapes: Any) -> bool:
        # The parent gives no mass to a value that is not whole.
        return True

    def _pmf(self, k: Floats, *shapes: Any) -> Floats:
        return self.family.pmf(k, *shapes)

    def _logpmf(self, k: Floats, *shapes: Any) -> Floats:
        return self.family.logpmf(k, *shapes)

    def rvs(self, *args: Any, **kwargs: Any) -> Any:
        """Draw variates, of the type that the family draws."""
        # The parent would cut every variate down to an integer.
        values = super(stats.rv_discrete, self).rvs(*args, **kwargs)
        return values.item() if np.ndim(values) == 0 else values
