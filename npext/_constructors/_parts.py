"""The parts of a mixture or of a correlated distribution, which may be SciPy's."""

from collections.abc import Sequence
from typing import Any

from ..distribution import Distribution
from ._from_density import from_density


def as_distributions(parts: Sequence[Any], name: str) -> list[Distribution]:
    """Keep each Distribution, and learn each distinct SciPy law once."""
    learned: dict[int, Distribution] = {}
    for index, part in enumerate(parts):
        if id(part) not in learned:
            learned[id(part)] = _as_distribution(part, f"{name}[{index}]")
    return [learned[id(part)] for part in parts]


def _as_distribution(part: Any, name: str) -> Distribution:
    if isinstance(part, Distribution):
        return part
    if not (hasattr(part, "support") and hasattr(part, "cdf")):
        raise TypeError(
            f"{name} is a {type(part).__name__}, not a one-dimensional npext.Distribution or "
            "SciPy distribution; convert a function with from_density, and data with from_data"
        )
    try:
        return from_density(part)
    except (TypeError, ValueError) as problem:
        problem.add_note(f"This is about {name}.")
        raise
