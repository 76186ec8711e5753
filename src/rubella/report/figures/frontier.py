"""The frontier of cost against expected CRS."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from rubella.report.canvas import BLUE, GREY, INK, ORANGE, RED, literal
from rubella.report.language import Language
from rubella.report.numerals import numeral

if TYPE_CHECKING:
    from rubella.country.search.result import Optimum

_MARKS = "s^vDP<>hX"
_UNITS = ((1e9, 1e10), (1e6, 1e7), (1e3, 1e5), (1.0, 0.0))


def frontier(figure: Figure, language: Language, found: Optimum, labels: Mapping[str, str]) -> None:
    axes, front = figure.subplots(), found.frontier
    dearest = max(option.cost for option in (*front, *found.standard))
    unit = next(unit for unit, least in _UNITS if dearest >= least)
    costs, crs = [o.cost / unit for o in front], [o.expected_crs for o in front]
    label = language.say("the frontier")
    axes.plot(costs, crs, "o-", color=BLUE, drawstyle="steps-post", lw=1.1, ms=3.2, label=label)
    if late := [(o.cost / unit, o.expected_crs) for o in front if o.delays_outbreak]:
        label = language.say("only puts an outbreak off")
        axes.plot(*zip(*late, strict=True), "x", color=RED, ms=6, label=label)
    for index, option in enumerate(found.standard):
        axes.plot(
            option.cost / unit,
            option.expected_crs,
            _MARKS[index % len(_MARKS)],
            color=INK,
            mfc="white" if index < len(_MARKS) else GREY,
            ms=6,
            mew=0.9,
            clip_on=False,
            label=literal(language(labels[option.name])) if index < 2 * len(_MARKS) else None,
        )
    if best := found.best:
        label = language.say("the best programme")
        axes.plot(best.cost / unit, best.expected_crs, "*", color=ORANGE, mec=INK, mew=0.5, ms=14, label=label)  # fmt: skip
    if found.budget is not None and found.budget < 1.5 * dearest:
        axes.axvline(found.budget / unit, color=GREY, lw=0.9, ls="--", label=language.say("budget"))
    if found.target and front[0].crs_per_100k:
        most = found.target * front[0].expected_crs / front[0].crs_per_100k
        axes.axhline(most, color=GREY, lw=0.9, ls=":", label=language.say("target"))
    if min(crs) > 0 and max(crs) > 10 * min(crs):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: language.marks(numeral(y))))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(bottom=0)
    axes.margins(x=0.03)
    what = language.say("Cost") if found.request.costs else language.say("Doses")
    scales = {
        1e9: language.say("billions"),
        1e6: language.say("millions"),
        1e3: language.say("thousands"),
    }
    currency = literal(found.request.costs.currency) if found.request.costs else ""
    note = ", ".join(filter(None, [currency, scales.get(unit)]))
    axes.set_xlabel(what + f" ({note})" * bool(note))
    axes.set_ylabel(language.say("Expected CRS cases"))
    figure.legend(loc="outside lower center", ncols=3, handlelength=1.6, columnspacing=1.2)
