"""The members of a cell as densities of y, with their ends continued as power laws."""

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats
from ..._arrays import contiguous, pointer
from ..._native import ffi, lib
from ._accuracy import OUTWARDS
from ._frames import HIGH_END, LOW_END, Frame, to_y
from ._hidden_ends import support_ends
from ._hints import FARTHEST_X
from ._model import Model, interior

Owners = NDArray[np.int64]
# The density is called no nearer to an end than this share of the end's size, where the distance
# still has seven digits.
_NEAREST_BY_SIZE = 2.0**-30
# Where the density is not yet a power law there, it comes nearer by this factor.
_NEARER_IF_BENT = 2.0**-12
# It stays this many times as far from an end that moves as the frame may be.
_FRAME_ERRORS = 64
# The power at an end is measured twice, between these steps inwards in y.
_STEPS = np.array([0.0, 2.0, 4.0])
# Two measurements that differ by less than this share show an exact power law.
_STRAIGHT = 1e-4


class Framed:
    """Members in a frame. Beyond `limits`, the log density falls outwards at the rates `decays`.

    `bends` estimates the relative error of that at each end: 0 for a power law, and at most 1.
    """

    def __init__(self, model: Model, theta: Floats, frame: Frame, hints: Floats) -> None:
        self.model, self.theta, self._frame = model, theta, frame
        self._support = support = support_ends(model, theta, hints)
        framed = np.array([frame.ends & LOW_END, frame.ends & HIGH_END], bool)
        pair = frame.at(theta)
        # The true ends, since a pole would show the frame's small error.
        pairs = contiguous(np.where(framed & np.isfinite(support), support, pair))
        self._a, self._b = pairs.T
        self.limits, self.decays = np.tile(OUTWARDS * np.inf, (len(theta), 1)), np.ones(pairs.shape)
        arrays = {"pairs": pairs, "limits": self.limits, "decays": self.decays}
        self._fields = {name: pointer(array) for name, array in arrays.items()}
        self.native = ffi.new(
            "npext_frames *", self._fields | {"ends": frame.ends, "errors": frame.errors.tolist()}
        )
        self._masked = bool(np.isfinite(support[:, ~framed]).any())
        self._everyone = np.arange(len(theta), dtype=np.int64)
        usual = _depths(support, frame, framed, 1.0)
        self._continue_ends(usual)
        if (bent := self.bends.any(axis=0) & framed & (np.abs(support).max(axis=0) > 0)).any():
            nearer = _depths(support, frame, framed, _NEARER_IF_BENT)
            self._continue_ends(np.where(bent, nearer, usual))

    def _continue_ends(self, depths: Floats) -> None:
        """Measure the power with which each member fades, at `depths` outwards in y."""
        self.limits[:] = OUTWARDS * np.inf
        y = (OUTWARDS[:, None] * (depths[:, :, None] - _STEPS)).reshape(len(depths), -1)
        logs = self.log_density(y, self._everyone).reshape(len(depths), 2, -1)
        y = y.reshape(logs.shape)
        outer, inner = np.moveaxis(np.diff(logs) / np.abs(np.diff(y)), -1, 0)
        self.limits[:], self.at_limits = y[:, :, 0], logs[:, :, 0]
        fading = (outer > 0) & (outer < np.inf)
        self.decays[:] = np.where(fading, outer, 1.0)
        bends = np.where(fading, np.fmin(np.abs(inner - outer) / self.decays, 1), 1)
        self.bends = np.where(bends < _STRAIGHT, 0, bends)

    def to_x(self, y: Floats, owners: Owners | None = None) -> tuple[Floats, Floats]:
        """Return x, held within the limits, and what turns its log density into that of y."""
        owners = contiguous(self._everyone if owners is None else owners, np.int64)
        x, offsets = np.empty(y.shape), np.empty(y.shape)
        given = pointer(owners, "int64_t[]"), pointer(contiguous(y))
        lib.npext_frame_points(self.native, *given, *y.shape, pointer(x), pointer(offsets))
        return x, offsets

    def to_y(self, x: Floats) -> Floats:
        return to_y(self._frame.ends, self._a[:, None], self._b[:, None], x)

    def log_density(self, y: Floats, owners: Owners) -> Floats:
        """Return the log density along a row of y for each owner. It may be NaN."""
        x, offsets = self.to_x(y, owners)
        if self._masked:
            support = self._support[owners]
            outside = ~((x > support[:, :1]) & (x < support[:, 1:]))
            x = np.where(outside, interior(support)[:, None], x)
            offsets[outside] = -np.inf
        offsets += self.model.log_density(x, self.theta, owners)
        return offsets


def _depths(support: Floats, frame: Frame, framed: NDArray[np.bool_], nearer: float) -> Floats:
    """Return how far out in y the density of each member is called, on each side."""
    nearest = np.maximum(nearer * _NEAREST_BY_SIZE * np.abs(support), _FRAME_ERRORS * frame.errors)
    nearest = np.maximum(nearest, 1 / FARTHEST_X)
    if framed.all():
        # Even in a very narrow domain, the steps from both ends must not cross.
        nearest = np.minimum(nearest / np.diff(support), np.exp(-2 * _STEPS[-1]))
    return np.where(framed, -np.log(nearest), np.log(FARTHEST_X))
