"""The reference lists every public name, with the signature that the code has."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import npext

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")
PUBLIC = {
    name: getattr(module, name) for module in (npext, npext.methods) for name in module.__all__
}
BIT_GENERATORS = (npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen)
OWNERS = (npext.Distribution, npext.Whitener, npext.MultilayerCA, *BIT_GENERATORS)
MEMBERS = {
    f"{owner.__name__}.{name}": getattr(owner, name)
    for owner in OWNERS
    for name in dir(owner)
    if not name.startswith("_") and not hasattr(np.random.BitGenerator, name)
}
NEVER_CALLED = (npext.AccuracyWarning, npext.Distribution, npext.Joint, npext.Report)


def call_text(name, function):
    signature = inspect.signature(function.__init__ if function in BIT_GENERATORS else function)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    plain = inspect.Signature([p for p in parameters if p.name != "self"])
    return name + str(plain).replace("'", '"')


@pytest.mark.parametrize("name", PUBLIC | MEMBERS)
def test_the_reference_has(name):
    value, text = (PUBLIC | MEMBERS)[name], name.rpartition(".")[2]
    if callable(value) and value not in NEVER_CALLED:
        text = call_text(text, value)
    assert re.search(rf"[`.]{re.escape(text)}`", PAGE) is not None, text
