"""An input for each special rule of the learners of functions: without the rule, its test fails.

Any warning that a test does not expect fails it.
"""

import math

import numpy as np
import pytest
from hard_cases import CAUCHY, HALF_LINE, INF, LINE, gauss, power, tail_error, u_error
from numpy import cos, exp, log, sin, where
from pytest import approx
from scipy import special, stats

import npext
from npext import from_cdf, from_density, from_hazard, from_quantile
from npext.methods import Adaptive


def from_mass(mass, low, high=INF, **options):
    return from_density(mass, (low, high), discrete=True, **options)


def noise(x):
    return sin(1e13 * x)


def named(cases, slow=()):
    marks = dict.fromkeys(slow, pytest.mark.slow)
    return [pytest.param(*case, id=name, marks=marks.get(name, ())) for name, case in cases.items()]


ODD_BETA = stats.beta(4.3, 6.1, -3, 1.234567891)

# How to learn it, the exact distribution, and the most evaluations that it may take.
ACCURATE = {
    "a pole whose power law covers a break": (
        lambda: from_density(stats.powerlaw(0.02).pdf),
        power(0, 1, -0.98),
        130_000,
    ),
    "a tail that fades toward a finite end": (
        lambda: from_density(stats.johnsonsb(0.5, 0.7).pdf),
        stats.johnsonsb(0.5, 0.7),
        130_000,
    ),
    "a pole that is a float from the end": (
        lambda: from_density(lambda x: where(x < 2.1, abs(0.3 - x / 7) ** -0.3, 0), (0, 2.1)),
        power(2.1, 0, -0.3),
        130_000,
    ),
    "a formula that underflows near its pole": (
        lambda: from_density(lambda x: (x * x) ** -0.45, (0, 1)),
        power(0, 1, -0.9),
        130_000,
    ),
    "a log density whose rounding is no misfit": (
        lambda: from_density(lambda x: 3e6 - x * x / 2, log=True),
        stats.norm(),
        170_000,
    ),
    "a CDF that is undefined beyond its probability": (
        lambda: from_cdf(lambda x: where(x > 30, np.nan, special.ndtr(x))),
        stats.norm(),
        70_000,
    ),
    "a CDF whose lower tail is rounded": (
        lambda: from_cdf(lambda x: 1 - exp(-(x**3)), HALF_LINE),
        stats.weibull_min(3),
        80_000,
    ),
    "a CDF that ends at a plain number": (
        lambda: from_cdf(lambda x: 1 - (1 - np.clip(x, 0, 1)) ** 5.5),
        stats.beta(1, 5.5),
        80_000,
    ),
    "a quantile function with a bend before its plain end": (
        lambda: from_quantile(stats.beta(2, 3.5, 0, 2).ppf),
        stats.beta(2, 3.5, 0, 2),
        20_000,
    ),
    "a quantile function in 1 - u": (
        lambda: from_quantile(lambda u: np.tan(np.pi * (u - 0.5))),
        CAUCHY._replace(sf=None),
        30_000,
    ),
    "a hazard that is 0 / 0 at one point": (
        lambda: from_hazard(lambda t: (t - 1) / (t - 1), points=[1, 3]),
        stats.expon(),
        600_000,
    ),
    "a hazard that fails once all are gone": (
        lambda: from_hazard(lambda t: stats.norm.pdf(t) / stats.norm.sf(t), LINE),
        stats.norm(),
        1_000_000,
    ),
}


# A probability that rounds to just below 1e-15 is beyond the promise.
@pytest.mark.filterwarnings("ignore:this tail was resolved only down to a probability of 1e-15")
@pytest.mark.parametrize(("learn", "exact", "most"), named(ACCURATE))
def test_it_is_accurate(learn, exact, most):
    law = learn()
    assert u_error(law.ppf, exact) <= 1e-10
    assert tail_error(law, exact) <= 1e-6
    assert law.report.evaluations <= most


