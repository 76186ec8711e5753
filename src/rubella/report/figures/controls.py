"""Optimal controls, and the compartments with and without them."""

from __future__ import annotations

from matplotlib.figure import Figure

from rubella.analysis.control.control import Control
from rubella.report.canvas import BLUE, GREEN, GREY, RED, panel_grid, shared_legend, symbol
from rubella.report.figures.series import shown_compartments, time_label
from rubella.report.language import Language

_COLUMNS, _MOST_PANELS = 3, 12


def _panels(result: Control) -> list[str]:
    return [*result.controls, *shown_compartments(result.model, result.run.states)][:_MOST_PANELS]


def rows(result: Control) -> int:
    return -(-len(_panels(result)) // _COLUMNS)


def overview(figure: Figure, language: Language, result: Control) -> None:
    names, times = _panels(result), result.times
    grid = panel_grid(figure, len(names), min(len(names), _COLUMNS))
    for axes, name in zip(grid, names, strict=True):
        if name in result.controls:
            low, high = result.problem.bounds[name]
            axes.plot(times, result.controls[name], color=GREEN, label=language.say("control"))
            level, label = result.constant_controls[name], language.say("best constant")
            axes.axhline(level, color=GREY, lw=0.9, ls=":", label=label)
            axes.set_ylim(low - 0.03 * (high - low), high + 0.03 * (high - low))
        else:
            without, label = result.uncontrolled.column(name), language.say("without control")
            axes.plot(times, without, color=RED, lw=1.2, ls=(0, (4, 2)), label=label)
            axes.plot(
                times, result.run.column(name), color=BLUE, label=language.say("with control")
            )
            axes.set_ylim(bottom=min(0, axes.dataLim.y0))
        axes.set(xlabel=time_label(result.model, language), title=symbol(name))
        axes.locator_params(nbins=4)
    shared_legend(figure, *grid, below=4)
