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


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """How a distribution was made, and how good it is. Print it for a summary.

    Attributes
    ----------
    method : str
        The learner's name.
    error : float or None
        The measured error. For a density it is the largest ``|F(ppf(u)) - u|``; for a record,
        the Kolmogorov distance to it; in several dimensions, a held-out distance.
    table_size : int
        The pieces or point masses in the quantile table.
    table_bytes : int
        The memory that sampling reads.
    history : tuple of float
        The learner's own measure of progress, one value a round.
    details : mapping
        What else the method found. Each key is also an attribute of the report.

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
        plain = {
            "method": str(self.method),
            "error": None if self.error is None else float(self.error),
            "table_size": int(self.table_size),
            "table_bytes": int(self.table_bytes),
            "history": tuple(map(float, self.history)),
            "details": MappingProxyType({str(k): _plain(v) for k, v in self.details.items()}),
        }
        self.__dict__.update(plain)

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
            lines["error"] = f"{self.error:.2g}"
        if self.table_size:
            lines["table"] = f"{self.table_size:,} pieces, {self.table_bytes / 1000:,.1f} KB"
        if len(history := tuple(self.history)) == 1:
            lines["history"] = f"1 round, at {history[0]:.3g}"
        elif history:
            lines["history"] = f"{len(history)} rounds, from {history[0]:.3g} to {history[-1]:.3g}"
        lines |= {name: _brief(value) for name, value in self.details.items()}
        width = max(map(len, lines))
        return "\n".join(f"{name:{width}}  {text}" for name, text in lines.items())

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


_SUMMARY = ("method", "error", "table_size", "table_bytes")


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
        return _brief(_plain(value.tolist())) if value.size <= 6 else f"array{value.shape}"
    if isinstance(value, tuple):
        more = f", ... {len(value):,} in all" if len(value) > 6 else ""
        return f"({', '.join(map(_brief, value[:6]))}{more})"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
