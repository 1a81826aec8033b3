"""The kinds of `Joint` that are functions of normal variates."""

import numpy as np

from .._arguments import Floats
from .._law import LOWEST_UNIFORM
from ..distribution import Distribution
from ._joint import Joint

# Normal variates are clipped here, which none reaches, so that every signal has a bound.
NORMAL_LIMIT = 16.0


def at_scores(marginal: Distribution, scores: Floats) -> Floats:
    """Return the quantiles at normal scores; finite, also where the CDF rounds to 0 or 1."""
    from scipy.special import ndtr

    return marginal.ppf(ndtr(scores).clip(LOWEST_UNIFORM, 1 - LOWEST_UNIFORM))


class NormalMap(Joint):
    """A distribution of vectors, each a function of as many standard normal variates."""

    def _shape(self, normals: Floats) -> Floats:
        """Map normals of shape (count, dimension) to variates of shape (dimension, count)."""
        raise NotImplementedError

    def _map(self, uniforms: Floats) -> Floats:
        from scipy.special import ndtri

        return self._shape(ndtri(uniforms)).T

    def _draw_source(self, rng: np.random.Generator, room: Floats) -> None:
        np.random.Generator.standard_normal(rng, out=room)

    def _map_source(self, normals: Floats) -> Floats:
        return self._shape(normals.clip(-NORMAL_LIMIT, NORMAL_LIMIT, out=normals)).T
