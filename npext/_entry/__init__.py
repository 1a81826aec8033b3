"""Methods that are entered in C, and that draw from any Generator or RandomState."""

from ._algorithms import KNOWN_BIT_GENERATORS, known_kind, tried_algorithm
from ._method import Signature, entered, entry, is_connected
