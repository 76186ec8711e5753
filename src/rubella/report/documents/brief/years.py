"""A brief's figures year by year, and the years in which vaccination does harm."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from rubella.base.messages import say, year_runs
from rubella.country.plan.result import Plan
from rubella.report.document import Block, Picture, Table
from rubella.report.documents.brief.wording import burden
from rubella.report.documents.readings import percent
from rubella.report.figures import plans


def _height(names: Mapping[str, str]) -> float:
    return 0.3 + 1.9 * -(-len(names) // 4)


def blocks(plan: Plan, names: Mapping[str, str]) -> list[Block]:
    caption = say(
        "Each strategy (solid) beside no vaccination (dashed), as means of any draws, with their 95% band. Orange marks the years in which it does worse."
    )
    women = say("The share of women aged 15–44 who are susceptible.")
    effective = say(
        "The effective reproduction number, with any 95% band. Above 1, an imported case can start an outbreak, first among the worst covered. "
        "It also hovers at 1 wherever infection is common, so 1 is not a sign of safety."
    )
    drawn: Any = {"plan": plan, "labels": names}
    of_women = Picture(
        "women-susceptible", women, partial(plans.lines, key="women_susceptible", **drawn), 2.8
    )
    return [
        Picture("over-time", caption, partial(plans.over_time, **drawn), _height(names)),
        _harm(plan, names),
        susceptibility_picture(plan, names),
        *[of_women] * plan.request.settings.has_crs,
        Picture("r-effective", effective, partial(plans.effective_r, **drawn), _height(names)),
    ]


def _harm(plan: Plan, names: Mapping[str, str]) -> Block:
    outcome, rows = burden(plan)[1], []
    for name, found in plan.strategies.items():
        years = [y for a, b in found.expected_raised_years for y in range(a, b + 1)]
        if years or found.chance_raises:
            rows.append([names[name], year_runs(years) or None, percent(found.chance_raises)])
    if not rows:
        return say(
            "In no year does a strategy leave more {outcome} than no vaccination.", outcome=outcome
        )
    header = [say("Strategy"), say("Years"), say("Draws with more over the whole horizon")]
    return Table(
        header, rows, say("When vaccination leaves more {outcome} than none", outcome=outcome)
    )


def susceptibility_picture(plan: Plan, names: Mapping[str, str]) -> Picture:
    caption = (
        say("Susceptible females by age and year. Dashed lines bound the childbearing ages.")
        if plan.request.settings.has_crs
        else say("The susceptible by age and year.")
    )
    draw = partial(plans.susceptibility, plan=plan, labels=names)
    return Picture("susceptibility", caption, draw, _height(names))


def lines_picture(plan: Plan, names: Mapping[str, str]) -> Picture:
    caption = say("The {outcome} year by year, at the stated settings.", outcome=burden(plan)[1])
    draw = partial(plans.lines, plan=plan, labels=names)
    return Picture("lines", caption, draw, max(3.0, 0.3 * len(names)))
