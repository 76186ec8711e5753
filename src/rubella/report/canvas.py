"""The look that all figures share, and saving them."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import ScalarFormatter

from rubella.base.errors import InputError, shorten, suggest
from rubella.report.document import Picture
from rubella.report.language import Language

WIDTH = 7.0
_SCREEN_DPI = 150
_PARSER = MathTextParser("path")  # its cache lasts as long as it does
FORMATS = ("svg", "png", "pdf")
# Okabe and Ito's palette, which colour-blind readers can tell apart. Lines differ by dash too.
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK, GREY = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#1A1A1A", "#7A7A7A",
)  # fmt: skip
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.1)), (0, (5, 1.3, 1, 1.3)), (0, (2.5, 1.2)))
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
def _styled() -> Iterator[None]:
    with _LOCK, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw(picture: Picture, language: Language, margins: tuple[float, ...] = ()) -> Figure:
    with _styled():
        figure = _Figure(figsize=(WIDTH, picture.height), layout=None if margins else "constrained")
        if margins:
            figure.subplots_adjust(*margins)
        picture.draw(figure, language)
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), ScalarFormatter):
                    axis.set_major_formatter(_Ticks(language))
        return figure


def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(check_format(kind))
    with _styled():
        figure.savefig(stream, format=kind, dpi=dpi, metadata=undated)
    return stream.getvalue()


def quick_image(picture: Picture, language: Language) -> bytes:
    """A PNG for the screen. A picture with fixed margins skips the layout, which is half the time."""
    figure = draw(picture, language, picture.margins)
    with _styled():
        figure.set_dpi(_SCREEN_DPI)
        stream = io.BytesIO()
        canvas = FigureCanvasAgg(figure)
        canvas.get_renderer().mathtext_parser = _PARSER
        canvas.print_png(stream, pil_kwargs={"compress_level": 1})
    return stream.getvalue()


def check_format(kind: str) -> str:
    if kind not in FORMATS:
        raise InputError(f"unknown figure format '{shorten(kind)}'", suggest("", FORMATS))
    return kind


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


def shared_legend(figure: Figure, *axes: Axes, below: int = 0) -> None:
    """One legend where it hides no line: beside the panels, or in so many columns below them."""
    entries = {
        label: handle
        for panel in axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    place: Any = "outside lower center" if below else "outside right upper"
    figure.legend(entries.values(), entries.keys(), loc=place, ncols=below or 1)
