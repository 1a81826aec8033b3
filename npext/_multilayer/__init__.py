"""The multi-layer cellular automaton. It makes variates, so it is no bit generator."""

from ._automaton import MultilayerCA

__all__ = ["MultilayerCA"]
