"""The warning that learners issue, and the ones that they must not."""

import os
import sys
import warnings
from types import FrameType
from typing import Any

import numpy as np

# NumPy's frames count as ours, since its errstate wraps some of our functions.
_PACKAGES = tuple(os.path.dirname(file) + os.sep for file in (__file__, np.__file__))

# A decorator. Tails underflow by nature, whatever the caller has asked of numpy.seterr.
ignore_underflow = np.errstate(under="ignore")


class AccuracyWarning(UserWarning):
    """A result may be less accurate than promised. The message names the cause and remedy.

    See Also
    --------
    Report : Holds the error that was measured.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=npext.AccuracyWarning):
    ...     cosine = npext.from_density(np.cos, (0, 1))  # A warning would be an exception.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        from ._pickling import by_public_name

        return by_public_name(type(self)), self.args, vars(self)


def warn_accuracy(message: str) -> None:
    """Issue an `AccuracyWarning` at the user's line, however deep the call is."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
