"""NumPy's own numbers, faster: the fast paths of its Generator and its RandomState."""

from ._methods import FAST_METHODS, agrees_with_numpy, with_fast_methods

__all__ = ["FAST_METHODS", "agrees_with_numpy", "with_fast_methods"]
