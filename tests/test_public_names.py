"""Errors show only public names, and hint at rng= where another library's keyword was used."""

import inspect
import pickle

import pytest
from kinds import FIXTURES

import npext

# One stored example of each class, since learning them would take longer.
EXAMPLES = {type(law): law for law in map(npext.load, FIXTURES.glob("*/[!d]*.npz"))}
PUBLIC = ("Distribution", "Family", "Joint")


@pytest.mark.parametrize("law", EXAMPLES.values(), ids=[kind.__qualname__ for kind in EXAMPLES])
def test_pythons_own_errors_name_the_public_class(law):
    name = next(name for name in PUBLIC if isinstance(law, getattr(npext, name)))
    with pytest.raises(AttributeError, match=f"'{name}' object"):
        _ = law.nothing
    with pytest.raises(TypeError, match=f"not {name}$"):
        npext.from_pmf([1], [1]).sample(out=law)
    for member, method in inspect.getmembers(law, inspect.ismethod):
        if not member.startswith("_"):
            assert inspect.unwrap(method).__qualname__ in (member, f"{name}.{member}")
    for keyword in ("seed", "random_state"):
        with pytest.raises(TypeError, match=f"as rng=, not as {keyword}="):
            law.sample(3, **{keyword: 1})


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (npext.from_density, (abs, (0, 1))),
        (npext.from_data, ([1, 2, 3],)),
        (npext.default_rng(1).from_density, (abs, (0, 1))),
    ],
)
def test_functions_hint_too(function, arguments):
    with pytest.raises(TypeError, match="seed="):
        function(*arguments, seed=1)


def test_scipys_name_hints_the_other_way_and_other_errors_stay_as_they_are():
    law = npext.from_pmf([1], [1])
    with pytest.raises(TypeError, match=r"^Distribution.rvs\(\).* as random_state=, not as rng="):
        law.rvs(rng=1)
    with pytest.raises(TypeError, match=r"'sizes'(?!.*rng=)"):
        law.sample(sizes=1, rng=1)


def test_a_refusal_is_a_plain_value_error():
    with pytest.raises(ValueError, match="domain") as caught:
        npext.from_density(lambda x: 0 * x + 1)
    assert type(caught.value) is ValueError and caught.value.__suppress_context__


def test_an_inherited_method_pickles():
    assert pickle.loads(pickle.dumps(npext.Distribution.ppf)) is npext.Distribution.ppf
