"""What `from_data` takes, what it refuses, and the empirical method."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import npext

RECORD = np.random.default_rng(1).gamma(5, 40, 300).round()
U = np.linspace(0.001, 0.999, 50)
WITH_NAN = np.append(RECORD, np.nan)


def assert_clean(law):
    assert_array_equal(law.ppf(U), npext.from_data(RECORD).ppf(U))


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        np.int16,
        np.uint64,
        np.float32,
        np.longdouble,
        lambda x: x.astype(">f8"),
        lambda x: x[::-1],
        lambda x: x[:, None],
        lambda x: [Fraction(value) for value in x],
        pd.Series,
        pd.DataFrame,
        lambda x: pd.Series(x, dtype="Int64"),
        lambda x: pd.Series(x, dtype="Float32", index=range(300, 0, -1)),
        lambda x: np.ma.masked_invalid(np.append(x, [np.nan, np.inf])),
        lambda x: np.ma.masked_less(np.append(x, -999), 0),
    ],
)
def test_containers_give_the_clean_result(convert):
    assert_clean(npext.from_data(convert(RECORD)))


@pytest.mark.parametrize(
    "data", [WITH_NAN, [*RECORD, None], pd.Series(WITH_NAN, dtype="Int64"), [*RECORD, pd.NA]]
)
def test_missing_values_follow_nan_policy(data):
    with pytest.raises(ValueError, match=r"position 300.*nan_policy='omit'"):
        npext.from_data(data)
    assert_clean(npext.from_data(data, nan_policy="omit"))


def test_weights_of_zero_and_of_missing_values_are_left_out():
    weights = np.append(np.full(300, 0.2), [0, np.nan])
    assert_clean(npext.from_data([*RECORD, 1e9, np.nan], weights=weights, nan_policy="omit"))


@pytest.mark.parametrize("method", ["auto", "empirical"])
def test_the_arguments_are_left_alone(method):
    data, weights = RECORD.copy(), np.linspace(1, 2, 300)
    data.flags.writeable = weights.flags.writeable = False
    npext.from_data(data, method=method)
    npext.from_data(data, weights=weights, method=method)
    assert_array_equal(data, RECORD)


@pytest.mark.parametrize(
    ("data", "options", "match"),
    [
        ([], {}, "empty"),
        ([np.nan], {"nan_policy": "omit"}, "empty"),
        ([1, np.inf], {"nan_policy": "omit"}, "infinite at position 1"),
        ([1, 2j], {}, "complex"),
        (["1", "2"], {}, "text"),
        (np.array(["2020-01-01"], "datetime64[D]"), {}, "subtract an origin"),
        (3.0, {}, "a single float"),
        ({1, 2}, {}, r"list\(data\)"),
        ([[1, 2], [3]], {}, "rows of one length"),
        (np.ones((2, 50)), {}, "transpose"),
        ([1, 2], {"weights": [1]}, "weights"),
        ([1, 2], {"weights": [1, -1]}, "weights"),
        ([1, 2], {"weights": [0, 0]}, "weights"),
        ([1, 2], {"weights": [1, np.nan]}, "weights"),
        ([1, 2], {"bounds": (0, 1.5)}, "outside bounds"),
        ([1, 2], {"bounds": (3, 0)}, "bounds"),
        ([1, 2], {"bounds": 3}, "bounds"),
        ([1, 2], {"nan_policy": "ignore"}, "nan_policy"),
        ([1, 2], {"method": "lut"}, "from_density"),
    ],
)
def test_bad_input(data, options, match):
    with pytest.raises((ValueError, TypeError), match=match):
        npext.from_data(data, **options)


@given(st.lists(st.tuples(st.floats(-1e300, 1e300), st.floats(0.01, 100)), min_size=1, max_size=40))
def test_empirical_gives_each_value_its_weight(pairs):
    values, weights = np.transpose(pairs)
    law = npext.from_data(values, weights=weights, method="empirical")
    assert_allclose(law.pmf(values), (values == values[:, None]) @ weights / weights.sum())
    assert np.isin(law.sample(50, rng=1), values).all()


def test_a_long_weighted_record_is_sorted_with_its_weights():
    rng = np.random.default_rng(1)
    values = np.append(1 + 1e-13 * rng.random(50_000), [-1e300, 1e300])
    weights = rng.random(values.size)
    law = npext.from_data(values, weights=weights, method="empirical")
    x = values[:20]
    assert_allclose(law.cdf(x), (values <= x[:, None]) @ weights / weights.sum())
