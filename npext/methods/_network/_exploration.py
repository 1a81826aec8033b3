"""Weighted points from a density in several dimensions, by adaptive importance sampling.

A mixture is fitted to points in every mode, and refined until its draws have nearly even weights.
"""

import numpy as np
from scipy import special

from ..._arguments import Floats
from ..._inputs import JointFunction, effective_size
from .._joint_search import FARTHEST, REMEDY, find_every_mode
from ._samples import far_apart, nearest, regular_picks

# The points in each of the two final sets. Their noise is below what a network can reach.
_FINAL_POINTS = 2**16
# The draws by which a mixture is judged in each round.
_TRIAL_POINTS = 2**14
# The next mixture is fitted to this many of them, picked by weight.
_FITTED_POINTS = 4096
# Enough components to follow a curve, or to give each of several modes a few.
_COMPONENTS = 24
# Components with tails this long keep the weights bounded.
_DEGREES_OF_FREEDOM = 5
# The points are given to their likeliest components, and those fitted again, this many times.
_REGROUPINGS = 5
# This share of the draws is divided evenly among the components, so that a light mode is seen well.
_EVEN_SHARE = 0.3
# This share goes to one wide component, which looks between and beyond the others.
_WIDE_SHARE = 0.05
# Weighted points with a smaller effective size than this cannot stand for the density.
_LEAST_USABLE_SIZE = 100
# A round is fair if its effective size is enough to fit a mixture to.
_FAIR_SIZE = 300
# It is good if the effective size is this large, and a better one would gain little.
_GOOD_SIZE = _TRIAL_POINTS / 4
# Refinement ends after this many fair rounds in a row if one of them was good,
_GOOD_ROUNDS = 3
# after this many if none was,
_FAIR_ROUNDS = 8
# and after this many rounds in any case.
_MOST_ROUNDS = 25
# Weights that are too uneven are raised to this power, again and again.
_FLATTENING = 0.7
# This share of the draws may meet NaN, which far from the mass is mere overflow.
_UNDEFINED_SHARE = 0.002


class _Proposal:
    """A mixture of Student distributions, in coordinates that compress long tails."""

    def __init__(self, points: Floats, rng: np.random.Generator) -> None:
        low, self._centre, high = np.quantile(points, [0.05, 0.5, 0.95], axis=1, keepdims=True)
        self._scale = np.maximum(high - low, 4 * np.spacing(np.abs(self._centre)))
        sample = np.arcsinh((points - self._centre) / self._scale)
        dimension, size = sample.shape

        owners = nearest(sample, far_apart(sample, _COMPONENTS, rng))
        for _ in range(_REGROUPINGS):
            groups = [sample[:, owners == owner] for owner in np.unique(owners)]
            counts = np.array([group.shape[1] for group in groups])
            self._shares = (1 - _EVEN_SHARE) * counts / size + _EVEN_SHARE / counts.size
            self._means = [group.mean(axis=1, keepdims=True) for group in groups]
            self._roots = []
            for group in groups:
                covariance = np.cov(group, bias=True)
                # Few points say little about a direction, so a small group is made rounder.
                ridge = covariance.diagonal() * (dimension / group.shape[1]) ** 2 + 1e-14
                self._roots.append(np.linalg.cholesky(covariance + np.diag(ridge)))
            owners = self._log_components(sample).argmax(axis=0)
        self._shares = np.append((1 - _WIDE_SHARE) * self._shares, _WIDE_SHARE)
        self._means.append(np.zeros((dimension, 1)))
        self._roots.append(np.eye(dimension) / 2)

    def _log_components(self, sample: Floats) -> Floats:
        logs = np.empty((self._shares.size, sample.shape[1]))
        for row, share, mean, root in zip(
            logs, self._shares, self._means, self._roots, strict=True
        ):
            squares = np.sum((np.linalg.inv(root) @ (sample - mean)) ** 2, axis=0)
            row[:] = np.log(share) - np.log(root.diagonal()).sum()
            row -= (
                (_DEGREES_OF_FREEDOM + len(sample)) / 2 * np.log(1 + squares / _DEGREES_OF_FREEDOM)
            )
        return logs

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return points and the logarithm of their density, up to a constant."""
        parts = []
        counts = np.bincount(regular_picks(self._shares, count), minlength=self._shares.size)
        for size, mean, root in zip(counts, self._means, self._roots, strict=True):
            spread = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, size))
            parts.append(mean + root @ rng.normal(size=(len(mean), size)) * spread)
        sample = np.hstack(parts)
        logs = special.logsumexp(self._log_components(sample), axis=0)
        logs -= np.logaddexp(sample, -sample).sum(axis=0)
        return self._centre + self._scale * np.sinh(sample), logs


def _weighted_draws(
    density: JointFunction, proposal: _Proposal, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Return the draws with positive weight, their log weights, and those with none defined."""
    points, proposed = proposal.draw(count, rng)
    logs = density.logs_or_nan(points) - proposed
    kept = np.isfinite(logs)
    if not kept.any():
        raise ValueError(f"the mass of the density is too thin to be sampled; {REMEDY}")
    return points[:, kept], logs[kept] - logs[kept].max(), points[:, np.isnan(logs)]


def _adapt(density: JointFunction, hints: Floats, rng: np.random.Generator) -> _Proposal:
    points = find_every_mode(density, hints, rng)
    settled, best, best_size = 0, None, 0.0
    for _ in range(_MOST_ROUNDS):
        if not np.abs(points).max() < FARTHEST:
            break
        proposal = _Proposal(points, rng)
        points, logs, _ = _weighted_draws(density, proposal, _TRIAL_POINTS, rng)
        size = effective_size(np.exp(logs))
        # A proposal that looked good may only have missed what a later one found.
        settled = settled + 1 if size > _FAIR_SIZE else 0
        if settled <= 1 or size > best_size:
            best, best_size = proposal, size
        if settled >= (_GOOD_ROUNDS if best_size > _GOOD_SIZE else _FAIR_ROUNDS):
            break
        # Flatten weights that are too uneven to fit a mixture to.
        while effective_size(np.exp(logs)) < min(_FAIR_SIZE, logs.size / 2):
            logs *= _FLATTENING
        points = points[:, regular_picks(np.exp(logs), _FITTED_POINTS)]
    if best is None:
        raise ValueError(f"the density reaches beyond {FARTHEST:g}; rescale it, or {REMEDY}")
    return best


def weighted_points(
    density: JointFunction, hints: Floats, rng: np.random.Generator
) -> list[tuple[Floats, Floats]]:
    """Return two independent sets of points with their weights."""
    batches = []
    with np.errstate(all="ignore"):
        proposal = _adapt(density, hints, rng)
        for _ in range(2):
            points, logs, undefined = _weighted_draws(density, proposal, _FINAL_POINTS, rng)
            if undefined.shape[1] > _UNDEFINED_SHARE * _FINAL_POINTS:
                raise ValueError(
                    f"the density is NaN or infinite next to its mass, as at "
                    f"{undefined[:, 0].tolist()}; narrow the domain, or return 0 there"
                )
            weights = np.exp(logs)
            if effective_size(weights) < _LEAST_USABLE_SIZE:
                raise ValueError(
                    "the density could not be sampled: its integral may be infinite, or its mass "
                    f"too thin or scattered; {REMEDY}"
                )
            batches.append((points, weights))
    return batches
