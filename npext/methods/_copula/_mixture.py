"""Read a Gaussian mixture off a run of the sampler, and pool those of several runs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ._gibbs import PRIOR_ROWS, Chain
from ._labels import Codes

# A component whose rows share one value is kept this many deviations inside that value's interval.
_PURE_MARGIN = 6.0
# A narrower component would need a large table for its distribution function.
_LEAST_DEVIATION = 2e-3
# A component is halved by its pinned columns while it has this many rows.
_PART_ROWS = 10
# It must also have this share of all rows, which limits the number of components.
_PART_SHARE = 1 / 1000
# No half has fewer rows than this, since it draws its labels from its own rows alone.
_FEWEST_PART_ROWS = 3
# This share of their variance is added to a group's columns, which may determine each other.
_RIDGE = 0.05


class Mixture(NamedTuple):
    """Components, and the table's rows that belong to them, with their weights.

    `origins` gives each row's component in the sampler, before that was divided.
    """

    means: Floats
    covariances: Floats
    rows: Codes
    members: Codes
    origins: Codes
    weights: Floats


def mixture_of(chain: Chain, intervals: Floats, groups: Codes) -> Mixture:
    """Return a run's components, without the scores that are pinned to a label.

    `groups` gives the number of that label's group for each score, or -1 if the score is free.
    """
    pinned = groups >= 0
    moments, width = chain.moments(), chain.scores.shape[1]
    # A prior blurs thin shapes, so it is left only where the rows cannot fill every direction.
    prior_rows = PRIOR_ROWS * np.minimum((width + 2) / moments.sizes, 1) ** 2
    rows = np.flatnonzero(chain.weights)
    used, members = np.unique(chain.members[rows], return_inverse=True)
    covariances = chain.covariances(moments, prior_rows)[used]
    mixture = Mixture(moments.means[used], covariances, rows, members, members, chain.weights[rows])
    origins = np.arange(used.size)
    if pinned.any():
        effects = _effects(intervals[1, rows], members, groups)
        mixture, origins = _divided(mixture, chain.scores[rows], effects, pinned)
    low, high, pure = _shared_intervals(intervals[::2, rows][..., ~pinned], members)
    return _kept_inside(mixture, low[origins], high[origins], pure[origins])


def _effects(typical: Floats, members: Codes, groups: Codes) -> Floats:
    """Return what each row's pinned values predict of the scores outside their own groups."""
    sums = np.zeros((members.max() + 1, typical.shape[1]))
    np.add.at(sums, members, typical)
    centred = typical - (sums / np.bincount(members)[:, None])[members]
    products = centred.T @ centred / len(centred)
    slopes = np.zeros(products.shape)
    for group in np.unique(groups[groups >= 0]):
        own, others = groups == group, groups != group
        ridge = np.diag(_RIDGE * products.diagonal()[own] + _LEAST_DEVIATION**2)
        crossed = products[np.ix_(own, others)]
        slopes[np.ix_(own, others)] = np.linalg.solve(products[np.ix_(own, own)] + ridge, crossed)
    return typical @ (slopes / np.sqrt(products.diagonal() + _LEAST_DEVIATION**2))


def _divided(
    mixture: Mixture, scores: Floats, effects: Floats, pinned: NDArray[np.bool_]
) -> tuple[Mixture, Codes]:
    """Divide each component by its pinned scores, and return each part's component too.

    A label tells the other scores nothing but their component. To keep its correlation with them,
    each part gets the means that regression on its own pinned scores predicts.
    """
    free = ~pinned
    least = max(_PART_ROWS, _PART_SHARE * mixture.rows.size)
    by_component = np.split(
        np.argsort(mixture.members), np.cumsum(np.bincount(mixture.members))[:-1]
    )
    means: list[Floats] = []
    covariances, origins = [], []
    members = np.empty_like(mixture.members)
    for origin, rows in enumerate(by_component):
        mean, covariance = mixture.means[origin], mixture.covariances[origin]
        of_free, crossed = covariance[np.ix_(free, free)], covariance[np.ix_(pinned, free)]
        slopes = np.linalg.solve(covariance[np.ix_(pinned, pinned)], crossed)
        parts = _halved(effects[rows], least)
        shares = mixture.weights[rows] / mixture.weights[rows].sum()
        shifts = (scores[rows][:, pinned] - mean[pinned]) @ slopes
        for part in parts:
            members[rows[part]] = len(means)
            shift = shares[part] @ shifts[part] / shares[part].sum()
            means.append(mean[free] + shift)
            shifts[part] -= shift
        # What the pinned scores explain within a part stays in its covariance.
        within = of_free - crossed.T @ slopes + (shifts.T * shares) @ shifts
        covariances += [within if len(parts) > 1 else of_free] * len(parts)
        origins += [origin] * len(parts)
    divided = mixture._replace(means=np.array(means), covariances=np.array(covariances))
    return divided._replace(members=members), np.array(origins)


def _halved(features: Floats, least: float) -> list[Codes]:
    """Halve rows across their widest direction, again and again. Equal rows stay together."""
    parts, waiting = [], [np.arange(len(features))]
    while waiting:
        rows = waiting.pop()
        side = np.zeros(rows.size, bool)
        if rows.size >= least:
            centred = features[rows] - features[rows].mean(axis=0)
            direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
            # Equal rows must get equal places, which a matrix product does not promise.
            places = (centred * direction).sum(axis=1)
            middle = np.sort(places)[rows.size // 2]
            side = min(places > middle, places >= middle, key=lambda half: abs(half.mean() - 0.5))
        if min(side.sum(), (~side).sum()) < _FEWEST_PART_ROWS:
            parts.append(rows)
        else:
            waiting += [rows[side], rows[~side]]
    return parts


def _shared_intervals(ends: Floats, members: Codes) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Return an interval for each component and score, and whether all its rows have that one."""
    order = np.argsort(members)
    starts = np.searchsorted(members[order], np.arange(members.max() + 1))
    least = np.minimum.reduceat(ends[:, order], starts, axis=1)
    pure = (least == np.maximum.reduceat(ends[:, order], starts, axis=1)).all(axis=0)
    return least[0], least[1], pure & (np.bincount(members)[:, None] > 1)  # one row shares nothing


def _kept_inside(mixture: Mixture, low: Floats, high: Floats, pure: NDArray[np.bool_]) -> Mixture:
    """Where all of a component's rows share a tied value, make its draws share it too."""
    deviations = np.sqrt(np.linalg.diagonal(mixture.covariances))
    narrowed = np.where(pure, np.minimum(deviations, (high - low) / (2 * _PURE_MARGIN)), deviations)
    margins = _PURE_MARGIN * narrowed
    inner = np.minimum(np.maximum(mixture.means, low + margins), high - margins)
    scales = np.maximum(narrowed, _LEAST_DEVIATION) / deviations
    covariances = mixture.covariances * (scales[:, :, None] * scales[:, None, :])
    return mixture._replace(means=np.where(pure, inner, mixture.means), covariances=covariances)


def pooled(mixtures: list[Mixture]) -> Mixture:
    """Join several runs. The components are put in order, so that `transform` jumps less."""
    means, covariances, rows, members, origins, weights = map(
        np.concatenate, zip(*mixtures, strict=True)
    )
    firsts = np.cumsum([0] + [len(mixture.means) for mixture in mixtures[:-1]])
    firsts = np.repeat(firsts, [mixture.rows.size for mixture in mixtures])
    order = np.argsort(means[:, :1].sum(axis=1), kind="stable")
    members = np.argsort(order)[members + firsts]
    return Mixture(means[order], covariances[order], rows, members, origins + firsts, weights)
