"""Mixtures of distributions."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_weights
from .._errors import ignore_underflow
from .._law._law import Law
from ..distribution._distribution import Distribution, compile_derived


@ignore_underflow
def mixture(distributions: Iterable[Distribution], weights: ArrayLike) -> Distribution:
    """Mix distributions into one table, which still takes one uniform a variate.

    Parameters
    ----------
    distributions : iterable of Distribution
        The components. Their point masses, gaps and tails carry over exactly.
    weights : array_like
        The share of each component, up to a factor.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> from npext import from_histogram, from_pmf
    >>> wet = mixture([from_pmf([0], [1]), from_histogram([1], [0, 2])], [1, 3])
    >>> float(wet.pmf(0))
    0.25
    """
    if not np.iterable(distributions):
        raise TypeError("distributions must be a list of npext distributions")
    parts = list(distributions)
    if not parts:
        raise ValueError("distributions is empty; a mixture needs at least one")
    for index, part in enumerate(parts):
        if not isinstance(part, Distribution):
            raise TypeError(
                f"distributions[{index}] is a {type(part).__name__}, not a one-dimensional "
                "npext.Distribution; convert it with from_density or from_pmf"
            )
    shares = as_weights(weights, "weights", len(parts))
    used = [(part._law, share) for part, share in zip(parts, shares, strict=True) if share > 0]
    layers = [layer.scaled(share / law.total) for law, share in used for layer in law.layers]
    atoms, owner = np.unique(np.concatenate([law.atoms for law, _ in used]), return_inverse=True)
    masses = np.concatenate([law.atom_masses / law.total * share for law, share in used])
    integer = all(law.integer for law, _ in used)
    law = Law(layers, atoms, np.bincount(owner, masses), integer)
    shares = shares / shares.sum()
    details = {"components": [part.report.method for part in parts], "weights": shares}
    inherited = float(shares @ [part._learning_error for part in parts])
    return compile_derived(law, "mixture", details, min(part._tol for part in parts), inherited)
