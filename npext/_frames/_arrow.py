"""Columns of pandas that Arrow backs. They are learned as pandas' own types, and converted back."""

from typing import Any

import pandas as pd
import pyarrow as pa

_NULLABLE_TYPES = {
    pa.type_for_alias(name.lower()): pd.api.types.pandas_dtype(name)
    for bits in (8, 16, 32, 64)
    for name in (f"Int{bits}", f"UInt{bits}")
} | {pa.bool_(): pd.BooleanDtype()}
_DECIMALS = ("decimal32", "decimal64", "decimal128", "decimal256")


def without_arrow(series: Any) -> tuple[Any, list[Any]]:
    """Return a series in a type of pandas' own, and a plain description of the type that it had."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        levels, described = without_arrow(pd.Series(series.cat.categories))
        return series.cat.rename_categories(pd.Index(levels)), ["categories", described]
    kind = series.dtype.pyarrow_dtype
    if pa.types.is_nested(kind):
        raise TypeError(f"it holds a {kind}; give each of its parts a column, or leave it out")
    array = pa.chunked_array([array]) if isinstance(array := pa.array(series), pa.Array) else array
    plain = array.to_pandas(types_mapper=_NULLABLE_TYPES.get)
    # Arrow keeps missing floats apart from integers, so these stay real even if they are whole.
    return plain.astype("Float64") if kind == pa.float64() else plain, _describe(kind)


def with_arrow(series: Any, described: list[Any]) -> Any:
    """Undo `without_arrow`."""
    if described[0] == "categories":
        levels = with_arrow(pd.Series(series.cat.categories), described[1])
        return series.cat.rename_categories(pd.Index(levels))
    kind = _rebuild(described)
    if pa.types.is_dictionary(kind):
        codes = series.cat.codes.to_numpy()
        indices = pa.array(codes, mask=codes < 0).cast(kind.index_type)
        levels = _as_array(pd.Series(series.cat.categories), kind.value_type)
        array = pa.DictionaryArray.from_arrays(indices, levels, ordered=kind.ordered)
    else:
        array = _as_array(series, kind)
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


def _as_array(series: Any, kind: Any) -> Any:
    array = pa.array(series, kind if series.dtype == object else None, from_pandas=True)
    return (array if isinstance(array, pa.Array) else array.combine_chunks()).cast(kind)


def _describe(kind: Any) -> list[Any]:
    if pa.types.is_dictionary(kind):
        return ["dictionary", _describe(kind.index_type), _describe(kind.value_type), kind.ordered]
    if pa.types.is_decimal(kind):
        return [f"decimal{kind.bit_width}", kind.precision, kind.scale]
    if pa.types.is_timestamp(kind):
        return ["timestamp", kind.unit, kind.tz]
    if pa.types.is_fixed_size_binary(kind):
        return ["binary", kind.byte_width]
    try:
        pa.type_for_alias(str(kind))
    except ValueError:
        raise TypeError(f"its type {kind} cannot be stored; convert it with astype") from None
    return [str(kind)]


def _rebuild(described: list[Any]) -> Any:
    name, *details = described
    if name == "dictionary":
        return pa.dictionary(_rebuild(details[0]), _rebuild(details[1]), details[2])
    if details and name in (*_DECIMALS, "timestamp", "binary"):
        return getattr(pa, name)(*details)
    return pa.type_for_alias(name)
