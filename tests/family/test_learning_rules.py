"""Each special case of the learners, on an input that gets worse without it.

A limit on cells or patches lies between the count with the rule and the count without it.
"""

import numpy as np
import pytest
from family_cases import (
    CASES,
    LINE,
    POSITIVE,
    Case,
    DiscreteCase,
    bell,
    by_quadrature,
    learned,
    log_poisson,
    normal_cdf,
    summed,
)
from scipy import special, stats

import npext
from npext._native import lib
from npext.family import from_density
from npext.family._learning import _accuracy, _cell_fit, _growth, _hints
from npext.family._learning._design import GRID_COUNT, best_halvings, design
from npext.family._learning._framed import Framed
from npext.family._learning._frames import make_frame
from npext.family._learning._members import Members
from npext.family._learning._model import LostMembers, Model, make_model

slow = pytest.mark.slow


def bells(parts, **params):
    """A mixture of normal densities. `parts` gives the weight, mean and deviation of each."""

    def cdf(x, t):
        total = sum(w for w, _, _ in parts(t))
        return sum(w * normal_cdf((x - m) / s) for w, m, s in parts(t)) / total

    return Case(
        lambda x, t: sum(w * bell((x - m) / s) / s for w, m, s in parts(t)), LINE, params, cdf
    )


def huber(x, b):
    return np.where(x < b, -x * x / 2, b * b / 2 - b * x)


def crystal_ball(x, b, m):
    return np.where(x < b, -x * x / 2, -b * b / 2 - m * np.log1p(np.abs(x - b) * b / m))


def wrapped(x, mean):
    return 8 * np.cos(x - mean)


TURN = (-np.pi, np.pi)
# For each rule: the input, and the most cells that it may take.
FEW_CELLS = {
    "a weight runs along its logit": (
        bells(lambda w: [(w, 0, 1), (1 - w, 1, 1.5)], w=(0.001, 0.999)),
        17,
    ),
    "a wide range runs along its logarithm": (CASES["gamma"], 15),
    "heavy tails get a narrow frame": (CASES["student"]._replace(params={"df": (0.5, 3)}), 10),
    "a power law at an end is exact": (
        Case(
            lambda x, b: x * (1 - x) ** (b - 1),
            (0, 1),
            {"b": (0.6, 1)},
            lambda x, b: special.betainc(2, b, x),
        ),
        1,
    ),
    "a jump in curvature gets a knot": (Case(huber, LINE, {"b": (1, 2)}, None, True), 5),
    "a narrow peak gets a knot": (bells(lambda m: [(1, 0, 1), (0.2, m, 0.02)], m=(-1, 1)), 20),
    "a cliff calls for knots": (bells(lambda d: [(0.3, -d / 2, 1), (0.7, d / 2, 1)], d=(2, 12)), 8),
    "a light spike is kept in view": (
        bells(lambda s: [(1, 0, s), (1e-4, 0.7312, 1e-5)], s=(1, 1.4)),
        10,
    ),
    "a spike that one scout lacks": (
        bells(lambda w: [(1, 0, 1), (1e-4 * w, 0.7312, 1e-4)], w=(0, 1)),
        5,
    ),
    "a domain closes but for rounding": (
        Case(
            lambda x, m: x,
            lambda m: (0.3, 0.1 * m),
            {"m": (3, 5)},
            lambda x, m: (100 * x * x - 9) / (m * m - 9),
        ),
        2,
    ),
    "no nearer to an end than its frame": (
        Case(
            lambda x, m: x**-3.0,
            lambda m: (m, np.inf),
            {"m": (1e-9, 10)},
            lambda x, m: 1 - (m / x) ** 2,
        ),
        4,
    ),
    "NaN at one point": (
        Case(lambda x, k: bell(k * x) * (np.sin(x) / x) ** 2, (-3, 3), {"k": (2**0.5, 2)}, None),
        4,
    ),
    "NaN far out": (
        Case(lambda x, k: x**k * np.exp(x) / (1 + np.exp(x)) ** 2, POSITIVE, {"k": (1, 2)}, None),
        2,
    ),
    "jagged masses get no frame": (
        summed(lambda k, m: log_poisson(k, m) + np.log(2 + k % 2), 0, 3000, m=(1500, 1600)),
        4,
    ),
}
FEW_CELLS_SLOWLY = {
    "an end with a corner": (
        Case(
            lambda x, t: 1 + 0 * x,
            lambda t: (0, 1 + abs(t - 0.3)),
            {"t": (0, 1)},
            lambda x, t: x / (1 + abs(t - 0.3)),
        ),
        60,
    ),
    "a stalled cell gets knots": (
        Case(wrapped, TURN, {"mean": TURN}, by_quadrature(wrapped, *TURN), True),
        100,
    ),
    "knots may stand still": (
        CASES["wrapped-mode"]._replace(params={"mean": (2, np.pi), "kappa": (8, 14)}),
        45,
    ),
    "halves of a cell with knots try them early": (CASES["geninvgauss"], 60),
    "a knot has the least degree": (
        Case(crystal_ball, LINE, {"b": (0.7, 1), "m": (3, 5)}, None, True),
        7,
    ),
    "a step among very many masses": (
        summed(lambda k, m: np.log(1 + 0.01 * (k > 3333)) - k / m, 0, 100_000, m=(2000, 2200)),
        2,
    ),
    "thresholds are capped": (
        summed(
            lambda k, r, nu: k * np.log(r) - nu * special.gammaln(k + 1),
            0,
            100,
            r=(1.5, 3),
            nu=(0.8, 1.1),
        ),
        10,
    ),
}


