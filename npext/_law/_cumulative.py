"""Cumulative probabilities that rounding has not moved.

Twelve weights of 1/12 add up to 0.49999999999999994 after six, which would make the seventh value
the median. The weights themselves were rounded, so exact addition is not enough: a sum that lies
within rounding of a simple fraction is taken to be that fraction.
"""

import numpy as np

from .._arguments import Floats
from .._arrays import EPSILON

# The relative error that rounding the weights, their sum and the quotient can add up to.
SUM_ROUNDING = 16 * EPSILON
# Denominators are kept so small that only this share of arbitrary numbers is near such a fraction.
_BY_CHANCE = 1e-2
# An array longer than this is searched for fractions only if a sample of it has some.
_LONG = 4096
# The size of that sample.
_SAMPLE = 61


def accurate_sums(masses: Floats) -> Floats:
    """Return the running sums from 0, each with one rounding error however many terms it has."""
    sums = np.zeros(masses.size + 1)
    with np.errstate(all="ignore"):
        np.cumsum(masses, out=sums[1:])
        added = sums[1:] - sums[:-1]
        lost = (sums[:-1] - (sums[1:] - added)) + (masses - added)  # Knuth's two-sum
        if lost.any():
            sums[1:] += np.cumsum(lost)
            np.maximum.accumulate(sums, out=sums)
    return sums


def sums_by_group(groups: np.ndarray, masses: Floats) -> Floats:
    """Do what `numpy.bincount` does, without the drift of many repeated terms."""
    with np.errstate(under="ignore"):
        leading = masses.astype(np.float32).astype(float)  # these add with bits to spare
    return np.add(np.bincount(groups, leading), np.bincount(groups, masses - leading), dtype=float)


def cumulative_shares(masses: Floats) -> Floats:
    """Return the running sums from 0, as shares of the last."""
    sums = accurate_sums(masses)
    with np.errstate(all="ignore"):
        shares = sums / sums[-1]
        are_counts = (masses.astype(np.float32) == masses).all()
    return shares if are_counts else np.maximum.accumulate(simple_fractions(shares))


def simple_fractions(shares: Floats, tolerance: float = SUM_ROUNDING) -> Floats:
    """Replace each share that is within a relative `tolerance` of a simple fraction below 1."""
    if shares.size > _LONG:
        sample = shares[np.linspace(0, shares.size - 1, _SAMPLE).astype(np.intp)]
        if not _fractions_by(sample, tolerance)[0].size:
            return shares
    result = shares.copy()
    index, fractions = _fractions_by(shares, tolerance)
    result[index] = fractions
    return result


def _fractions_by(shares: Floats, tolerance: float) -> tuple[np.ndarray, Floats]:
    """Return which shares lie by a fraction, and the fractions, by continued fractions."""
    largest = (_BY_CHANCE / tolerance) ** 0.5
    index = np.flatnonzero((shares > 1 / largest) & (shares < 1 - 1 / largest))
    share = rest = shares[index]
    earlier, denominator = np.zeros(index.size), np.ones(index.size)
    found, fractions = [index[:0]], [share[:0]]
    with np.errstate(all="ignore"):
        while index.size:
            rest = 1 / rest
            whole = np.rint(rest)
            rest -= whole
            earlier, denominator = denominator, whole * denominator + earlier
            fraction = np.rint(share * denominator) / denominator
            simple = np.abs(denominator) <= largest
            hit = simple & (np.abs(fraction - share) <= tolerance * share)
            found.append(index[hit])
            fractions.append(fraction[hit])
            going = np.flatnonzero(simple & ~hit)
            index, share, rest = index[going], share[going], rest[going]
            earlier, denominator = earlier[going], denominator[going]
    return np.concatenate(found), np.concatenate(fractions)


def drift(masses: Floats) -> float:
    """Return the largest relative error of plain running sums, from either end."""
    worst = 0.0
    for ordered in (masses, masses[::-1]):
        exact = accurate_sums(ordered)[1:]
        errors = np.abs(np.cumsum(ordered) - exact)[exact > 0] / exact[exact > 0]
        worst = max(worst, float(errors.max(initial=0.0)))
    return worst
