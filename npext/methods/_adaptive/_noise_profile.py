"""Find rounding noise that grows toward a point, as that of ``(1 - cos(x)) / x**2`` does at 0.

Such noise has a signature. It grows as a power of the distance, over many octaves, until no digit
is left, and it is the same however small the steps over which it is measured. A peak, jump or pole
is smooth at each distance but one. The kinks of an interpolated table, and the shape of a smooth
density, vanish from differences as the steps shrink.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._arguments import Floats
from ..._arrays import EPSILON
from ..._inputs import DensityFunction
from .._numerics import noise_level

# The function is profiled at this many distances in each octave.
POINTS_PER_OCTAVE = 16
# This many neighbouring points form a band, which gets one noise level.
BAND = 8
# The profile starts no further from the point than this.
_FARTHEST = 1e30
# It ends after this many octaves, which from the farthest start is near 1e-39.
_MOST_OCTAVES = 230
# Differences of this order leave nothing of a smooth function at the profile's steps.
_ORDER = 10
# Values with more relative noise than this are of no use to a fit.
USELESS_NOISE = 1e-3
# Noise must grow over at least this many bands to show a trend.
FEWEST_BANDS = 6
# Cancellation makes noise grow at least as this power of one over the distance.
_LEAST_POWER = 0.4
# It strays from that power by fewer e-folds than this. In a tail like 1 - tanh(x) it grows faster.
_MOST_SCATTER = 1.5
# Noise within this factor of the least in a profile has not begun to grow.
_QUIET_FACTOR = 10.0
# A power of the distance is noisy by the rounding of x alone. Cancellation is this much noisier.
_ABOVE_ROUNDING_OF_X = 30.0

# A formula that cancels is smooth between the steps of its rounding, which are about as far apart,
# relative to the distance, as its noise is large. Fine steps are this many times the noise.
_FINE_STEP = 10.0
# Their lengths change slowly, lest they keep in time with the rounding and so miss it.
_FINE_OFFSETS = np.arange(-8.0, 9.0) + 0.031 * np.arange(-8.0, 9.0) ** 2
_FINE_ORDER = 6
# Noise up to this is confirmed at fine steps. For more, they would be no finer than the profile's.
_MOST_TO_CONFIRM = 1e-4
# Fine steps confirm noise if they show at least this share of it.
_CONFIRMING_SHARE = 0.1

# The search for the centre of the noise looks through a window of this many bands.
_WINDOW_BANDS = 32
_WINDOW = np.linspace(-1, 1, _WINDOW_BANDS * BAND + _ORDER)
# The first window reaches this share of x to either side.
_FIRST_REACH = 1e-3
_MOST_WINDOWS = 30
# The evaluations that examining one place may take.
PLACE_COST = 2 * POINTS_PER_OCTAVE * _MOST_OCTAVES + _MOST_WINDOWS * _WINDOW.size


class Bands(NamedTuple):
    """Bands of points that run inwards. Each has a row of distances and logarithms, and a noise."""

    distance: Floats
    log: Floats
    noise: Floats

    def select(self, which: slice) -> "Bands":
        return Bands(*(field[which] for field in self))

    @property
    def log_distance(self) -> Floats:
        return np.log(self.distance[:, BAND // 2])

    @property
    def inner_slope(self) -> float:
        """The power of the distance that the density follows over the innermost bands."""
        rise = self.log[-FEWEST_BANDS, 0] - self.log[-1, 0]
        return float(rise / (self.log_distance[-FEWEST_BANDS] - self.log_distance[-1]))


class Cancellation(NamedTuple):
    """Bands whose noise grows inwards from the band `first_noisy` on, until they are useless."""

    bands: Bands
    first_noisy: int
    log_no_digits: float  # the logarithm of the distance within which no digit is left


def find_cancellation(
    function: DensityFunction, anchor: float, side: float, room: float
) -> Cancellation | None:
    """Look for growing noise within the distance `room` on one side of the anchor."""
    grain = float(np.spacing(abs(anchor)))
    for bands in _usable_runs(function, anchor, side, room):
        quiet = int(np.flatnonzero(bands.noise <= _QUIET_FACTOR * bands.noise.min())[-1])
        growing = bands.select(np.s_[quiet:])
        if growing.noise.size < FEWEST_BANDS:
            continue
        line = np.polyfit(growing.log_distance, np.log(growing.noise), 1)
        scatter = np.std(np.log(growing.noise) - np.polyval(line, growing.log_distance))
        is_power = line[0] < -_LEAST_POWER and scatter < _MOST_SCATTER
        by_rounding_of_x = abs(bands.inner_slope) * grain / bands.distance[-1, 0]
        if not is_power or bands.noise[-1] < _ABOVE_ROUNDING_OF_X * by_rounding_of_x:
            continue
        if _shows_at_fine_steps(function, anchor, side, growing):
            # The line reaches a noise of 1 here, which must lie within the last band.
            log_no_digits = min(-line[1] / line[0], bands.log_distance[-1] - 0.1)
            return Cancellation(_with_safe_noise(bands, quiet, line), quiet, log_no_digits)
    return None


def _usable_runs(
    function: DensityFunction, anchor: float, side: float, room: float
) -> Iterator[Bands]:
    """Yield each run of usable bands that ends, inwards, at a useless one."""
    farthest = 0.99 * min(room, _FARTHEST)
    nearest = 4 * np.spacing(abs(anchor))
    octaves = min(np.log2(farthest) - np.log2(nearest), _MOST_OCTAVES)
    count = int(octaves * POINTS_PER_OCTAVE - _ORDER) // BAND
    if count <= FEWEST_BANDS:
        return
    x = anchor + side * farthest * np.exp2(-np.arange(count * BAND + _ORDER) / POINTS_PER_OCTAVE)
    log = function.log(x)
    noise = _noise_in_bands(log)
    centred = slice(_ORDER // 2, -_ORDER // 2)
    distance, log = (row[centred].reshape(count, BAND) for row in (np.abs(x - anchor), log))
    bands = Bands(distance, log, np.maximum(noise, EPSILON * (1 + np.abs(log[:, 0]))))
    turns = np.flatnonzero(np.diff(bands.noise < USELESS_NOISE, prepend=False, append=False))
    for first, stop in turns.reshape(-1, 2):
        if stop < count:
            yield bands.select(np.s_[first:stop])


def _noise_in_bands(log: Floats) -> Floats:
    """Return the relative noise of evenly spaced values, or NaN where any is zero or undefined."""
    return noise_level(sliding_window_view(log, BAND + _ORDER)[::BAND], _ORDER)


def fine_noise(
    function: DensityFunction, anchor: float, offsets: Floats, expected: Floats
) -> Floats:
    """Measure the function's own relative noise at ``anchor + offsets``, over fine steps."""
    x = anchor + offsets[:, None] * (1 + _FINE_STEP * expected[:, None] * _FINE_OFFSETS / 8)
    return noise_level(function.to_log(function.as_given(x.ravel())).reshape(x.shape), _FINE_ORDER)


