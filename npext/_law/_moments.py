"""Moments of a law, with the tails integrated to infinity."""

from math import comb

import numpy as np

from .._arguments import Floats
from .._arrays import ragged_range
from .._errors import warn_accuracy
from . import _polynomials as polynomials
from ._cells import Cells, decayed, span
from ._far_tails import FAR_ERROR
from ._law import Law

# A fitted exponent this close to the one at which a moment diverges counts as diverging.
_EXPONENT_MARGIN = 1e-6
# The exponent of a guessed tail may still be drifting. The moment counts as diverging only if it
# would do so after this many times the drift that the outer half of the resolved range shows.
_DRIFT_MARGIN = 10.0
# A moment of which more than this share is in doubt is given as NaN.
_HOPELESS_SHARE = 0.01
# Cells with less than this probability beyond them count as the tails.
_BULK_TAIL = 1e-3
# A 16-point Gauss rule is exact to rounding for an exponential over this many e-folds.
_PANEL_FOLDS = 12.0
# This many panels a cell bound the memory, and span far more than the range of a float.
_MOST_PANELS = 4096


def scaled_moment(law: Law, order: int, centre: float = 0.0) -> tuple[float, float]:
    """Return E[((X - centre) / unit) ** order] and the unit, which keeps the powers in range."""
    with np.errstate(all="ignore"):
        finite = [x for x in (*law.ppf([1e-3, 1 - 1e-3]), *law.atoms[:1], *law.atoms[-1:])]
        unit = float(np.ldexp(0.5, np.frexp(np.abs(np.array(finite) / 2 - centre / 2).max())[1]))
        unit = unit * 2
        terms = [law.atom_masses * (law.atoms / unit - centre / unit) ** order]
        doubt, diverges = 0.0, False
        for layer in law.layers:
            terms.append(_cell_moments(layer, order, centre, unit))
            doubt += _doubt(layer, terms[-1], order)
            diverges |= _diverges(layer, order)
        parts = np.concatenate(terms) / (1.0 if not law.layers else law.total)
        value = parts.sum() / (law.total if not law.layers else 1.0)
        share = doubt / law.total / np.abs(parts).sum() if doubt else 0.0
        if not (share <= FAR_ERROR or diverges):
            value = _doubted(value, order, share)
    return float(value), unit


def _doubted(value: float, order: int, share: float) -> float:
    hopeless = not share < _HOPELESS_SHARE
    outcome = "may diverge, and is given as NaN" if hopeless else f"may be off by {share:.0e}"
    warn_accuracy(
        f"moment {order} rests on a tail that is rough, or too far out to be resolved, so it "
        f"{outcome}; give the domain a finite end, or integrate the density itself"
    )
    return np.nan if hopeless else value


def _doubt(cells: Cells, terms: Floats, order: int) -> float:
    """Return by how much the sum of the cells' `terms` may be off because of their tails."""
    # The error of the bulk is the law's reported one, which a moment need not repeat.
    outer = np.minimum(cells.below[1:], cells.above[:-1]) < _BULK_TAIL * cells.total
    shares = np.where(cells.masses > 0, cells.errors / cells.masses, 0.0)
    doubts = np.where(outer & (shares > 0), np.abs(terms) * shares, 0.0)
    for cell in _endless_tails(cells):
        decay = abs(cells.rates[cell])
        if shares[cell] < 1 and decay > order:
            # The nearer the moment is to diverging, the more it depends on the exponent. A
            # mere guess is in doubt as a whole already.
            doubts[cell] = abs(terms[cell]) * shares[cell] * decay / (decay - order)
    return float(doubts.sum())


def _endless_tails(cells: Cells) -> list[int]:
    return [end for end in (0, -1) if np.isinf(cells.edges[end]) and cells.masses[end] > 0]


def _diverges(cells: Cells, order: int) -> bool:
    """Whether a tail is known to be too heavy for the moment."""
    return any(
        abs(cells.rates[cell]) <= order + _EXPONENT_MARGIN
        and (
            cells.errors[cell] <= FAR_ERROR * cells.masses[cell]
            or _stays_heavy(cells, order, cell < 0)
        )
        for cell in _endless_tails(cells)
    )