# How to learn it, what to ask of the result, and the exact answer.
ANSWERS = {
    "a tail whose last values underflow": (
        lambda: from_density(lambda x: exp(-x) * x**40, HALF_LINE),
        lambda law: law.sf(600),
        stats.gamma.sf(600, 41),
    ),
    "a true end far out in a heavy tail": (
        lambda: from_density(lambda x: (x < 1e40) * x**-2.0, (1, INF)),
        lambda law: law.mean(),
        log(1e40),
    ),
    "a heavier tail that takes over far out": (
        lambda: from_density(lambda x: x**-4 + 1e-30 * x**-2.5, (1, INF)),
        lambda law: law.sf(1e40),
        2e-90,
    ),
    "a lower power that takes over near an end": (
        lambda: from_density(lambda x: x**3 + 1e-30 * x, (0, 1)),
        lambda law: law.cdf(1e-20),
        2e-70,
    ),
    "a pole two floats inside the domain": (
        lambda: from_density(
            lambda x: where(x > 1 + 5e-16, abs(x - 1 - 2**-51) ** -0.5, 0), (1, 2)
        ),
        lambda law: abs(law.median() - 1.25) < 1e-12,
        True,
    ),
    "a CDF whose power law has an anchor of its own": (
        lambda: from_cdf(stats.lomax(1.02, 0, np.pi).cdf),
        lambda law: law.mean(),
        50 * np.pi,
    ),
    "a gentle edge inside the domain": (
        lambda: from_density(ODD_BETA.pdf),
        lambda law: ODD_BETA.sf(law.isf(1e-45)),
        1e-45,
    ),
    "a staircase beyond the promised tails": (
        lambda: from_density(lambda x: exp(-x) * (2 + np.sign(sin(x))), HALF_LINE),
        lambda law: law.sf(16 * np.pi),
        exp(-16 * np.pi),
    ),
    "a CDF that ends at the end of its domain": (
        lambda: from_cdf(ODD_BETA.cdf, ODD_BETA.support()),
        lambda law: law.support()[1] == ODD_BETA.support()[1],
        True,
    ),
    "a CDF that jumps just after 0": (
        lambda: from_cdf(lambda x: where(x > 0, 1 - exp(-x) / 2, 0)),
        lambda law: law.pmf(0),
        0.5,
    ),
    "a CDF that is a constant once it overflows": (
        lambda: from_cdf(lambda x: 0.5 + x / np.sqrt(1 + x * x) / 2),
        lambda law: law.ppf(0.8),
        0.75,
    ),
    "a CDF with a faint second mode": (
        lambda: from_cdf(lambda x: special.ndtr(x) * (1 - 1e-10) + 1e-10 * special.ndtr(x - 20)),
        lambda law: law.isf(5e-11),
        20,
    ),
    "a CDF whose heavy tail ends in steps": (
        lambda: from_cdf(stats.pareto(0.1).cdf),
        lambda law: law.mean(),
        INF,
    ),
    "a CDF of plain steps that float32 could hold": (
        lambda: from_cdf(lambda x: (x >= 0) * (1 - 2**-20) + (x >= 3) * 2**-20),
        lambda law: law.pmf(3),
        2**-20,
    ),
    "quantiles that pass the largest float": (
        lambda: from_quantile(lambda u: -(u**-4)),
        lambda law: law.cdf(-1e200),
        1e-50,
    ),
    "quantiles whose tail is all steps of u": (
        lambda: from_quantile(stats.levy().ppf),
        lambda law: law.mean(),
        INF,
    ),
    "quantiles that are undefined beyond the promise": (
        lambda: from_quantile(lambda u: where(u < 1e-14, np.nan, special.ndtri(u))),
        lambda law: law.cdf(-5),
        special.ndtr(-5),
    ),
    "quantiles that fail with the wrong infinity": (
        lambda: from_quantile(lambda u: where(u < 1e-20, INF, special.ndtri(u))),
        lambda law: law.cdf(-5),
        special.ndtr(-5),
    ),
    "quantiles that start at 0": (
        lambda: from_quantile(lambda u: np.floor(-log(1 - u))),
        lambda law: law.pmf(0),
        1 - exp(-1),
    ),
    "quantiles that waver on a level part": (
        lambda: from_quantile(lambda u: np.maximum(special.ndtri(u), 0) + 1 + 2e-16 * noise(u)),
        lambda law: law.mean(),
        1 + gauss(0),
    ),
    "a hazard that is negative by rounding": (
        lambda: from_hazard(lambda t: (t - 1) ** 2 - 1e-16),
        lambda law: law.sf(1),
        exp(-1 / 3),
    ),
    "a hazard with a pole of finite area at its end": (
        lambda: from_hazard(lambda t: 0.5 / np.sqrt(1 - t), (0, 1)),
        lambda law: law.pmf(1),
        exp(-1),
    ),
    "a hazard that leaves next to none for ever": (
        lambda: from_hazard(lambda t: 30 * exp(-t)),
        lambda law: law.sf(0.1),
        exp(30 * math.expm1(-0.1)),
    ),
    "a hazard with a step narrower than the search of its density": (
        lambda: from_hazard(lambda t: 0.5 + 3e-6 * (abs(t - 1.23456) < 1e-4)),
        lambda law: -log(law.sf(2)) - 1,
        6e-10,
    ),
    "a hazard with a spike at a given point": (
        lambda: from_hazard(lambda t: 1 + 1e7 * (abs(t - 0.4321) < 1e-8), points=[0.4321]),
        lambda law: law.sf(1),
        exp(-1.2),
    ),
    "jagged masses that fade": (
        lambda: from_mass(lambda k: (k % 2) * k**-8.0, 1),
        lambda law: law.pmf(101),
        101.0**-8 / special.zeta(8) / (1 - 2**-8),
    ),
    "a few spikes among smooth masses": (
        lambda: from_mass(lambda k: 1 + (k % 1000 == 0), 0, 199_999),
        lambda law: law.pmf(123_000),
        2 / 200_200,
    ),
    "a steep power law of masses": (
        lambda: from_mass(lambda k: k**-20.0, 1),
        lambda law: law.sf(1000),
        special.zeta(20, 1001) / special.zeta(20),
    ),
    "masses that end by design": (
        lambda: from_mass(lambda k: k**-1.5 * (k < 10**9), 1),
        lambda law: law.support()[1] + 1 - 10**9,
        0,
    ),
    "masses whose formula overflows in a heavy tail": (
        lambda: from_mass(lambda k: k**4 / (1 + k) ** 6.5, 1),
        lambda law: law.var(),
        INF,
    ),
    "masses with a whole exponent and a noisy tail": (
        lambda: from_mass(lambda k: special.gammaln(k) - special.gammaln(k + 3), 1, log=True),
        lambda law: law.var(),
        INF,
    ),
    "masses that are negative by rounding": (
        lambda: from_mass(lambda k: exp(-k) - 1e-17, 0, 100),
        lambda law: law.pmf(0),
        1 - exp(-1),
    ),
    "noisy masses in a small domain": (
        lambda: from_mass(lambda k: 1 + 1e-7 * noise(k * k), 0, 300_000),
        lambda law: (law.pmf(7001) / law.pmf(0) - 1) / noise(7001.0**2),
        1e-7,
    ),
}


