"""Logarithms of probabilities, accurate near 1 and where the probabilities underflow."""

import numpy as np

from .._arguments import Floats
from .._arrays import TINY
from ._law import Law


def log_of_tail(tail: Floats, other_tail: Floats) -> Floats:
    """Return log(tail), by way of the other tail where that is the smaller and has more digits."""
    with np.errstate(divide="ignore"):
        return np.where(tail < 0.5, np.log(tail), np.log1p(-other_tail) + 0.0)


def log_tail(law: Law, x: Floats, upper: bool) -> Floats:
    """Return the logarithm of P(X > x) if `upper`, and else of P(X <= x)."""
    below, above = law.cdf(x), law.sf(x)
    tail, other_tail = (above, below) if upper else (below, above)
    logs = log_of_tail(tail, other_tail)
    lost = (tail < TINY) & np.isfinite(x)
    if law.layers and lost.any():
        places = np.floor(x[lost]) if law.rounds_up else x[lost]
        closed_form = _log_power_tails(law, places, upper)
        logs[lost] = np.where(np.isfinite(closed_form), closed_form, logs[lost])
    return logs


def log_mass(law: Law, x: Floats) -> Floats:
    """Return the logarithm of P(X = x)."""
    mass = law.pmf(x)
    with np.errstate(divide="ignore"):
        logs = np.asarray(np.log(mass))
    if law.rounds_up:
        # So far out, the density hardly changes from one whole number to the next.
        lost = (mass < TINY) & (x == np.rint(x))
        logs[lost] = law.unrounded.logpdf(x[lost] - 0.5)
    return logs


def _log_power_tails(law: Law, x: Floats, upper: bool) -> Floats:
    """Sum the tails of the power laws that close the layers, as far as x lies in them.

    Beyond x, a power law holds its density at x, times the distance to its anchor, over its rate.
    """
    total = np.full(x.shape, -np.inf)
    for cells in law.layers:
        last = -1 if upper else 0
        left, right = cells.edges[-2:] if upper else cells.edges[:2]
        anchor, outer = cells.anchors[last], cells.edges[last]
        if np.isinf(outer) or outer == anchor:
            with np.errstate(all="ignore"):
                logs = Law([cells]).logpdf(x) + np.log(cells.total) - np.log(law.total)
                logs += np.log(np.abs(x - anchor)) - np.log(abs(cells.rates[last]))
                total = np.logaddexp(total, np.where((x > left) & (x < right), logs, -np.inf))
    return total
