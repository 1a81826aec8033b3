"""No quantity loses its unit in silence."""

import numpy as np
import pandas as pd
import pytest

import npext
from npext._units import refuse_units

RAMP = npext.from_table([0, 1], [0, 2])
CALLS = {
    "domain": lambda km: npext.from_density(abs, (1 * km, 2 * km)),
    "domain as one array": lambda km: npext.from_density(abs, np.array([1, 2]) * km),
    "one end": lambda km: npext.from_density(abs, (0, 2 * km)),
    "joint domain": lambda km: npext.from_density(abs, [(0, 1), (0, 2 * km)]),
    "points": lambda km: npext.from_density(abs, (0, 2), points=[0.5, 1 * km]),
    "table": lambda km: npext.from_table(np.arange(3) * km, [1, 2, 1]),
    "edges": lambda km: npext.from_histogram([1], [0 * km, 1 * km]),
    "values": lambda km: npext.from_pmf(np.arange(2) * km, [1, 1]),
    "record": lambda km: npext.from_data(np.linspace(1, 9, 99) * km),
    "record as a list": lambda km: npext.from_data([value * km for value in range(30)]),
    "bounds": lambda km: npext.from_data(np.arange(30.0), bounds=(0, 50 * km)),
    "cdf": lambda km: RAMP.cdf(0.5 * km),
    "truncate": lambda km: RAMP.truncate(high=0.5 * km),
}


@pytest.fixture(scope="module", params=["astropy", "pint"])
def km(request):
    if request.param == "astropy":
        return pytest.importorskip("astropy.units").km
    return pytest.importorskip("pint").UnitRegistry().km


@pytest.mark.parametrize("name", CALLS)
def test_a_quantity_is_refused_with_the_remedy(name, km):
    with pytest.raises(TypeError, match=r"unit (km|kilometer).*to_value"):
        CALLS[name](km)


def test_a_ratio_of_quantities_is_a_number(km):
    refuse_units((1 * km) / (2 * km), "x")
    with pytest.raises(TypeError, match="unit"):
        refuse_units([[1.0], [2.0, (1 * km)]], "x")


def test_other_uses_of_the_word_are_no_units():
    frame = pd.DataFrame({"unit": [0.25, 0.5], "units": [0.5, 1]})
    assert RAMP.cdf(frame)[1].tolist() == pytest.approx([0.25, 1])
    with pytest.raises(TypeError, match="real numbers"):
        RAMP.cdf(pd.date_range("2020", periods=2))


def test_a_list_that_holds_itself_is_refused():
    endless = []
    endless.append(endless)
    with pytest.raises(ValueError):
        RAMP.cdf(endless)