def _shows_at_fine_steps(
    function: DensityFunction, anchor: float, side: float, bands: Bands
) -> bool:
    faint = bands.noise < _MOST_TO_CONFIRM
    offsets, expected = side * bands.distance[faint, BAND // 2], bands.noise[faint]
    return bool(faint.any()) and confirms(fine_noise(function, anchor, offsets, expected), expected)


def confirms(shown: Floats, expected: Floats) -> bool:
    """Whether fine steps show the expected noise at half of the places or more."""
    return bool(2 * np.count_nonzero(shown > _CONFIRMING_SHARE * expected) >= shown.size)


def _with_safe_noise(bands: Bands, quiet: int, line: Floats) -> Bands:
    """Return the bands with noise levels that a fit can rely on as weights."""
    # A band's own estimate can be low by luck, so its neighbours and the trend count too.
    noise = sliding_window_view(np.pad(bands.noise, 1), 3).max(axis=1)
    noise = np.maximum(noise, np.exp(np.polyval(line, bands.log_distance)))
    # Further out, the differences show the density's own shape.
    noise[:quiet] = np.minimum(noise[:quiet], _QUIET_FACTOR * noise.min())
    return bands._replace(noise=noise)


def centre_of_noise(function: DensityFunction, x: float) -> float:
    """Move and resize a window from x until the worst noise fills a good part of it.

    Return the middle of that part.
    """
    reach = _FIRST_REACH * abs(x)
    for _ in range(_MOST_WINDOWS):
        if reach < _WINDOW.size * np.spacing(abs(x)):
            break
        noise = _noise_in_bands(function.log(x + reach * _WINDOW))
        worst = np.flatnonzero(~(noise < 10 * USELESS_NOISE))
        first, last = worst[[0, -1]] if worst.size else (noise.argmax(), noise.argmax())
        x += reach * _WINDOW[(first + last + 1) * BAND // 2 + _ORDER // 2]
        if first <= 1 or last >= _WINDOW_BANDS - 2:  # it may go on outside the window
            reach *= 2
        elif last - first > _WINDOW_BANDS // 4:
            break
        else:
            reach /= 3
    return float(x)
