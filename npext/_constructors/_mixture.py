"""Mixtures of distributions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import ignore_underflow, warn_accuracy
from .._inputs import as_entries, as_listed
from .._law import Law, RoundedLaw, fewer_layers, merged, whole_law, with_reach_of
from ..distribution import Distribution, compile_derived
from ._parts import as_distributions

# Beside other values, each whole number of a wide discrete law needs an entry of its own. This
# many take about 70 MB.
_MOST_LISTED = 1 << 19
# A whole number whose probability is below this share of the tolerance gets none.
_UNLISTED_SHARE = 0.01
# The share of draws that may fall between the unlisted whole numbers without a warning.
_UNNOTICED = 1e-6


@ignore_underflow
def mixture(distributions: Iterable[Any], weights: ArrayLike) -> Distribution:
    """Mix distributions into one table, which still takes one uniform a variate.

    Parameters
    ----------
    distributions : iterable of Distribution or SciPy distribution
        The components. Their point masses, gaps and tails carry over exactly. SciPy's are learned
        first, as by `from_density`.
    weights : array_like
        The share of each component, up to a factor.

    Returns
    -------
    Distribution

    Warns
    -----
    AccuracyWarning
        If a discrete component is too wide to list, and another has values that are not whole.

    See Also
    --------
    from_density, from_pmf, correlated

    Examples
    --------
    >>> dry, rain = npext.from_pmf([0], [1]), npext.from_histogram([1], [0, 2])
    >>> wet = npext.mixture([dry, rain], [1, 3])
    >>> float(wet.pmf(0))
    0.25
    """
    if not np.iterable(distributions):
        raise TypeError("distributions must be a list of npext or SciPy distributions")
    if isinstance(distributions, Mapping):
        raise TypeError("distributions must be a list, not a mapping; pass its values() or keys()")
    parts = list(as_listed(distributions))
    if not parts:
        raise ValueError("distributions is empty; a mixture needs at least one")
    shares = as_entries(weights, "weights", len(parts))
    parts = as_distributions(parts, "distributions")
    tol = min(part._tol for part in parts)
    laws = [part._law for part, share in zip(parts, shares, strict=True) if share > 0]
    law, step = _mix(laws, shares[shares > 0].tolist(), tol)
    shares = shares / shares.sum()
    law = with_reach_of(law, [part._law for part in parts], shares)
    details = {"components": [part.report.method for part in parts], "weights": shares}
    inherited = float(shares @ [part._learning_error for part in parts])
    return compile_derived(law, "mixture", details, tol, inherited + step)


def _mix(laws: list[Law], shares: Sequence[float], tol: float) -> tuple[Law, float]:
    """Return the mixed law, and the largest point mass that had to be spread out."""
    integer = all(law.integer for law in laws)
    whole = all(not law.has_density and (law.atoms == np.rint(law.atoms)).all() for law in laws)
    step = 0.0
    if not whole:
        laws, step = _without_rounding(laws, shares, tol)
    used = list(zip(laws, shares, strict=True))
    layers = [layer.scaled(share / law.total) for law, share in used for layer in law.layers]
    layers = fewer_layers(layers, tol, whole_edges=whole)
    masses = [law.atom_masses / law.total * share for law, share in used]
    make = whole_law if whole else Law
    return make(layers, *merged([law.atoms for law in laws], masses), integer), step


def _without_rounding(
    laws: list[Law], shares: Sequence[float], tol: float
) -> tuple[list[Law], float]:
    """List the likeliest values of each rounded law, since a table rounds all values or none."""
    laws, step, spread = list(laws), 0.0, 0.0
    most = _MOST_LISTED // max(sum(law.rounds_up for law in laws), 1)
    for index, law in enumerate(laws):
        if isinstance(law, RoundedLaw):
            share = shares[index] / sum(shares)
            laws[index] = listed = law.listed(most, _UNLISTED_SHARE * tol / share)
            for layer in listed.layers:
                spread += share * layer.total / listed.total
                step += share * float(listed.pdf(layer.edges).max())
    if step > tol or spread > _UNNOTICED:
        warn_accuracy(
            f"a discrete component has too many values to list beside one that is not discrete, so "
            f"{spread:.1e} of the draws fall between whole numbers, and the u-error is {step:.1e}; "
            "truncate that component, or choose a component for each draw yourself"
        )
    return laws, step
