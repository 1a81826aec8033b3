"""Grow a Gaussian mixture by splitting its components, between sweeps of a Gibbs sampler.

A score is known only to lie in an interval, since values are tied, rounded or missing, so each
sweep redraws it. Rows move between components with the parameters integrated out, so that a
component gains nothing by fitting its own members. Each component's prior is the component that it
was split from.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from ..._arguments import Floats
from ..._arrays import contiguous, pointer
from ..._native import ffi, lib
from ...joint import Indices

# The prior of a covariance counts as this many rows.
PRIOR_ROWS = 2.0
# The prior of each label's shares counts as this many.
_PRIOR_LABELS = 1.0
# A half inherits a covariance that counts as this many rows for each of its elements, if that is
# more. Otherwise no split of a wide table would repay estimating them all afresh.
_INHERITED_ROWS = 0.04
# A row keeps this many components in view, which makes a sweep's cost linear in the rows.
_CANDIDATES = 4
# So many random splits are tried in each component.
_TRIALS = 4
# A split must cut off at least this many rows.
_FEWEST_ROWS = 3
# Neighbouring levels usually go to different sides, so that two levels are seldom left together.
_SIDE_CHANGE = 0.8
# Keeps the scatter positive definite where scores repeat exactly.
_RIDGE = 1e-8
# Stands for the size of a component that has lost all its rows.
_EMPTY = 1e-9
# Rows between two chances for Ctrl-C.
_ROWS_PER_CALL = 4096


class Moments(NamedTuple):
    """The weight, mean, scatter matrix and counts of levels of each group of rows."""

    sizes: Floats
    means: Floats
    scatters: Floats
    levels: Floats


def _indices(array: Indices) -> Any:
    return pointer(array, "int32_t[]")


class Chain:
    """One run of the sampler.

    `intervals` has shape (3, rows, scores): the least, a first and the greatest value of each
    score. `labels` has shape (rows, labels), and no two of its columns share a level. A row of
    weight 0 is carried along without being learned from, and `weights` may be changed in place.
    """

    def __init__(
        self, intervals: Floats, labels: Indices, weights: Floats, rng: np.random.Generator
    ) -> None:
        self.weights, self.scores, self._rng = weights.copy(), intervals[1].copy(), rng
        self._labels = contiguous(labels, np.int32)
        self._count, self._width = self.scores.shape
        levels = np.bincount(labels.ravel()) / self._count
        lows, highs = self._limits = contiguous(intervals[0]), contiguous(intervals[2])
        self._buffers = [*map(pointer, (self.weights, lows, highs)), _indices(self._labels)]
        self._buffers.append(pointer(self.scores))
        self._rows = ffi.new(
            "npext_gibbs_rows *", [self._width, labels.shape[1], levels.size, *self._buffers]
        )
        self._candidates = np.full((self._count, 2 * _CANDIDATES), -1, np.int32)
        self._candidates[:, 0] = 0
        self._prior_rows = np.array([PRIOR_ROWS])
        self._prior_covariances = np.eye(self._width)[None]
        self._inherited_rows = max(PRIOR_ROWS, _INHERITED_ROWS * self._width**2)
        self._prior_levels = _PRIOR_LABELS * levels[None]

    @property
    def members(self) -> Indices:
        """The component of each row."""
        return self._candidates[:, 0].copy()

    def _parts(self) -> Iterator[tuple[int, int]]:
        for start in range(0, self._count, _ROWS_PER_CALL):
            yield start, min(start + _ROWS_PER_CALL, self._count)

    def moments(self, sides: NDArray[np.bool_] | None = None) -> Moments:
        """Sum up each component, or given `sides`, each of its two halves in turn."""
        groups, count = self.members, len(self._prior_levels)
        if sides is not None:
            groups, count = 2 * groups + sides, 2 * count
        sums = np.zeros((count, self._width + 1, self._width + 1))
        levels = np.zeros((count, self._prior_levels.shape[1]))
        for part in self._parts():
            lib.npext_gibbs_tally(
                self._rows, *part, _indices(groups), pointer(sums), pointer(levels)
            )
        sizes = np.maximum(sums[:, 0, 0], _EMPTY)
        means, products = sums[:, 1:, 0] / sizes[:, None], sums[:, 1:, 1:]
        scatters = products + np.tril(products, -1).mT - sums[:, 1:, :1] * means[:, None]
        scatters += _RIDGE * (1 + sizes[:, None, None]) * np.eye(self._width)
        return Moments(sizes, means, scatters, levels)

    def covariances(self, moments: Moments, prior_rows: Floats) -> Floats:
        """Return each component's covariance, with its prior counted as so many rows."""
        rows = prior_rows[:, None, None]
        sizes = moments.sizes[:, None, None]
        return (moments.scatters + rows * self._prior_covariances) / (sizes + rows)

    def settle(self, correlations: Floats, guesses: Floats, sweeps: int) -> None:
        """Make a first estimate the prior, and draw the scores as it would have them.

        Left to itself, the sampler takes hundreds of sweeps to find a strong correlation between
        columns of few levels.
        """
        self._prior_covariances = correlations[None].copy()
        self.scores[:] = guesses.clip(*self._limits)
        precisions = np.asarray(np.linalg.inv(self._prior_covariances), float)
        for _ in range(sweeps):
            self._impute(np.zeros((1, self._width)), precisions)

    def _impute(self, centres: Floats, precisions: Floats) -> None:
        drawn = _indices(self.members), pointer(centres), pointer(contiguous(precisions))
        for start, stop in self._parts():
            uniforms = self._rng.random((stop - start, self._width))
            lib.npext_gibbs_impute(self._rows, start, stop, *drawn, pointer(uniforms))

    def sweep(self) -> float:
        """Move each row and redraw its scores. Return the mean loss of a row given the others."""
        width, rng = self._width, self._rng
        sizes, means, scatters, levels = self.moments()
        prior_rows = self._prior_rows
        roots = np.linalg.cholesky(scatters + prior_rows[:, None, None] * self._prior_covariances)
        whitening = np.linalg.inv(roots)
        degrees = sizes + prior_rows + width + 1
        others = np.column_stack([sizes, np.maximum(sizes - 1, _EMPTY)])
        halves = (others + (degrees - sizes + 1)[:, None]) / 2
        constants = (
            np.log(others / self.weights.sum())
            + gammaln(halves)
            - gammaln(halves - width / 2)
            + width / 2 * np.log(others / (others + 1) / np.pi)
            - np.log(np.linalg.diagonal(roots)).sum(axis=1, keepdims=True)
            - self._labels.shape[1] * np.log(others + _PRIOR_LABELS)
        )
        floors = self._prior_levels
        parts = (sizes, means, whitening, degrees, constants, levels + floors, floors)
        buffers = [pointer(contiguous(part)) for part in parts]
        components = ffi.new("npext_gibbs_components *", buffers)
        likelihood = sum(
            lib.npext_gibbs_assign(
                self._rows,
                start,
                stop,
                components,
                _indices(self._candidates),
                2 * _CANDIDATES,
                pointer(rng.random(stop - start)),
            )
            for start, stop in self._parts()
        )
        self._candidates[:, _CANDIDATES:] = -1

        # Scores drawn from the fitted parameters would shrink with each sweep. Drawing the
        # parameters too, by Bartlett's decomposition of the Wishart law, prevents it.
        factors = np.tril(rng.normal(size=roots.shape), -1)
        diagonal = np.arange(width)
        factors[:, diagonal, diagonal] = np.sqrt(rng.chisquare(degrees[:, None] - diagonal))
        factors = whitening.mT @ factors
        shifts = (roots @ rng.normal(size=(*means.shape, 1)))[..., 0]
        centres = means + shifts / np.sqrt((sizes + 1) * (sizes + prior_rows))[:, None]
        self._impute(centres, factors @ factors.mT)
        return -likelihood / self.weights.sum()

    def split(self, least_size: float) -> None:
        """Halve each component of at least this size, by the best of a few random cuts."""
        moments, members = self.moments(), self.members
        covariances = self.covariances(moments, self._prior_rows)
        levels = (moments.levels + self._prior_levels) / (moments.sizes[:, None] + _PRIOR_LABELS)
        levels *= _PRIOR_LABELS
        best, sides = np.full(len(levels), -np.inf), np.zeros(self._count, bool)
        for _ in range(_TRIALS):
            trial = self._random_sides(moments.means, covariances)
            evidence = self._evidence(self.moments(trial), covariances, levels)
            sides = np.where((evidence > best)[members], trial, sides)
            best = np.maximum(best, evidence)
        halved = (moments.sizes >= least_size) & (best > -np.inf)

        # The last entry is that of an absent candidate.
        twins = np.append(np.where(halved, halved.size + np.cumsum(halved) - 1, -1), -1)
        listed, moved = self._candidates, sides & halved[members]
        listed[:, _CANDIDATES:] = twins[listed[:, :_CANDIDATES]]
        listed[moved, 0], listed[moved, _CANDIDATES] = listed[moved, _CANDIDATES], members[moved]
        self._prior_rows[halved] = self._inherited_rows
        self._prior_rows = np.append(self._prior_rows, self._prior_rows[halved])
        self._prior_covariances[halved] = covariances[halved]
        self._prior_levels[halved] = levels[halved]
        self._prior_covariances = np.concatenate([self._prior_covariances, covariances[halved]])
        self._prior_levels = np.concatenate([self._prior_levels, levels[halved]])

    def _random_sides(self, means: Floats, covariances: Floats) -> NDArray[np.bool_]:
        """Divide each component at random, by one score or by the levels of one label."""
        rng, members, count = self._rng, self.members, len(means)
        deviations = np.sqrt(np.linalg.diagonal(covariances))
        thresholds = means + rng.normal(0, 0.5, means.shape) * deviations
        level_sides = np.cumsum(rng.random(self._prior_levels.shape) < _SIDE_CHANGE, axis=1) % 2
        features = rng.integers(self._width + self._labels.shape[1], size=count)[members]
        sides = np.empty(self._count, bool)
        rows = np.flatnonzero(features < self._width)
        sides[rows] = self.scores[rows, features[rows]] > thresholds[members[rows], features[rows]]
        rows = np.flatnonzero(features >= self._width)
        sides[rows] = level_sides[members[rows], self._labels[rows, features[rows] - self._width]]
        return sides

    def _evidence(self, halves: Moments, covariances: Floats, levels: Floats) -> Floats:
        """Return the log marginal likelihood of each pair of halves, but for a constant."""
        sizes, degrees = halves.sizes, halves.sizes + self._inherited_rows + self._width + 1
        scatters = halves.scatters + self._inherited_rows * covariances.repeat(2, axis=0)
        half, level = np.nonzero(halves.levels)
        priors = levels[half // 2, level]
        labels = gammaln(halves.levels[half, level] + priors) - gammaln(priors)
        evidence = (
            gammaln(sizes + 1)
            + gammaln((degrees[:, None] - np.arange(self._width)) / 2).sum(axis=1)
            - degrees / 2 * np.linalg.slogdet(scatters)[1]
            + np.bincount(half, labels, sizes.size)
            - self._labels.shape[1] * gammaln(sizes + _PRIOR_LABELS)
        )
        return np.where(sizes >= _FEWEST_ROWS, evidence, -np.inf).reshape(-1, 2).sum(axis=1)
