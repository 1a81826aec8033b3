"""The plants: differentiable estimators of the distribution of a sample.

A plant is built anew for each round, with fresh points at which it is read. The target passes
through the same plant as the controller's outputs, so the bias of smoothing cancels.
"""

from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from ..._arguments import Floats
from ._controllers import Array, Pullback, sigmoid

# The readings of a plant in several dimensions,
_READINGS = 512
# and in one.
_READINGS_ON_A_LINE = 192
# This many entries of a readings-by-points matrix stay in the cache.
_BLOCK = 2**16
# The kernels' widths are set by the distances to this many points.
_RANKED = 2048
# The widest kernel holds a share of the points that is the resolution to this power: nearly all.
_WIDEST = 0.02
# A kernel or a step that spans fewer floats than this would show their spacing.
_FEWEST_FLOATS_ACROSS = 1e3
# The weight decay of an output layer, which is just enough to keep its equations solvable.
_DECAY = 1e-7
# Added to the variance of a CDF, or its tails would be all that counts.
_CDF_FLOOR = 0.05
# The hidden units of SLC follow the resolution within this range.
_SLC_UNITS = (4, 48)
# So do the levels on each axis of SIC, in several dimensions
_SIC_LEVELS = (6, 32)
# and in one.
_SIC_LEVELS_ON_A_LINE = (6, 64)


class Plant(Protocol):
    """Reads probabilities off a sample."""

    def __init__(
        self, reference: Array, axes: Floats, resolution: float, rng: np.random.Generator
    ) -> None:
        """Place the readings among the points of `reference`.

        The rows of `axes` are the directions of the user's columns, and `resolution` is the
        smallest share of the points that one reading is to resolve.
        """

    def run(self, sample: Array) -> tuple[Floats, Pullback]:
        """Return the readings and their pullback to the sample."""

    def variances(self, readings: Floats) -> Floats:
        """Return the scale of each reading's sampling variance, which weighs its error."""


