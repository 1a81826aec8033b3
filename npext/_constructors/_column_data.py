"""`from_data` for one column."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from .._arguments import RandomSource
from .._frames import Schema, frame_columns, is_frame, read_frame
from .._inputs import (
    Calendar,
    Record,
    as_censored,
    calendar_of_integers,
    check_weight_kind,
    clean_rows,
    is_censored_data,
    record_of,
    warn_of_changed_integers,
    warn_of_fill_values,
    warn_of_totals,
    wrapped,
)
from .._inputs._table import warn_of_one_column
from ..distribution import Distribution
from ..methods import Auto, Empirical, Method, _auto


def column_from_data(
    data: Any,
    options: Method,
    rng: RandomSource,
    *,
    weights: Any,
    weight_kind: str | None,
    bounds: Any,
    discrete: Any,
    nan_policy: str,
    censored: Any,
    period: Any,
) -> Distribution:
    """Learn one column, from the arguments as the user gave them."""
    check_weight_kind(weight_kind, weights)
    if censored is not None or is_censored_data(data):
        if period is not None:
            raise ValueError(
                "values on a circle have no above or below; leave censored or period out"
            )
        if not isinstance(options, Auto):
            raise ValueError(f"method {options.name!r} takes no censored values; leave method out")
        ranges = as_censored(data, censored, weights, bounds, nan_policy, discrete, weight_kind)
        exact = ranges.lower[ranges.lower == ranges.upper]
        if exact.size:
            exact.sort()
            _warn_of_fill_values(exact, options)
        return _with_schema(_auto.learn_censored(ranges, options), data)

    rows, weights, kept = clean_rows(data, weights, nan_policy)
    if period is not None:
        return _with_schema(
            _periodic(rows, weights, period, bounds, discrete, weight_kind, options), data
        )
    record = cast(Record, record_of(rows, weights, bounds, discrete, weight_kind))
    if record.discrete and not isinstance(options, Auto | Empirical):
        raise ValueError(
            f"method {options.name!r} learns only densities; for discrete=True leave method out"
        )
    # A total is first or last, and is the largest in size. That spares a long column the search.
    if {rows[0, 0], rows[-1, 0]} & {record.values[0], record.values[-1]}:
        warn_of_totals([rows[:, 0]], None, kept)
    if _is_categorical(data) and infers_everything(record, options):
        learned = options._learn_record(replace(record, closed=True), rng)
    else:
        learned = learn_column(record, options, rng)
    warn_of_changed_integers(rows[:, 0], learned._law.atoms)
    return _with_schema(learned, data)


def infers_everything(record: Record, options: Method) -> bool:
    """Tell whether the user has asked for no density, and has left the default method as it is."""
    return isinstance(options, Auto) and options._infers_shape and record.discrete is not False


def learn_column(
    record: Record,
    options: Method,
    rng: RandomSource,
    name: str = "data",
    calendar: Calendar | None = None,
) -> Distribution:
    """Learn a column of numbers, alone or in a table. Dates keep to their `calendar`."""
    _warn_of_fill_values(record.values, options, name)
    if infers_everything(record, options) and (
        calendar := calendar or calendar_of_integers(record.values, name)
    ):
        return _auto.learn_on_calendar(record, calendar, cast(Auto, options))
    return options._learn_record(record, rng)


def _warn_of_fill_values(values: Any, options: Method, name: str = "data") -> None:
    # Whoever lists the point masses has looked at the values.
    if not isinstance(options, Auto) or options.atoms is None:
        warn_of_fill_values(values, name)


def _periodic(
    rows: Any,
    weights: Any,
    period: Any,
    bounds: Any,
    discrete: Any,
    weight_kind: str | None,
    options: Method,
) -> Distribution:
    if not isinstance(options, Auto | Empirical):
        raise ValueError(f"method {options.name!r} takes no period; leave method out")
    circle = wrapped(rows[:, 0], period, bounds)
    # A mark such as 999 shows only before it is wrapped.
    _warn_of_fill_values(cast(Record, record_of(rows, None, None, None, None)).values, options)
    record = record_of(circle.values[:, None], weights, circle.bounds, discrete, weight_kind)
    if circle.is_circle and isinstance(options, Auto):
        return _auto.learn_periodic(cast(Record, record), circle.period, options)
    return options._learn_record(cast(Record, record), None)


def _is_categorical(data: Any) -> bool:
    series = frame_columns(data)[0][1] if is_frame(data) else data
    return str(getattr(series, "dtype", "")).startswith(("category", "dictionary"))


def _with_schema(learned: Distribution, data: Any) -> Distribution:
    """Let a distribution that was learned from a frame draw frames of the same name and type."""
    if not is_frame(data):
        return learned
    # A name or a type that cannot be stored is no reason to refuse the numbers.
    with suppress(TypeError, ValueError, OverflowError):
        schema, (numbers,) = read_frame(data)
        warn_of_one_column(schema, numbers)
        return learned._with_schema(_for_draws(schema, learned))
    return learned


def _for_draws(schema: Schema, learned: Distribution) -> Schema:
    """Return a frame's schema, but with floats in place of categories that were smoothed."""
    levels = schema.columns[0].values()
    law = learned._law
    if not levels or (not law.layers and set(law.atoms.tolist()) <= set(map(float, levels))):  # type: ignore[arg-type]
        return schema
    return schema.with_floats()
