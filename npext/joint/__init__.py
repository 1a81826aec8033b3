"""Distributions of several columns: `Joint`, and a module for each kind of it."""

# Importing a kind is what lets files and pickles of it open.
from . import _chain, _copula, _correlated, _frame, _grid, _network  # noqa: F401
from ._joint import Joint

__all__ = ["Joint"]
