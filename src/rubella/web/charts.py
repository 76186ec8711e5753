"""A figure as data for Plotly, so that each plot is written once, for print and for the page."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.container import BarContainer
from matplotlib.contour import ContourSet
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Annotation
from matplotlib.ticker import FixedLocator

from rubella.base.arrays import Array
from rubella.web.chart_styles import (
    PIXELS,
    Spec,
    colour_scale,
    css_colour,
    filled,
    legend_key,
    marker_of,
    markup,
    packed,
    stroke_of,
)

_DAY = 86_400_000.0
_MOST_POINTS = 5000


def chart(figure: Figure) -> Spec | None:
    """None for a map or a diagram, which stays a picture."""
    shaded = [a for axes in figure.axes for a in (*axes.images, *axes.collections) if a.colorbar]
    panels = [axes for axes in figure.axes if axes not in [a.colorbar.ax for a in shaded]]  # type: ignore[union-attr]
    if not all(axes.axison for axes in panels):
        return None
    grid: Any = panels[0].get_subplotspec().get_gridspec()  # type: ignore[union-attr]
    height = 96 * figure.get_figheight() / sum(grid.get_height_ratios())
    has_names = isinstance(panels[0].yaxis.get_major_locator(), FixedLocator)
    legends = [
        (text.get_text(), handle)
        for legend in figure.legends
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
    ]
    return {
        "title": markup(figure.get_supylabel()),
        "columns": 1 if has_names else min(grid.ncols, len(panels)),
        "panels": [
            _Panel(axes).spec(height * grid.get_height_ratios()[axes.get_subplotspec().rowspan.start])  # type: ignore[union-attr]
            for axes in panels
        ],
        "legend": [legend_key(label, handle) for label, handle in legends or _labelled(panels[0])],
        "scale": colour_scale(shaded[0].colorbar) if shaded else None,  # type: ignore[arg-type]
    }  # fmt: skip


def _labelled(axes: Axes) -> list[tuple[str, Any]]:
    return list(zip(*axes.get_legend_handles_labels()[::-1], strict=True))


class _Axis:
    """Plotly has no symmetric logarithm, so such values are placed here, and given their own ticks."""

    def __init__(self, axis: Axis, ends: tuple[float, float]) -> None:
        self.axis, self.ends, self.scale = axis, np.array(ends), axis.get_scale()
        self.is_dated = isinstance(axis.get_major_formatter(), DateFormatter)
        self.is_named = isinstance(axis.get_major_locator(), FixedLocator)

    def __call__(self, values: Any) -> Array:
        values = np.ma.filled(np.ma.asarray(values, float), np.nan)
        if self.scale == "symlog":
            return self.axis.get_transform().transform(values.ravel()).reshape(values.shape)
        return values * _DAY if self.is_dated else values

    def spec(self) -> Spec:
        kind = "date" if self.is_dated else "log" if self.scale == "log" else "linear"
        ends = np.log10(self.ends) if kind == "log" else self(self.ends)
        spec = {"type": kind, "range": ends.tolist()}
        if self.is_named or self.scale == "symlog":
            ticks = self.axis.get_majorticklocs()
            texts = self.axis.get_major_formatter().format_ticks(list(ticks))
            texts = [
                f"{n:g}" if r"\mathdefault" in t else t for n, t in zip(ticks, texts, strict=True)
            ]
            labels = ["<br>".join(map(markup, text.split("\n"))) for text in texts]
            spec |= {"tickvals": self(ticks).tolist(), "ticktext": labels}
        return spec | {"title": {"text": markup(self.axis.get_label_text())}}

    def hover(self, letter: str, place: int) -> str:
        if self.scale == "symlog":
            return f"%{{customdata[{place}]:.5~g}}"
        return f"%{{{letter}}}" if self.is_dated or self.is_named else f"%{{{letter}:.6~g}}"


class _Panel:
    def __init__(self, axes: Axes) -> None:
        self.axes, self.shapes = axes, list[Spec]()
        self.x, self.y = _Axis(axes.xaxis, axes.get_xlim()), _Axis(axes.yaxis, axes.get_ylim())
        curves = [line for line in axes.lines if line.get_transform() is axes.transData]
        # Curves over the same times are read out together, so that none hides another's value.
        self.is_series = not self.y.is_named and bool(curves) and all(
            len(x := np.asarray(line.get_xydata())[:, 0]) == 0
            or ((np.diff(x) > 0).all() and np.array_equal(x, np.asarray(curves[0].get_xydata())[:, 0]))
            for line in curves
        )  # fmt: skip

    def spec(self, height: float) -> Spec:
        axes = self.axes
        traces = [*self._shading(), *self._bars(), *self._bands(), *self._lines(), *self._arrows()]
        square = {"scaleanchor": "x"} if axes.get_aspect() == 1 else {}
        layout = {
            "height": max(height * (0.75 if self.y.is_named else 1), 170),
            "xaxis": self.x.spec(),
            "yaxis": self.y.spec() | square,
            "hovermode": "x unified" if self.is_series else "closest",
            "annotations": [
                dict(zip("xy", text.get_position(), strict=True))
                | {"text": markup(text.get_text()), "showarrow": False}
                for text in axes.texts
                if not isinstance(text, Annotation)
            ],
            "shapes": [*self.shapes, *self._spans()],
        }
        return {"title": markup(axes.get_title()), "traces": traces, "layout": layout}

    @staticmethod
    def _named(artist: Artist | BarContainer) -> Spec:
        """`meta` lists the legend's entries that hide it: its label, and a gid that it shares with others."""
        label, group = str(artist.get_label()), getattr(artist, "get_gid", str)() or ""
        # An underscore keeps a label out of the printed legend. Matplotlib's own go on with a word.
        label = "" if re.match(r"_[a-z]|None$", label) else label.removeprefix("_")
        names = [markup(name) for name in (label, group) if name]
        return {"name": ", ".join(names), "meta": names}

    def _points(self, points: Any) -> Spec:
        x, y = np.reshape(points, (-1, 2)).T
        true = {"customdata": packed(points)} if "symlog" in (self.x.scale, self.y.scale) else {}
        return {"x": packed(self.x(x)), "y": packed(self.y(y)), **true}

    def _lines(self) -> Iterator[Spec]:
        values = self.y.hover("y", 1)
        values = values if self.is_series else f"{self.x.hover('x', 0)}; {values}"
        for line in sorted(self.axes.lines, key=Line2D.get_zorder):
            points, marker = np.asarray(line.get_xydata()), marker_of(line)
            if line.get_transform() is not self.axes.transData:
                self.shapes.append(self._across(line))
                continue
            if line.get_linestyle() == "None" and len(points) > _MOST_POINTS:
                points = self._thinned(points)
            named, is_joined = self._named(line), line.get_linestyle() != "None"
            marks = {"marker": marker, "cliponaxis": line.get_clip_on()} if marker else {}
            # Plotly is slow with a marker of no size at each point, so a few get a trace of their own.
            few: Any = line.get_markevery() if marker and is_joined else None
            yield {
                **named,
                **self._points(points),
                "line": stroke_of(line),
                "hovertemplate": values + "<extra></extra>" * (not named["name"]),
                **(
                    {"mode": "lines+markers", **marks}
                    if marker and few is None
                    else {"mode": "lines"}
                ),
                **({} if is_joined else {"mode": "markers"}),
            }
            if few is not None:
                yield {
                    **named,
                    **self._points(points[few]),
                    **marks,
                    "mode": "markers",
                    "hoverinfo": "skip",
                    "cliponaxis": False,
                }

    def _thinned(self, points: Array) -> Array:
        """One for each pixel of a large screen."""
        with np.errstate(all="ignore"):
            shares = self.axes.transLimits.transform(self.axes.transScale.transform(points))
        return points[np.unique(np.nan_to_num(shares * 700).round(), return_index=True, axis=0)[1]]

    def _across(self, line: Line2D) -> Spec:
        (x, y), is_level = np.asarray(line.get_xydata()).T, line.get_transform() is self.axes.get_yaxis_transform("grid")  # fmt: skip
        (x0, x1), (y0, y1) = (x, self.y(y)) if is_level else (self.x(x), y)
        stroke = {key: value for key, value in stroke_of(line).items() if key != "shape"}
        ends = {"x0": x0, "x1": x1, "y0": y0, "y1": y1, "xref" if is_level else "yref": "paper"}
        return {"type": "line", "line": stroke, "name": self._named(line)["name"], **ends}

    def _bands(self) -> Iterator[Spec]:
        for shapes in self.axes.collections:
            if isinstance(shapes, PolyCollection):
                fill = css_colour(np.asarray(shapes.get_facecolor())[0])
                style: Spec = {"fill": "toself", "fillcolor": fill, "line": {"width": 0}}
            elif isinstance(shapes, LineCollection):
                width = np.ravel(shapes.get_linewidth())[0] * PIXELS
                style = {
                    "line": {"color": css_colour(np.asarray(shapes.get_color())[0]), "width": width}
                }
            else:
                continue
            gap = [[np.nan, np.nan]]
            pieces = [part for path in shapes.get_paths() for part in (path.vertices, gap)]
            points = self._points(np.vstack(pieces or [gap]))
            yield {**self._named(shapes), **points, **style, "mode": "lines", "hoverinfo": "skip"}

    def _bars(self) -> Iterator[Spec]:
        for bars in self.axes.containers:
            if isinstance(bars, BarContainer) and len(bars):
                x, y, wide, high = np.array([bar.get_bbox().bounds for bar in bars]).T
                is_flat = bars.orientation == "horizontal"
                places, base, size = (y + high / 2, x, wide) if is_flat else (x + wide / 2, y, high)
                yield {
                    **self._named(bars),
                    "type": "bar",
                    "orientation": "h" if is_flat else "v",
                    "x": packed(size if is_flat else places),
                    "y": packed(places if is_flat else size),
                    "base": base.tolist(),
                    "width": (high if is_flat else wide).tolist(),
                    "marker": {"color": [css_colour(bar.get_facecolor()) for bar in bars]},
                    "customdata": (base + size).tolist(),
                    "hovertemplate": "%{customdata:.5~g}<extra>%{fullData.name}</extra>",
                }

    def _spans(self) -> Iterator[Spec]:
        in_bars = {id(bar) for bars in self.axes.containers for bar in bars}
        for patch in self.axes.patches:
            if isinstance(patch, Rectangle) and id(patch) not in in_bars:
                x0, y0, x1, y1 = patch.get_bbox().extents
                ends = {"x0": x0, "x1": x1, "y0": y0, "y1": y1, "yref": "paper"}
                name = self._named(patch)["name"]
                yield {"type": "rect", "name": name, **ends, **filled(patch.get_facecolor())}

    def _arrows(self) -> Iterator[Spec]:
        for note in self.axes.texts:
            if isinstance(note, Annotation) and note.arrow_patch:
                colour = css_colour(note.arrow_patch.get_facecolor())
                head = {"symbol": "arrow", "angleref": "previous", "size": [0, 10], "color": colour}
                look = {"mode": "markers", "marker": head, "hoverinfo": "skip", "meta": []}
                yield self._points([note.xyann, note.xy]) | look

    def _shading(self) -> Iterator[Spec]:
        read_out = {"type": "heatmap", "showscale": False, "hovertemplate": "%{x:.4~g}; %{y:.4~g}: %{z:.3~g}<extra></extra>"}  # fmt: skip
        for image in self.axes.images:
            values, (left, right, low, high) = np.asarray(image.get_array()), image.get_extent()
            levels = image.norm.inverse(np.linspace(0, 1, 33))  # type: ignore[attr-defined]
            shares = (levels - levels[0]) / np.ptp(levels)
            yield read_out | {
                "x": np.linspace(left, right, values.shape[1] + 1).tolist(),
                "y": np.linspace(low, high, values.shape[0] + 1).tolist(),
                "z": packed(values),
                "zmin": levels[0],
                "zmax": levels[-1],
                "colorscale": list(
                    zip(shares, map(css_colour, image.to_rgba(levels)), strict=True)
                ),
            }
        for contours in self.axes.collections:
            if isinstance(contours, ContourSet):
                self.shapes += self._contours(contours)
                if grid := getattr(contours, "grid", None):
                    yield (
                        read_out | {"opacity": 0} | dict(zip("xyz", map(packed, grid), strict=True))
                    )

    @staticmethod
    def _contours(contours: ContourSet) -> Iterator[Spec]:
        colours = np.asarray(
            contours.get_facecolor() if contours.filled else contours.get_edgecolor()
        )
        for index, path in enumerate(contours.get_paths()):
            path.should_simplify = False  # it would take the data's units for pixels
            rings: Any = path.to_polygons(closed_only=False) if len(path) else []
            text = "".join("M" + "L".join(f"{x:.6g},{y:.6g}" for x, y in ring) for ring in rings)
            colour, width = (
                colours[index % len(colours)],
                np.ravel(contours.get_linewidth())[:1].sum(),
            )
            line = {"line": {"color": css_colour(colour), "width": width * PIXELS}}
            if text:
                yield {
                    "type": "path",
                    "path": text,
                    **(filled(colour) if contours.filled else line),
                }
