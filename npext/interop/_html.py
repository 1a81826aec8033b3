"""The summary of a Distribution that a notebook shows."""

import base64
import io
import warnings
from html import escape
from importlib.util import find_spec

from ._protocols import Univariate

# Inches, and dots in each. The picture is shown at half its pixels, so it is sharp on any screen.
_SIZE, _DOTS = (5.0, 2.6), 144


def summary(distribution: Univariate, facts: dict[str, str]) -> str:
    """Return a table of the facts and the main figures, beside a plot if Matplotlib is there."""
    quartiles = ", ".join(f"{x:.6g}" for x in distribution.ppf([0.25, 0.5, 0.75]))
    # A moment that is in doubt shows as nan, and warns only when it is asked for.
    with warnings.catch_warnings(action="ignore"):
        moments = {"mean": f"{distribution.mean():.6g}", "std": f"{distribution.std():.6g}"}
        picture = _picture(distribution) if find_spec("matplotlib") else ""
    rows = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th>'
        f'<td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in (facts | {"quartiles": quartiles} | moments).items()
    )
    return (
        '<div style="display:flex;flex-wrap:wrap;gap:1em;align-items:center">'
        f"<table><caption>npext.Distribution</caption>{rows}</table>{picture}</div>"
    )


def _picture(distribution: Univariate) -> str:
    # Not pyplot, whose figures a notebook would show a second time.
    from matplotlib.figure import Figure

    from ._plot import plot

    figure, file = Figure(_SIZE, layout="constrained"), io.BytesIO()
    plot(distribution, figure.subplots(), None)
    figure.savefig(file, format="png", dpi=_DOTS)
    data = base64.b64encode(file.getvalue()).decode()
    width = round(_SIZE[0] * _DOTS / 2)
    return (
        f'<img alt="Plot of the distribution" width="{width}" src="data:image/png;base64,{data}">'
    )
