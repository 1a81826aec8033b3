"""Dates that keep to a calendar, which are smoothed by their places in its list."""

from dataclasses import replace

import numpy as np

from ..._arguments import Floats
from ..._inputs import Record
from ..._law import Law, merged
from ._estimate import Estimate, estimate, with_shares_as_counts
from ._options import Auto
from ._tally import tally_of

# The places are numbered from here, so that none is taken for a small count.
_FIRST_PLACE = 1000


def estimate_on_calendar(record: Record, places: Floats, options: Auto) -> Estimate:
    """Return point masses at `places`, which are in the order of time.

    A value that is not among them keeps its own share.
    """
    places = places[(places >= record.low) & (places <= record.high)]
    order = np.argsort(places)
    nearest = order[places[order].searchsorted(record.values).clip(max=places.size - 1)]
    listed = places[nearest] == record.values
    rows = np.flatnonzero(listed)[np.argsort(nearest[listed], kind="stable")]
    ends = _FIRST_PLACE + np.array([-0.5, places.size - 0.5])
    low, high = np.where(np.isfinite([record.low, record.high]), ends, [-np.inf, np.inf])
    numbered = replace(
        record,
        values=_FIRST_PLACE + nearest[rows].astype(np.float64),
        weights=None if record.weights is None else record.weights[rows],
        low=low,
        high=high,
    )
    found = estimate(numbered, options)

    weights = np.ones(listed.size) if record.weights is None else record.weights
    masses = np.diff(found.law.cdf(ends[0] + np.arange(places.size + 1))).clip(0)
    masses *= weights[listed].sum() / masses.sum()
    others = record.values[~listed]
    law = Law((), *merged([places, others], [masses, weights[~listed]]), found.law.integer)
    atoms = np.union1d(places[found.atoms.astype(np.intp) - _FIRST_PLACE], others)
    spacing = float(np.ptp(places) / max(places.size - 1, 1))
    # Dates such as 31012024 do not rise with time, so the fit is judged among the places.
    in_order = (np.diff(places) > 0).all()
    return found._replace(
        law=law,
        tally=tally_of(with_shares_as_counts(record), atoms),
        atoms=atoms,
        bounds=np.array([record.low, record.high]),
        step=0.0,
        parts=[part._replace(bandwidth=part.bandwidth * spacing) for part in found.parts]
        if in_order
        else [],
    )
