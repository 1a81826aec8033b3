"""Heaps: levels whose counts stray from any smooth law, as when people favour round numbers.

The levels' probabilities get a Dirichlet prior around the smooth law. Its concentration is learned
from how far the counts stray, and the posterior mean mixes the smooth law with the record.
"""

import numpy as np
from scipy.special import betaln, gammaln, xlogy

from ..._arguments import Floats
from ..._law import Cells, Law
from ._evidence import STRONG_CLAIM, beliefs
from ._tally import Tally

# The odds of the record against the smooth law that are tried.
_ODDS = np.geomspace(1e-2, 1e3, 16)
# A density follows heaps only if most observations lie in ties of this many. With smaller ones, it
# would be a comb of the record's own values.
_LEAST_TIE = 8
# Heaps make the density a staircase, so they must gain at least this much log-likelihood.
_COST = 150
# They must gain this much for each observation too, as a long record's slight misfit cannot.
_COST_PER_OBSERVATION = 0.015
# Two levels are next to each other on a grid if either's interval is this share of their distance.
_ADJACENT = 0.85


def record_share(counts: Floats, probabilities: Floats) -> tuple[float, float]:
    """Return the record's share in the posterior mean, and the evidence that it has one at all.

    `counts` are those of the observed levels, and `probabilities` what the smooth law gives them.
    """
    size, probabilities = counts.sum(), np.maximum(probabilities, 1e-100)
    concentrations = size / _ODDS

    def log_rising(start: Floats, steps: Floats) -> Floats:
        return np.asarray(gammaln(steps) - betaln(start, steps))

    gains = log_rising(concentrations[:, None] * probabilities, counts).sum(axis=1)
    gains -= log_rising(concentrations, size) + xlogy(counts, probabilities).sum()
    shares = beliefs(np.append(gains - STRONG_CLAIM, 0))
    return float(shares[:-1] @ (_ODDS / (1 + _ODDS))), float(gains.max())


def with_heaps(layers: list[Cells], rest: Tally, widths: Floats) -> list[Cells]:
    """Give each level its own share, spread over its rounding interval, if the record is heaped."""
    crowded = len(rest) > 2 and 2 * rest.ties[rest.ties >= _LEAST_TIE].sum() > rest.ties.sum()
    if not (crowded and widths.any()):
        return layers
    smooth = Law(layers)
    left, right = _intervals(rest.values, widths, smooth.support)
    if not (left < right).all():
        return layers
    share, evidence = record_share(rest.counts, smooth.cdf(right) - smooth.cdf(left))
    if evidence < max(_COST, _COST_PER_OBSERVATION * rest.size):
        return layers
    edges = np.union1d(left, right)
    masses = np.bincount(edges.searchsorted(left), share * rest.mass, edges.size - 1)
    faded = [Cells.polynomial(c.edges, (1 - share) * c.masses, c.coefficients) for c in layers]
    return [*faded, Cells.flat(edges, masses)]


def _intervals(values: Floats, widths: Floats, support: tuple[float, float]) -> Floats:
    """Return the left and the right end of each level's interval. Adjacent ones meet midway."""
    widths = np.where(widths > 0, widths, np.median(widths[widths > 0]))
    left, right = values - widths / 2, values + widths / 2
    adjacent = np.maximum(widths[:-1], widths[1:]) > _ADJACENT * np.diff(values)
    left[1:][adjacent] = right[:-1][adjacent] = (values[:-1] / 2 + values[1:] / 2)[adjacent]
    return np.clip([left, right], *support)
