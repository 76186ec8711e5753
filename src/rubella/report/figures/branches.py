"""Bifurcation diagrams, orbit diagrams and thresholds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rubella.analysis.bifurcation.bifurcate import CYCLE, Bifurcations, Branch
from rubella.analysis.equilibria.stability import ENDEMIC
from rubella.analysis.threshold.threshold import Threshold
from rubella.base.arrays import Array
from rubella.model.model import Model
from rubella.report.canvas import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RED,
    filled_contours,
    literal,
    shared_legend,
    symbol,
)
from rubella.report.document import stability_word
from rubella.report.figures.series import plane_axes
from rubella.report.language import Language

_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "^", "period-doubling": "D", "torus": "*"}
_CYCLE_COLOURS = {1: BLUE, 2: GREEN, 4: PURPLE}


def parameter_label(model: Model, name: str, language: Language) -> str:
    parameter = model.parameters.get(name)
    notes = (
        [language(text) for text in (parameter.about, parameter.unit) if text] if parameter else []
    )
    return symbol(name) + (f" ({literal(', '.join(notes))})" if notes else "")


def shown_compartment(result: Bifurcations, wanted: str | None = None) -> str:
    if wanted:
        return result.model.output(wanted)
    name = plane_axes(result.model)[1] if len(result.compartments) > 1 else ""
    return name if name in result.compartments else result.compartments[-1]


def _stretches(branch: Branch) -> Iterator[tuple[bool, slice]]:
    changes = [0, *np.flatnonzero(np.diff(branch.stable[:-1].astype(int))) + 1]
    for first, last in zip(changes, [*changes[1:], len(branch.stable)], strict=True):
        yield bool(branch.stable[first]), slice(first, last + 1)


def bifurcation(figure: Figure, language: Language, result: Bifurcations, name: str) -> None:
    axes, levels = figure.subplots(), []
    for branch in result.branches:
        if branch.kind == CYCLE:
            _cycles(axes, language, result, branch, name)
            continue
        along = result.levels(name, branch.states, branch.values)
        levels += [along.ravel()] * (branch.kind == ENDEMIC)
        colour = _CYCLE_COLOURS.get(branch.cycles, ORANGE) if branch.kind == ENDEMIC else INK
        title = language(branch.kind)
        if branch.cycles > 1:
            title = language.say("{count} periods", count=branch.cycles)
        for stable, part in _stretches(branch):
            word = language(stability_word(stable))
            axes.plot(
                branch.values[part],
                along[part],
                color=colour,
                linestyle="-" if stable else (0, (3, 2)),
                linewidth=1.8 if stable else 1.1,
                label=[f"{title}, {word}"] * branch.cycles,
            )
    marked = [result.levels(name, np.array(list(p.state.values())), p.value) for p in result.points]
    for point, level in zip(result.points, marked, strict=True):
        axes.plot(
            point.value,
            level,
            _MARKERS.get(point.kind, "X"),
            color=RED,
            markeredgecolor="white",
            markersize=10 if point.kind == "torus" else 7,
            zorder=5,
            label=language(point.kind),
        )
    if any(point.cycles for point in result.points) and levels:
        _fit_scale(axes, np.concatenate(levels), list(map(float, marked)))
    _label(axes, language, result, name)
    shared_legend(figure, axes)


def _cycles(
    axes: Axes, language: Language, result: Bifurcations, branch: Branch, name: str
) -> None:
    """The lowest and the highest of each cycle."""
    ends = result.range_over(branch, name)
    for stable, part in _stretches(branch):
        axes.plot(
            branch.values[part],
            ends[part],
            color=GREEN,
            linestyle="-" if stable else (0, (3, 2)),
            linewidth=1.5 if stable else 1.1,
            label=[f"{language.say('range of the cycle')}, {language(stability_word(stable))}"] * 2,
        )


def _fit_scale(axes: Axes, levels: Array, marked: list[float]) -> None:
    """A logarithmic scale where orbits pass through deep troughs, unless a point lies at zero."""
    levels = levels[levels > 0]
    if (
        len(levels)
        and min(marked, default=1) > 0
        and levels.max() > 100 * np.quantile(levels, 0.05)
    ):
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(max(np.quantile(levels, 0.002) / 3, 1e-300), levels.max() * 3)


def _label(axes: Axes, language: Language, result: Bifurcations, name: str) -> None:
    xlabel = parameter_label(result.model, result.parameter, language)
    axes.set(xlim=result.range, xlabel=xlabel, ylabel=symbol(name))


def orbit_diagram(figure: Figure, language: Language, result: Bifurcations, name: str) -> None:
    strobe, axes = result.strobe, figure.subplots()
    assert strobe is not None
    levels = result.levels(name, strobe.states, strobe.values)
    values = np.broadcast_to(strobe.values[:, None, None], levels.shape)
    for starts, colour, label in (
        (slice(1, None), ORANGE, language.say("from other starts")),
        (slice(0, 1), BLUE, language.say("from the file's start")),
    ):
        points = values[:, starts].ravel(), levels[:, starts].ravel()
        axes.plot(
            *points,
            ".",
            color=colour,
            markersize=1.6,
            markeredgewidth=0,
            rasterized=True,
            gid=label,
        )
        axes.plot([], [], "o", color=colour, markersize=4, label=label)
    _fit_scale(axes, levels[levels > 1e-30], [])
    _label(axes, language, result, name)
    shared_legend(figure, axes)


def threshold(figure: Figure, language: Language, result: Threshold) -> None:
    axes, (values, r0) = figure.subplots(), result.shown.T
    label, now = (
        ("$R_0$", result.r0)
        if result.of == "r0"
        else (language.say("effective R"), result.r_effective)
    )
    axes.plot(values, r0, color=BLUE, label=label)
    axes.axhline(1, color=INK, lw=0.8, linestyle=(0, (3, 2)))
    marks = list(result.all_values)
    if marks:
        axes.plot(marks, np.ones(len(marks)), "o", color=RED, label=language.say("threshold"))
    if result.fold is not None:
        axes.axvline(result.fold, color=RED, linestyle=":", label=language("fold"))
    present = result.model.values[result.parameter]
    if now is not None and values[0] <= present <= values[-1]:
        axes.plot(present, now, "s", color=INK, label=language.say("present value"))
    known = r0[np.isfinite(r0)]
    if len(known) and known.max() > 30:
        axes.set_yscale("log", nonpositive="mask")
    else:
        axes.set_ylim(bottom=0)
    axes.set(xlabel=parameter_label(result.model, result.parameter, language), ylabel=label)
    shared_legend(figure, axes)


def boundary(figure: Figure, language: Language, result: Threshold) -> None:
    edge, axes, model = result.boundary, figure.subplots(), result.model
    assert edge is not None
    values, r0 = result.shown[:, 0], np.ma.masked_invalid(edge.r0.T)
    regions = ["#D3E8F5", "#FBE6D8"]
    filled_contours(axes, edge.values, values, r0, [-1, 1, 1e300], colors=regions)
    if r0.count() and len(
        levels := [v for v in (0.5, 1.5, 2, 5, 20, 100) if r0.min() < v < r0.max()]
    ):
        lines = axes.contour(edge.values, values, r0, levels, colors="#777777", linewidths=0.5)
        axes.clabel(lines, fmt=lambda level: language.marks(f"{level:g}"), fontsize=7.5)
    axes.plot(edge.values, edge.thresholds, color=INK, label="$R_0 = 1$")
    for colour, label in zip(regions, ("$R_0 < 1$", "$R_0 > 1$"), strict=True):
        axes.fill([], [], color=colour, label=label)
    present = model.values[edge.against], model.values[result.parameter]
    if values[0] <= present[1] <= values[-1]:
        axes.plot(*present, "s", color=RED, label=language.say("present value"))
    axes.set(xlim=edge.values[[0, -1]], xlabel=parameter_label(model, edge.against, language))
    axes.set(ylim=values[[0, -1]], ylabel=parameter_label(model, result.parameter, language))
    shared_legend(figure, axes)
