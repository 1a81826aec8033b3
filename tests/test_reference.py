"""Every public name is in the reference, has an example that runs, and shows its source."""

import doctest
import inspect
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import npext

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")
MODULES = {"": npext, "methods.": npext.methods, "family.": npext.family}
PUBLIC = {
    prefix + name: value
    for prefix, module in MODULES.items()
    for name in module.__all__
    if not inspect.ismodule(value := getattr(module, name))
    and not (prefix and value is npext.Family)
}
MEMBERS = {
    f"{name}.{member}": value
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for member, value in inspect.getmembers(owner, inspect.isfunction)
    if not member.startswith("_")
}


def test_the_reference_lists_every_public_name():
    assert sorted(re.findall(r"^   ([\w.]+)$", PAGE, re.MULTILINE)) == sorted(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_its_sections(name):
    text = inspect.cleandoc(PUBLIC[name].__doc__)
    assert "\nSee Also\n--------\n" in text
    assert "\nExamples\n--------\n" in text


@pytest.mark.parametrize(
    "name", [name for name, value in (PUBLIC | MEMBERS).items() if ">>>" in (value.__doc__ or "")]
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, report = (PUBLIC | MEMBERS)[name].__doc__, []
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "npext": npext}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", MEMBERS)
def test_a_method_has_a_docstring(name):
    assert inspect.getdoc(MEMBERS[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_an_editor_finds_the_source(name):
    value = PUBLIC[name]
    assert re.search(rf"^(def|class) {value.__name__}\b", inspect.getsource(value), re.MULTILINE)


@pytest.mark.parametrize("name", PUBLIC | MEMBERS)
def test_help_shows_a_signature_that_can_be_read(name):
    value = (PUBLIC | MEMBERS)[name]
    if value is not npext.AccuracyWarning:
        assert not re.search(
            r"numpy\._typing|_Supports|npext\.\w*\.?_", str(inspect.signature(value))
        )


@pytest.mark.parametrize(
    "make",
    [
        *(getattr(npext.methods, name) for name in npext.methods.__all__),
        npext.KISSBitGen,
        npext.KISS64BitGen,
        npext.Rule30BitGen,
        npext.AccuracyWarning,
        lambda: npext.Report("lut"),
    ],
)
def test_a_pickle_names_no_private_module(make):
    pickled = pickle.dumps(original := make())
    assert not re.search(rb"npext[\w.]*\._", pickled)
    assert type(pickle.loads(pickled)) is type(original)
