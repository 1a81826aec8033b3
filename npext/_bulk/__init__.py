"""NumPy's own numbers, sooner: bulk paths for the common methods of its Generator."""

from ._generator import BulkGenerator

__all__ = ["BulkGenerator"]
