"""The options of the "network" method."""

from collections.abc import Callable
from dataclasses import dataclass

from ..._arguments import as_flag, as_integer, as_real
from .._base import Method

_CHOICES = {
    "plant": ("kernel", "slc", "sic"),
    "loss": ("squared", "l1", "kl"),
    "source": ("gaussian", "uniform"),
}


@dataclass(frozen=True)
class Network(Method):
    """Train a network to shape normal or uniform variates, in one to eight dimensions.

    The network is the "controller" of a control loop. The "plant", which is that field's word for
    the system under control, estimates the distribution of the network's output. Its difference
    from the target is propagated back to the weights (Magdon-Ismail and Atiya, "A Control Theory
    Formulation for Random Variate Generation").

    For a density of one variable, the target's CDF comes from the adaptive method, in a cold start
    too. For one of several variables, the target is a sample from adaptive importance sampling.

    Parameters
    ----------
    plant : {"kernel", "slc", "sic"}
        A kernel density estimator, or one of two networks that estimate the CDF. SLC works in
        one dimension only. The same plant is applied to the target, and the two estimates are
        compared.
    loss : {"squared", "l1", "kl"}
        Squared error, absolute error, or Kullback-Leibler divergence, which needs the kernel
        plant.
    hidden : tuple of int, optional
        Widths of the controller's hidden layers: (48,) in one dimension, else (32, 32, 32).
    iterations : int
        L-BFGS iterations of the control loop.
    points : int, optional
        Source points in each round of training: 2048 in one dimension, else 4096.
    warm_start : bool
        Start from a network fitted to a rough matching of source and target points. Otherwise,
        as in the paper, the start knows only the target's place and scale, and the control loop
        does the rest.
    tolerance : float, optional
        Warn if the probability of a half-space, a ball or a box is off by more than this, beyond
        sampling noise: 0.005 in one dimension, else 0.03. It does not affect training.
    progress : bool or callable
        After each round of training, print a line to standard error, or call
        ``progress(iterations_done, loss)``.
    source : {"gaussian", "uniform"}
        The variates that the network takes in. A uniform source gives bounded output.

    See Also
    --------
    Dual : A table that shapes the same two sources, in one dimension.

    Examples
    --------
    >>> cold = npext.methods.Network(iterations=100, points=1024, warm_start=False)
    >>> gumbel = npext.from_density(lambda x: np.exp(-x - np.exp(-x)), method=cold, rng=1)
    >>> gumbel.report.error < 0.005
    True
    """

    name = "network"
    _targets = ("density", "record")
    _folder = __package__

    plant: str = "kernel"
    loss: str = "squared"
    hidden: tuple[int, ...] | None = None
    iterations: int = 200
    points: int | None = None
    warm_start: bool = True
    tolerance: float | None = None
    progress: bool | Callable[[int, float], object] = False
    source: str = "gaussian"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if not (isinstance(value := getattr(self, name), str) and value in choices):
                raise ValueError(f"{name} must be one of {choices}, not {value!r}")
        if self.loss == "kl" and self.plant != "kernel":
            raise ValueError(
                f"loss 'kl' compares densities, but plant {self.plant!r} estimates a CDF; "
                "use plant='kernel' or loss='squared'"
            )
        self._set("warm_start", as_flag(self.warm_start, "warm_start"))
        if not (isinstance(self.progress, bool) or callable(self.progress)):
            raise TypeError(f"progress must be True, False or a function, not {self.progress!r}")

        self._set("iterations", as_integer(self.iterations, "iterations", 1, 10**6))
        if self.points is not None:
            self._set("points", as_integer(self.points, "points", 64, 2**15))
        if self.hidden is not None:
            if not isinstance(self.hidden, tuple | list) or not 1 <= len(self.hidden) <= 6:
                raise ValueError(
                    f"hidden must be 1 to 6 layer widths, such as (32, 32), not {self.hidden!r}"
                )
            self._set("hidden", tuple(as_integer(n, "a hidden width", 1, 256) for n in self.hidden))
        if self.tolerance is not None:
            tolerance = as_real(self.tolerance, "tolerance")
            if not 0 < tolerance <= 1:
                raise ValueError(f"tolerance must be above 0 and at most 1, got {tolerance}")
            self._set("tolerance", tolerance)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
