"""The options of the "whitening" method."""

from dataclasses import dataclass
from math import inf

from ..._arguments import as_flag, as_integer, as_real
from .._base import Method


@dataclass(frozen=True)
class Whitening(Method):
    """The inverse of a whitening map, learned by predistortion LMS.

    After Pagès-Zamora, Lagunas and Mestre, "Nonlinear system inversion applied to random variable
    generation". The defaults are the paper's, except for `plain`. The method suits smooth data
    with light tails.

    Parameters
    ----------
    basis : {"volterra", "fourier"}, optional
        The model of the generator: powers of the uniform, or sines and cosines of it.
    order : int, optional
        The paper's Q, up to 200: the highest power, or the number of sines and of cosines.
    harmonics : int, optional
        The paper's K, the terms of the whitening series: 10 for an array, and a `Whitener`'s own.
    steps : int, optional
        The uniforms to learn from, one update each.
    mu : float, optional
        The step size. It means the same at any scale of the data. Unless `plain` is set, it is
        scaled to the data's shape too, so that the recursion diverges from about 4.
    beta : float, optional
        The memory, in [0, 1), of the estimate of the basis functions' power.
    symmetric : bool, optional
        Keep only the odd basis functions, for a distribution that is symmetric about the data's
        median or the middle of a `Whitener`'s bounds.
    plain : bool, optional
        Run the paper's recursion as it stands, on the data in units of their standard deviation:
        start from zero, follow the series' own slope, and keep the last coefficients. The output
        is reflected only at bounds that were given. By default the recursion starts from a fitted
        line, the slope has a floor, the later coefficients are averaged, and the output is
        reflected at the data's ends.

    See Also
    --------
    npext.Whitener : The whitening map itself, learned from a stream.

    Examples
    --------
    >>> data = np.random.default_rng(1).standard_normal(2000)
    >>> fit = npext.from_data(data, method=npext.methods.Whitening(plain=True), rng=1)
    >>> fit.report.error < 0.02
    True
    """

    name = "whitening"
    _targets = ("record",)
    _folder = __package__

    basis: str = "volterra"
    order: int = 15
    harmonics: int | None = None
    steps: int = 20_000
    mu: float = 2.0
    beta: float = 0.99
    symmetric: bool = False
    plain: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.basis, str) or self.basis not in ("volterra", "fourier"):
            raise ValueError(f"basis must be 'volterra' or 'fourier', got {self.basis!r}")
        as_integer(self.order, "order", 1, 200)
        if self.harmonics is not None:
            as_integer(self.harmonics, "harmonics", 1, 1000)
        as_integer(self.steps, "steps", 1, 10**7)
        if not 0 < as_real(self.mu, "mu") < inf:
            raise ValueError(f"mu must be positive and finite, got {self.mu}")
        if not 0 <= as_real(self.beta, "beta") < 1:
            raise ValueError(f"beta must be in [0, 1), got {self.beta}")
        for name in ("symmetric", "plain"):
            as_flag(getattr(self, name), name)
