"""The summary that a notebook shows: a table of facts beside a picture."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from html import escape
from importlib.util import find_spec
from typing import Any

from ._protocols import Univariate

# The width and height of a picture of one panel.
_INCHES = (5.0, 2.6)
# A picture is shown at half its pixels, so it is sharp on any screen.
_DOTS_PER_INCH = 144
# MathJax, in Jupyter and in Sphinx, leaves the dollar signs inside these classes alone.
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


def summary(distribution: Univariate, facts: dict[str, str]) -> str:
    """Return the facts and the main figures of a Distribution, beside its plot."""

    def draw(figure: Any) -> None:
        from ._plot import plot

        plot(distribution, figure.subplots(), None)

    # A moment that is in doubt shows as nan, and warns only when it is asked for.
    with warnings.catch_warnings(action="ignore"):
        quartiles = ", ".join(f"{x:.6g}" for x in distribution.ppf([0.25, 0.5, 0.75]))
        moments = {"mean": f"{distribution.mean():.6g}", "std": f"{distribution.std():.6g}"}
    return layout("npext.Distribution", facts | {"quartiles": quartiles} | moments, draw)


def layout(
    caption: str,
    facts: Mapping[str, str],
    draw: Callable[[Any], object] | None = None,
    inches: tuple[float, float] = _INCHES,
) -> str:
    """Return a table in which all text stays text, beside what `draw` puts on a Figure.

    The picture is left out if Matplotlib is not installed.
    """
    rows = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th>'
        f'<td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in facts.items()
    )
    picture = _picture(draw, inches) if draw is not None and find_spec("matplotlib") else ""
    return (
        f'<div class="{_NO_FORMULAS}" '
        'style="display:flex;flex-wrap:wrap;gap:1em;align-items:center">'
        f"<table><caption>{escape(caption)}</caption>{rows}</table>{picture}</div>"
    )


def _picture(draw: Callable[[Any], object], inches: tuple[float, float]) -> str:
    # Not pyplot, whose figures a notebook would show a second time.
    from matplotlib.figure import Figure

    figure, file = Figure(inches, layout="constrained"), io.BytesIO()
    # Nobody asked for this picture, so a glyph that the font lacks is not worth a warning.
    with warnings.catch_warnings(action="ignore"):
        draw(figure)
        figure.savefig(file, format="png", dpi=_DOTS_PER_INCH)
    data = base64.b64encode(file.getvalue()).decode()
    width = round(inches[0] * _DOTS_PER_INCH / 2)
    return (
        f'<img alt="Plot of the distribution" width="{width}" src="data:image/png;base64,{data}">'
    )
