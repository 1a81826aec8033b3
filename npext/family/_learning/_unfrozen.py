"""The density and the support of an unfrozen SciPy distribution, as functions of its parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arguments import as_interval


def unfrozen_functions(
    law: Any, names: list[str], domain: Callable[..., Any], fixed_domain: bool
) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return ``logpdf(x, *values)``, and ``support(*values)`` within the domain.

    `law` is an ``rv_continuous``, or a class of random variables such as ``stats.Normal``.
    """
    is_class = isinstance(law, type)
    if not is_class:
        _check_parameters(law, names)
    circular = getattr(law, "name", None) == "vonmises"

    def call(method: str, values: Any, *arguments: Any) -> Any:
        named = dict(zip(names, values, strict=True))
        if is_class:
            return getattr(law(**named), method)(*arguments)
        return getattr(law, method)(*arguments, **named)

    def support(*values: Any) -> Any:
        stated = domain(*values)
        low, high = stated if fixed_domain else as_interval(stated, "the domain")
        first, last = call("support", values)
        if circular and np.isinf(high - low):
            # SciPy repeats this density along the whole line. One turn is the law.
            named = dict(zip(names, values, strict=True))
            middle, half = named.get("loc", 0.0), np.pi * named.get("scale", 1.0)
            first, last = middle - half, middle + half
        if np.ndim(first) == 0 and np.isnan(first):
            member = ", ".join(f"{n}={v:.6g}" for n, v in zip(names, values, strict=True))
            raise ValueError(
                f"the SciPy distribution is not defined at {member}; narrow the ranges"
            )
        return np.maximum(first, low), np.minimum(last, high)

    return lambda x, *values: call("logpdf", values, x), support


def _check_parameters(law: Any, names: list[str]) -> None:
    if not hasattr(law, "shapes"):
        raise TypeError(
            "a family needs the SciPy distribution unfrozen, as in stats.gamma; to fix some "
            "parameters, pass a function such as lambda x, a: stats.beta.logpdf(x, a, 2), log=True"
        )
    if not hasattr(law, "logpdf"):
        raise TypeError(
            "the SciPy distribution is discrete, so it has no density; tabulate it for "
            "family.from_pmf"
        )
    shapes = law.shapes.replace(",", " ").split() if law.shapes else []
    if not set(shapes) <= set(names) <= {*shapes, "loc", "scale"}:
        raise ValueError(
            f"params must name each shape of {law.name}, {shapes}, and may add 'loc' or 'scale', "
            f"but names {names}; to fix a shape, pass a function that calls logpdf, with log=True"
        )
