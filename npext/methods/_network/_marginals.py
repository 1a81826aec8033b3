"""Columns whose values come from a law of their own, at a normal score that the network gives."""

from copy import deepcopy
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._arguments import Floats
from ..._inputs import Record, as_record
from ..._law import Cells, Law
from ...distribution import Distribution, compile_law
from ...joint import Columns
from .._auto import Auto

_TIED_SHARE = 0.01  # point masses that hold less than this are smoothed over
# Ranks are matched at these shares: every point far out in a tail, and a few hundred in the body.
_MATCHED_SHARES = special.ndtr(np.linspace(-4.5, 4.5, 512))
_SCORE_REACH = 3.0  # outputs are scaled to within this, where the normal CDF keeps them apart


def tied_marginals(
    rows: Floats, weights: Floats | None, bounds: Floats, stated: NDArray[np.bool_]
) -> dict[int, Distribution]:
    """Learn by itself each column that has point masses, since a network's output has none."""
    marginals = {}
    for index, column in enumerate(rows.T):
        repeats = np.unique(column, return_counts=True)[1]
        if repeats[repeats > 2].sum() >= _TIED_SHARE * column.size:
            given = stated[index] | np.isfinite(bounds[index])
            limits = [end if ok else None for end, ok in zip(bounds[index], given, strict=True)]
            record = cast(Record, as_record(column, weights, limits))
            marginal = Auto()._learn_record(record, None)
            if marginal.pmf(marginal._law.atoms).sum() >= _TIED_SHARE:
                marginals[index] = marginal
    return marginals


def normal_scores(marginal: Distribution, column: Floats, rng: np.random.Generator) -> Floats:
    """Return the column as a normal variate, with each tie spread evenly over its ranks."""
    spread = (rng.permutation(column.size) + 0.5) / column.size
    shares = marginal.cdf(column) - spread * marginal.pmf(column)
    return special.ndtri(shares.clip(0.25 / column.size, 1 - 0.25 / column.size))


def rank_matched(
    columns: Columns, index: int, outputs: Floats, target: Floats
) -> tuple[Columns, Distribution, Floats]:
    """Send each quantile of one output to the same quantile of the `target` column.

    Training hardly sees a tail, and undoing the compression of a long one magnifies its error.
    Return the columns with that output as a score, the law to look it up in, and the new values.
    """
    values, counts = np.unique(target, return_counts=True)
    shares = (np.cumsum(counts) - counts / 2) / target.size
    kept = np.unique(np.searchsorted(shares, _MATCHED_SHARES).clip(0, values.size - 1))
    # The outermost points have half of their mass beyond them.
    ends = values[[0, -1]] + (values[[0, -1]] - values[[1, -2]]) / 2
    edges = np.r_[ends[0], values[kept], ends[1]].clip(*columns.bounds[index])

    output = outputs[index]
    scale = 2 * _SCORE_REACH / np.ptp(output)
    centre = -scale * (output.min() + output.max()) / 2
    uniforms = special.ndtr(centre + scale * output)
    levels = np.r_[0, np.quantile(uniforms, shares[kept]), 1]
    edges, firsts = np.unique(edges, return_index=True)
    law = Law([Cells.flat(edges, np.diff(np.append(levels[firsts[:-1]], 1)))])
    marginal = compile_law(law, "network")

    columns = deepcopy(columns)
    columns.centres[index], columns.scales[index] = centre, scale
    columns.stretched[index], columns.bounds[index] = False, (-np.inf, np.inf)
    return columns, marginal, marginal.ppf(uniforms)
