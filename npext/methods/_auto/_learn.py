"""The "auto" method's entries: each makes an estimate, checks it, and compiles it with a report."""

from typing import Any

import numpy as np

from ..._arguments import RandomSource
from ..._errors import warn_accuracy
from ..._inputs import Calendar, CensoredRecord, Record, are_whole
from ...distribution import Distribution, compile_law
from ._censored import estimate_censored
from ._estimate import Estimate, estimate
from ._on_calendar import estimate_on_calendar
from ._options import Auto
from ._periodic import estimate_periodic

# The fits try values that overflow or have no logarithm, and discard them.
_quietly = np.errstate(all="ignore")


@_quietly
def learn_record(record: Record, options: Auto, rng: RandomSource) -> Distribution:
    """Learn a distribution within the promised Kolmogorov distance of the record."""
    return _compiled(estimate(record, options), record, options, {})


@_quietly
def learn_on_calendar(record: Record, calendar: Calendar, options: Auto) -> Distribution:
    """Learn a distribution of dates that keeps to their calendar."""
    found = estimate_on_calendar(record, calendar.places, options)
    return _compiled(found, record, options, {"calendar": calendar.description})


@_quietly
def learn_periodic(record: Record, period: float, options: Auto) -> Distribution:
    """Learn a distribution with no seam between the record's bounds, which are a period apart."""
    found = estimate_periodic(record, period, options)
    # The fit starts its count elsewhere on the circle, so its error at the seam adds to the others.
    return _compiled(found, record, options, {"period": period}, allowance=2)


@_quietly
def learn_censored(record: CensoredRecord, options: Auto) -> Distribution:
    """Learn a distribution from values of which some are known only to lie in a range."""
    found, details = estimate_censored(record, options)
    # The first estimate's noise is far from even, and a limit that suits all of it must be wider.
    return _compiled(found, record.recorded, options, details, allowance=2)


def _compiled(
    found: Estimate, record: Record, options: Auto, extra: dict[str, Any], allowance: float = 1
) -> Distribution:
    if record.ambiguous_weights:
        warn_accuracy(
            "the weights could be the counts or shares of a frequency table, or the weights of a "
            f"sample such as a survey's, and were read as {record.weight_kind!r}; pass "
            "weight_kind='frequency' or weight_kind='importance', or use from_table if they are "
            "the heights of a density"
        )
    tally = found.tally
    error = float(tally.misfit(found.law).max()) if found.parts else 0.0
    promised = allowance * (tally.noise + tally.tied_mass.max() / 2) / tally.mass.sum()
    if error > promised and options.bandwidth is None:
        warn_accuracy(
            f"the result is at a Kolmogorov distance of {error:.2g} from the data, above the "
            f"usual limit of {promised:.2g}; leave atoms, step and discrete to be inferred, or use "
            "method='empirical'"
        )
    main = max(found.parts, key=lambda part: part.cells.total, default=None)
    law, whole = found.law, are_whole(tally.values)
    details = {
        "size": tally.size,
        "weight_kind": record.weight_kind,
        "bounds": tuple(found.bounds),
        "discrete": not law.has_density,
        "whole": whole,
        "atoms": tuple(found.atoms),
        "atom_probabilities": tuple(law.pmf(found.atoms)),
        "step": float(f"{found.step:.6g}") if main else 0.0,
        "heaped": found.heaped,
        "resampled": found.resampled,
        "bandwidth": main.bandwidth if main else 0.0,
        "scale": main.scale if main else None,
    }
    if whole and law.has_density and record.discrete is None:
        details["note"] = "the data are whole numbers; discrete=True draws whole numbers too"
    return compile_law(law, "auto", error, main.history if main else (), details | extra)
