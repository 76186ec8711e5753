"""Eigenvalues, multipliers, elasticities and seasonal orbits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rubella.analysis.analyze import Analysis
from rubella.analysis.equilibria.stability import Equilibrium
from rubella.analysis.runs.trajectory import trajectory
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.report.canvas import BLUE, COLOURS, GREY, RED, shared_legend, symbol
from rubella.report.document import stability_word
from rubella.report.figures.series import plane_axes, time_label
from rubella.report.language import Language

_MARKERS = "xo+s^v"
_MOST_BARS = 20


def eigenvalues(figure: Figure, language: Language, equilibria: Sequence[Equilibrium]) -> None:
    axes = figure.subplots()
    for index, point in enumerate(equilibria):
        values = np.array(point.eigenvalues, dtype=complex)
        axes.plot(
            values.real,
            values.imag,
            _MARKERS[index % len(_MARKERS)],
            color=COLOURS[index % len(COLOURS)],
            markerfacecolor="none",
            markersize=7,
            label=f"{language(point.kind)}, {language(stability_word(point.stable))}",
        )
    sizes = np.abs(
        [value.real for point in equilibria for value in point.eigenvalues if value.real]
    )
    if len(sizes) and sizes.max() > 300 * sizes.min():
        decades = np.ceil(np.log10(sizes.max())) - np.floor(np.log10(sizes.min()))
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
        axes.locator_params(axis="x", numticks=min(2 * decades + 1, 6))
    axes.axvline(0, color=GREY, lw=0.8)
    axes.margins(x=0.06, y=0.12)
    _complex_plane(axes, language)
    shared_legend(figure, axes)


def _complex_plane(axes: Axes, language: Language) -> None:
    axes.axhline(0, color=GREY, lw=0.4, zorder=0)
    axes.set(xlabel=language.say("real part"), ylabel=language.say("imaginary part"))


def largest_elasticities(values: Mapping[str, float]) -> dict[str, float]:
    ranked = sorted((n for n in values if abs(values[n]) > 1e-9), key=lambda n: -abs(values[n]))
    return {name: values[name] for name in ranked[:_MOST_BARS]}


def elasticities(figure: Figure, language: Language, values: Mapping[str, float]) -> None:
    axes, places = figure.subplots(), -np.arange(len(values))
    colours = [RED if value > 0 else BLUE for value in values.values()]
    bars = axes.barh(places, list(values.values()), color=colours, height=0.65)
    axes.bar_label(
        bars, [language.marks(f"{v:+.3g}").replace("-", "−") for v in values.values()], padding=3
    )
    axes.set_yticks(places, [symbol(name) for name in values])
    axes.axvline(0, color=GREY, lw=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    axes.set_xlabel(language.say("% change in R0 for a 1% rise in the parameter"))


def seasons(figure: Figure, language: Language, analysis: Analysis) -> None:
    """The settled run over some periods, its stroboscopic section, and the multipliers."""
    found, run = analysis.seasons, long_run(analysis.model)
    assert found is not None
    names = [state.name for state in structure_of(run.model).system.states]
    x, y = plane_axes(analysis.model)
    period, orbit = float(run.periods(analysis.model.vector)), found.orbit or found.annual_orbit
    state = found.orbit.state if found.orbit else dict(zip(names, found.recent[-1], strict=True))
    length = max(2 * found.orbit.period, 3 * period) if found.orbit else 20 * period
    settled = trajectory(
        run.model.with_values({n: max(v, 0) for n, v in state.items()}), until=length
    )
    over_time, section, circle = figure.subplots(1, 3, width_ratios=[1.5, 1, 1])
    over_time.plot(
        settled.times, settled.states[:, run.model.compartments.index(y)], color=BLUE, lw=1.2
    )
    over_time.set(xlabel=time_label(run.model, language), ylabel=symbol(y))
    over_time.set_title(language.say("The settled run"))
    xs, ys = (settled.states[:, run.model.compartments.index(name)] for name in (x, y))
    section.plot(xs, ys, color=GREY, lw=0.6)
    if {x, y} <= set(names):
        visits = found.recent[:, [names.index(x), names.index(y)]].T
        section.plot(*visits, "o", color=RED, markersize=4 if found.orbit else 1.5)
    if 0 < ys.min() < ys.max() / 300:
        section.set_yscale("log")
    section.margins(x=0.06)
    section.locator_params(axis="x", nbins=3)
    section.set(xlabel=symbol(x), title=language.say("Once each period"))
    if orbit is None:
        circle.remove()
        return
    turn, multipliers = np.exp(2j * np.pi * np.linspace(0, 1, 200)), np.array(orbit.multipliers)
    circle.plot(turn.real, turn.imag, color=GREY, lw=0.8)
    circle.plot(multipliers.real, multipliers.imag, "x", color=RED)
    circle.margins(0.08)
    circle.set_aspect("equal", adjustable="datalim")
    circle.set_title(language.say("Floquet multipliers"))
    _complex_plane(circle, language)
