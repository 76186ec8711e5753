"""Who is still susceptible, by age and sex."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from rubella.country.plan.draws import bounds
from rubella.report.canvas import BLUE, RED, shared_legend
from rubella.report.language import Language

if TYPE_CHECKING:
    from rubella.country.plan.result import Plan

_SHOWN = slice(1, 61)  # infants are too young for a dose, and would dwarf the rest


def by_age(figure: Figure, language: Language, plan: Plan) -> None:
    found, panels = plan.immunity, figure.subplots(1, 2, sharey=True)
    ages, titles = found.ages[_SHOWN], (language.say("females"), language.say("males"))
    for sex, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        national, worst = 100 * found.susceptible[:, sex, _SHOWN]
        if sex == 0 and plan.request.settings.has_crs:
            label = language.say("childbearing ages")
            axes.axvspan(14.5, 44.5, color="#EEEEEE", lw=0, label=label)
        if len(found.drawn):
            band = 100 * bounds(found.drawn[:, 0, sex, _SHOWN])
            label = language.say("95% of draws")
            axes.fill_between(ages, *band, color=BLUE, alpha=0.2, lw=0, label=label)
        axes.plot(ages, national, color=BLUE, label=language.say("whole country"))
        if plan.has_vaccinated and plan.request.settings.spread:
            label = language.say("worst-covered tenth")
            axes.plot(ages, worst, color=RED, lw=1.2, linestyle=(0, (4, 1.5)), label=label)
        axes.set_title(title, pad=3)
        axes.set(xlabel=language.say("age (years)"), xlim=(0, ages[-1]))
    panels[0].set(ylabel=language.say("susceptible (%)"), ylim=(0, None))
    shared_legend(figure, *panels, below=4)
