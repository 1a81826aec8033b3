"""A record condensed to its distinct values, so that later work does not grow with its length."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._inputs import Record, first_of_each, kish_size
from ..._law import Law

# Beyond this many distinct values, only a selection is listed. The weight between two of those is
# under a tenth of the Kolmogorov bound for up to 10**7 values; for more, the selection grows.
_MOST_VALUES = 1 << 15
_LISTED_AT_EACH_END = 64
# A fit may use the first of these shares of the promised 1 / sqrt(n) for a short record, and the
# second for a long one. The rest is for unlisted values and for chance in the draws.
_SHARES_OF_NOISE = (0.9, 0.7)
# The powers of ten of n between which that share changes.
_SHORT_AND_LONG = (2.5, 4)


@dataclass(frozen=True, eq=False)
class Tally:
    """Rising values, and for each the observations that equal it and those that it stands for."""

    values: Floats
    ties: Floats  # how many observations equal the value
    tied_mass: Floats  # their weight
    rows: Floats  # how many observations it stands for: its ties, and unlisted ones next to it
    mass: Floats  # their weight
    squares: Floats  # the sum of their squared weights

    def __len__(self) -> int:
        return self.values.size

    def take(self, which: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    def merged(self, starts: NDArray[np.intp]) -> Self:
        """Join each run of values that begins at one of `starts` into its first."""
        sums = (np.add.reduceat(getattr(self, f.name), starts) for f in fields(self)[1:])
        return type(self)(self.values[starts], *sums)

    def without_ties_at(self, where: NDArray[np.bool_]) -> Self:
        """Remove the observations that equal the chosen values."""
        rows = self.rows - where * self.ties
        mass = self.mass - where * self.tied_mass
        rest = replace(
            self,
            ties=np.where(where, 1.0, self.ties),
            tied_mass=np.where(where, 0.0, self.tied_mass),
            rows=rows,
            mass=mass,
            squares=np.where(where, mass**2 / np.maximum(rows, 1), self.squares),
        )
        return rest.take((rows > 0) & (mass > 0))

    @property
    def noise(self) -> float:
        """The total weight divided by the root of the effective number of observations."""
        return float(np.sqrt(self.squares.sum()))

    @property
    def size(self) -> float:
        """The effective number of observations, by Kish's formula."""
        return kish_size(self.mass.sum(), self.squares.sum())

    @property
    def counts(self) -> Floats:
        """The masses, scaled so that they add up to the effective number of observations."""
        return self.mass * (self.size / self.mass.sum())

    @property
    def is_complete(self) -> bool:
        """Whether every observation equals a listed value."""
        return bool((self.rows == self.ties).all())

    def allowed(self, leeway: float = 1.0) -> float:
        """How far a fit's cumulative mass may be from the record's."""
        share = np.interp(np.log10(self.size), _SHORT_AND_LONG, _SHARES_OF_NOISE)
        return float(leeway * share * self.noise + self.tied_mass.max() / 2)

    def misfit(self, law: Law) -> Floats:
        """Return the distance between the two distribution functions, just around each value."""
        total = self.mass.sum()
        middle = (np.cumsum(self.mass) - self.mass / 2) / total
        at = law.cdf(self.values)
        half_jump = self.tied_mass / (2 * total)
        before = at - law.pmf(self.values)
        return np.maximum(np.abs(middle + half_jump - at), np.abs(middle - half_jump - before))


def tally_of(record: Record, required: Floats) -> Tally:
    """Condense a record. Those of the `required` values that occur in it are sure to be listed."""
    values, weights = record.values, record.weights
    first = first_of_each(values)
    counted = record.has_counts
    repeats = weights if counted else record.repeats
    if weights is not None and repeats is None and weights.min() == weights.max():
        weights = None
    listed = _selection(values, weights, first, required)
    # Stretches of observations alternate: equal to a listed value, then between it and the next.
    cuts = np.column_stack([np.searchsorted(values, listed, side) for side in ("left", "right")])
    lengths = np.diff(cuts.ravel(), append=values.size).astype(np.float64)

    def sums(terms: Floats) -> Floats:
        return np.append(np.add.reduceat(terms, cuts.ravel()[:-1]), 0.0) * (lengths > 0)

    def with_neighbours(amounts: Floats) -> Floats:
        return amounts[::2] + (amounts[1::2] + np.roll(amounts[1::2], 1)) / 2

    mass = lengths if weights is None else sums(weights)
    if weights is None or counted:
        rows = squares = mass
    elif repeats is None:
        rows, squares = lengths, sums(weights**2)
    else:
        rows, squares = sums(repeats), sums(weights**2 / repeats)
    return Tally(listed + 0.0, rows[::2], mass[::2], *map(with_neighbours, (rows, mass, squares)))


def _selection(
    values: Floats, weights: Floats | None, first: NDArray[np.bool_], required: Floats
) -> Floats:
    """Return the distinct values, or enough of them: evenly spread in rank and in weight."""
    distinct = np.count_nonzero(first)
    count = max(_MOST_VALUES, int(10 * np.sqrt(values.size)))
    if distinct <= 2 * count:
        return values[first]
    picks = [_ranks(values.size, count), values.searchsorted(required)]
    if weights is not None:
        cumulative = np.cumsum(weights)
        picks.append(cumulative.searchsorted((np.arange(count) + 0.5) / count * cumulative[-1]))
    return np.unique(values[np.minimum(np.concatenate(picks), values.size - 1)])


def _ranks(size: int, count: int) -> NDArray[np.intp]:
    """Return about `count` ranks below `size`, evenly spread, and all of those near the ends."""
    stride = size / count
    # The stride grows gradually from each end, where the tails need single observations.
    end = np.cumsum(np.ceil(np.geomspace(1, stride, 4 * _LISTED_AT_EACH_END)))
    end = np.append(np.arange(_LISTED_AT_EACH_END), _LISTED_AT_EACH_END - 1 + end)
    middle = np.arange(end[-1], size - 1 - end[-1], stride)
    return np.concatenate([end, middle, size - 1 - end]).astype(np.intp)
