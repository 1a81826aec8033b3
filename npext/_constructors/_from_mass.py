"""What `from_density` does with a mass function or a discrete SciPy distribution."""

from typing import Any

import numpy as np

from .._arguments import Floats
from .._inputs import (
    MassFunction,
    is_discrete_law,
    require_callable,
    shapes_and_location,
    support_of,
    unpack,
)
from .._law import LARGEST_EXACT_INTEGER, Law
from ..distribution import Distribution, compile_law
from ..methods import Method
from ..methods._adaptive import Adaptive
from ._dispatch import only_method
from ._tabulated import from_pmf

__all__ = ["from_mass", "is_discrete_law"]


def from_mass(
    mass: Any, low: float, high: float, points: Floats, log: bool, tol: float, options: Method
) -> Distribution:
    """Learn a law on the whole numbers from `low` to `high`, both included."""
    adaptive = only_method(Adaptive, options, "a mass function")
    if is_discrete_law(mass):
        return _from_scipy(mass, low, high, points, tol, adaptive)
    if hasattr(mass, "support") and hasattr(mass, "cdf"):
        raise ValueError(
            "discrete=True takes a mass function or a discrete SciPy distribution, and this "
            "distribution is not one; leave discrete out, or pass its pdf to weigh whole numbers"
        )
    require_callable(mass)
    first, last = np.ceil(low), np.floor(high)
    if first > last:
        raise ValueError(f"the domain ({low}, {high}) holds no whole number; widen it")
    return _learn(mass, log, first, last, points, tol, adaptive, has_one_mode=False)


def _learn(
    mass: Any,
    log: bool,
    low: float,
    high: float,
    points: Floats,
    tol: float,
    options: Adaptive,
    has_one_mode: bool,
) -> Distribution:
    from ..methods._discrete import learn_masses

    if max(low, -high) >= LARGEST_EXACT_INTEGER:
        raise ValueError(
            f"the domain ({low:g}, {high:g}) lies beyond 2**53, where floats cannot tell whole "
            "numbers apart; shift k toward 0"
        )
    function = MassFunction(mass, log, low, high, has_one_mode)
    return learn_masses(function, float(low), float(high), points, tol, options)


def _from_scipy(
    law: Any, low: float, high: float, points: Floats, tol: float, options: Adaptive
) -> Distribution:
    family, (first, last) = getattr(law, "dist", law), support_of(law)
    location = shapes_and_location(law)[1]
    own = getattr(family, "distribution", None)
    if isinstance(own, Distribution) and not location:
        listed = own
    elif hasattr(family, "xk"):
        listed = from_pmf(family.xk + location, family.pk)
    else:
        part = unpack(law, low, high)
        has_one_mode = type(family).__module__.startswith("scipy")
        marks = np.append(points, part.points)
        learned = _learn(*part[:4], marks, tol, options, has_one_mode)
        return _shifted(learned, part.shift) if part.shift else learned
    return listed if low <= first and high >= last else listed.truncate(low, high)


def _shifted(learned: Distribution, shift: float) -> Distribution:
    law, report = learned._law, learned.report
    if law.rounds_up:
        raise ValueError(
            "a discrete distribution with this many values must lie on the whole numbers; leave "
            "loc out, and add it to the draws"
        )
    moved = Law(atoms=law.atoms + shift, atom_masses=law.atom_masses)
    return compile_law(moved, report.method, report.error, (), report.details, learned._tol)