@pytest.mark.parametrize(("learn", "ask", "exact"), named(ANSWERS))
def test_it_gives_the_answer(learn, ask, exact):
    assert ask(learn()) == approx(exact, rel=1e-5, abs=0)


# How to learn it, and the most evaluations that it may take.
QUICK = {
    "a formula that cancels where it has next to no mass": (
        lambda: from_density(lambda x: x / (exp(x) - 1), HALF_LINE),
        100_000,
    ),
    "a cut that is no rounding noise": (
        lambda: from_density(lambda x: (x > 1e-30) * x**-0.9, (0, 1)),
        150_000,
    ),
    "endless steps": (lambda: from_density(lambda x: exp(-np.floor(x)), HALF_LINE), 400_000),
    "a CDF that rises within a few floats": (
        lambda: from_cdf(lambda x: special.ndtr((x - 1) * 1e15)),
        30_000,
    ),
    "noisy masses that need no averaging": (
        lambda: from_mass(lambda k: special.gammaln(k) - special.gammaln(k + 3), 1, log=True),
        100_000,
    ),
    "masses that count up to k": (
        lambda: from_mass(lambda k: math.comb(k + 3, 3) * 0.9**k, 0),
        30_000,
    ),
}


@pytest.mark.parametrize(("learn", "most"), named(QUICK))
def test_it_takes_few_evaluations(learn, most):
    assert learn().report.evaluations <= most


