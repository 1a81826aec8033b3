import numpy as np
import pytest
from scipy import stats

import npext


@pytest.mark.parametrize(
    "exact",
    [
        stats.norm(3, 2),
        stats.gamma(0.1),
        stats.beta(0.5, 0.2),
        stats.lognorm(1.5),
        stats.t(4.2),
        stats.pareto(4.05),
    ],
    ids=lambda exact: exact.dist.name,
)
def test_moments_agree_with_closed_forms(exact):
    law = npext.from_density(exact)
    assert (law.mean(), law.var(), law.std()) == pytest.approx(
        (exact.mean(), exact.var(), exact.std()), rel=1e-8, abs=1e-10
    )
    assert [law.moment(n) for n in range(5)] == pytest.approx(
        [exact.moment(n) for n in range(5)], rel=1e-6, abs=1e-8
    )


@pytest.mark.parametrize(
    ("density", "domain", "finite", "first_diverging"),
    [
        (lambda x: 1 / (1 + x * x), (-np.inf, np.inf), 0, np.nan),
        (lambda x: 1 / (1 + x * x), (-np.inf, 0), 0, -np.inf),
        (lambda x: x**-2, (1, np.inf), 0, np.inf),
        (lambda x: x**-2.5, (1, np.inf), 1, np.inf),
        (lambda x: (1 + x * x / 2) ** -1.5, (-np.inf, np.inf), 1, np.inf),
        (lambda x: (1 + x * x / 3) ** -2, (-np.inf, np.inf), 2, np.nan),
        (lambda x: np.exp(-x) + 1e-20 / (1 + x) ** 2, (0, np.inf), 0, np.inf),
    ],
)
def test_a_diverging_moment_is_not_a_number_made_by_cutting(
    density, domain, finite, first_diverging
):
    law = npext.from_density(density, domain)
    assert np.isfinite(law.moment(finite))
    np.testing.assert_equal(law.moment(finite + 1), first_diverging)
    assert np.isfinite(law.var()) == (finite >= 2)


def test_truncation_makes_a_moment_finite():
    law = npext.from_density(lambda x: x**-2, (1, np.inf)).truncate(high=1e12)
    assert law.mean() == pytest.approx(np.log(1e12), rel=1e-8)


@pytest.mark.parametrize(("centre", "width"), [(1e9, 1.0), (0.0, 1e-200), (0.0, 1e200)])
def test_spread_survives_any_place_and_scale(centre, width):
    law = npext.from_histogram([1], [centre - width, centre + width])
    assert law.std() / width == pytest.approx(3**-0.5, rel=1e-12)


def test_point_masses():
    die = npext.from_pmf(range(1, 7), [1] * 6)
    assert (die.mean(), die.var(), die.moment(3)) == pytest.approx((3.5, 35 / 12, 73.5), rel=1e-15)
    assert npext.from_pmf([0], [1]).std() == 0


@pytest.mark.parametrize(
    ("order", "error"), [(-1, ValueError), (1.5, TypeError), (10**6, ValueError)]
)
def test_bad_order(order, error):
    with pytest.raises(error, match="n must be"):
        npext.from_pmf([1], [1]).moment(order)
