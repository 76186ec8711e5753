"""How far each assumption moves the answer."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rubella.report.canvas import BLUE, INK, ORANGE, literal
from rubella.report.language import Language

if TYPE_CHECKING:
    from rubella.country.plan.drivers import Driver
    from rubella.country.plan.result import Plan


def swings(
    figure: Figure,
    language: Language,
    plan: Plan,
    found: Mapping[str, Sequence[Driver]],
    strategies: Mapping[str, str],
    settings: Mapping[str, str],
    measure: str,
) -> None:
    """A panel for each strategy, with bars from the stated settings to each end of a range."""
    order = [d.setting for d in sorted(found[plan.headline], key=lambda d: -abs(d.high - d.low))]
    places = -np.arange(len(order))
    panels = figure.subplots(1, len(found), sharey=True, squeeze=False)[0]
    for axes, (name, drivers) in zip(panels, found.items(), strict=True):
        centre = plan.stated_burden(name)
        known = {driver.setting: driver for driver in drivers}
        for end, shift, colour, label in (
            ("low", 0.17, BLUE, language.say("at the low end")),
            ("high", -0.17, ORANGE, language.say("at the high end")),
        ):
            widths = [getattr(known[setting], end) - centre for setting in order]
            axes.barh(places + shift, widths, 0.34, centre, color=colour, label=label)
        axes.axvline(centre, color=INK, lw=0.8)
        axes.use_sticky_edges = False
        axes.margins(x=0.05)
        axes.set_xlim(left=0)
        axes.set_title(textwrap.fill(literal(language(strategies[name])), 24), size=9, pad=4)
        axes.set_xlabel(language(measure))
        axes.xaxis.set_major_locator(MaxNLocator(4))
    panels[0].set_yticks(
        places, [language(settings[s]).replace(" (", "\n(") for s in order], size=8.5
    )
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower right", ncols=2)
