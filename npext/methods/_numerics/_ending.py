"""How every learner of a function ends: compile the law, then warn if it misses the tolerance."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..._errors import warn_accuracy
from ..._law import PROMISED_ERROR, Law
from ...distribution import Distribution, compile_law

# The table of a law that misses the tolerance may be off by this share of the law's own error.
# Following the law more closely would only follow its noise.
_SLACK_SHARE = 0.25


def compile_and_warn(
    law: Law,
    method: str,
    error: float,
    tol: float,
    details: Mapping[str, Any],
    cause: Callable[[], str],
    history: Iterable[float] = (),
    roughness: float | None = None,
) -> Distribution:
    """Compile a law whose measured error is `error`, and warn if that and the table's exceed `tol`.

    `cause` returns a sentence with the main cause and its remedy. `roughness` is the part of the
    error that comes from noise, if that is not all of it.
    """
    roughness = error if roughness is None else roughness
    slack = _SLACK_SHARE * roughness if roughness > tol else 0.0
    details = {"tol": tol, **details}
    result = compile_law(
        law, method, min(error, 1.0), history, details, tol, add_table_error=True, slack=slack
    )
    if (error := result.report.error or 0.0) > tol:
        warn_accuracy(
            f"tol={tol:g} was not met: the measured error is {error:.1e}. {cause()}, or raise tol"
        )
    return result


def warn_of_tail(result: Distribution, probability: float, cause: str) -> None:
    """Warn that a tail is rough below this probability, unless the tolerance was missed anyway."""
    if (result.report.error or 0.0) <= result.report.details["tol"]:
        warn_accuracy(
            f"tail probabilities below {probability:.0e} may have a relative error above "
            f"{PROMISED_ERROR:g}. {cause}"
        )
