"""Reports share one vocabulary, and print what applies."""

import pickle

import pytest
from kinds import FIXTURES

import npext
from npext import Report


def stored(name):
    return npext.load(next(FIXTURES.glob(f"*/{name}.npz"))).report


@pytest.mark.parametrize("name", ["adaptive", "chain", "wide-discrete"])
def test_released_keys_are_quiet_aliases(name):
    for report in stored(name), pickle.loads(pickle.dumps(stored(name))):
        details = report.details
        for key, alias in ("tol", "tolerance"), ("log_area", "log_integral"):
            assert key in list(details) and alias not in list(details) and alias in details
            assert getattr(report, alias) == details[alias] == details.get(alias) == details[key]
            assert alias not in str(report)


def test_an_alias_of_nothing_is_missing():
    report = stored("pmf")
    assert not hasattr(report, "tolerance") and report.details.get("tolerance", 3) == 3
    with pytest.raises(KeyError):
        report.details["tolerance"]


def test_a_members_parameters_keep_their_names():
    member = Report("family", details={"tolerance": 2.0, "step": 0.0})
    assert list(member.details) == ["tolerance", "step"] and "step" in str(member)


@pytest.mark.parametrize(
    ("name", "measure", "absent"),
    [
        ("adaptive", "u-error", []),
        ("family", "u-error", []),
        ("auto", "data's CDF", ["step"]),
        ("network", "held-out", []),
        ("chain", "from the density", ["plant", "loss", "distance", "None"]),
        ("copula", "held-out", ["plant", "weight_kind"]),
        ("uniform-network", "held-out", ["matched_columns"]),
        ("correlated", "correlation", []),
    ],
)
def test_a_printed_report(name, measure, absent):
    text = str(stored(name))
    assert measure in text.splitlines()[1]
    assert not [word for word in absent if word in text]


def test_a_learner_can_say_what_its_error_measures():
    report = Report("auto", 0.5, details={"error_measure": "a guess"})
    assert str(report) == "method  auto\nerror   0.5 (a guess)"
