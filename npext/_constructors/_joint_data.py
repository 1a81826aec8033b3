"""`from_data` for several columns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .._arguments import RandomSource
from .._frames import naming, wall_clock
from .._inputs import Calendar, Record, Rows, as_record, calendar_of_dates, warn_of_changed_integers
from .._inputs._table import Table, as_table
from .._progress import progress
from ..bitgen import as_generator
from ..distribution import Distribution
from ..joint import MOST_COLUMNS, CopulaDistribution, FrameDistribution, Joint, NetworkDistribution
from ..methods import Auto, Empirical, Method, Network
from ._column_data import learn_column
from ._from_density import from_density

# A smoothed column may be part of a kept combination if it has up to this many values, as the days
# of a month do with a missing one.
_MOST_FEW_VALUES = 32
# Each must have so many rows on average.
_LEAST_ROWS_PER_VALUE = 4


def joint_from_data(
    data: Any,
    options: Method,
    rng: RandomSource,
    *,
    weights: Any = None,
    bounds: Any = None,
    nan_policy: str = "raise",
    discrete: Any = None,
    weight_kind: str | None = None,
) -> Joint:
    """Learn a table, from the arguments as the user gave them."""
    if not isinstance(options, Auto | Network):
        raise ValueError(
            f"several columns can be learned only by the default method or by 'network', not by "
            f"{options!r}; leave method out"
        )
    table = as_table(data, weights, bounds, nan_policy, discrete, weight_kind, MOST_COLUMNS)
    if isinstance(options, Network):
        numbers = _by_network(table, options, rng)
    else:
        # Like the default for one column, this gives the same result for the same data.
        numbers = _by_copula(table, options, as_generator(0 if rng is None else rng))
    return FrameDistribution._assemble(numbers, table.schema) if table.schema else numbers


def _by_network(table: Table, options: Network, rng: RandomSource) -> Joint:
    from ..methods._network import learn_joint_record

    rows = np.column_stack(table.columns)
    if np.isnan(rows).any() or any(table.discrete) or len(table.columns) == 1:
        raise ValueError(
            "the network takes several columns, with neither nan_policy='keep' nor discrete=True; "
            "leave method out"
        )
    record = as_record(rows, table.weights, table.bounds, weight_kind=table.weight_kind)
    return NetworkDistribution._assemble(*learn_joint_record(cast(Rows, record), options, rng))


def _by_copula(table: Table, options: Auto, rng: np.random.Generator) -> Joint:
    from ..methods._copula import kept_combinations, learn_copula, repeats_as_weights

    width = len(table.columns)
    for atom in options.atoms or ():
        if not any(_held([atom], column) for column in table.columns):
            raise ValueError(f"atoms must be values of the table, but {atom} is in no column")
    marginals = []
    # The marginals take roughly as long as the copula.
    with progress("Learning the table", total=2) as bar:
        for index, name in enumerate(table.names):
            with naming(name):
                marginals.append(_marginal(table, index, options))
            bar.advance(1 / width)
        distinct = repeats_as_weights(table, marginals)
        few_valued = [j for j in range(width) if _has_few_values(table, j, marginals[j], options)]
        groups = kept_combinations(distinct, few_valued)
        for index in (index for group in groups for index in group if not table.coded[index]):
            closed = replace(_column_record(table, index), closed=True, discrete=None)
            marginals[index] = Auto()._learn_record(closed, None)
        with np.errstate(under="ignore", over="ignore"):
            learned = learn_copula(distinct, marginals, groups, _standard_normal(), rng, bar)
    return CopulaDistribution._assemble(marginals, *learned)


def _marginal(table: Table, index: int, options: Auto) -> Distribution:
    """Learn the cells of one column that are not missing, as `from_data` would by themselves."""
    column = table.columns[index]
    if np.isnan(column).all():
        return Empirical()._learn_record(Record(np.zeros(1)), None)  # this is never drawn
    record = _column_record(table, index)
    constant = record.values[0] == record.values[-1]
    if constant:
        record = replace(record, discrete=None)
    if table.coded[index]:
        return Empirical()._learn_record(record, None)
    if options.atoms:
        options = replace(options, atoms=_held(options.atoms, column) or None)
    name = f"column {table.names[index]!r}"
    calendar = _calendar(table, index, record)
    marginal = learn_column(record, Auto() if constant else options, None, name, calendar)
    warn_of_changed_integers(column, marginal._law.atoms, name)
    return marginal


def _column_record(table: Table, index: int) -> Record:
    record = as_record(
        table.columns[index],
        table.weights,
        table.bounds[index],
        "omit",
        discrete=table.discrete[index],
        weight_kind=table.weight_kind,
    )
    return cast(Record, record)


def _has_few_values(table: Table, index: int, marginal: Distribution, options: Auto) -> bool:
    """Tell whether a column could be drawn from its own values, should others tie it to them."""
    if not marginal.report.details.get("scale"):  # it is not smoothed
        return True
    if table.discrete[index] is False or not options._infers_shape:
        return False
    # The first rows are enough to rule out most columns.
    column = table.columns[index]
    most = min(_MOST_FEW_VALUES, column.size / _LEAST_ROWS_PER_VALUE)
    return all(np.unique(part).size <= most for part in (column[:1000], column))


def _calendar(table: Table, index: int, record: Record) -> Calendar | None:
    """Return the calendar that a frame's column of dates keeps to, if there is one."""
    if table.schema is None or (clock := wall_clock(table.schema, index)) is None:
        return None
    grid = table.schema.columns[index].grid
    assert grid is not None
    limits = np.array([grid.least / grid.per_unit, grid.most / grid.per_unit])
    return calendar_of_dates(record.values, clock, limits)


def _held(values: Sequence[float], column: NDArray[Any]) -> list[float]:
    return [value for value in values if (column == value).any()]


@cache
def _standard_normal() -> Distribution:
    return from_density(lambda x: np.exp(-x * x / 2))
