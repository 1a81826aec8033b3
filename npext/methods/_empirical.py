"""The "empirical" method: a point mass at each value of the record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arguments import RandomSource
from .._inputs import Record, are_whole, first_of_each
from .._law import Law
from ..distribution import Distribution, compile_law
from ._base import Method


@dataclass(frozen=True)
class Empirical(Method):
    """The data's own values, each as likely as its weight.

    See Also
    --------
    Auto : A smooth estimate, which also draws values that the data lack.

    Examples
    --------
    >>> fit = npext.from_data([2, 2, 3, 7], method=npext.methods.Empirical())
    >>> float(fit.pmf(2))
    0.5
    """

    name = "empirical"
    _targets = ("record",)

    def _learn_record(self, record: Record, rng: RandomSource) -> Distribution:
        """Give each distinct value its share of the weight."""
        if record.discrete is False:
            raise ValueError(
                "method 'empirical' draws only the data's own values; for discrete=False "
                "leave method out"
            )
        values, weights = record.values, record.weights
        first = first_of_each(values)
        if first.all():
            masses = np.ones(values.size) if weights is None else weights
        else:
            starts = np.flatnonzero(first)
            values = values[starts]
            if weights is None:
                masses = np.diff(starts, append=record.values.size).astype(np.float64)
            else:
                masses = np.add.reduceat(weights, starts)
            del starts
        values += 0.0  # no negative zero
        law = Law(atoms=values, atom_masses=masses, integer=are_whole(values))
        return compile_law(law, "empirical", error=0.0)
