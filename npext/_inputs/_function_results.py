"""Turn whatever a user's function returns into floats."""

from typing import Any

import numpy as np

from .._arguments import Floats

_BARE_TYPES = frozenset({float, int, np.float64})
# An imaginary part below this share of the real one is rounding.
_IMAGINARY_ROUNDING = 1e-14


class Results:
    """Converts the results of one function, and brings quantities to the first unit seen.

    A density's unit is a constant factor, which normalising removes. A logarithm has no unit.
    """

    def __init__(self, is_log: bool, name: str) -> None:
        self._name = name
        self._unit: Any = "" if is_log else None

    def of_array(self, result: Any, count: int) -> Floats | None:
        """Return None unless there is a value for each of the `count` points."""
        if type(result) is np.ndarray:
            if result.shape == (count,) and result.dtype == np.float64:
                return result
        else:
            is_list = isinstance(result, list | tuple)
            result = [self._bare(part) for part in result] if is_list else self._bare(result)
        return _as_floats(result, count, self._name) if np.size(result) == count else None

    def of_points(self, results: list[Any]) -> Floats:
        if _BARE_TYPES.issuperset(map(type, results)):
            return np.fromiter(results, np.float64, len(results))
        return _as_floats([self._bare(result) for result in results], len(results), self._name)

    def _bare(self, result: Any) -> Any:
        kind = type(result)
        if hasattr(kind, "to_value") or hasattr(kind, "m_as"):  # astropy and unyt, pint
            return self._magnitude(result, has_to_value=hasattr(kind, "to_value"))
        if hasattr(kind, "mask") and np.ma.is_masked(result):
            return np.ma.filled(result, np.nan)
        return result

    def _magnitude(self, quantity: Any, has_to_value: bool) -> Any:
        unit = quantity.unit if hasattr(type(quantity), "unit") else quantity.units
        if self._unit is None:
            self._unit = unit
        try:
            return quantity.to_value(self._unit) if has_to_value else quantity.m_as(self._unit)
        except (TypeError, ValueError):
            wanted = f"its earlier unit {self._unit}" if str(self._unit) else "a bare number"
            raise TypeError(
                f"the {self._name} returned the unit {unit}, which cannot be converted to "
                f"{wanted}; return bare numbers in one unit"
            ) from None


def _as_floats(results: Any, count: int, name: str) -> Floats:
    try:
        values = np.asarray(results)
    except ValueError:  # some results are numbers and some are arrays
        values = np.concatenate([np.ravel(result) for result in results])
    if values.size != count:
        raise ValueError(
            f"the {name} returned {values.size} values for {count} points; it must give one each"
        )
    if values.dtype.kind == "O" and not any(v is None or isinstance(v, str) for v in values.flat):
        values = values.astype(complex)
    if values.dtype.kind == "c":
        is_real = np.abs(values.imag) <= _IMAGINARY_ROUNDING * np.abs(values.real)
        values = np.where(is_real, values.real, np.nan)
    if values.dtype.kind not in "biuf":
        raise TypeError(
            f"the {name} must return real numbers, but returned None or text; "
            "check that every branch has a return statement"
        )
    return values.astype(np.float64, copy=False).ravel()
