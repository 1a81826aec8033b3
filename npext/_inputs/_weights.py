"""What a record's weights mean, and how many observations they are worth."""

from .._arguments import Floats


def kish_size(total: float, squares: float) -> float:
    """Return Kish's effective size, given the sum of the weights and that of their squares."""
    return float(total * (total / squares))


def effective_size(weights: Floats) -> float:
    """Return how many equally weighted observations would be as informative."""
    scaled = weights / weights.max()
    return kish_size(scaled.sum(), scaled @ scaled)
