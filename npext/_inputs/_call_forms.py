"""The ways in which people write a function of points, as adapters to one way of calling it.

An adapter for arrays takes n points: a flat array, or the n rows of an (n, d) array. An adapter for
one point takes a number, or a sequence of d numbers.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Function: TypeAlias = Callable[..., Any]


def without_vectorize(function: Function) -> tuple[Function, bool]:
    """Return the function inside `np.vectorize`, or the function itself, and whether it was inside.

    np.vectorize takes its type from the first result, so a leading 0 would truncate the rest.
    """
    if isinstance(function, np.vectorize) and function.signature is None:
        return function.pyfunc, True
    return function, False


def signature_of(function: Function) -> inspect.Signature | None:
    try:
        return inspect.signature(without_vectorize(function)[0])
    except (TypeError, ValueError):
        return None


def array_forms(function: Function, dimension: int | None) -> list[Function]:
    """Return the adapters for arrays that may suit the function, in the order to try them."""
    if dimension is None:
        return [function]
    forms: list[Function] = [function, lambda rows: function(rows.T)]
    if _takes_coordinates(function, dimension):
        forms.append(lambda rows: function(*rows.T))
    return forms


def point_forms(function: Function, dimension: int | None) -> list[Function]:
    """Return the adapters for one point that may suit the function, in the order to try them."""
    if dimension is None:
        return [function, as_point_form(function)]
    forms: list[Function] = [lambda point: function(np.array(point))]
    if _takes_coordinates(function, dimension):
        forms.append(lambda point: function(*point))
    return forms


def as_point_form(array_form: Function) -> Function:
    return lambda point: array_form(np.array([point]))


def _takes_coordinates(function: Function, dimension: int) -> bool:
    """Whether the function may be ``f(x, y, ...)``, with an argument for each coordinate.

    An argument with a default, as in ``f(point, scale=1)``, is an option and no coordinate.
    """
    if isinstance(function, np.ufunc):
        return function.nin == dimension
    if (signature := signature_of(function)) is None:
        return True
    parameters = signature.parameters.values()
    required = sum(
        p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) and p.default is p.empty
        for p in parameters
    )
    takes_any_number = any(p.kind is p.VAR_POSITIONAL for p in parameters)
    return required == dimension or (required == 0 and takes_any_number)
