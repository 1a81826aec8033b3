"""The members of a cell as densities of y, with their ends continued as power laws."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._law._arrays import EPSILON
from ._frames import HIGH_END, LOW_END, Frame, to_x, to_y
from ._hints import FARTHEST_X, level
from ._model import Model, interior

Owners = NDArray[np.intp]
OUTWARDS = np.array([-1.0, 1.0])
# The density is called no nearer to an end than this share of the end's size, where the distance
# still has seven digits. Where the law is narrower, it is the second share of its width, but at
# least the third number of floats.
_NEAREST_BY_SIZE, _NEAREST_BY_WIDTH, _NEAREST_FLOATS = 2.0**-30, 1e-7, 64
# The steps in y over which the power at an end is measured, and by what share two may differ.
_STEPS, _STRAIGHT = np.array([0.0, 2.0, 4.0]), 1e-4
# The least positive value of the kernel's exponential.
_LEAST_DISTANCE = 4e-308


class Framed:
    """Members in a frame. Beyond `limits`, the log density falls outwards at the rates `decays`.

    `crooked` marks the ends at which that is only a guess.
    """

    def __init__(self, model: Model, theta: Floats, frame: Frame, hints: Floats) -> None:
        self.model, self.theta, self._frame = model, theta, frame
        self._support = support = model.ends(theta, hints)
        framed = np.array([frame.ends & LOW_END, frame.ends & HIGH_END], bool)
        pair = frame.at(theta)
        # The true ends, since a pole would show the frame's small error.
        self._a, self._b = np.where(framed & np.isfinite(support), support, pair).T
        self._masked = bool(np.isfinite(support[:, ~framed]).any())
        self._everyone = everyone = np.arange(len(theta))

        nearest = np.full(support.shape, 1 / FARTHEST_X)
        if framed.any():
            size = np.abs(support).max(axis=0)
            width = np.abs(hints[:, level(1)] - hints[:, level(-1)])[:, None]
            width = np.maximum(width, np.abs(hints[:, level(0), None] - support))
            wanted = np.minimum(_NEAREST_BY_SIZE * size, _NEAREST_BY_WIDTH * width)
            nearest = np.maximum(wanted, _NEAREST_FLOATS * (EPSILON * size + frame.errors))
            nearest = np.maximum(nearest, 1 / FARTHEST_X)
        if framed.all():
            nearest = np.minimum(nearest / (self._b - self._a)[:, None], np.exp(-2 * _STEPS[-1]))
        depths = np.where(framed, -np.log(nearest), np.log(FARTHEST_X))

        # Each point is moved to the y of its rounded x, so that the slopes have no rounding noise.
        y = (OUTWARDS[:, None] * (depths[:, :, None] - _STEPS)).reshape(len(theta), -1)
        y = self.to_y(self.to_x(y, everyone)[0])
        logs = self._called(y, everyone).reshape(len(theta), 2, -1)
        y = y.reshape(logs.shape)
        decays = np.diff(logs) / np.abs(np.diff(y))
        self.limits, self.at_limits = y[:, :, 0], logs[:, :, 0]
        fading = (decays[:, :, 0] > 0) & (decays[:, :, 0] < np.inf)
        self.decays = np.where(fading, decays[:, :, 0], 1.0)
        self.crooked = ~(fading & (np.abs(np.diff(decays)[:, :, 0]) < _STRAIGHT * self.decays))

    def to_x(self, y: Floats, owners: Owners | None = None) -> tuple[Floats, Floats]:
        """Return x and log(dx/dy), for a row of y from each of the owners."""
        owners = self._everyone if owners is None else owners
        return to_x(self._frame.ends, self._a[owners, None], self._b[owners, None], y)

    def to_y(self, x: Floats) -> Floats:
        return to_y(self._frame.ends, self._a[:, None], self._b[:, None], x)

    def grain(self, y: Floats, owners: Owners | None = None) -> Floats:
        """Return the step in y that x, with its rounding and the frame's error, cannot resolve."""
        x, log_slope = self.to_x(y.clip(-700, 700), owners)
        low, high = self._frame.errors
        error = np.where(y < 0, low, high) if low or high else 0.0
        return (np.spacing(np.abs(x)) + (error + _LEAST_DISTANCE)) * np.exp(-log_slope)

    def _called(self, y: Floats, owners: Owners) -> Floats:
        x, log_slope = self.to_x(y, owners)
        if not self._masked:
            return self.model.log_density(x, self.theta, owners) + log_slope
        support = self._support[owners]
        inside = (x > support[:, :1]) & (x < support[:, 1:])
        x = np.where(inside, x, interior(support)[:, None])
        return np.where(inside, self.model.log_density(x, self.theta, owners) + log_slope, -np.inf)

    def log_density(self, y: Floats, owners: Owners) -> Floats:
        """Return the log density of y, up to a constant for each member. It may be NaN."""
        limits, decays = self.limits[owners], self.decays[owners]
        held = np.minimum(np.maximum(y, limits[:, :1]), limits[:, 1:])
        excess = y - held
        logs = self._called(held, owners)
        return logs - excess * np.where(excess < 0, -decays[:, :1], decays[:, 1:])