@pytest.mark.parametrize(
    ("case", "most"),
    [pytest.param(*row, id=name) for name, row in FEW_CELLS.items()]
    + [pytest.param(*row, id=name, marks=slow) for name, row in FEW_CELLS_SLOWLY.items()],
)
def test_few_cells_and_no_warning(case, most):
    family = case.learn()
    assert family.report.cells <= most
    assert case.cdf is None or case.u_error(family, 6) <= min(1e-8, 2 * family.report.error + 1e-13)


def knot_counts(family):
    return family._table["counts"][:, 2]


def test_smooth_families_get_no_knots_which_sample_slowly():
    assert not any(knot_counts(learned(name)).any() for name in ("gamma", "schechter", "normal"))


def test_far_tails_are_fitted_with_and_without_knots():
    assert all(learned(name).report.resolved_tail < 1e-200 for name in ("gamma", "moving-jump"))


@slow
def test_far_tails_are_given_up_where_knots_have_two_parameters():
    family = CASES["two-modes"].learn(params={"d": (7, 10), "w": (0.3, 0.6)})
    assert 1e-40 < family.report.resolved_tail < 1e-16


def test_far_tails_are_found_though_the_hints_are_poor():
    family = bells(lambda t: [(1, 60 * t * t, 0.1)], t=(0, 1)).learn()
    assert family.report.resolved_tail < 1e-200


def test_light_second_mode_far_out_is_summed():
    def log_mass(k, mu):
        return np.logaddexp(log_poisson(k, mu) - mu, log_poisson(k, 900) - 920)

    family = summed(log_mass, 0, 1400, mu=(1, 2)).learn()
    assert family.sf(500, 1.5) == pytest.approx(np.exp(-20), rel=1e-6, abs=0)


def test_end_at_zero_is_found_though_the_density_underflows_before_it():
    family = from_density(lambda x, k: np.maximum(x, 0) ** k * np.exp(-x), params={"k": (2, 4)})
    assert family.support(3) == (0, np.inf)


def test_underflow_is_not_taken_for_an_end():
    family = from_density(lambda x, top: np.where(x < top, bell(x), 0), params={"top": (36, 60)})
    assert family.support(50)[1] == np.inf


def test_draws_stay_inside_an_end_that_moves():
    family = from_density(lambda x, t: x, lambda t: (np.exp(t), 9), params={"t": (0, 1)})
    t = np.linspace(0, 1, 200)
    assert (family.support(t)[0] >= np.exp(t)).all()


@slow
def test_cell_is_halved_to_follow_an_end_that_runs_off():
    family = from_density(
        lambda x, c: np.log1p(-c * x) * (1 / c - 1),
        lambda c: (0, 1 / c),
        params={"c": (1e-3, 0.5)},
        log=True,
    )
    assert family.report.resolved_tail < 1e-200


def test_end_that_is_no_power_law_limits_the_reach():
    family = from_density(
        lambda x, a: -np.log(1 - x) * (1 - x) ** a, (0, 1), params={"a": (-0.3, 0)}
    )
    assert family.report.resolved_tail > 1e-10


def test_domain_of_few_floats_names_the_floats():
    with pytest.warns(npext.AccuracyWarning, match="neighbouring floats"):
        from_density(lambda x, a: 1 + 0 * x, lambda a: (1, 1 + a * 1e-11), params={"a": (1, 2)})


def test_jump_in_a_parameter_of_few_floats_keeps_all_its_mass_in_the_table():
    with pytest.warns(npext.AccuracyWarning, match="abruptly"):
        family = from_density(
            lambda x, k: x ** (1.0 + (k > 1e6 + 0.3)), (0, 1), params={"k": (1e6, 1e6 + 1)}
        )
    cells = np.split(family._table["edges"], np.cumsum(family._table["counts"][:-1, 3] + 1))
    in_z = [edges for edges, knots in zip(cells, knot_counts(family), strict=True) if not knots]
    assert min(min(-edges[0], edges[-1]) for edges in in_z) > _accuracy.nearest_z(1e-8)


@pytest.mark.parametrize(
    ("density", "domain", "limits", "message"),
    [
        # The first two are wrong at only one end of the range, which a moved grid would miss.
        (lambda x, k: np.exp(-x) + 0 * np.sqrt(k), POSITIVE, (-0.001, 1), "not a number"),
        (lambda x, k: x**-k, (1, np.inf), (1, 3), "infinite area"),
        (
            lambda x, k: np.where((abs(k - 1.174) < 0.01) & (x > 1), np.nan, np.exp(-k * x)),
            POSITIVE,
            (1, 3),
            "next to x=1",
        ),
    ],
)
def test_fault_of_a_few_members_is_refused(density, domain, limits, message):
    with pytest.raises(ValueError, match=message):
        from_density(density, domain, params={"k": limits})


