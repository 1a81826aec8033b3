"""Methods that are entered in C, and that draw from any Generator or RandomState."""

from ._method import Signature, entered, entry, is_connected

__all__ = ["Signature", "entered", "entry", "is_connected"]
