"""The model's past beside reported cases."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from rubella.country.plan.hindcast import BACKGROUND
from rubella.report.canvas import BLUE, GREY, INK, RED, shared_legend
from rubella.report.language import Language

if TYPE_CHECKING:
    from rubella.country.plan.hindcast import PastYear
    from rubella.country.plan.result import Plan


def beside_reports(figure: Figure, language: Language, plan: Plan) -> None:
    past, has_crs = plan.hindcast, plan.request.settings.has_crs
    panels = figure.subplots(1, 1 + has_crs, sharex=True, squeeze=False)[0]
    _panel(panels[0], language, past, "infections", "confirmed", "too_many_confirmed")
    panels[0].set_title(language.say("Infections, and confirmed cases"), pad=4)
    if background := [(y.year, BACKGROUND * y.discarded) for y in past if y.discarded]:
        label = language.say("background of false positives")
        panels[0].plot(*zip(*background, strict=True), "_", color=GREY, markersize=7, label=label)
    if has_crs:
        _panel(panels[1], language, past, "crs", "reported_crs", "too_many_crs")
        panels[1].set_title(language.say("Cases of CRS"), pad=4)
    panels[0].set_ylabel(language.say("cases in the year"))
    shared_legend(figure, *panels, below=3)


def _panel(
    axes: Axes, language: Language, past: Sequence[PastYear], model: str, report: str, flag: str
) -> None:
    def column(name: str) -> Any:
        return np.array([getattr(year, name) for year in past], dtype=float)

    years, marker = column("year"), "o" if len(past) == 1 else ""
    if has_band := getattr(past[0], f"{model}_interval") is not None:
        label, band = language.say("95% of draws"), column(f"{model}_interval").T
        if marker:
            axes.vlines(years, *band, color=BLUE, alpha=0.2, lw=12, label=label)
        else:
            axes.fill_between(years, *band, color=BLUE, alpha=0.2, lw=0, label=label)
        label = language.say("the most that it allows")
        axes.plot(
            years,
            column(f"most_{model}"),
            ":",
            color=BLUE,
            lw=1,
            marker=marker and "_",
            label=label,
        )
    label = language.say("model, mean") if has_band else language.say("model")
    axes.plot(years, column(model), color=BLUE, marker=marker, label=label)
    counts, too_many = column(report), column(flag) > 0
    styles: Any = (
        (~too_many, "o", INK, language.say("reported")),
        (too_many, "D", RED, language.say("more than the model allows")),
    )
    for chosen, shape, colour, label in styles:
        if np.isfinite(counts[chosen]).any():
            style: Any = {"color": colour, "markersize": 4, "clip_on": False, "label": label}
            axes.plot(years[chosen], counts[chosen], shape, **style)
    top = 10.0 ** math.ceil(math.log10(max(axes.dataLim.ymax, 10.0)))
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.set(ylim=(0, top), xlim=(years[0] - 0.6, years[-1] + 0.6))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: language.marks(f"{y:,.0f}")))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
