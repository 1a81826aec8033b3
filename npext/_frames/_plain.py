"""Write column names and categories as JSON, so that a file needs no pickle."""

import sys
from collections.abc import Callable, Hashable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from importlib import import_module
from typing import Any

import numpy as np

# JSON has strings, numbers, booleans and None. Any other value is a list that begins with a tag.
_READERS: dict[str, Callable[..., Hashable]] = {
    "tuple": lambda *items: items,
    "bytes": bytes.fromhex,
    "decimal": Decimal,
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "time": time.fromisoformat,
    "timedelta": timedelta,
    "Timestamp": lambda text: import_module("pandas").Timestamp(text),
    "Period": lambda text, frequency: import_module("pandas").Period(text, frequency),
    "Interval": lambda *parts: import_module("pandas").Interval(*parts),
}


def to_plain(value: Any) -> Any:
    """Return what JSON can hold, or raise TypeError."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (str, bool, int, float):
        return value
    if (pandas := sys.modules.get("pandas")) is not None:
        if isinstance(value, pandas.Timestamp) or value is pandas.NaT:
            return ["Timestamp", value.isoformat()]
        if isinstance(value, pandas.Period):
            return ["Period", str(value), value.freqstr]
        if isinstance(value, pandas.Interval):
            return ["Interval", to_plain(value.left), to_plain(value.right), value.closed]
    if isinstance(value, tuple):
        return ["tuple", *map(to_plain, value)]
    if isinstance(value, bytes):
        return ["bytes", value.hex()]
    if isinstance(value, Decimal):
        return ["decimal", str(value)]
    if isinstance(value, timedelta):
        return ["timedelta", value.days, value.seconds, value.microseconds]
    for kind in (datetime, date, time):
        if isinstance(value, kind):
            return [kind.__name__, value.isoformat()]
    raise TypeError(f"a {type(value).__name__} cannot be stored; convert it to text or to a number")


def from_plain(plain: Any) -> Hashable:
    """Undo `to_plain`."""
    if isinstance(plain, list):
        return _READERS[plain[0]](*map(from_plain, plain[1:]))
    if isinstance(plain, dict):
        raise TypeError("a name or a category cannot be a mapping")
    return plain
