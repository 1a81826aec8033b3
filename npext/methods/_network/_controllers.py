"""The controllers: networks that shape standard normal points, with their backpropagation."""

from collections.abc import Callable
from itertools import pairwise
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats

Array: TypeAlias = NDArray[np.floating]
# Maps the gradient with respect to a function's result to that with respect to its argument.
Pullback: TypeAlias = Callable[[Array], Array]


def sigmoid(x: Array) -> tuple[Array, Array]:
    """Return x / sqrt(1 + x^2) and its slope, which cost a fraction of tanh. Overwrites `x`."""
    root = x * x
    root += 1
    np.sqrt(root, out=root)
    np.divide(1, root, out=root)
    x *= root
    slope = root * root
    slope *= root
    return x, slope


class Controller(Protocol):
    """A family of maps, indexed by a flat vector of weights."""

    def run(self, weights: Floats, source: Array) -> tuple[Array, Pullback]:
        """Return the outputs, in the source's precision, and their pullback to `weights`."""


class Perceptron:
    """Fully connected sigmoid layers, beside a linear path from the source to the output."""

    def __init__(self, dimension: int, hidden: tuple[int, ...]) -> None:
        widths = (dimension, *hidden, dimension)
        # The last column of each layer is its bias. The linear path comes after the layers.
        self._shapes = [(outputs, inputs + 1) for inputs, outputs in pairwise(widths)]
        self._shapes.append((dimension, dimension))
        self._ends = np.cumsum([rows * columns for rows, columns in self._shapes])

    def matrices(self, weights: Array) -> list[Array]:
        """Return views of the layers, followed by the linear path."""
        parts = np.split(weights, self._ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def identity(self, rng: np.random.Generator) -> Floats:
        """Return weights with random hidden layers that pass the source through unchanged."""
        weights = np.zeros(self._ends[-1])
        *hidden, _, linear = self.matrices(weights)
        for layer in hidden:
            layer[:, :-1] = rng.normal(scale=(layer.shape[1] - 1) ** -0.5, size=layer[:, :-1].shape)
            layer[:, -1] = rng.normal(scale=0.5, size=len(layer))
        np.fill_diagonal(linear, 1)
        return weights

    def run(self, weights: Floats, source: Array) -> tuple[Array, Pullback]:
        *layers, linear = self.matrices(weights.astype(source.dtype))
        inputs, slopes = [source], []
        signal: Array
        for layer in layers:
            signal = layer[:, :-1] @ inputs[-1]
            signal += layer[:, -1:]
            if layer is not layers[-1]:
                signal, slope = sigmoid(signal)
                inputs.append(signal)
                slopes.append(slope)

        def pullback(delta: Array) -> Array:
            gradient = np.empty(weights.size)
            *parts, linear_part = self.matrices(gradient)
            delta = delta.astype(source.dtype, copy=False)
            ones = np.ones(source.shape[1], source.dtype)
            linear_part[:] = delta @ source.T
            for index in reversed(range(len(layers))):
                parts[index][:, :-1] = delta @ inputs[index].T
                parts[index][:, -1] = delta @ ones
                if index:
                    delta = layers[index][:, :-1].T @ delta
                    delta *= slopes[index - 1]
            return gradient

        return signal + linear @ source, pullback


class IncreasingPerceptron:
    """One input, one hidden layer and positive weights, so that the output never decreases.

    Unit i adds ``heights[i] * sigmoid((source - centres[i]) / widths[i])``. The weights are
    changes relative to the given units, so that steep and gentle ones train at the same pace.
    """

    def __init__(
        self, centres: Floats, widths: Floats, heights: Floats, slope: float, bias: float
    ) -> None:
        self._centres, self._widths, self._heights = centres, widths, heights
        self._slope, self._bias = slope, bias
        self.size = 3 * centres.size + 2

    def run(self, weights: Floats, source: Array) -> tuple[Array, Pullback]:
        shifts, log_widths, log_heights = weights[:-2].reshape(3, -1)
        centres = self._centres + shifts * self._widths
        widths = self._widths * np.exp(log_widths)
        heights = self._heights * np.exp(log_heights)
        slope = self._slope * np.exp(weights[-2])
        distances = (source - centres[:, None]) / widths[:, None]
        units, slopes = sigmoid(distances.copy())
        # Measured from its value at 0, a change of one unit leaves the median alone.
        origins = -centres / widths
        rests, rest_slopes = sigmoid(origins.copy())
        outputs = (heights @ units - heights @ rests) + slope * source + (self._bias + weights[-1])

        def pullback(delta: Array) -> Array:
            delta = delta[0]
            total = delta.sum()
            return np.concatenate(
                [
                    heights * self._widths / widths * (rest_slopes * total - slopes @ delta),
                    heights * (rest_slopes * origins * total - (slopes * distances) @ delta),
                    heights * (units @ delta - rests * total),
                    [slope * (source[0] @ delta), total],
                ]
            )

        return outputs, pullback