# How to learn it, and the cause that the warning must name.
WARNED = {
    "a pole of two powers": (
        lambda: from_density(lambda x: (1 - x) ** -0.9 + (1 - x) ** -0.5, (0, 1)),
        r"e-0[78]\. The density had to be extrapolated near x = 1",
    ),
    "a formula that cancels throughout": (
        lambda: from_density(lambda x: (exp(-x) - 1 + x) / x**2, (0, 2e-5)),
        "cancels near x = 0",
    ),
    "more poles than the budget allows": (
        lambda: from_density(
            lambda x: abs(sin(300 * x)) ** -0.3, (0, 1), method=Adaptive(1024, 100_000)
        ),
        "budget of 100,000",
    ),
    "a hazard with a step that only the search of its density finds": (
        lambda: from_hazard(lambda t: 0.3 + 1.5 * (t < 1) + (abs(t - 4.819) < 1.2e-4)),
        "was not met",
    ),
    "a CDF that falls short": (
        lambda: from_cdf(lambda x: special.ndtr(x) * (1 - 1e-8)),
        "misses 0 or 1",
    ),
    "a CDF of too many steps": (
        lambda: from_cdf(lambda x: np.round(special.ndtr(x), 5)),
        "too many steps",
    ),
    "a CDF with mass below the least float": (
        lambda: from_cdf(lambda x: x**0.001, (0, 1)),
        "beyond the floats",
    ),
    "too many jagged masses": (
        lambda: from_mass(lambda k: 1.0 * (k % 3 == 0), 0, 10**9),
        "jagged",
    ),
}


@pytest.mark.parametrize(
    ("learn", "cause"), named(WARNED, slow=["a CDF of too many steps", "too many jagged masses"])
)
def test_the_warning_names_the_cause(learn, cause):
    with pytest.warns(npext.AccuracyWarning, match=cause):
        learn()


REFUSED = {
    "a CDF above 1 between the points of the scan": (
        lambda: from_cdf(lambda x: where(abs(x - 0.30001) < 1e-5, 2, x), (0, 1), points=[0.3]),
        "is 2 at x = 0.3",
    ),
    "a wave that passes 1": (lambda: from_cdf(lambda x: 3 * sin(x), (0, 2)), "between 0 and 1"),
    "a ramp that passes 1": (lambda: from_cdf(lambda x: 3 * x, (0, 2)), "rises to 6"),
    "a hazard that is nowhere defined": (lambda: from_hazard(lambda t: t * np.nan), "is nan at"),
    "a hazard that dips below 0 between the first points": (
        lambda: from_hazard(lambda t: 1 - 2.0 * (abs(t - 0.4321) < 1e-4)),
        "hazard is negative from t = 0.432",
    ),
    "a resolution beyond the budget": (lambda: Adaptive(2**20, 10**5), "needs max_evaluations"),
}


@pytest.mark.parametrize(("learn", "cause"), named(REFUSED))
def test_the_refusal_names_the_cause(learn, cause):
    with pytest.raises(ValueError, match=cause):
        learn()


@pytest.mark.parametrize("value", [-1.0, np.nan])
def test_a_hopeless_density_is_refused_after_one_search(value):
    sizes = []
    with pytest.raises(ValueError, match=r"negative|not a number"):
        from_density(lambda x: sizes.append(x.size) or np.full(x.shape, value), (0, 1))
    assert sum(sizes) < 200_000


def test_a_narrow_domain_inside_the_noise_of_a_formula():
    law = from_density(lambda x: (1 - cos(x)) / x**2, (-3e-3, 3e-3), tol=1e-8)
    assert law.cdf(1e-3) == approx(2 / 3 + 1e-6 / 27, abs=1e-8)
