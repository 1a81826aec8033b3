"""What a learner has to say about its result."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import frozen, stored, under_prefix, with_prefix
from .._pickling import by_public_name
from ._transfer import TransferFunction

# Keys that release 0.2 used in some reports, and the keys that all reports have for them now.
_ALIASES = {"tolerance": "tol", "log_integral": "log_area"}
# Where these are 0, no such thing was used or found, and a printed report leaves them out.
_ABSENT_IF_ZERO = ("step", "bandwidth", "heaped")
_SUMMARY = ("method", "error", "table_size", "table_bytes")
# A longer sequence is cut short in a printed report.
_MOST_PRINTED = 6

# What the error measures. A method that is not listed is told apart by its details.
_U_ERROR = "u-error: the largest |F(ppf(u)) - u|"
_TO_DATA = "the largest difference from the data's CDF"
_HELD_OUT = "the largest difference in probability from a held-out sample"
_TO_DENSITY = "the largest difference in probability from the density"
_MEASURES = {
    "auto": _TO_DATA,
    "empirical": _TO_DATA,
    "whitening": _TO_DATA,
    "copula": _HELD_OUT,
    "correlated": "the largest miss of a correlation",
}


class _Details(dict[str, Any]):
    """The details of a report. A released key finds its value too, but is not listed."""

    def __missing__(self, key: str) -> Any:
        if key in self:
            return self[_ALIASES[key]]
        raise KeyError(key)

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(key) or super().__contains__(_ALIASES.get(key))

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """How a distribution was made, and how good it is. Print it for a summary.

    Attributes
    ----------
    method : str
        The learner's name.
    error : float or None
        The measured error. For a density it is the largest ``|F(ppf(u)) - u|``, and for data the
        Kolmogorov distance to them.
    error_measure : str
        What `error` measures, in words.
    table_size : int
        The pieces or point masses in the quantile table.
    table_bytes : int
        The memory that sampling reads.
    history : tuple of float
        The learner's own measure of progress, one value a round.
    details : mapping
        What else the method found. Each key is also an attribute of the report. The same thing
        has the same key in every report: ``tol`` is the error that was asked for, ``log_area`` the
        logarithm of the density's integral or sum, ``evaluations`` the number of points at which
        the function was evaluated, and ``size`` the number of observations.

    See Also
    --------
    AccuracyWarning : Issued where the error is larger than was asked.

    Examples
    --------
    >>> report = npext.from_density(np.cos, (0, 1)).report
    >>> report.method, report.error < 1e-10
    ('adaptive', True)
    """

    method: str
    error: float | None = None
    table_size: int = 0
    table_bytes: int = 0
    history: Iterable[float] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The details of a family's member are its parameters, which the user has named.
        renamed = {} if self.method == "family" else _ALIASES
        details = _Details({renamed.get(k, str(k)): _plain(v) for k, v in self.details.items()})
        plain = {
            "method": str(self.method),
            "error": None if self.error is None else float(self.error),
            "table_size": int(self.table_size),
            "table_bytes": int(self.table_bytes),
            "history": tuple(map(float, self.history)),
            "details": MappingProxyType(details),
        }
        self.__dict__.update(plain)

    @property
    def error_measure(self) -> str:
        """What `error` measures, in words."""
        if "error_measure" in self.details:
            return str(self.details["error_measure"])
        if self.method in _MEASURES:
            return _MEASURES[self.method]
        if "held_out" in self.details:
            return _HELD_OUT
        if "missed_mass" in self.details:  # Only joint distributions have it.
            return _TO_DENSITY if self.method == "adaptive" else _HELD_OUT
        return _U_ERROR

    def __getattr__(self, name: str) -> Any:
        details = self.__dict__.get("details", {})
        if name in details:
            return details[name]
        if name == "transfer" and self.method == "dual":
            table = {key: details.get(key, ()) for key in ("transfer_x", "transfer_y")}
            return TransferFunction.from_details(table, Report("dual", details=table))
        raise AttributeError(f"this report has no {name!r}; its details are {list(details)}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.details]

    def __reduce__(self) -> tuple[Any, ...]:
        sizes = (self.table_size, self.table_bytes)
        return by_public_name(Report), (
            self.method,
            self.error,
            *sizes,
            self.history,
            dict(self.details),
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Report):
            return NotImplemented
        mine, theirs = self.to_arrays(), other.to_arrays()
        return mine.keys() == theirs.keys() and all(
            np.array_equal(mine[name], theirs[name], equal_nan=True) for name in mine
        )

    def __repr__(self) -> str:
        lines = {"method": self.method}
        if self.error is not None:
            lines["error"] = f"{self.error:.2g} ({self.error_measure})"
        if self.table_size:
            lines["table"] = f"{self.table_size:,} pieces, {self.table_bytes / 1000:,.1f} KB"
        if len(history := tuple(self.history)) == 1:
            lines["history"] = f"1 round, at {history[0]:.3g}"
        elif history:
            lines["history"] = f"{len(history)} rounds, from {history[0]:.3g} to {history[-1]:.3g}"
        lines |= {k: _brief(v) for k, v in self.details.items() if self._applies(k, v)}
        width = max(map(len, lines))
        return "\n".join(f"{name:{width}}  {text}" for name, text in lines.items())

    def _applies(self, name: str, value: Any) -> bool:
        """Whether a detail tells the reader of a printed report anything."""
        if isinstance(value, tuple | np.ndarray):
            return bool(value.size if isinstance(value, np.ndarray) else value)
        if self.method == "family":
            return True
        repeats = name == "error_measure" or (name == "distance" and value == self.error)
        return not (value is None or repeats or (name in _ABSENT_IF_ZERO and not value))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return the report as it is stored in a file."""
        arrays = {k: v for k, v in self.details.items() if isinstance(v, np.ndarray)}
        summary = {name: getattr(self, name) for name in _SUMMARY}
        summary["details"] = {k: None if k in arrays else v for k, v in self.details.items()}
        text = np.frombuffer(json.dumps(summary).encode(), np.uint8)
        history = np.array(self.history, np.float64)
        return {"json": text, "history": history, **with_prefix("details", arrays)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Undo `to_arrays`."""
        text, history = stored(arrays, "json", 1, np.uint8), stored(arrays, "history", 1)
        try:
            summary = json.loads(text.tobytes())
            details = summary["details"] | under_prefix("details", arrays)
            return cls(
                **{name: summary[name] for name in _SUMMARY}, history=history, details=details
            )
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as problem:
            raise ValueError(f"the report is not valid: {problem}") from None


def _plain(value: Any, nested: bool = False) -> Any:
    """Return an immutable copy that a file can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return _plain(value.tolist()) if nested else frozen(value.copy(), value.dtype)
    if isinstance(value, tuple | list):
        return tuple(_plain(item, nested=True) for item in value)
    raise TypeError(f"a report cannot hold a {type(value).__name__}")


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return (
            _brief(_plain(value.tolist())) if value.size <= _MOST_PRINTED else f"array{value.shape}"
        )
    if isinstance(value, tuple):
        more = f", ... {len(value):,} in all" if len(value) > _MOST_PRINTED else ""
        return f"({', '.join(map(_brief, value[:_MOST_PRINTED]))}{more})"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
