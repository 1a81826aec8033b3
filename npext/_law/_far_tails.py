"""Warn of a tail probability that lies beyond what a law resolves."""

from weakref import WeakKeyDictionary

import numpy as np

from .._arguments import Floats
from .._errors import warn_accuracy
from ._cells import Cells
from ._law import Law

# Tail probabilities down to the first are promised to the relative error of the second. A learner
# that cannot keep that promise warns at once.
PROMISED_TAIL, PROMISED_ERROR = 1e-15, 1e-6
# A smaller tail probability, or a moment, is right to this relative error or comes with a warning.
FAR_ERROR = 1e-4
# Below this the floats themselves run out, and a probability counts as zero.
SMALLEST_TAIL = 1e-300

_limits: WeakKeyDictionary[Law, tuple[float, float]] = WeakKeyDictionary()


def checked_tail(law: Law, probability: Floats, upper: bool) -> Floats:
    """Return the probabilities of one tail as they are, with a warning if any is in doubt."""
    if (limits := _limits.get(law)) is None:
        with np.errstate(all="ignore"):
            limits = _limits[law] = _resolved_down_to(law, False), _resolved_down_to(law, True)
    limit = limits[upper]
    if limit > SMALLEST_TAIL and ((probability < limit) & (probability > SMALLEST_TAIL)).any():
        warn_accuracy(
            f"this tail was resolved only down to a probability of {limit:.0e}, and is "
            "extrapolated or rough beyond; learn the far range by itself, from the logarithm of "
            "the density with log=True"
        )
    return probability


def _resolved_down_to(law: Law, upper: bool) -> float:
    """Return the tail probability, beyond the promised ones, at which the doubt begins."""
    limit = 0.0
    for layer in law.layers:
        cell = _innermost_doubtful(layer, PROMISED_TAIL * law.total, upper)
        if cell is not None:
            edge = cell + (not upper)
            own = (layer.above if upper else layer.below)[edge] / law.total
            # In a mixture, another layer may outweigh this one there.
            whole = float(law.tail(layer.edges[edge], upper))
            if own > FAR_ERROR * whole:
                limit = max(limit, whole)
    return min(limit, PROMISED_TAIL)


def _innermost_doubtful(cells: Cells, promised_mass: float, upper: bool) -> int | None:
    """Return the first cell beyond the promise from which on too much mass may be misplaced."""
    inwards = slice(None, None, -1 if upper else 1)
    masses = cells.masses[inwards]
    tails, errors = np.cumsum(masses), np.cumsum(cells.errors[inwards])
    # An error that is small beside this cell's tail may not be so beside its outer neighbour's.
    beyond, errors_beyond = tails - masses, np.append(0.0, errors[:-1])
    doubtful = (errors > FAR_ERROR * tails) | (errors_beyond > FAR_ERROR * beyond) & (beyond > 0)
    found = np.flatnonzero(doubtful & (beyond < promised_mass))
    return int(np.arange(masses.size)[inwards][found[-1]]) if found.size else None
