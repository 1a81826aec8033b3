"""Refuse quantities with units, which NumPy would silently turn into bare numbers."""

from functools import lru_cache
from typing import Any

import numpy as np

# No array has more dimensions, so a deeper list is for NumPy to refuse.
_DEEPEST_LIST = 64


def refuse_units(value: Any, name: str) -> None:
    """Raise TypeError if `value` is a quantity of astropy, pint or their kin, or holds one."""
    if (unit := _first_unit(value)) is not None:
        raise TypeError(
            f"{name} has the unit {unit}, and npext works in bare numbers; bring every value to "
            "one unit and take it off, as with x.to_value(unit) in astropy or x.m_as(unit) in pint"
        )


def _first_unit(value: Any) -> str | None:
    level, seen = [value], set()
    for _ in range(_DEEPEST_LIST):
        below: list[Any] = []
        for item in level:
            if (unit := _own_unit(item)) is not None:
                return unit
            if id(item) in seen:
                continue
            if isinstance(item, np.ndarray):
                parts: Any = item.ravel() if item.dtype.kind == "O" else ()
            else:
                parts = item if isinstance(item, list | tuple) else ()
            if len(parts):
                seen.add(id(item))
                # A long list has few types, so asking those is much quicker than asking each entry.
                if suspects := set(filter(_may_hold_units, set(map(type, parts)))):
                    below += [part for part in parts if type(part) in suspects]
        if not below:
            break
        level = below
    return None


def _own_unit(value: Any) -> str | None:
    # A pandas column keeps its unit in its dtype.
    for owner in (value, getattr(value, "dtype", None)):
        attribute = _unit_attribute(type(owner))  # type: ignore[arg-type]
        unit = getattr(owner, attribute) if attribute else None
        # Dates give their resolution as text, and that is no physical unit.
        if not isinstance(unit, str | None) and str(unit) not in ("", "dimensionless"):
            return str(unit)
    return None


@lru_cache
def _unit_attribute(kind: type) -> str | None:
    # The class is asked, since a data frame shows a column named "unit" as an attribute.
    return next((name for name in ("unit", "units") if hasattr(kind, name)), None)


def _may_hold_units(kind: Any) -> bool:
    return issubclass(kind, list | tuple | np.ndarray) or _unit_attribute(kind) is not None
