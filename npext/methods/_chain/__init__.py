"""The "adaptive" method in several dimensions: a chain of conditional distributions."""

from ._learn import DEFAULT_EVALUATIONS, DEFAULT_TOLERANCES, learn_chain
