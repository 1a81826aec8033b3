"""The weights of a trained network, checked, and their forward pass in C."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import HUGE, frozen, pointer
from .._native import ffi, lib

MOST_NETWORK_DIMENSIONS = 8
# The most that `Network(hidden=...)` can ask for, so a file with more is damaged.
_MOST_LAYERS = 7
_MOST_UNITS = 256
_LARGEST_WEIGHT = 1e9  # so that no signal, nor its square, overflows a float32
_DOUBLINGS = 4  # enough for `stretch` to follow sinh over the range of a network's outputs
STRETCH_ORDER = 2**_DOUBLINGS


def as_source(normals: Floats, source: str) -> Floats:
    """Return the source's variates, of mean 0 and variance 1, at the ranks of standard normals."""
    if source == "gaussian":
        return normals
    from scipy.special import ndtr

    return 12**0.5 * (ndtr(normals) - 0.5)


def stretch(t: Floats) -> Floats:
    """Return sinh(16 asinh(t / 16)): much like sinh, but with the same bits on every CPU."""
    small = np.abs(t) / STRETCH_ORDER
    growth = small + np.sqrt(1 + small * small)
    for _ in range(_DOUBLINGS):
        growth *= growth
    return np.copysign((growth - 1 / growth) / 2, t)


class Columns(NamedTuple):
    """The map from the network's outputs to the user's units, with an entry for each column."""

    centres: Floats
    scales: Floats
    stretched: NDArray[np.bool_]  # whether a column has a long tail, and so is learned compressed
    bounds: Floats

    def restore(self, outputs: Floats) -> Floats:
        """Convert outputs of shape (dimension, count) in place."""
        for row, centre, scale, stretched, (low, high) in zip(outputs, *self, strict=True):
            if stretched:
                row[:] = stretch(row)
            row *= scale
            row += centre
            row.clip(-HUGE, HUGE, out=row)
            # What little spills over a bound is reflected, since clipping would pile it up there.
            if low > -np.inf:
                np.maximum(row, low + (low - row), out=row)
            if high < np.inf:
                np.minimum(row, high + (high - row), out=row)
                np.maximum(row, max(low, -HUGE), out=row)
            np.minimum(row, HUGE, out=row)
        return outputs


class ForwardPass:
    """Sigmoid layers and a linear one, beside a linear path from the source to the output.

    The last column of each layer is its bias.
    """

    def __init__(self, layers: Sequence[Floats], linear: Floats, source: str = "gaussian") -> None:
        dimension = len(linear)
        if not (1 <= dimension <= MOST_NETWORK_DIMENSIONS and 2 <= len(layers) <= _MOST_LAYERS):
            raise ValueError("the network's dimension or depth is out of range")
        self.widths = widths = (dimension, *map(len, layers))
        if not (
            linear.shape == (dimension, widths[-1]) == (dimension, dimension)
            and all(1 <= width <= _MOST_UNITS for width in widths)
            and tuple(layer.shape[1] - 1 for layer in layers) == widths[:-1]
        ):
            raise ValueError("the layers of the network do not fit together")
        if not all((np.abs(matrix) < _LARGEST_WEIGHT).all() for matrix in (*layers, linear)):
            raise ValueError("the weights of the network are out of range")
        self.layers = tuple(frozen(layer.copy()) for layer in layers)
        self.linear, self.source = frozen(linear.copy()), source

        with np.errstate(under="ignore"):
            weights = np.concatenate([layer.ravel() for layer in layers]).astype(np.float32)
        self._fields = {  # kept, since the struct does not own what it points to
            "depth": len(layers),
            "widths": ffi.new("size_t[]", widths),
            "widest": max(widths),
            "weights": pointer(weights, "float[]"),
            "linear": pointer(self.linear),
        }
        self._native = ffi.new("npext_network *", self._fields)

    def __call__(self, normals: Floats) -> Floats:
        """Map normals of shape (count, dimension) to outputs of shape (dimension, count)."""
        source = np.require(as_source(normals, self.source), np.float64, ["C", "A"])
        outputs = np.empty((self.widths[0], len(source)))
        scratch = np.empty((2 * max(self.widths) + 1, lib.NPEXT_NETWORK_LANES), np.float32)
        lib.npext_network_run(
            self._native,
            pointer(source),
            pointer(outputs),
            len(source),
            pointer(scratch, "float[]"),
        )
        return outputs
