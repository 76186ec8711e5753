"""The look that all figures share, and saving them."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import ScalarFormatter

from rubella.base.errors import InputError, shorten, suggest
from rubella.report.document import Picture
from rubella.report.language import Language

WIDTH = 7.0
FORMATS = ("svg", "png", "pdf")
# Okabe and Ito's palette, which colour-blind readers can tell apart. Lines differ by dash too.
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK, GREY = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#1A1A1A", "#7A7A7A",
)  # fmt: skip
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.1)), (0, (5, 1.3, 1, 1.3)), (0, (2.5, 1.2)))
_MARKS = "os^Dv<>h"
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,
    "axes.titlepad": 14,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.xmargin": 0,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handlelength": 2.4,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,
    "svg.hashsalt": "rubella",
    "text.usetex": False,
}
_LOCK = threading.RLock()  # Matplotlib's settings and fonts are shared by all threads


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show it without pyplot."""
        return render(self, "png", dpi=120)


class _Ticks(ScalarFormatter):
    """In the language's own marks, and without Matplotlib's slow typesetting."""

    def __init__(self, language: Language) -> None:
        super().__init__()
        self.language = language

    def get_offset(self) -> str:
        power = super().get_offset().partition("e")[2]
        return f"$\\times 10^{{{power.replace('−', '-')}}}$" if power else ""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.language.marks(super().__call__(x, pos))


@contextmanager
def styled() -> Iterator[None]:
    with _LOCK, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw(picture: Picture, language: Language) -> Figure:
    with styled():
        figure = _Figure(figsize=(WIDTH, picture.height), layout="constrained")
        picture.draw(figure, language)
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), ScalarFormatter):
                    axis.set_major_formatter(_Ticks(language))
        return figure


def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(check_format(kind))
    with styled():
        figure.savefig(stream, format=kind, dpi=dpi, metadata=undated)
    return stream.getvalue()


def check_format(kind: str) -> str:
    if kind not in FORMATS:
        raise InputError(f"unknown figure format '{shorten(kind)}'", suggest("", FORMATS))
    return kind


def filled_contours(axes: Axes, x: Any, y: Any, z: Any, levels: Any, **style: Any) -> Any:
    """It keeps its grid, so that the page can show the value under the pointer."""
    contours: Any = axes.contourf(x, y, z, levels, **style)
    contours.grid = x, y, z
    return contours


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def symbol(name: str) -> str:
    from rubella.model.printing import name_to_latex  # SymPy takes a second, and plans need none

    return f"${name_to_latex(name)}$"


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics or hide from a legend."""
    text = shorten(text, 70).replace("$", r"\$")
    return "\u200b" + text if text.startswith("_") else text


def panel_grid(figure: Figure, count: int, columns: int, *, shared: bool = False) -> list[Axes]:
    """Panels in rows, without the spare ones at the end."""
    rows = -(-count // columns)
    grid = figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False).ravel()
    for axes in grid[count:]:
        axes.remove()
    return list(grid[:count])


def _mark_those_that_coincide(panels: Sequence[Axes]) -> None:
    """Lines that lie on each other for most of their way get marks, each at places of its own."""
    hidden = {
        line.get_label(): None
        for axes in panels
        for pair in combinations(_curves(axes), 2)
        if _coincide(axes, *pair)
        for line in pair
    }
    for index, label in enumerate(hidden):
        shares = (np.arange(3) + (index + 0.5) / len(hidden)) / 3
        for line in (c for axes in panels for c in _curves(axes) if c.get_label() == label):
            places = (shares * len(np.asarray(line.get_xdata()))).astype(int).tolist()
            mark = _MARKS[index % len(_MARKS)]
            line.set(marker=mark, markevery=places, markersize=4.2, markerfacecolor="white")


def _curves(axes: Axes) -> list[Line2D]:
    return [
        line
        for line in axes.lines
        if not str(line.get_label()).startswith("_")
        and line.get_marker() in ("None", "")
        and len(np.asarray(line.get_xdata())) > 2
    ]


def _coincide(axes: Axes, one: Line2D, other: Line2D) -> bool:
    (x, first), (again, second) = (np.asarray(line.get_xydata()).T for line in (one, other))
    if one.get_label() == other.get_label() or not np.array_equal(x, again):
        return False
    scaled = axes.yaxis.get_transform().transform
    with np.errstate(all="ignore"):
        gaps = np.abs(scaled(first) - scaled(second)) / np.ptp(scaled(axes.get_ylim()))
    return bool((gaps < 0.01).mean() > 0.5)


def shared_legend(figure: Figure, *axes: Axes, below: int = 0) -> None:
    """One legend where it hides no line: beside the panels, or in so many columns below them."""
    _mark_those_that_coincide(axes)
    entries = {
        label: handle
        for panel in axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    place: Any = "outside lower center" if below else "outside right upper"
    figure.legend(entries.values(), entries.keys(), loc=place, ncols=below or 1)
