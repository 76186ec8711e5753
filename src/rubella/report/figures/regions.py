"""Regions on a map, as circles at their centres, and as ranked bars."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from rubella.base.arrays import Array
from rubella.base.errors import shorten
from rubella.report.canvas import BLUE, GREY, INK, ORANGE, WIDTH, literal
from rubella.report.language import Language

if TYPE_CHECKING:
    from rubella.country.plan.by_region import RegionOutcomes
    from rubella.country.plan.region_data import Atlas
    from rubella.country.sources.regional.outlines import Polygon

_SCALE = "viridis_r"  # it darkens steadily, so it needs no colour vision
_NAMED = 5


def _points(atlas: Atlas) -> Array:
    if not (outlines := atlas.outlines):
        return np.array(list(atlas.centres.values()))
    polygons = [*outlines.others, *(p for shape in outlines.of_regions.values() for p in shape)]
    return np.vstack([polygon[0] for polygon in polygons])


class _View:
    """Degrees, with a country that crosses the date line kept in one piece."""

    def __init__(self, atlas: Atlas) -> None:
        points = _points(atlas)
        in_degrees = np.abs(points[:, 1]).max() <= 90
        self.wraps = in_degrees and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1
        self.stretch = (
            1 / max(math.cos(math.radians(points[:, 1].mean())), 0.3) if in_degrees else 1
        )
        self.size = np.ptp(self(points), axis=0) + 1e-9

    def __call__(self, points: Array) -> Array:
        return np.column_stack([points[:, 0] % 360, points[:, 1]]) if self.wraps else points

    def path(self, polygons: list[Polygon]) -> Path:
        def turned(ring: Array, is_hole: bool) -> Array:
            return ring[::-1] if (_area(ring) < 0) != is_hole else ring

        rings = (
            turned(self(ring), n > 0) for polygon in polygons for n, ring in enumerate(polygon)
        )
        return Path.make_compound_path(*(Path(np.vstack([r, r[:1]]), closed=True) for r in rings))


def _area(ring: Array) -> float:
    return float(ring[:, 0] @ np.roll(ring[:, 1], -1) - ring[:, 1] @ np.roll(ring[:, 0], -1))


def map_height(atlas: Atlas) -> float:
    view = _View(atlas)
    return float(np.clip(WIDTH * view.stretch * view.size[1] / view.size[0], 1.8, 4.4)) + 0.8


def on_map(
    figure: Figure, language: Language, atlas: Atlas, found: RegionOutcomes, measure: str
) -> None:
    axes, view, rates = figure.subplots(), _View(atlas), found.expected_rate
    scale = ScalarMappable(Normalize(0, max(rates.max(), 1e-9)), _SCALE)
    if outlines := atlas.outlines:
        shapes = outlines.of_regions
        colours: Any = [*scale.to_rgba(rates[list(shapes)]), *["#DDDDDD"] * bool(outlines.others)]
        paths = [view.path(shape) for shape in (*shapes.values(), outlines.others) if shape]
        axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=GREY, lw=0.25))
        largest = {r: max((view(p[0]) for p in s), key=lambda ring: abs(_area(ring))) for r, s in shapes.items()}  # fmt: skip
        centres = {r: (ring.min(axis=0) + ring.max(axis=0)) / 2 for r, ring in largest.items()}
    else:
        drawn = sorted(atlas.centres, key=lambda region: -found.births[region])
        points = view(np.array([atlas.centres[region] for region in drawn]))
        sizes = 6 + found.births[drawn] / found.births.max() * min(700, 25000 / len(drawn))
        axes.scatter(
            points[:, 0],
            points[:, 1],
            s=sizes,
            c=scale.to_rgba(rates[drawn]),
            edgecolors=GREY,
            lw=0.5,
        )
        centres = dict(zip(drawn, points, strict=True))
    axes.set_aspect(view.stretch, adjustable="datalim")
    axes.margins(0.01 if outlines else 0.08)
    axes.autoscale_view()
    axes.set_axis_off()
    _name_the_highest(axes, centres, found, view)
    figure.colorbar(scale, ax=axes, location="bottom", shrink=0.5, aspect=30, pad=0.01).set_label(
        language(measure)
    )


def _name_the_highest(
    axes: Axes, centres: dict[int, Array], found: RegionOutcomes, view: _View
) -> None:
    """A name that would cover another is left to the bars."""
    width, taken = max(view.size[0], 1.5 * view.size[1]), list[Array]()
    rates = found.expected_rate
    high = [r for r in centres if len(rates) <= _NAMED or rates[r] > 1.2 * np.median(rates)]
    for region in sorted(high, key=lambda region: -rates[region])[:_NAMED]:
        if not any(
            (np.abs(centres[region] - c) < width * np.array([0.16, 0.03])).all() for c in taken
        ):
            taken.append(centres[region])
            axes.annotate(
                literal(shorten(found.names[region], 26)),
                tuple(centres[region]),
                (0, 6),
                textcoords="offset points",
                ha="center",
                size=7.5,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )


def ranked(
    figure: Figure, language: Language, found: RegionOutcomes, most: int, titles: tuple[str, str]
) -> None:
    """Counts beside rates, for the regions with the highest counts."""
    order = np.argsort(-found.expected, kind="stable")[:most]
    places, (counts, rates) = -np.arange(len(order)), figure.subplots(1, 2, sharey=True)
    counts.barh(places, found.expected[order], 0.7, color=BLUE)
    rates.barh(places, found.expected_rate[order], 0.7, color=ORANGE)
    if len(found.drawn):
        ends = found.table[[f"{found.key}_low", f"{found.key}_high"]].to_numpy()[order]
        counts.hlines(places, *ends.T, color=INK, lw=0.7)
    counts.set_yticks(places, [literal(shorten(found.names[r], 30)) for r in order], size=8)
    for axes, title in zip((counts, rates), titles, strict=True):
        axes.set_xlabel(language(title))
        axes.set_ylim(places[-1] - 0.7, 0.7)
        axes.margins(x=0.03)
        axes.set_xlim(left=0)
        axes.tick_params(axis="y", length=0)
        axes.locator_params(axis="x", nbins=5)
