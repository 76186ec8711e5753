"""Runs against time, and against each other in the phase plane."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rubella.analysis.analyze import Analysis
from rubella.analysis.equilibria.stability import ENDEMIC
from rubella.analysis.runs.trajectory import Simulation, trajectory
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.base.arrays import Array
from rubella.base.errors import RubellaError
from rubella.model.model import Model
from rubella.report.canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    line_style,
    literal,
    panel_grid,
    shared_legend,
    symbol,
)
from rubella.report.document import stability_word
from rubella.report.language import Language

MOST_LINES = 12


def time_label(model: Model, language: Language) -> str:
    unit = f" ({language(model.time_unit)})" if model.time_unit else ""
    return literal(language(model.time_name) + unit)


def compartment_groups(model: Model) -> dict[str, tuple[str, ...]]:
    """With indices: each indexed name with its compartments, and each other compartment alone."""
    if not model.indexed:
        return {}
    stems = {n: stem for stem, names in model.indexed.members.items() for n in names}
    return {
        stems.get(name, name): model.members(stems.get(name, name)) for name in model.compartments
    }


def shown_compartments(model: Model, states: Array) -> list[str]:
    """All of them or, where there are too many to tell apart, their totals or the largest."""
    if 0 < len(groups := compartment_groups(model)) <= MOST_LINES < len(model.compartments):
        return list(groups)
    largest = np.argsort(-np.abs(states).max(axis=0), kind="stable")[:MOST_LINES]
    return [model.compartments[index] for index in sorted(largest)]


def _spans_decades(values: Array) -> bool:
    """Whether the values come back from troughs that a plain scale would hide."""
    late = values[len(values) // 2 :]
    return bool(late.min() > 0 and late[np.argmin(late) :].max() > 300 * late.min())


def overview(
    figure: Figure, language: Language, run: Simulation, pinned: Simulation | None = None
) -> None:
    """All compartments, and beside them the infected on their own scale."""
    model, names = run.model, shown_compartments(run.model, run.states)
    infected = [name for name in names if model.members(name)[0] in model.infected]
    groups = [names, infected] if 0 < len(infected) < len(names) else [names]
    panels = figure.subplots(1, len(groups), squeeze=False)[0]
    titles = [language.say("Compartments"), language.say("Infected compartments")]
    earlier = language.say("pinned run")
    for axes, group, title in zip(panels, groups, titles, strict=False):
        for name in group:
            style = line_style(names.index(name))
            if pinned and name in (*pinned.model.initial, *pinned.model.definitions):
                faint = {"alpha": 0.35, "lw": 1.1, "gid": earlier, **style}
                axes.plot(pinned.times, pinned.column(name), label=f"_{symbol(name)}", **faint)
            axes.plot(run.times, run.column(name), label=symbol(name), **style)
        axes.set(xlabel=time_label(model, language), title=title)
        axes.locator_params(nbins=5)
        if group is infected and _spans_decades(
            np.sum([run.column(name) for name in group], axis=0)
        ):
            axes.set_yscale("log")
            for line in axes.lines:
                line.set_linewidth(0.9)
        elif run.states.min() >= 0:
            axes.set_ylim(bottom=0)
    if any(line.get_gid() for line in panels[0].lines):
        panels[0].plot([], [], color=GREY, alpha=0.5, lw=1.1, label=earlier)
    shared_legend(figure, *panels)


def comparison(
    figure: Figure,
    language: Language,
    panels: Mapping[str, Mapping[str, Simulation]],
    names: Sequence[str],
    separate: bool,
) -> None:
    """A panel for each case, and if `separate` for each compartment, with a line for each run."""
    groups = [[name] for name in names] if separate else [list(names)]
    cases = [(title, runs, group) for title, runs in panels.items() for group in groups]
    grid = panel_grid(figure, len(cases), min(len(cases), 3))
    for axes, (title, runs, group) in zip(grid, cases, strict=True):
        pairs = [(label, run, name) for label, run in runs.items() for name in group]
        for index, (label, run, name) in enumerate(pairs):
            parts = [symbol(name)] * (len(group) > 1) + [setting(label, language)] * bool(label)
            axes.plot(run.times, run.column(name), label=", ".join(parts), **line_style(index))
        axes.set(xlabel=time_label(run.model, language), title=setting(title, language))
        axes.set_ylabel(symbol(group[0]) if len(group) == 1 else "")
        for line in axes.lines if run.model.depends_on_time else ():
            line.set_linewidth(0.9)
        axes.set_ylim(bottom=min(0, *(np.min(line.get_ydata()) for line in axes.lines)))
    if len(pairs) > 1:
        shared_legend(figure, *grid)


def setting(label: str, language: Language) -> str:
    """A label such as 'beta = 5', with its names as symbols."""
    pairs = [part.partition(" = ") for part in label.split(", ")]
    if not all(equals and name.isidentifier() for name, equals, _ in pairs):
        return literal(language(label))
    return "; ".join(f"{symbol(name)} = {literal(language.marks(v))}" for name, _, v in pairs)


def plane_axes(model: Model) -> tuple[str, str]:
    """A compartment that gets infected, and one that infects it."""
    flows = structure_of(model).infection_flows
    infecting = {s.name for flow in flows for s in model.expand([flow.rate])[0].free_symbols}
    y = next((n for n in model.infected if n in infecting), model.compartments[-1])
    others = [name for name in model.compartments if name != y]
    return next((flow.source for flow in flows if flow.source in others), others[0]), y


def phase_plane(figure: Figure, language: Language, analysis: Analysis) -> None:
    run, axes = analysis.simulation, figure.subplots()
    assert run is not None
    x, y = plane_axes(run.model)
    forced = analysis.r0_averaged is not None
    if (lasting := long_run(run.model)).in_shares:  # as the equilibria are
        run = trajectory(lasting.model, times=list(run.times))
    run = run if forced else _finely(run.model, run.times[-1])
    for other in [] if forced else _other_runs(run, x, y):
        _trajectory(axes, other.column(x), other.column(y), color=GREY, lw=0.7)
    if _spans_decades(run.column(y)):
        axes.set_yscale("log")
    style = {"color": BLUE, "lw": 0.7 if forced else 1.6}
    _trajectory(axes, run.column(x), run.column(y), label=language.say("the run"), **style)
    axes.plot(run.column(x)[0], run.column(y)[0], "s", color=BLUE, label=language.say("start"))
    for point in () if forced else analysis.equilibria:
        if {x, y} <= set(point.state) and (point.state[y] > 0 or axes.get_yscale() != "log"):
            endemic = point.kind == ENDEMIC
            axes.plot(
                point.state[x],
                point.state[y],
                "o" if endemic else "D",
                color=RED if endemic else INK,
                markerfacecolor="auto" if point.stable else "white",
                clip_on=False,
                zorder=5,
                label=f"{language(point.kind)}, {language(stability_word(point.stable))}",
            )
    axes.margins(x=0.03)
    axes.set(xlabel=symbol(x), ylabel=symbol(y))
    shared_legend(figure, axes)


def _finely(model: Model, end: float) -> Simulation:
    """With more output early on, where a run moves fastest."""
    return trajectory(model, times=list(end * np.linspace(0, 1, 2000) ** 3))


def _other_runs(run: Simulation, x: str, y: str) -> list[Simulation]:
    """Runs with the start's people shared otherwise between the two compartments."""
    start, runs = dict(zip(run.model.compartments, run.states[0], strict=True)), []
    both = start[x] + start[y]
    for share in (0.01, 0.15, 0.4):
        with suppress(RubellaError):
            model = run.model.with_values({**start, x: both * (1 - share), y: both * share})
            runs.append(_finely(model, run.times[-1]))
    return runs


def _trajectory(axes: Axes, xs: Array, ys: Array, **style: object) -> None:
    """A line with an arrowhead half-way along it."""
    (line,) = axes.plot(xs, ys, **style)  # type: ignore[arg-type]
    moves = np.hypot(np.diff(xs) / (np.ptp(xs) or 1), np.diff(ys) / (np.ptp(ys) or 1))
    if moves.any():
        at = int(np.searchsorted(np.cumsum(moves), moves.sum() / 2))
        arrow = {"arrowstyle": "-|>", "color": line.get_color(), "lw": 0, "mutation_scale": 12}
        axes.annotate("", (xs[at + 1], ys[at + 1]), (xs[at], ys[at]), arrowprops=arrow)
