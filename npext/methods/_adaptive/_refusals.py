"""Tell a function that is no density from one that merely misbehaves where it has no mass."""

import numpy as np

from ._scan import LOG_FLOOR, Scan

# A fault that touches no more than this share of the mass, or of the bulk's width, is rounding.
_HARMLESS = 1e-13


def negative_density(value: float, at: float) -> ValueError:
    return ValueError(
        f"the density is negative ({value:.3g}) at x = {at:.6g}; narrow the domain or clip it "
        "with np.maximum(f, 0), or pass log=True if it is a log density"
    )


def undefined_density(at: float, log: float) -> ValueError:
    if np.isnan(log):
        return ValueError(
            f"the density is not a number (NaN, or a math error) around x = {at:.6g}; narrow the "
            "domain to where it is defined, or use log=True if its terms overflow"
        )
    return ValueError(
        f"the density overflows to infinity around x = {at:.6g}; if it grows without bound, its "
        "area is infinite (check the signs in it), and otherwise pass its logarithm with log=True"
    )


def nothing_found(scan: Scan, evaluations: int) -> ValueError:
    value, at = scan.function.most_negative
    if value < 0:
        return negative_density(value, at)
    if not scan.defined.any():
        return undefined_density(scan.x[scan.x.size // 2], scan.log[scan.x.size // 2])
    return ValueError(
        f"the density is zero, or undefined, at all {evaluations:,} points tried; if it has a "
        "narrow peak, give its place in points= or narrow the domain, and if it underflows, "
        "pass its logarithm with log=True"
    )


def infinite_area(place: float) -> ValueError:
    if np.isinf(place):
        return ValueError(
            f"the density has infinite area: its tail toward {place} falls no faster than 1/x; "
            "check the signs and exponents in it, or give the domain a finite end"
        )
    return ValueError(
        f"the density has infinite area: its pole at x = {place:.6g} is as steep as 1/x or "
        "steeper; check the exponent, or keep the domain away from the pole"
    )


def endless_growth(scan: Scan, low: float, high: float) -> ValueError | None:
    """Return the error to raise if the mass in each decade is not falling where the floats end."""
    for end in (low, high):
        if np.isinf(end):
            distance = scan.x * np.sign(end)
            far = distance > 1e301
            mass = scan.known[far] + np.log(distance[far])
            outer = distance[far] > 1e304
            last, before = mass[outer].max(initial=-np.inf), mass[~outer].max(initial=-np.inf)
            if last > before - 1e-6 and last - scan.log_total > LOG_FLOOR:
                return infinite_area(end)
    return None


def refuse_negative(scan: Scan) -> None:
    value, at = scan.function.most_negative
    if value < 0 and np.log(-value) + np.log(scan.width) - scan.log_total > np.log(_HARMLESS):
        raise negative_density(value, at)


def undefined_near_mass(scan: Scan) -> ValueError | None:
    """Return the error to raise if a stretch of NaN or inf comes near the mass."""
    if scan.defined.all():
        return None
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
            if not abs(at - scan.centre) > 1e10 * scan.width:
                middle = np.clip(at + 5 * margin * (index - neighbour), start, end)
                return undefined_density(middle, scan.log[index])
    return None
