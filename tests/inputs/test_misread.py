"""What a wrongly read file leaves in a frame is named, and clean frames pass in silence."""

import io
import unicodedata

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import npext
from npext._inputs._table import as_table

pl = pytest.importorskip("polars")

RNG = np.random.default_rng(1)
LEVELS = RNG.integers(0, 20, 120)
AMOUNTS, NOISE = 1000.5 + 123.5 * LEVELS, RNG.gamma(3, 4, 120)
DATES = pd.Timestamp("2024-01-13 09:30") + pd.to_timedelta(17 * LEVELS, "D")


def read(data, nan_policy="raise"):
    """Run the checks that `from_data` does, without the learning that follows them."""
    return as_table(data, None, None, nan_policy, None, None, 100)


def written(spell):
    return [spell(amount) for amount in AMOUNTS]


MISREAD = {
    "decimal comma": (written(lambda x: f"{x:.1f}".replace(".", ",")), "decimal=','"),
    "thousands commas": (written("{:,.2f}".format), "thousands=','"),
    "thousands spaces": (written(lambda x: f"{x:,.0f}".replace(",", "\xa0")), "thousands="),
    "brackets": (["(12.5)", *written(str)[1:]], "minus sign"),
    "typographic minus": (written("\u2212{}".format), "minus sign"),
    "padding": (written(" {}".format), "spaces around"),
    "currency": (written("${:,.2f}".format), "currency"),
    "unit": (written("{} kg".format), "unit"),
    "a dash": (["-", *map(str, LEVELS[1:] % 4)], r"na_values=\['-'\]"),
    "a spreadsheet error": (["#DIV/0!", *written(str)[1:]], "na_values"),
    "a word": (["ca. 12", *written(str)[1:]], "'ca. 12'"),
    "a second header": (["odd", *map(str, LEVELS[1:] % 4)], "header again"),
    "a total's label": ([*map(str, LEVELS[1:] % 4), "Total"], "'Total'"),
    "plain numbers": (written(str), "convert them to numbers"),
    **{
        layout: (list(DATES.strftime(layout)), "dates or times as text")
        for layout in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y %H:%M", "%d %b %Y", "%B %d, %Y", "%Y-%m")
    },
    "case": (["Bus", "bus", "car"] * 40, "'Bus' and 'bus'"),
    "spaces": (["bus ", "bus", "car"] * 40, "'bus' and 'bus '"),
    "accents": (["é", unicodedata.normalize("NFD", "é"), "a"] * 40, r"'e\\u0301'"),
    "an invisible mark": (["\ufeffbus", "bus", "car"] * 40, "one spelling"),
    "a blank line": (["  "] + ["bus"] * 60 + ["car"] * 59, "blank line"),
}
CLEAN = {
    "postcodes": [f"{37 * level:05}" for level in LEVELS],
    "numbered labels": list(map(str, LEVELS)),
    "families": ["136A", *map(str, 100 + LEVELS[1:])],
    "a scale": ["0", "1", "2", "3+"] * 30,
    "cylinders": ["rotary"] + ["4", "6", "8"] * 39 + ["4", "5"],
    "doses": ["0.5", "1", "2"] * 40,
    "doses with a unit": ["10 mg", "20 mg", "40 mg"] * 40,
    "classes": ["50-", "55-", "60-"] * 40,
    "ranges": ["18-24", "25-34", "35-44"] * 40,
    "seasons": ["2018-19", "2019-20", "2020-21"] * 40,
    "genotypes": ["AA", "Aa", "aa"] * 40,
    "months": ["Jan", "May", "March"] * 40,
    "sentences": ["Yes; often", "No, never"] * 60,
}


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("name", MISREAD)
def test_the_column_and_the_likely_cause_are_named(library, name):
    cells, cause = MISREAD[name]
    with pytest.warns(npext.AccuracyWarning, match=f"column 'odd'.*{cause}"):
        read(library.DataFrame({"good": NOISE, "odd": cells}))


@pytest.mark.parametrize("name", CLEAN)
def test_labels_that_only_look_misread(name):
    table = read(pd.DataFrame({"good": NOISE, "label": CLEAN[name]}))
    assert table.schema.columns[1].values() == sorted(set(CLEAN[name]))


