"""An unfrozen SciPy distribution as a function and a domain with parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arguments import Floats
from .._parameters import describe


class UnfrozenLaw:
    """An ``rv_continuous``, an ``rv_discrete``, or a class such as ``stats.Normal``.

    `stated` gives the user's domain for each member.
    """

    def __init__(
        self, law: Any, names: list[str], stated: Callable[[Floats], Floats], discrete: bool
    ) -> None:
        self._law, self._names, self._stated = law, names, stated
        kinds = {kind.__name__ for kind in (law if isinstance(law, type) else type(law)).__mro__}
        self.discrete = not kinds.isdisjoint({"rv_discrete", "DiscreteDistribution"})
        if not isinstance(law, type):
            _check_parameters(law, names, self.discrete)
        if discrete and not self.discrete:
            raise ValueError(
                "discrete=True takes a mass function or a discrete SciPy distribution, and this "
                "distribution is continuous; leave discrete out, or pass its pdf to weigh whole "
                "numbers"
            )

    def _call(self, method: str, values: Any, *arguments: Any) -> Any:
        named = dict(zip(self._names, values, strict=True))
        if isinstance(self._law, type):
            return getattr(self._law(**named), method)(*arguments)
        return getattr(self._law, method)(*arguments, **named)

    def log_density(self, x: Any, *values: Any) -> Any:
        return self._call("logpmf" if self.discrete else "logpdf", values, x)

    def ends(self, theta: Floats) -> Floats:
        """Return the part of each member's support that lies in the stated domain."""
        low, high = self._stated(theta).T
        first, last = (np.broadcast_to(end, len(theta)) for end in self._call("support", theta.T))
        if (undefined := np.isnan(first)).any():
            raise self._not_defined(theta[np.argmax(undefined)])
        if getattr(self._law, "name", None) == "vonmises":
            # SciPy repeats this density along the whole line. One turn is the distribution.
            named = dict(zip(self._names, theta.T, strict=True))
            middle, half = named.get("loc", 0.0), np.pi * named.get("scale", 1.0)
            endless = np.isinf(high - low)
            first, last = (
                np.where(endless, middle - half, first),
                np.where(endless, middle + half, last),
            )
        return np.column_stack([np.maximum(first, low), np.minimum(last, high)])

    def _not_defined(self, member: Floats) -> ValueError:
        where = describe(dict(zip(self._names, member, strict=True)))
        remedy = "narrow the ranges"
        for axis, name in enumerate(self._names):
            rounded = np.where(np.arange(member.size) == axis, np.rint(member), member)
            if self.discrete and not np.isnan(self._call("support", rounded)[0]):
                remedy = (
                    f"{name} must be whole, and a family's parameters are not, so fix {name} in a "
                    "function with discrete=True, or list the masses for family.from_pmf"
                )
        return ValueError(f"the SciPy distribution is not defined at {where}; {remedy}")


def _check_parameters(law: Any, names: list[str], discrete: bool) -> None:
    if not hasattr(law, "shapes"):
        raise TypeError(
            "a family needs the SciPy distribution unfrozen, as in stats.gamma; to fix some "
            "parameters, pass a function such as lambda x, a: stats.beta.logpdf(x, a, 2), log=True"
        )
    shapes = law.shapes.replace(",", " ").split() if law.shapes else []
    if not set(shapes) <= set(names) <= {*shapes, *(() if discrete else ("loc", "scale"))}:
        optional = "" if discrete else " and may add 'loc' or 'scale',"
        call = "logpmf, with log=True and discrete=True" if discrete else "logpdf, with log=True"
        raise ValueError(
            f"params must name each shape of {law.name}, {shapes},{optional} but names {names}; "
            f"to fix a shape, pass a function that calls {call}"
        )
