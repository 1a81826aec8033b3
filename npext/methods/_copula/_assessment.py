"""How far a copula's draws are from the table's rows, on the scale of each column's shares."""

from collections.abc import Sequence

import numpy as np

from ..._arguments import Floats
from ..._errors import warn_accuracy
from ..._inputs import effective_size
from ..._law import LOWEST_UNIFORM
from ...joint import CopulaMap
from .._joint_error import sample_difference
from .._network import unmatched_share
from ._labels import Codes
from ._scores import Levels

# As many draws as rows are compared, within these limits.
_FEWEST_DRAWS = 2000
_MOST_DRAWS = 6000
# The search for neighbours is slow in many columns, so it gets only so many points.
_NEIGHBOURS = 1000
# The distance is the largest over this many families of nested regions.
_FAMILIES = 16
# Both samples are blurred by this share. Otherwise the least scatter about an exact relation
# between two columns would count as an error of one half.
_RESOLUTION = 0.02
# A missing cell is placed apart from all shares.
_MISSING = -0.25
# A distance is poor if it passes this by more than the noise of both samples.
_POOR_DISTANCE = 0.05


def held_out_error(
    copula: CopulaMap,
    columns: Sequence[Levels],
    rows: Codes,
    weights: Floats,
    rng: np.random.Generator,
) -> float:
    """Return the distance to rows that the copula has not learned."""
    return _distance(_drawn(copula, columns, weights.size, rng), columns, rows, weights, rng)


def assess(
    copula: CopulaMap, columns: Sequence[Levels], weights: Floats, rng: np.random.Generator
) -> dict[str, float]:
    """Compare the copula with the rows that it has learned, and warn if it is poor."""
    draws, rows = _drawn(copula, columns, weights.size, rng), np.arange(weights.size)[:_MOST_DRAWS]
    distance, size = _distance(draws, columns, rows, weights, rng), effective_size(weights[rows])
    allowed = _POOR_DISTANCE + 2 * np.sqrt(1 / size + 1 / draws.shape[1])
    if distance > allowed:
        warn_accuracy(
            f"the draws differ from the table by {distance:.2g} in the probability of some region, "
            f"above {allowed:.2g}; leave out columns that are computed from others, and compute "
            "them from the draws"
        )
    picks = rng.choice(weights.size, _NEIGHBOURS, p=weights / weights.sum())
    learned = _placed(columns, [levels.codes[picks] for levels in columns], rng)
    draws, size = draws[:, :_NEIGHBOURS], 1 / (1 / size + 1 / _NEIGHBOURS)
    return {
        "distance": distance,
        "missed_mass": unmatched_share(learned, draws, size),
        "stray_mass": unmatched_share(draws, learned, size),
    }


def _placed(columns: Sequence[Levels], codes: Sequence[Codes], rng: np.random.Generator) -> Floats:
    middles = [
        np.append((levels.below + levels.up_to) / 2, _MISSING)[code]
        for levels, code in zip(columns, codes, strict=True)
    ]
    return rng.normal(middles, _RESOLUTION)


def _drawn(
    copula: CopulaMap, columns: Sequence[Levels], count: int, rng: np.random.Generator
) -> Floats:
    """Draw rows, and round them to the table's levels, so that rounding counts as no error."""
    uniforms = rng.random((np.clip(count, _FEWEST_DRAWS, _MOST_DRAWS), len(columns)))
    codes = [
        np.where(np.isnan(shares), -1, levels.cuts.searchsorted(shares))
        for levels, shares in zip(columns, copula(uniforms.clip(LOWEST_UNIFORM)).T, strict=True)
    ]
    return _placed(columns, codes, rng)


def _distance(
    draws: Floats, columns: Sequence[Levels], rows: Codes, weights: Floats, rng: np.random.Generator
) -> float:
    record = _placed(columns, [levels.codes[rows] for levels in columns], rng)
    return sample_difference(draws, record, None, weights[rows], _FAMILIES)
