"""A density on a circle, with no seam.

The circle is cut open at the record's widest gap, and learned as an interval. That fit knows
nothing across its cut, so a second one is made with the cut on the opposite side. Each of the two
is faded out towards its own cut, and they are added up.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats
from ..._inputs import Record, are_whole, first_of_each
from ..._law import Cells, Law, clip, merged
from ._estimate import Estimate, estimate, with_shares_as_counts
from ._options import Auto
from ._reweighted import reweighted
from ._tally import tally_of
from ._ties import rounding_step

# On the way from its own cut to the other, the first fit fades in between these shares of the way.
_FADE = np.array([0.1, 0.5])
# One fit is enough if it fades out by itself in a gap of at least this share of the circle.
_WIDE_GAP = 0.4
# More evenly spaced values than this are rounded measurements, and no list of directions or months.
_MOST_COMPASS_POINTS = 16
# The places of a discrete distribution are listed, and this many take some tens of megabytes.
_MOST_PLACES = 1 << 21


class _Opened(NamedTuple):
    """A fit on the period that begins at `start`, and the record's values before and after."""

    found: Estimate
    start: float
    original: Floats
    moved: Floats


def estimate_periodic(record: Record, period: float, options: Auto) -> Estimate:
    """Return an estimate between the record's bounds, which are one period apart."""
    distinct = record.values[first_of_each(record.values)]
    gaps = np.diff(distinct, append=distinct[0] + period)
    middles = distinct + gaps / 2
    cut = middles[np.argmax(gaps)]
    tally = tally_of(with_shares_as_counts(record), np.empty(0))
    # The ends of a fit are no walls here, and must not pass for those of a closed list.
    is_rounded = len(tally) > _MOST_COMPASS_POINTS and rounding_step(tally) > 0
    if is_rounded and record.discrete is None and not record.has_shares:
        record = replace(record, discrete=False)
    first = _fit_from(cut, record, period, options)
    law = first.found.law
    fits = [(first, np.zeros(1), np.ones(1))]
    if first.found.parts and (gaps.max() < _WIDE_GAP * period or _reaches_the_cut(first, period)):
        opposite = distinct[0] + (cut + period / 2 - distinct[0]) % period
        other_cut = middles[distinct.searchsorted(opposite, "right") - 1]
        alike = replace(record, discrete=not law.has_density)
        second = _fit_from(other_cut, alike, period, options)
        way = (second.start - first.start) % period
        places = np.concatenate([way * _FADE, period - (period - way) * _FADE[::-1]])
        shares = np.array([0.0, 1.0, 1.0, 0.0])
        turned = np.roll((places - way) % period, 2)
        fits = [(first, first.start + places, shares), (second, second.start + turned, shares)]

    layers, atoms, masses = [], [], []
    for fit, knots, factors in fits:
        own = _listed(fit.found.law)
        for layer in reweighted(own.layers, knots, factors / own.total):
            layers += _within_period(layer, record, period)
        atoms.append(_values_within_period(own.atoms, fit, record, period))
        masses.append(own.atom_masses / own.total * np.interp(own.atoms, knots, factors))
    values, weights = merged(atoms, masses)
    if layers:  # the point masses keep their shares, and the density has the rest
        scale = (1 - weights.sum()) / sum(layer.total for layer in layers)
        layers = [layer.scaled(scale) for layer in layers]
    law = Law(layers, values, weights, not layers and are_whole(values))
    kept = np.sort(_values_within_period(first.found.atoms, first, record, period))
    if first.found.resampled:  # the fit's own tally knows how little the record is worth
        tally = replace(tally, squares=tally.squares * (tally.size / first.found.tally.size))
    bounds = np.array([record.low, record.high])
    return first.found._replace(
        law=law, tally=tally, atoms=law.atoms if layers else kept, bounds=bounds
    )


def _fit_from(cut: float, record: Record, period: float, options: Auto) -> _Opened:
    """Learn the record on one period that begins or ends at `cut`, moving the fewer values."""
    cut = record.low + (cut - record.low) % period
    below = int(record.values.searchsorted(cut))
    start = cut if 2 * below <= record.values.size else cut - period

    def moved(values: Floats) -> Floats:
        return values + period * (values < start) - period * (values >= start + period)

    original = np.roll(record.values, -below)
    weights = None if record.weights is None else np.roll(record.weights, -below)
    # Sorting only mends the rounding of the values that were moved.
    values = np.maximum.accumulate(moved(original)).clip(start, start + period)
    opened = replace(record, values=values, weights=weights, low=start, high=start + period)
    if options.atoms:
        inside = record.low + (np.array(options.atoms) - record.low) % period
        exact = np.where(np.isin(options.atoms, original), options.atoms, inside)
        options = replace(options, atoms=moved(exact).tolist())
    return _Opened(estimate(opened, options), start, original, values)


def _reaches_the_cut(fit: _Opened, period: float) -> bool:
    """Tell whether a fit is cut off at either end, and so does not fade out by itself."""
    low, high = fit.found.law.support
    reach = fit.found.step if not fit.found.law.has_density else 0.0
    return low - reach <= fit.start or high + reach >= fit.start + period


def _listed(law: Law) -> Law:
    """Return a law on many whole numbers as a list of them, which can be moved and faded."""
    if not law.rounds_up:
        return law
    low, high = law.support
    if high - low > _MOST_PLACES:
        raise ValueError(
            "the period holds too many whole numbers to list; round the draws of a density"
        )
    places = np.arange(low, high + 1)
    return Law((), places, law.pmf(places).clip(0))


def _within_period(layer: Cells, record: Record, period: float) -> list[Cells]:
    """Cut cells at the seam, and move each part by whole periods to between the bounds."""
    parts = []
    for shift in (-period, 0.0, period):
        part = clip(layer, record.low + shift, record.high + shift)
        if part is not None:
            edges = (part.edges - shift).clip(record.low, record.high)
            wide = np.diff(edges) > 0  # rounding may close a very narrow cell
            if wide.any():
                edges = np.append(edges[0], edges[1:][wide])
                parts.append(Cells.polynomial(edges, part.masses[wide], part.coefficients[wide]))
    return parts


def _values_within_period(values: Floats, fit: _Opened, record: Record, period: float) -> Floats:
    """Move point masses back between the bounds. The record's own values come back exactly."""
    at = fit.moved.searchsorted(values).clip(max=fit.moved.size - 1)
    back = values + period * (values < record.low) - period * (values >= record.high)
    # The two fits must spell a place of the grid alike.
    back = back.round(12 - int(np.log10(max(period, abs(record.low)))))
    return np.where(fit.moved[at] == values, fit.original[at], back.clip(record.low, record.high))
