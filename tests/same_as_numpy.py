"""Run one call on npext and on NumPy, and compare all that it does."""

import re
import warnings

import numpy as np
from numpy.testing import assert_equal

import npext

OURS = [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen]
NUMPYS = [getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "SFC64", "Philox", "MT19937")]
KINDS = OURS + NUMPYS
CLASSES = {
    "Generator": (npext.Generator, np.random.Generator),
    "RandomState": (npext.RandomState, np.random.RandomState),
}


def state_of(rng):
    is_legacy = isinstance(rng, np.random.RandomState)
    return rng.get_state(legacy=False) if is_legacy else rng.bit_generator.state


def facts_of(value):
    if not isinstance(value, np.ndarray | np.generic | float):
        return type(value), repr(value)
    array = np.asarray(value)
    content = repr(array.tolist()) if array.dtype.kind in "OTV" else array.tobytes()
    return type(value), array.dtype.type, array.dtype, array.shape, array.strides, content


def outcome(rng, method, args, keywords):
    """Return the result or the error, the warnings, the changed arguments and the state after."""
    given = [*args, *keywords.values()]
    made = {
        id(maker): maker() for maker in given if callable(maker) and not isinstance(maker, type)
    }
    args = [made.get(id(value), value) for value in args]
    keywords = {name: made.get(id(value), value) for name, value in keywords.items()}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            value = getattr(rng, method)(*args, **keywords)
            result = facts_of(value), any(value is argument for argument in made.values())
        except Exception as error:
            result = type(error), re.sub("0x[0-9a-f]+", "", str(error))
    warned = [(warning.category, str(warning.message)) for warning in caught]
    return result, warned, [facts_of(value) for value in made.values()], state_of(rng)


def assert_same(class_name, kind, method, /, *args, seed=1, uneven=False, **keywords):
    """With `uneven`, the call starts with half a word and a spare normal variate in hand."""
    ours, theirs = (make(kind(seed)) for make in CLASSES[class_name])
    if uneven:
        for rng in ours, theirs:
            rng.standard_normal()
            rng.bytes(4)
    assert_equal(outcome(ours, method, args, keywords), outcome(theirs, method, args, keywords))
