"""Tell a function that is no density from one that merely misbehaves where it has no mass."""

import numpy as np

from ..._arguments import Floats
from ._scan import LOG_FLOOR, Scan

# A fault that touches no more than this share of the mass, or of the bulk's width, is rounding.
_HARMLESS = 1e-13
# A formula that fails this many widths from the bulk is overflowing in a heavy tail.
_FAR_WIDTHS = 1e10
# The last six decades of the floats start here ...
_LAST_DECADES = 1e301
# ... and their outer half here.
_VERY_LAST_DECADES = 1e304


class NotADensityError(ValueError):
    """A refusal, which stands unless rounding noise at one of the `suspects` explains it."""

    suspects: Floats = np.empty(0)


def negative_density(value: float, at: float) -> NotADensityError:
    return NotADensityError(
        f"the density is negative ({value:.3g}) at x = {at:.6g}; narrow the domain or clip it "
        "with np.maximum(f, 0), or pass log=True if it is a log density"
    )


def undefined_density(at: float, log: float) -> NotADensityError:
    if np.isnan(log):
        return NotADensityError(
            f"the density is not a number (NaN, or a math error) around x = {at:.6g}; narrow the "
            "domain to where it is defined, or use log=True if its terms overflow"
        )
    return NotADensityError(
        f"the density overflows to infinity around x = {at:.6g}; if it grows without bound, its "
        "area is infinite (check the signs in it), and otherwise pass its logarithm with log=True"
    )


def nothing_found(scan: Scan, evaluations: int) -> NotADensityError:
    value, at = scan.function.most_negative
    if value < 0:
        return negative_density(value, at)
    if not scan.defined.any():
        return undefined_density(scan.x[scan.x.size // 2], scan.log[scan.x.size // 2])
    return NotADensityError(
        f"the density is zero, or undefined, at all {evaluations:,} points tried; if it has a "
        "narrow peak, give its place in points= or narrow the domain, and if it underflows, "
        "pass its logarithm with log=True"
    )


def infinite_area(place: float) -> NotADensityError:
    if np.isinf(place):
        return NotADensityError(
            f"the density has infinite area: its tail toward {place} falls no faster than 1/x; "
            "check the signs and exponents in it, or give the domain a finite end"
        )
    return NotADensityError(
        f"the density has infinite area: its pole at x = {place:.6g} is as steep as 1/x or "
        "steeper; check the exponent, or keep the domain away from the pole"
    )


def refuse_scan(scan: Scan, low: float, high: float) -> None:
    """Raise if the scan already shows that the function is no density."""
    try:
        refuse_negative(scan)
        _refuse_undefined_near_mass(scan)
    except NotADensityError as refusal:
        borders = np.flatnonzero(np.diff(scan.defined))
        undefined = scan.x[borders + scan.defined[borders]]
        refusal.suspects = np.concatenate(
            [scan.function.most_negative[1:], undefined, scan.summits]
        )
        raise
    _refuse_endless_growth(scan, low, high)


def _refuse_endless_growth(scan: Scan, low: float, high: float) -> None:
    """Raise if the mass in each decade is not falling where the floats end."""
    for end, outermost in ((low, scan.log[0]), (high, scan.log[-1])):
        if abs(end) == np.inf and outermost != -np.inf:
            distance = scan.x * np.sign(end)
            far = distance > _LAST_DECADES
            mass = np.where(scan.defined, scan.log, -np.inf)[far] + np.log(distance[far])
            outer = distance[far] > _VERY_LAST_DECADES
            last, before = mass[outer].max(initial=-np.inf), mass[~outer].max(initial=-np.inf)
            if last > before - 1e-6 and last - scan.log_total > LOG_FLOOR:
                raise infinite_area(end)


def refuse_negative(scan: Scan) -> None:
    value, at = scan.function.most_negative
    if value < 0 and np.log(-value) + np.log(scan.width) - scan.log_total > np.log(_HARMLESS):
        raise negative_density(value, at)


def _refuse_undefined_near_mass(scan: Scan) -> None:
    """Raise if a stretch of NaN or inf comes near the mass."""
    if scan.all_defined:
        return
    changes = np.flatnonzero(np.diff(scan.defined, prepend=True, append=True))
    for first, stop in changes.reshape(-1, 2):
        start, end = scan.x[first], scan.x[stop - 1]
        if end - start <= max(_HARMLESS * scan.width, 4 * np.spacing(abs(start))):
            continue
        for index, neighbour in ((first, first - 1), (stop - 1, stop)):
            if not 0 <= neighbour < scan.x.size:
                continue
            at = scan.x[index]
            margin = 0.1 * abs(at - scan.centre) + abs(at - scan.x[neighbour])
            if scan.mass_between(at - margin, at + margin) < _HARMLESS:
                continue
            # A heavy tail still has mass where its formula overflows, and is extrapolated.
            if not abs(at - scan.centre) > _FAR_WIDTHS * scan.width:
                middle = np.clip(at + 5 * margin * (index - neighbour), start, end)
                raise undefined_density(middle, scan.log[index])
