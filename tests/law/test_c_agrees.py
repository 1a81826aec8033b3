"""Where the C repeats a rule of the Python for speed, the two must give the same."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext._law import Cells, Law, _compile, _table, polynomials
from npext._law._cells import decayed, span

SOURCES = Path(npext.__file__).parent / "_native"
NORMAL = npext.from_density(stats.norm())
ZIPF = npext.from_density(lambda k: k**-2.0, (1, np.inf), discrete=True)


@pytest.mark.parametrize(
    ("pattern", "value"),
    [
        (r"define TAIL_TOLERANCE (\S+)", _compile._TAIL_TOLERANCE),
        (r"define LOWEST_UNIFORM (\S+)", _table.LOWEST_UNIFORM),
        (r"\bTERMS = (\d+), MOST_CUTS", _table.TERMS),
        (r"NPEXT_RECIPROCALS\[(\d+)\] =", polynomials.MAX_TERMS),
    ],
)
def test_constants(pattern, value):
    text = "".join(path.read_text("utf-8") for path in SOURCES.glob("*/*.[ch]"))
    if not text:
        pytest.skip("a wheel holds no C sources")
    (found,) = re.findall(pattern, text)
    assert (float.fromhex(found) if "0x" in found else float(found)) == value


def test_both_take_a_probability_near_one_from_the_other_tail():
    plain = NORMAL._law
    # A point mass, however small, sends a law through the Python.
    with_atom = Law(plain.layers, [99.0], [1e-320])
    x = np.linspace(-9, 9, 1001)
    assert_array_equal(with_atom.cdf(x), plain.cdf(x))
    assert_array_equal(with_atom.sf(x), plain.sf(x))


@pytest.mark.parametrize("anchor", [np.nan, 0.0, 9.0])
@pytest.mark.parametrize("rate", [-3.0, 0.0, 1e-20, 2.0])
def test_the_mass_in_part_of_an_exponential_or_power_law(anchor, rate):
    cells = Cells(*map(np.array, ([1.0, 5.0], [1.0], [[1.0]], [rate], [anchor], [0.0])))
    x = np.linspace(1.5, 4.5, 7)
    whole = decayed(abs(rate), span(1.0, 5.0, anchor))
    if rate < 0:
        assert_allclose(Law([cells]).cdf(x), decayed(-rate, span(1.0, x, anchor)) / whole, 1e-13)
    else:
        assert_allclose(Law([cells]).sf(x), decayed(rate, span(x, 5.0, anchor)) / whole, 1e-13)


@pytest.mark.parametrize("law", [NORMAL, ZIPF, npext.from_density(stats.beta(0.1, 0.2))])
def test_the_pieces_that_c_fits_pass_the_check_of_a_file(law):
    pieces = law._table.pieces
    assert _table.QuantileTable(law._law, pieces).size == len(pieces)
    # A line with a wiggle that falls in the middle, which the C never writes.
    pieces[len(pieces) // 2, 2:] = np.array([4, -9, 6, 0, 0]) * pieces[len(pieces) // 2, 2] / 1e3
    with pytest.raises(ValueError, match="must rise"):
        _table.QuantileTable(law._law, pieces)


def outcome(call):
    try:
        return float(call())
    except ValueError as problem:
        return "empty" if "no probability" in str(problem) else "unresolved"


@pytest.mark.parametrize(
    ("law", "ranges", "kinds"),
    [
        (NORMAL, [(low, np.inf) for low in (5, 30, 36, 36.5, 37, 40, 1e9)], 3),
        (ZIPF, [(999.5, 1002.5), (1000, 1003), (1000.2, 1000.8), (1000, 1000), (-3, 0.9)], 2),
    ],
)
def test_bounds_and_truncate_take_and_refuse_the_same_ranges(law, ranges, kinds):
    in_c = [outcome(lambda r=r: law.ppf(0.4, low=r[0], high=r[1])) for r in ranges]
    in_python = [outcome(lambda r=r: law.truncate(*r).ppf(0.4)) for r in ranges]
    assert in_c == [x if isinstance(x, str) else pytest.approx(x, rel=1e-9) for x in in_python]
    assert len({result if isinstance(result, str) else 0 for result in in_c}) == kinds