def test_error_of_the_members_that_check_the_table_counts(monkeypatch):
    single = Model.single
    monkeypatch.setattr(Model, "single", lambda *args: single(*args)._replace(error=1e-3))
    with pytest.warns(npext.AccuracyWarning, match="Even that one member"):
        assert from_density(lambda x, k: x**k, (0, 1), params={"k": (1, 2)}).report.error == 1e-3


def test_more_is_spent_on_tails_that_users_reach(monkeypatch):
    monkeypatch.setitem(_growth._FOR_PROMISE, 1, _growth._TailBudget(0, 0))
    family = bells(lambda w: [(1 - w, 0, 1), (w, 0, 5)], w=(0, 1e-4)).learn(tol=1e-5)
    assert family.ppf(0.5, w=0, low=4.5) == pytest.approx(
        stats.truncnorm.median(4.5, np.inf), rel=1e-5
    )


def test_member_that_its_hints_miss_gets_a_full_search():
    def integrate(hints):
        if (lost := abs(hints[:, _hints.level(0)] - [10, 100]) > 1).any():
            raise LostMembers(np.flatnonzero(lost))
        return hints[:, _hints.level(0)]

    hints = np.tile(10 + _hints.LEVELS, (2, 1))
    model = make_model(lambda x, m: bell(x - m), LINE, {"m": (0.0, 100.0)}, False, False)
    found = model.with_mass_found(integrate, np.array([[10.0], [100.0]]), hints)
    assert found == pytest.approx([10, 100])


def test_cell_that_is_far_too_large_is_given_up_after_its_body():
    model = make_model(lambda x, k: x**k * np.exp(-x), POSITIVE, {"k": (0.1, 50.0)}, False, False)
    corners, layout = np.array([[0.1], [50.0]]), design(1, False)
    quantiles = stats.gamma.ppf(special.expit(_hints.LEVELS), corners + 1)
    hints = _hints.Hints.on_grid(corners, quantiles)
    model.flanks = hints
    theta = model.parameters((layout.points + 1) / 2)
    with np.errstate(all="ignore"):
        framed = Framed(model, theta, make_frame(model, hints, corners, False), hints.at(theta))
        members = Members(framed, hints.at(theta), 1e-8, 512)
        fit = _cell_fit.CellFit(members, layout, members.reach, None, final=False)
    assert fit.excess > 1 and np.abs(fit._rounds[-1][0]["stop"]).max() == 8


def test_cell_is_halved_twice_at_once_if_once_cannot_be_enough():
    values = np.exp(3 * design(1, False).points[None, :GRID_COUNT])
    assert [best_halvings(1, values, np.ones((1, 1)), excess) for excess in (50, 1e5)] == [
        (0,),
        (0, 0),
    ]


def test_too_many_peaks_are_not_followed():
    x = np.arange(1001.0)
    assert _hints.flanks_of(npext.from_table(x[:21], x[:21] % 2)._law).size == 10
    assert _hints.flanks_of(npext.from_table(x, x % 2)._law).size == 0


@slow
def test_member_at_a_corner_of_a_discrete_cell_is_checked():
    case = DiscreteCase(
        lambda k, m: log_poisson(k, m + (m == 2)), POSITIVE, {"m": (1, 2)}, None, True
    )
    with pytest.warns(npext.AccuracyWarning, match=r"m in \[2, 2\].*abruptly"):
        case.learn()


@pytest.mark.parametrize("tol", [1e-12, 1e-8, 1e-2])
def test_python_has_the_allowances_of_the_c(tol):
    z = np.array([-500, -36, -1, 0, 20, 37, 100.0])
    for ours, theirs in (
        (_accuracy.tail_allowance(z, tol), [lib.npext_tail_allowance(v, tol) for v in z]),
        (_accuracy.du_dz(z), [lib.npext_du_dz(v) for v in z]),
    ):
        np.testing.assert_allclose(ours, theirs, rtol=1e-14)


@pytest.mark.parametrize("domain", [LINE, (1, np.inf), (-np.inf, 2), (1, 2)])
def test_python_undoes_the_frames_of_the_c(domain):
    model = make_model(lambda x, k: bell(k * x), domain, {"k": (1.0, 2.0)}, False, False)
    theta = np.array([[1.0], [2.0]])
    places = np.tile(1 + special.expit(_hints.LEVELS / 8), (2, 1))
    with np.errstate(all="ignore"):
        frame = make_frame(model, _hints.Hints.on_grid(theta, places), theta, False)
        framed = Framed(model, theta, frame, places)
    y = np.tile(np.linspace(-8, 8, 17), (2, 1))
    np.testing.assert_allclose(framed.to_y(framed.to_x(y)[0]), y, atol=1e-11)
