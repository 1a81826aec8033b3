"""The table of methods. Adding one takes a row here, and a kernel if it needs one.

A row with no kernel gains on small calls alone: each variate still comes from NumPy's function.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._entry import Signature
from ._rows import (
    ANY,
    CHANCE,
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    POSITIVE_CHANCE,
    Domain,
    Law,
    Row,
    law_row,
    signature,
)

_NORMAL, _EXPONENTIAL = ("standard_normal",), ("standard_exponential",)
_GAMMA = (*_NORMAL, *_EXPONENTIAL, "standard_gamma")
_GAMMA_FLOATS = tuple(f"{name}_f" for name in _GAMMA)
_INTEGERS = tuple(
    f"bounded_{kind}_fill" for kind in ("uint64", "uint32", "uint16", "uint8", "bool")
)

# A double holds every whole number below this.
_EXACT = 2.0**53 - 1
# Beyond this n, rounding leaves too many of a binomial's trials in doubt.
_MOST_TRIES = 1e12
# A RandomState's counts must fit in C's long, which has 32 bits on Windows. There its BTPE also
# overflows for larger n, and we do not repeat that.
_LEGACY_MEAN, _LEGACY_TRIES, _LEGACY_BOUND = 1e9, 1e8, 2.0**31 - 1
# Beyond this shape, how NumPy's compiler rounds the test of a gamma variate would show.
_LEGACY_SHAPE = Domain(1e-100, 1e7)

_LOC_AND_SCALE = {"loc": (ANY, 0.0), "scale": (NOT_NEGATIVE, 1.0)}
_MEAN_AND_SIGMA = {"mean": (ANY, 0.0), "sigma": (NOT_NEGATIVE, 1.0)}
_LOW_AND_HIGH = {"low": (FINITE, 0.0), "high": (FINITE, 1.0)}
_SCALE = {"scale": (NOT_NEGATIVE, 1.0)}

_SHIFTED, _SCALED = [(0.3, 1.7)], [(1.7,)]
_SHAPES = [(0.4,), (1,), (1.01,), (2.5,), (1e6,)]
_PAIRS_OF_SHAPES = [(0.4, 3), (1, 5), (2.5, 1.2)]
_MEANS = [(0,), (0.3,), (7,), (11,), (5000,)]
_BINOMIALS = [(0, 0.5), (5, 0), (1, 0.3), (20, 0.7), (70, 0.5), (3000, 0.8)]
_MANY = 1500
_WEIGHTS = [i % 7 / 147 for i in range(50)]
_ROWS = np.arange(120.0).reshape(40, 3)

_INTEGER_TRIALS = [
    (7, None, None, int),
    (-3, 1000, _MANY, np.int64),
    (0, 3 * 2**30, _MANY, np.uint32),
    (-(2**62), 2**63 - 1, _MANY, np.int64),
    (0, 2**32, 20, np.int64),
    (-5, 100, 20, np.int8),
    (0, 1000, 20, np.uint16),
    (0, 2, 50, bool),
    ([0, 5], [[9], [2**30]], (20, 2, 2), int),
]
_CHOICE_TRIALS = [
    (9,),
    ([3.0, 4.0, 5.0], 20),
    (50, None, True, _WEIGHTS),
    (50, _MANY, True, _WEIGHTS),
    (300, 200, False),
]
_SHUFFLE_TRIALS = [(np.arange(_MANY),), (_ROWS,), (list(range(20)),)]
_PERMUTATION_TRIALS = [(_MANY,), ([3.0, 4.0, 5.0],), (_ROWS[:, 0],)]


def _integers_row(arguments: Signature, largest: float) -> Row:
    bound = Domain(-largest, largest, is_whole=True)
    between = Law([bound, bound], "integer_between", None, "counts", "low_is_below_high")
    return Row(arguments, "integers", _INTEGER_TRIALS, [between], needs=_INTEGERS)


def _poisson_row(largest_mean: float) -> Row:
    return law_row(
        {"lam": (Domain(0.0, largest_mean), 1.0)},
        _MEANS,
        draw="random_poisson",
        kernel="poissons",
        result="counts",
        needs=["poisson"],
    )


def _binomial_row(most_tries: float) -> Row:
    parameters = {"n": Domain(0.0, most_tries, is_whole=True), "p": CHANCE}
    return law_row(parameters, _BINOMIALS, kernel="binomials", result="counts", needs=["binomial"])


def _legacy_gamma_row(draw: str, trials: Sequence[tuple[float, ...]], **parameters: Any) -> Row:
    return law_row(parameters, trials, draw=f"legacy_{draw}", kernel="each_from_blocks")


# A Generator and a RandomState draw these in the same way.
_SHARED = {
    "laplace": law_row(_LOC_AND_SCALE, _SHIFTED, draw="random_laplace"),
    "gumbel": law_row(_LOC_AND_SCALE, _SHIFTED, draw="random_gumbel"),
    "logistic": law_row(_LOC_AND_SCALE, _SHIFTED, draw="random_logistic"),
    "triangular": law_row(
        {"left": FINITE, "mode": FINITE, "right": FINITE},
        [(0.3, 0.5, 1.7)],
        draw="random_triangular",
        accepts="mode_is_between_ends",
    ),
}

GENERATOR = _SHARED | {
    "random": law_row(
        {}, kernel="standard_uniforms", floats=Law(kernel="uniform_floats", result="floats")
    ),
    "uniform": law_row(_LOW_AND_HIGH, _SHIFTED, kernel="uniforms", accepts="width_is_not_negative"),
    "standard_normal": law_row(
        {},
        draw="random_standard_normal",
        kernel="normals",
        needs=_NORMAL,
        floats=Law(
            (), "random_standard_normal_f", "normal_floats", "floats", needs=["standard_normal_f"]
        ),
    ),
    "normal": law_row(
        _LOC_AND_SCALE, _SHIFTED, draw="random_normal", kernel="normals", needs=_NORMAL
    ),
    "lognormal": law_row(
        _MEAN_AND_SIGMA, _SHIFTED, draw="random_lognormal", kernel="lognormals", needs=_NORMAL
    ),
    "standard_exponential": law_row(
        {},
        draw="random_standard_exponential",
        kernel="exponentials",
        needs=_EXPONENTIAL,
        inverted=[
            Law(kernel="inverted_exponentials"),
            Law(kernel="inverted_exponential_floats", result="floats"),
        ],
        floats=Law(
            (),
            "random_standard_exponential_f",
            "exponential_floats",
            "floats",
            needs=["standard_exponential_f"],
        ),
    ),
    "exponential": law_row(
        _SCALE, _SCALED, draw="random_exponential", kernel="exponentials", needs=_EXPONENTIAL
    ),
    "rayleigh": law_row(
        _SCALE, _SCALED, draw="random_rayleigh", kernel="rayleighs", needs=_EXPONENTIAL
    ),
    "standard_gamma": law_row(
        {"shape": NOT_NEGATIVE},
        _SHAPES,
        draw="random_standard_gamma",
        kernel="gammas",
        needs=_GAMMA,
        floats=Law(
            [Domain(0.0, _EXACT)], "gamma_float", "gamma_floats", "floats", needs=_GAMMA_FLOATS
        ),
    ),
    "gamma": law_row(
        {"shape": NOT_NEGATIVE, **_SCALE},
        [(shape, 1.7) for (shape,) in _SHAPES],
        draw="random_gamma",
        kernel="gammas",
        needs=_GAMMA,
    ),
    "chisquare": law_row(
        {"df": POSITIVE},
        [(1,), (2,), (5,)],
        draw="random_chisquare",
        kernel="chisquares",
        needs=_GAMMA,
    ),
    "beta": law_row(
        {"a": POSITIVE, "b": POSITIVE},
        _PAIRS_OF_SHAPES,
        draw="random_beta",
        kernel="betas",
        needs=_GAMMA,
    ),
    "f": law_row(
        {"dfnum": POSITIVE, "dfden": POSITIVE},
        _PAIRS_OF_SHAPES,
        draw="random_f",
        kernel="fishers",
        needs=_GAMMA,
    ),
    "standard_t": law_row(
        {"df": POSITIVE},
        [(1,), (2,), (5,)],
        draw="random_standard_t",
        kernel="students",
        needs=_GAMMA,
    ),
    "standard_cauchy": law_row({}, draw="random_standard_cauchy", kernel="cauchys", needs=_GAMMA),
    "pareto": law_row({"a": POSITIVE}, _SCALED, draw="random_pareto"),
    "weibull": law_row({"a": NOT_NEGATIVE}, _SCALED, draw="random_weibull"),
    "power": law_row({"a": POSITIVE}, _SCALED, draw="random_power"),
    "vonmises": law_row({"mu": ANY, "kappa": NOT_NEGATIVE}, _SHIFTED, draw="random_vonmises"),
    "wald": law_row({"mean": POSITIVE, "scale": POSITIVE}, _SHIFTED, draw="random_wald"),
    "poisson": _poisson_row(1e18),
    "binomial": _binomial_row(_MOST_TRIES),
    "geometric": law_row(
        {"p": POSITIVE_CHANCE},
        [(0.01,), (0.33,), (0.34,), (1,)],
        draw="random_geometric",
        kernel="geometrics",
        result="counts",
        needs=_EXPONENTIAL,
    ),
    # Within these ends, the mean is far below the largest that NumPy's Poisson takes.
    "negative_binomial": law_row(
        {"n": POSITIVE._replace(most=1e9), "p": Domain(1e-9, 1.0)},
        [(2.5, 0.3)],
        draw="random_negative_binomial",
        result="counts",
    ),
    "integers": _integers_row(
        signature("low", high=None, size=None, dtype=np.int64, endpoint=False), _EXACT
    ),
    "choice": Row(
        signature("a", size=None, replace=True, p=None, axis=0, shuffle=True),
        "choice",
        # The last four stand on either side of where NumPy changes its method.
        [
            *_CHOICE_TRIALS,
            *[(10_001, size, False) for size in (200, 201)],
            *[(10_001, size, False, None, 0, False) for size in (500, 501)],
        ],
        needs=_INTEGERS,
    ),
    "shuffle": Row(signature("x", axis=0), "shuffle", _SHUFFLE_TRIALS),
    "permutation": Row(signature("x", axis=0), "permutation", _PERMUTATION_TRIALS),
    "permuted": Row(
        signature("x", axis=None, out=None, keyword_only=2),
        "permuted",
        [(_ROWS, None), (_ROWS, 0), (_ROWS.T, 1)],
    ),
    "dirichlet": Row(
        signature("alpha", size=None),
        "dirichlet",
        [([0.05, 0.1], None), ([0.4, 1, 2.5, 7], 300)],
        needs=_GAMMA,
    ),
    "multinomial": Row(
        signature("n", "pvals", size=None),
        "multinomial",
        [(1, [0.2, 0.8], None), (500, [0.05, 0.6, 0.35], 20)],
        needs=["multinomial"],
    ),
}

_LEGACY_UNIFORM = law_row({}, kernel="standard_uniforms")
_LEGACY_NORMAL = law_row({}, kernel="legacy_normals")
_BY_DIMENSIONS = {
    "signature": Signature((), (), -1),
    "handler": "dimensions",
    "trials": [(), (3, 33)],
}

RANDOM_STATE = _SHARED | {
    "random_sample": _LEGACY_UNIFORM,
    "random": _LEGACY_UNIFORM._replace(handler="alias", trials=[(), (33,)]),
    "rand": _LEGACY_UNIFORM._replace(**_BY_DIMENSIONS),  # type: ignore[arg-type]
    "uniform": law_row(_LOW_AND_HIGH, _SHIFTED, kernel="uniforms", accepts="width_is_finite"),
    "standard_normal": _LEGACY_NORMAL,
    "randn": _LEGACY_NORMAL._replace(**_BY_DIMENSIONS),  # type: ignore[arg-type]
    "normal": law_row(_LOC_AND_SCALE, _SHIFTED, kernel="legacy_normals"),
    "lognormal": law_row(_MEAN_AND_SIGMA, _SHIFTED, kernel="legacy_lognormals"),
    "standard_exponential": law_row({}, kernel="legacy_exponentials"),
    "exponential": law_row(_SCALE, _SCALED, kernel="legacy_exponentials"),
    "standard_gamma": _legacy_gamma_row("standard_gamma", _SHAPES, shape=_LEGACY_SHAPE),
    "gamma": _legacy_gamma_row("gamma", [(2.5, 1.7)], shape=_LEGACY_SHAPE, **_SCALE),
    "chisquare": _legacy_gamma_row("chisquare", [(1,), (5,)], df=_LEGACY_SHAPE),
    "standard_t": _legacy_gamma_row("student", [(1,), (5,)], df=_LEGACY_SHAPE),
    "beta": _legacy_gamma_row(
        "beta", [(1e-3, 2e-3), (0.5, 1), (0.4, 3)], a=_LEGACY_SHAPE, b=_LEGACY_SHAPE
    ),
    "poisson": _poisson_row(_LEGACY_MEAN),
    "binomial": _binomial_row(_LEGACY_TRIES),
    "randint": _integers_row(signature("low", high=None, size=None, dtype=int), _LEGACY_BOUND),
    "choice": Row(
        signature("a", size=None, replace=True, p=None), "choice", _CHOICE_TRIALS, needs=_INTEGERS
    ),
    "shuffle": Row(signature("x"), "shuffle", _SHUFFLE_TRIALS),
    "permutation": Row(signature("x"), "permutation", _PERMUTATION_TRIALS),
}