class KernelPlant:
    """A biweight kernel density estimate, read at points that each have their own bandwidth.

    Half of the readings are of the joint density. The others are of its marginals along a
    column or a random direction, which the joint readings alone fix poorly in many dimensions.
    """

    def __init__(
        self, reference: Array, axes: Floats, resolution: float, rng: np.random.Generator
    ) -> None:
        dimension, size = reference.shape
        count = _READINGS if dimension > 1 else _READINGS_ON_A_LINE
        directions = rng.normal(size=(count // 2, dimension))
        directions[::2] = axes[np.arange(count // 4) % dimension]
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        metrics = np.tile(np.eye(dimension), (count, 1, 1))
        metrics[::2] = directions[:, :, None] * directions[:, None, :]

        centres = reference[:, rng.integers(size, size=count)].T.astype(np.float64)
        pulls = np.einsum("mij,mj->mi", metrics, centres)
        self._rows, self._columns = np.triu_indices(dimension)
        squares = metrics[:, self._rows, self._columns] * (2 - (self._rows == self._columns))
        distance = np.column_stack([squares, -2 * pulls, np.sum(pulls * centres, axis=1)])

        # Each kernel reaches a share of the points between `resolution` and nearly all.
        some = reference[:, rng.permutation(size)[:_RANKED]].astype(np.float64)
        ranked = np.sort(distance @ self._monomials(some), axis=1)
        shares = resolution ** rng.uniform(_WIDEST, 1, size=count)
        reach = ranked[np.arange(count), (shares * (some.shape[1] - 1)).astype(np.intp)]
        narrowest = _FEWEST_FLOATS_ACROSS * np.finfo(reference.dtype).eps * (1 + distance[:, -1])
        self._parabolas = -distance / np.maximum(reach, narrowest)[:, None]
        self._parabolas[:, -1] += 1
        self._floor = resolution / 4

    def _monomials(self, sample: Array) -> Array:
        """Return the terms of a quadratic, so that one matrix product gives every distance."""
        return np.vstack(
            [sample[self._rows] * sample[self._columns], sample, np.ones_like(sample[:1])]
        )

    def run(self, sample: Array) -> tuple[Floats, Pullback]:
        dimension, size = sample.shape
        monomials = self._monomials(sample)
        parabolas = self._parabolas.astype(sample.dtype)
        bumps = np.empty((len(parabolas), size), sample.dtype)  # twice the parabolas' positive part
        readings = np.empty(len(bumps))
        step = max(1, _BLOCK // size)
        for start in range(0, len(bumps), step):
            rows = slice(start, start + step)
            block = np.matmul(parabolas[rows], monomials, out=bumps[rows])
            block += np.abs(block)
            readings[rows] = np.vecdot(block, block)

        def pullback(delta: Array) -> Array:
            terms = (parabolas.T * (delta / size).astype(sample.dtype)) @ bumps
            gradient = terms[-1 - dimension : -1]
            for term, row, column in zip(terms, self._rows, self._columns, strict=False):
                gradient[row] += term * sample[column]
                gradient[column] += term * sample[row]
            return gradient

        return readings / (4 * size), pullback

    def variances(self, readings: Floats) -> Floats:
        return readings + self._floor


def _step(x: Array) -> tuple[Array, Array]:
    """Return a smooth step from 0 to 1, and its slope."""
    value, slope = sigmoid(x)
    return 0.5 + 0.5 * value, 0.5 * slope


def _levels(values: Array, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return `count` quantiles of `values`, closer together in the tails, and their spacings."""
    angles = (np.arange(count) + rng.uniform(0.25, 0.75)) * (np.pi / count)
    levels = np.quantile(values.astype(np.float64), (1 - np.cos(angles)) / 2)
    return levels, np.maximum(
        np.gradient(levels), _FEWEST_FLOATS_ACROSS * np.finfo(values.dtype).eps
    )


def _ridged_gram(hidden: Array) -> tuple[Floats, bool]:
    """Factor the normal equations of an output layer, with a slight weight decay."""
    gram = hidden @ hidden.T
    return linalg.cho_factor(gram + _DECAY * hidden.shape[1] * np.eye(len(gram)))


class _CumulativePlant:
    """What the two networks that estimate a CDF have in common.

    The hidden layer is placed among the reference points. The output layer is retrained to its
    least-squares optimum for every sample, so the error passes exactly through that training.
    """

    def variances(self, readings: Floats) -> Floats:
        return np.maximum(readings * (1 - readings), 0) + _CDF_FLOOR


class SLCPlant(_CumulativePlant):
    """Stochastic learning of the cumulative: sorted points are mapped to sorted uniforms."""

    # Each training cycle has its own uniforms, and least squares over all of them fits their mean.
    _CYCLES = 16
    # The uniforms of a cycle, which are thinned to the size of each sample.
    _UNIFORMS = 16384

    def __init__(
        self, reference: Array, axes: Floats, resolution: float, rng: np.random.Generator
    ) -> None:
        units = int(np.clip(1 / resolution, *_SLC_UNITS))
        self._centres, self._widths = _levels(reference[0], units, rng)
        self._uniforms = np.sort(rng.random((self._CYCLES, self._UNIFORMS)), axis=1).mean(axis=0)
        self.points = _levels(reference[0], _READINGS_ON_A_LINE, rng)[0][None]
        self._hidden_at_points = self._hidden(self.points[0])[0]

    def _hidden(self, values: Array) -> tuple[Array, Array]:
        units, slopes = sigmoid((values - self._centres[:, None]) / self._widths[:, None])
        return np.vstack([units, np.ones(values.size)]), slopes

    def run(self, sample: Array) -> tuple[Floats, Pullback]:
        size = sample.shape[1]
        order = np.argsort(sample[0], kind="stable")
        # Every sample meets the same uniforms, thinned to its size, so that their noise cancels.
        picks = (np.arange(size) + 0.5) * (self._uniforms.size / size)
        targets = self._uniforms[picks.astype(np.intp)]
        hidden, slopes = self._hidden(sample[0, order])
        gram = _ridged_gram(hidden)
        output_layer = linalg.cho_solve(gram, hidden @ targets)

        def pullback(delta: Array) -> Array:
            # Differentiate the normal equations, which hold wherever the points move.
            adjoint = linalg.cho_solve(gram, self._hidden_at_points @ delta)
            layers = np.stack([output_layer, adjoint])
            fit, response = layers @ hidden
            fit_slope, response_slope = (layers[:, :-1] / self._widths) @ slopes
            gradient = np.empty_like(sample)
            gradient[0, order] = response_slope * (targets - fit) - response * fit_slope
            return gradient

        return output_layer @ self._hidden_at_points, pullback


class SICPlant(_CumulativePlant):
    """Smooth interpolation of the cumulative: a network fits the share of points below each input.

    The count uses smooth steps, since a sharp one has no gradient. A hidden unit is a product of
    sigmoids. Inputs bound at most three coordinates, as nearly nothing lies below one that bounds
    many.
    """

    def __init__(
        self, reference: Array, axes: Floats, resolution: float, rng: np.random.Generator
    ) -> None:
        dimension = len(reference)
        per_axis = int(
            np.clip(1 / resolution, *(_SIC_LEVELS if dimension > 1 else _SIC_LEVELS_ON_A_LINE))
        )
        self._axes = axes
        grids = [_levels(row, per_axis, rng) for row in (axes @ reference).astype(reference.dtype)]
        self._levels, spacings = np.stack(grids, axis=1)
        self._widths = spacings / 4

        # An input is a level on each axis. The one past the last stands for infinity.
        inputs = rng.integers(per_axis, size=(_READINGS // 2, dimension))
        places = rng.permuted(np.tile(np.arange(dimension), (len(inputs), 1)), axis=1)
        inputs[places >= rng.integers(2, 4, size=(len(inputs), 1))] = per_axis
        marginal = np.where(np.eye(dimension, dtype=bool), np.arange(per_axis)[:, None, None], -1)
        marginal = marginal.reshape(-1, dimension) % (per_axis + 1)
        inputs = np.unique(np.vstack([inputs, marginal]), axis=0)
        reading, axis = np.nonzero(inputs < per_axis)
        self._selection = sparse.csr_array(
            (np.ones(reading.size, np.float32), (reading, axis * per_axis + inputs[reading, axis])),
            shape=(len(inputs), dimension * per_axis),
        )
        padded = np.column_stack([self._levels, np.full(dimension, np.inf)])
        self.points = np.take_along_axis(padded, inputs.T, axis=1)

        units = inputs[rng.permutation(len(inputs))[: 3 * len(inputs) // 4]]
        ranks = np.where(inputs < per_axis, inputs, 4.0 * per_axis)
        factors = _step(ranks[None] - units[:, None])[0]
        hidden = np.where(units[:, None] < per_axis, factors, 1).prod(axis=2)
        hidden = np.vstack([hidden, np.ones(len(inputs))])
        self._interpolation = hidden.T @ linalg.cho_solve(_ridged_gram(hidden), hidden)

    def run(self, sample: Array) -> tuple[Floats, Pullback]:
        size = sample.shape[1]
        axes = self._axes.astype(sample.dtype)
        levels, widths = (a.astype(sample.dtype)[:, :, None] for a in (self._levels, self._widths))
        steps, slopes = _step((levels - (axes @ sample)[:, None]) / widths)
        steps += 1e-6  # keeps the logarithm finite
        below = self._selection @ np.log(steps).reshape(-1, size)
        np.exp(below, out=below)

        def pullback(delta: Array) -> Array:
            scales = (self._interpolation.T @ delta / -size).astype(sample.dtype)
            through = (self._selection.T.multiply(scales).tocsr() @ below).reshape(steps.shape)
            return axes.T @ np.sum(through * slopes / (steps * widths), axis=1)

        return self._interpolation @ below.mean(axis=1, dtype=np.float64), pullback


PLANTS: dict[str, type[Plant]] = {"kernel": KernelPlant, "slc": SLCPlant, "sic": SICPlant}
