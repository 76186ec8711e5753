"""Matplotlib's texts, colours, lines and legends, in Plotly's terms."""

from __future__ import annotations

import base64
import html
import re
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.colorbar import Colorbar
from matplotlib.colors import to_rgba
from matplotlib.container import BarContainer
from matplotlib.lines import Line2D

from rubella.base.arrays import Array

Spec = dict[str, Any]
PIXELS = 1.4  # to a point
_SYMBOLS = {
    "o": "circle", ".": "circle", "s": "square", "D": "diamond", "^": "triangle-up",
    "v": "triangle-down", "<": "triangle-left", ">": "triangle-right", "*": "star", "X": "x",
    "P": "cross", "h": "hexagon", "x": "x-thin", "+": "cross-thin", "|": "line-ns", "_": "line-ew",
}  # fmt: skip


def markup(text: str) -> str:
    """Matplotlib's text in the little HTML that Plotly knows. A user's own stays text."""
    parts = re.split(r"(?<!\\)\$", html.escape(text.replace("\n", " "), quote=False))
    return "".join(_maths(p) if n % 2 else p.replace(r"\$", "$") for n, p in enumerate(parts))


def _maths(latex: str) -> str:
    from rubella.model.printing import GREEK_LETTERS  # SymPy takes a second, and plans need none

    letters = {name: letter for letter, name in GREEK_LETTERS.items()} | {"varepsilon": "ε"}
    text = re.sub(r"\\mathrm\{([^{}]*)\}", r"\1", latex)
    text = re.sub(r"\\([A-Za-z]+) ?", lambda name: letters.get(name[1], name[1]), text)
    for mark, tag in (("_", "sub"), (r"\^", "sup")):
        text = re.sub(mark + r"(?:\{([^{}]*)\}|(\w))", rf"<{tag}>\1\2</{tag}>", text)
    return text


def css_colour(colour: Any, alpha: float | None = None) -> str:
    *parts, opacity = to_rgba(colour, alpha)
    return "rgba({}, {}, {}, {:.2f})".format(*(round(255 * part) for part in parts), opacity)


def packed(values: Any) -> Spec:
    """As bytes, which are quick and keep 1e-200 and NaN."""
    array: Array = np.ma.filled(np.ma.asarray(values, "<f8"), np.nan)
    shape = {"shape": "{}, {}".format(*array.shape)} if array.ndim == 2 else {}
    return {"dtype": "f8", "bdata": base64.b64encode(array.tobytes()).decode(), **shape}


def stroke_of(line: Line2D) -> Spec:
    width = line.get_linewidth() * PIXELS
    dashes = getattr(line, "_unscaled_dash_pattern", (0, None))[1]
    return {
        "color": css_colour(line.get_color(), line.get_alpha()),
        "width": width * (line.get_linestyle() != "None"),
        "dash": ",".join(f"{width * n:.1f}px" for n in dashes) if dashes else "solid",
        "shape": "hv" if line.get_drawstyle() == "steps-post" else "linear",
    }


def marker_of(line: Line2D) -> Spec | None:
    if not (symbol := _SYMBOLS.get(str(line.get_marker()))):
        return None
    edge = {"color": css_colour(line.get_markeredgecolor()), "width": line.get_markeredgewidth()}
    fill = css_colour(line.get_markerfacecolor())
    return {"symbol": symbol, "size": line.get_markersize() * PIXELS, "color": fill, "line": edge}


def legend_key(label: str, handle: Any) -> Spec:
    if isinstance(handle, Line2D):
        return {"name": markup(label), "line": stroke_of(handle), "marker": marker_of(handle)}
    shape = handle[0] if isinstance(handle, BarContainer) else handle
    return {
        "name": markup(label),
        "fill": css_colour(np.reshape(shape.get_facecolor(), (-1, 4))[0]),
    }


def colour_scale(bar: Colorbar) -> Spec:
    ticks, shade = bar.get_ticks(), bar.mappable.to_rgba
    steps = [(low, css_colour(shade(np.array([(low + high) / 2]))[0])) for low, high in pairwise([*ticks, 1.01 * ticks[-1]])]  # fmt: skip
    if bar.extend == "neither":
        steps[-1] = ticks[-1], "transparent"
    return {"title": markup(bar.ax.get_ylabel()), "steps": steps}


def filled(colour: Any) -> Spec:
    return {"fillcolor": css_colour(colour), "line": {"width": 0}, "layer": "below"}