def _stays_heavy(cells: Cells, order: int, upper: bool) -> bool:
    """Whether a guessed tail that is too heavy for the moment shows no sign of getting lighter."""
    cell, tails = (-1, cells.above[:-1]) if upper else (0, cells.below[:0:-1])
    edges = cells.edges[:-1] if upper else cells.edges[:0:-1]
    halfway = int(np.argmax(tails <= np.sqrt(tails[-1]) * np.sqrt(cells.total)))
    distances = np.abs(edges[[halfway, -1]] - cells.anchors[cell])
    earlier = np.log(tails[halfway] / tails[-1]) / np.diff(np.log(distances))[0]
    decay = abs(cells.rates[cell])
    return bool(
        np.maximum(earlier, decay + _DRIFT_MARGIN * (decay - earlier)) <= order + _EXPONENT_MARGIN
    )


def _cell_moments(cells: Cells, order: int, centre: float, unit: float) -> Floats:
    left, right = cells.edges[:-1], cells.edges[1:]
    means = np.zeros(left.size)
    live = cells.masses > 0
    plain = np.isnan(cells.rates) & live
    y, weights = polynomials.gauss((order + cells.coefficients.shape[1]) // 2 + 1)
    x = polynomials.spread((left[plain] - centre) / unit, (right[plain] - centre) / unit, y)
    heights = cells.masses[plain, None] * polynomials.evaluate(cells.coefficients[plain], y)
    means[plain] = _weighted_powers(heights, x, order) @ weights

    shaped = np.flatnonzero(live & ~plain)
    lengths = span(left[shaped], right[shaped], cells.anchors[shaped])
    endless = np.isinf(lengths)
    for cell in shaped[endless]:
        means[cell] = _endless_moment(cells, cell, order, centre, unit)
    bounded = shaped[~endless]
    means[bounded] = _bounded_moments(cells, bounded, lengths[~endless], order, centre, unit)
    return means


def _weighted_powers(weights: Floats, x: Floats, order: int) -> Floats:
    """Return weights * x**order, also where the power alone would overflow."""
    direct = weights * x**order
    by_logs = np.sign(x) ** order * np.exp(np.log(np.abs(weights)) + order * np.log(np.abs(x)))
    return np.where(np.isfinite(direct), direct, by_logs)


def _endless_moment(cells: Cells, cell: int, order: int, centre: float, unit: float) -> float:
    """Integrate a power law that runs from its heavy edge to its anchor or to infinity."""
    rate, anchor = cells.rates[cell], cells.anchors[cell]
    heavy, light = cells.edges[cell : cell + 2][:: 1 if rate < 0 else -1]
    decay, outwards = abs(rate), np.isinf(light)
    if outwards and decay <= order + _EXPONENT_MARGIN:
        return float(light**order)
    powers = np.arange(order + 1)
    reach = _weighted_powers(cells.masses[cell], (heavy - anchor) / unit, powers)  # type: ignore
    shares = decay / (decay - powers if outwards else decay + powers)
    binomials = np.array([float(comb(order, power)) for power in range(order + 1)])
    return float((binomials * ((anchor - centre) / unit) ** powers[::-1] * reach) @ shares)


def _bounded_moments(
    cells: Cells, which: np.ndarray, lengths: Floats, order: int, centre: float, unit: float
) -> Floats:
    """Integrate exponential cells by Gauss panels in their own coordinate."""
    rates, anchors = cells.rates[which], cells.anchors[which]
    folds = (np.abs(rates) + order * ~np.isnan(anchors)) * lengths
    counts = np.clip(np.ceil(folds / _PANEL_FOLDS), 1, _MOST_PANELS).astype(np.intp)
    owner, rank = ragged_range(counts)
    y, weights = polynomials.gauss(16 + order // 2)
    step = (lengths / counts)[owner, None]
    s = step * (rank[:, None] + (1 + y) / 2)  # from the heavy edge
    heavy = np.where(rates < 0, cells.edges[which], cells.edges[which + 1])[owner, None]
    way = np.where(rates < 0, 1.0, -1.0)[owner, None]
    distance = heavy - anchors[owner, None]
    move = np.where(np.isnan(distance), way * s, distance * np.expm1(way * np.sign(distance) * s))
    heights = (cells.masses[which] / decayed(np.abs(rates), lengths))[owner, None] * step
    heights = heights * np.exp(-np.abs(rates)[owner, None] * s)
    panels = _weighted_powers(heights, ((heavy - centre) + move) / unit, order) @ weights
    return np.bincount(owner, panels, which.size).astype(float)
