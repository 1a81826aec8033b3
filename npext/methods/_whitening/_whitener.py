"""`Whitener`: a recursive estimate of the map that makes a stream uniform."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Floats, as_integer, as_interval, as_real, as_reals
from ..._errors import warn_accuracy
from ..._pickling import PubliclyPickled
from ._series import BLOCK, MOST_HARMONICS, Complexes, Series, harmonic_sums, to_unit

_BINS = 512
_ALARMING_OVERFLOW = 0.05
_STRAYS = 2.0  # values out of bounds that prove nothing, even if they are a stream's first
# Below this the sums have lost their digits to underflow.
_LEAST_WEIGHT = 1e-280
# A known law is laid out on a circle this many ranges long, to see how much lies out of bounds.
# A distant law that wraps into the bounds on one circle misses them on the other.
_CIRCLES = (16, 17)
_STATE_KEYS = ("bounds", "harmonics", "forgetting", "sums", "histogram", "outside", "count")


class Tally(NamedTuple):
    """What is kept of a stream. Every entry but the count fades with forgetting."""

    sums: Complexes
    histogram: Floats  # takes no part in the map; it tells how well the series fits
    outside: float
    seen: int | None  # None for a known characteristic function

    @property
    def weight(self) -> float:
        return float(self.histogram.sum())

    @property
    def overflow(self) -> float:
        return self.outside / (self.outside + self.weight) if self.outside else 0.0

    def series(self) -> Series:
        if not self.weight > _LEAST_WEIGHT:
            raise ValueError(
                "this Whitener holds no values within its bounds; call update first, "
                "or choose bounds that cover the stream"
            )
        return Series(self.sums / self.weight)


class Whitener(PubliclyPickled):
    """The map that makes a stream of values uniform, as a truncated Fourier series.

    It keeps the sample characteristic function at a few frequencies, so its memory is constant.
    ``npext.from_data(whitener)`` learns a sampler from it at any time. It can be pickled, and
    shared between threads.

    Parameters
    ----------
    bounds : (low, high)
        The finite range of the series. Values outside it are left out, and counted in `overflow`.
        The series is periodic, so leave a margin where the density is high at an end.
    harmonics : int, optional
        The number of terms, up to 1,000. They resolve about ``(high - low) / (2 * harmonics)``.
    forgetting : float, optional
        A factor in (0, 1] by which each new value fades all earlier ones. 0.999 remembers about
        the last 1,000 values. The default forgets nothing.

    See Also
    --------
    npext.methods.Whitening : The options for learning a sampler from it.

    Examples
    --------
    >>> whitener = npext.Whitener((-4, 4)).update([-1.0, 0.0, 1.0])
    >>> round(whitener.transform(0.0), 6)
    0.5
    """

    def __init__(
        self, bounds: Any, *, harmonics: int = 10, forgetting: float | None = None
    ) -> None:
        low, high = as_interval(bounds, "bounds")
        if not 0 < high / 2 - low / 2 < np.inf:
            raise ValueError(f"bounds must be finite and apart, got ({low}, {high})")
        harmonics = as_integer(harmonics, "harmonics", 1, MOST_HARMONICS)
        if forgetting is not None:
            forgetting = as_real(forgetting, "forgetting")
            if not 0 < forgetting <= 1:
                raise ValueError(
                    f"forgetting must be in (0, 1], got {forgetting}; "
                    "1 - 1/m remembers about m values"
                )
        self._bounds, self._forgetting = (low, high), forgetting
        self._tally = Tally(np.zeros(harmonics, np.complex128), np.zeros(_BINS), 0.0, 0)
        self._lock = threading.RLock()

    @classmethod
    def from_characteristic(
        cls, characteristic: Callable[[Any], Any], bounds: Any, *, harmonics: int = 10
    ) -> Self:
        """Make the whitening map of a known distribution. The result takes no `update`.

        Parameters
        ----------
        characteristic : callable
            ``E[exp(1j * w * X)]`` as a function of w, written for arrays or for scalars.
        bounds, harmonics
            As for the class. Any probability outside the bounds wraps around into them.

        Examples
        --------
        >>> laplace = npext.Whitener.from_characteristic(lambda w: 1 / (1 + w**2), (-7, 7))
        """
        self = cls(bounds, harmonics=harmonics)
        sums = _centred(characteristic, np.arange(self.harmonics + 1.0), *self.bounds)[1:]
        histograms = (_known_histogram(characteristic, *self.bounds, n) for n in _CIRCLES)
        histogram = min(histograms, key=np.sum)
        inside = float(histogram.sum())
        tally = Tally(sums * inside, histogram, max(1 - inside, 0.0), None)
        self._warn_of_overflow(tally)
        self._tally = tally
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """The range of the series."""
        return self._bounds

    @property
    def harmonics(self) -> int:
        """The number of terms of the series."""
        return self._tally.sums.size

    @property
    def forgetting(self) -> float | None:
        """The factor by which each new value fades the earlier ones."""
        return self._forgetting

    @property
    def count(self) -> int | None:
        """The number of values seen, or None for a known characteristic function."""
        return self._tally.seen

    @property
    def overflow(self) -> float:
        """The share of the remembered values that lay outside the bounds."""
        return self._tally.overflow

    def update(self, x: ArrayLike) -> Self:
        """Take in more values, oldest first. Chunks give the same result as one batch.

        Parameters
        ----------
        x : float or array_like of shape (n,)
            Finite values. Masked entries are left out.

        Returns
        -------
        Whitener
            This object.

        Warns
        -----
        AccuracyWarning
            If values fall outside the bounds, and clearly over 5% of those remembered have done so.
        """
        values = _as_stream(x)
        with self._lock:
            tally = self._tally
            if tally.seen is None:
                raise ValueError(
                    "a Whitener made from a characteristic function takes no values; "
                    "make a new one with Whitener(bounds)"
                )
            with np.errstate(under="ignore"):
                for start in range(0, values.size, BLOCK):
                    tally = self._added(tally, values[start : start + BLOCK])
            low, high = self._bounds
            if values.size and (values.min() < low or values.max() > high):
                by_chance = _STRAYS / (tally.weight + tally.outside)
                self._warn_of_overflow(tally, _ALARMING_OVERFLOW + by_chance)
            self._tally = tally._replace(seen=(tally.seen or 0) + values.size)
        return self

    def transform(self, x: ArrayLike) -> Any:
        """Map values like those seen to values uniform on [0, 1].

        This is the paper's output u as ``(u / U0 + 1) / 2``, clipped to [0, 1]. Like any truncated
        series it can ripple, and so fall a little, where the density is near zero.

        Parameters
        ----------
        x : array_like
            Values below the bounds give 0, those above give 1, and NaN gives NaN.

        Returns
        -------
        float or ndarray of the shape of `x`
        """
        series, values = self._tally.series(), as_reals(x, "x")
        low, high = self._bounds
        flat = np.clip(values, low, high).ravel()
        with np.errstate(invalid="ignore", under="ignore"):
            for start in range(0, flat.size, BLOCK):
                part = flat[start : start + BLOCK]
                t = to_unit(part, low, high)
                u = np.where(np.abs(t) == 1, t, series.whiten(t))
                part[:] = np.clip((u + 1) / 2, 0, 1)
        return flat.reshape(values.shape) if values.ndim else float(flat[0])

    def _added(self, tally: Tally, values: Floats) -> Tally:
        low, high = self._bounds
        factor = self._forgetting or 1.0
        weights = factor ** np.arange(values.size - 1.0, -1, -1)
        fade = factor**values.size
        inside = (values >= low) & (values <= high)
        t, kept = to_unit(values[inside], low, high), weights[inside]
        bins = np.minimum(((t + 1) * (_BINS / 2)).astype(np.intp), _BINS - 1)
        return tally._replace(
            sums=fade * tally.sums + harmonic_sums(t, kept, self.harmonics),
            histogram=fade * tally.histogram + np.bincount(bins, kept, _BINS),
            outside=fade * tally.outside + float(weights[~inside].sum()),
        )

    def _warn_of_overflow(self, tally: Tally, limit: float = _ALARMING_OVERFLOW) -> None:
        if tally.overflow > limit:
            warn_accuracy(
                f"{tally.overflow:.1%} of the values lie outside the Whitener's bounds "
                f"{self._bounds}, and are missing from its range; widen the bounds"
            )

    def __getstate__(self) -> dict[str, Any]:
        own = ("_bounds", "_forgetting", "_tally", "_lock")
        extras = {name: value for name, value in vars(self).items() if name not in own}
        values = (self.bounds, self.harmonics, self.forgetting, *self._tally)
        return dict(zip(_STATE_KEYS, values, strict=True)) | {"attributes": extras}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        if not isinstance(state, Mapping) or any(key not in state for key in _STATE_KEYS):
            raise ValueError(f"the state of a Whitener must hold {_STATE_KEYS}")
        bounds, harmonics, forgetting, sums, histogram, outside, count = map(state.get, _STATE_KEYS)
        fresh = Whitener(bounds, harmonics=state["harmonics"], forgetting=forgetting)
        tally = Tally(
            np.array(sums, np.complex128),
            np.array(histogram, np.float64),
            as_real(outside, "outside"),
            None if count is None else as_integer(count, "count", 0, 2**63),
        )
        if not (
            (tally.sums.shape, tally.histogram.shape) == ((harmonics,), (_BINS,))
            and ((tally.histogram >= 0) & (tally.histogram <= 2**63)).all()
            and 0 <= tally.outside < np.inf
            and (np.abs(tally.sums) <= 1.001 * tally.weight + _LEAST_WEIGHT).all()
        ):
            raise ValueError("the state of the Whitener is damaged: no stream gives its sums")
        vars(self).update(vars(fresh), _tally=tally, **state.get("attributes", {}))

    def __repr__(self) -> str:
        seen = "a known distribution" if self.count is None else f"{self.count:,} values"
        options = f"harmonics={self.harmonics}, forgetting={self.forgetting}"
        return f"<npext.Whitener on {self.bounds}, {options}: {seen}>"


def _as_stream(x: ArrayLike) -> Floats:
    values = as_reals(x, "x")
    if values.ndim > 1 and values.size != len(values):
        raise ValueError(
            f"x must be one stream of values, got shape {values.shape}; "
            "use a Whitener for each column, or pass x.ravel() to pool them"
        )
    values = (
        values[~np.ma.getmaskarray(np.ma.asarray(x))] if np.ma.is_masked(x) else values.reshape(-1)
    )
    if values.size and not (np.isfinite(values.min()) and np.isfinite(values.max())):
        raise ValueError("x holds NaN or infinite values; leave them out, as in x[np.isfinite(x)]")
    return values


def _centred(characteristic: Any, k: Floats, low: float, high: float) -> Complexes:
    """Return the characteristic function of the range's unit coordinate at k pi, for k from 0."""
    if not callable(characteristic):
        raise TypeError(f"characteristic must be a function, not {type(characteristic).__name__}")
    with np.errstate(all="ignore"):
        frequencies = np.pi * k / (high / 2 - low / 2)
        values = np.ones(k.size, np.complex128)
        try:
            values[:] = np.reshape(characteristic(frequencies.copy()), k.shape)
        except (TypeError, ValueError):
            values[1:] = [characteristic(w) for w in frequencies[1:].tolist()]
        if np.isnan(values[0]):  # 0/0, as in sin(w)/w
            values[0] = 1
        values *= np.exp(-1j * frequencies * (low / 2 + high / 2))
    if not (abs(values[0] - 1) < 1e-6 and (np.abs(values) < 1 + 1e-6).all()):
        raise ValueError(
            "characteristic must be 1 at 0, and finite and of modulus at most 1 elsewhere; "
            "give E[exp(1j * w * X)] as a function of w"
        )
    return values


def _known_histogram(characteristic: Any, low: float, high: float, ranges: int) -> Floats:
    count = ranges * _BINS
    m = np.arange(count // 2 + 1.0)
    taper = np.cos(np.pi * m / count) ** 2  # keeps a jump from ringing
    half_bin = np.exp(-1j * np.pi * m / count)
    spectrum = _centred(characteristic, m / ranges, low, high) * taper * half_bin
    masses = np.roll(np.fft.irfft(spectrum.conj()), _BINS // 2)[:_BINS]
    cumulative = np.maximum.accumulate(np.cumsum(masses)).clip(0, 1)
    return np.diff(cumulative, prepend=0.0)