def test_a_categorical_type_is_taken_at_its_word_but_for_spaces():
    for name in ("decimal comma", "%Y-%m-%d", "case"):
        assert read(pd.DataFrame({"a": NOISE, "b": pd.Categorical(MISREAD[name][0])})).coded[1]
    with pytest.warns(npext.AccuracyWarning, match="one spelling$"):
        read(pd.DataFrame({"a": NOISE, "b": pd.Categorical(MISREAD["spaces"][0])}))


def test_numbers_among_python_objects_and_a_frame_of_nothing_but_text():
    with pytest.warns(npext.AccuracyWarning, match="'-'"):
        read(pd.DataFrame({"a": NOISE, "b": ["-", *AMOUNTS[1:]]}))
    with pytest.warns(npext.AccuracyWarning, match="convert them to numbers"):
        read(pd.DataFrame({"a": ["x", "y"] * 60, "b": LEVELS}).astype(str))


def test_text_that_is_refused_names_its_cause_too():
    with pytest.raises(ValueError, match=r"column 'b': .*decimal comma.*occur only once"):
        read(pd.DataFrame({"a": NOISE, "b": [f"{x:.4f}".replace(".", ",") for x in NOISE]}))


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(("separator", "shown"), [(";", "';'"), ("\t", r"'\\t'"), ("|", r"'\|'")])
def test_a_file_split_on_the_wrong_separator(library, separator, shown):
    text = "mode,stops\n" + "bus,1\ncar,2\nbus,3\n" * 9
    with pytest.warns(npext.AccuracyWarning, match=f"sep={shown}"):
        read(library.read_csv(io.BytesIO(text.replace(",", separator).encode())))


@pytest.mark.parametrize("nan_policy", ["raise", "keep"])
def test_other_slips_of_pandas_reader(nan_policy):
    for text, cause in [
        ("mode;cost\n" + "bus;1,25\ncar;2,5\nbus;3,75\n" * 9, "sep=';'"),
        ("cost, mode\n" + "1, bus\n2, car\n" * 9, "skipinitialspace"),
        ("cost\n" + "870\n1.234\n412\n2.051\n999\n1.002\n" * 9, r"thousands='\.'"),
    ]:
        with pytest.warns(npext.AccuracyWarning, match=cause):
            npext.from_data(pd.read_csv(io.StringIO(text)), nan_policy=nan_policy)
    assert read(pd.DataFrame({"a": NOISE, "share": [84.375, 96.875, 100, 100] * 30})).names


@pytest.mark.parametrize("place", [0, 50, 120])
def test_a_row_of_totals(place):
    rows = np.column_stack([NOISE, -AMOUNTS, LEVELS])
    rows = np.insert(rows, place, [NOISE.sum().round(1), -AMOUNTS.sum(), np.nan], axis=0)
    with pytest.warns(npext.AccuracyWarning, match=f"position {place} in column 0 .* totals"):
        read(rows, "keep")
    assert len(read(rows, "omit").columns[0]) == 120
    if place == 50:
        assert len(read(rows[:, ::2], "keep").columns[0]) == 121
    else:
        with pytest.warns(npext.AccuracyWarning, match="totals"):
            npext.from_data(rows[:, 0], method="empirical")


@pytest.mark.parametrize("values", [2.0 ** np.arange(20), [1, 1, 1, 0, 0, 0, 0, 3], [*NOISE, 2000]])
def test_a_large_last_value_that_is_no_total(values):
    assert npext.from_data(values, method="empirical").support()[1] == values[-1]


def test_a_series_of_weights_is_matched_by_its_index():
    values, weights = pd.Series(NOISE), pd.Series(AMOUNTS)
    expected = npext.from_data(NOISE, weights=AMOUNTS, method="empirical").cdf(NOISE)
    for data in (values.sort_values(), values[::-1].to_frame()):
        assert_array_equal(
            npext.from_data(data, weights=weights, method="empirical").cdf(NOISE), expected
        )
    frame = pd.DataFrame({"late": LEVELS > 9, "x": NOISE}).sort_values("x")
    late = npext.from_data(frame, weights=pd.Series(0.5 + 9 * (LEVELS > 9))).marginals[0]
    assert late.mean() == pytest.approx(np.average(LEVELS > 9, weights=0.5 + 9 * (LEVELS > 9)))
    for index in (np.arange(120) + 1, np.arange(120) // 2):
        with pytest.warns(npext.AccuracyWarning, match="matched by position"):
            law = npext.from_data(values.set_axis(index), weights=weights, method="empirical")
        assert_array_equal(law.cdf(NOISE), expected)
