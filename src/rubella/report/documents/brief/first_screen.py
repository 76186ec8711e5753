"""The findings that a brief opens with. They differ for a country that already vaccinates."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from rubella.base.messages import joined, say
from rubella.country.plan.draws import bounds
from rubella.country.plan.request import CURRENT, NONE
from rubella.country.plan.result import Plan
from rubella.country.population.demography import FEMALE, MALE
from rubella.report.document import Picture
from rubella.report.documents.brief import coverage
from rubella.report.documents.brief.wording import (
    averted,
    burden,
    expected,
    is_circulating,
    rounded,
    spanning,
)
from rubella.report.figures import immunity
from rubella.report.numerals import Numeral


def findings(plan: Plan, names: Mapping[str, str]) -> list[str]:
    if plan.has_vaccinated and CURRENT in plan.strategies:
        return [
            joined([_leaves(plan, CURRENT), *_rates(plan, CURRENT)], " "),
            _susceptible(plan),
            _outbreak(plan),
            joined([_next_step(plan, names), _leaves(plan, NONE, briefly=True)], " "),
        ]
    return [
        _leaves(plan, NONE),
        *_fewest(plan, names),
        _susceptible(plan) if plan.has_vaccinated else coverage.safe(plan),
        coverage.elimination(plan),
    ]


def _leaves(plan: Plan, name: str, briefly: bool = False) -> str:
    (key, outcome), request = burden(plan), plan.request
    if request.settings.has_crs:
        outcome = say("cases of congenital rubella syndrome (CRS)")
    count = expected(plan.strategies[name], key)
    if briefly:
        return say("Stopping vaccination would leave {count}.", count=count)
    count = count if count.startswith("<") else say("about {count}", count=count)
    facts = {"count": count, "outcome": outcome, "place": request.name, "years": request.years}
    if name == CURRENT:
        return say(
            "Under the current programme, {place} can expect {count} {outcome} in {years} years.",
            **facts,
        )
    if plan.has_vaccinated:
        return say(
            "If vaccination stopped in {start}, {place} would have {count} {outcome} in {years} years.",
            start=request.start,
            **facts,
        )
    return say(
        "Without vaccination, {place} would have {count} {outcome} in {years} years.", **facts
    )


def _rates(plan: Plan, name: str) -> list[str]:
    if not plan.request.settings.has_crs:
        return []
    national, worst = (
        rounded(plan.strategies[name].expected[key], 0.1)
        for key in ("crs_per_100k", "worst_tenth_crs_per_100k")
    )
    if not plan.request.settings.spread:
        return [say("That is {rate} per 100,000 births, if coverage is even.", rate=national)]
    text = say(
        "That is {rate} per 100,000 births, and {worst} in the worst-covered tenth of the people.",
        rate=national,
        worst=worst,
    )
    return [text]


def _fewest(plan: Plan, names: Mapping[str, str]) -> list[str]:
    if plan.best == NONE:
        return []
    count = expected(plan.strategies[plan.best], burden(plan)[0])
    text = say(
        "The strategy '{name}' leaves the fewest: {count}.", name=names[plan.best], count=count
    )
    return [joined([text, *_rates(plan, plan.best)], " ")]


def _whole_percent(share: float) -> Numeral:
    return Numeral("<1%" if 0 < share < 0.005 else f"{share:.0%}")


def _susceptible(plan: Plan) -> str:
    def among(sexes: list[int], first: int, last: int) -> tuple[str, str]:
        (national, worst), drawn = plan.immunity.susceptible_among(sexes, first, last)
        ends = bounds(drawn[:, 0]) if len(drawn) else None
        return spanning(national, ends, _whole_percent), _whole_percent(worst)

    children, women, men = (
        among([FEMALE, MALE], 1, 14),
        among([FEMALE], 15, 44),
        among([MALE], 15, 44),
    )
    if not plan.request.settings.has_crs:
        return say(
            "Still susceptible at the start of {year}: {children} of children aged 1–14, and {adults} of adults aged 15–44.",
            year=plan.immunity.year,
            children=children[0],
            adults=among([FEMALE, MALE], 15, 44)[0],
        )
    parts = [
        say(
            "Still susceptible at the start of {year}: {children} of children aged 1–14, {women} of women aged 15–44, and {men} of men of those ages.",
            year=plan.immunity.year,
            children=children[0],
            women=women[0],
            men=men[0],
        )
    ]
    if plan.request.settings.spread:
        parts.append(
            say(
                "In the worst-covered tenth it is {children} of children and {women} of women.",
                children=children[1],
                women=women[1],
            )
        )
    return joined(parts, " ")


def _outbreak(plan: Plan) -> str:
    request, current = plan.request, plan.strategies[CURRENT]
    year = current.totals["outbreak_year"]
    if is_circulating(plan, CURRENT):
        return say(
            "The current programme does not stop transmission, so outbreaks can come in any year."
        )
    if math.isnan(year):
        text = say(
            "At the stated settings the model has no outbreak up to {year}: the effective R stays under 1.",
            year=request.last_year,
        )
    elif year == request.start:
        text = say(
            "An outbreak is possible already in {year}: the effective R is above 1.", year=int(year)
        )
    else:
        text = say(
            "An outbreak becomes possible in {year}, when the effective R passes 1.", year=int(year)
        )
    parts = [text]
    if request.draws:
        by = request.last_year if math.isnan(year) else int(year)
        share = np.mean(current.drawn["outbreak_year"] <= by)
        parts.append(say("It passes 1 by then in {share:.0%} of the draws.", share=share))
    if request.settings.spread and not math.isnan(year):
        parts.append(say("An outbreak would start among the worst covered."))
    return joined(parts, " ")


def _next_step(plan: Plan, names: Mapping[str, str]) -> str:
    key = burden(plan)[0]
    steps = [name for name in plan.strategies if name not in (NONE, CURRENT)]
    if not steps:
        return say("No next step was compared.")
    best = min(steps, key=lambda name: plan.strategies[name].expected[key])
    count, ends = averted(plan, best)
    if count < 0.5:
        return say("None of the strategies compared does better than the current programme.")
    facts = {"name": names[best], "count": spanning(count, ends)}
    if ends is not None and ends[0] < -0.5:
        return say(
            "No strategy compared is sure to beat the current programme. The most promising, '{name}', averts {count} cases.",
            **facts,
        )
    doses = plan.strategies[best].totals["doses"] - plan.strategies[CURRENT].totals["doses"]
    if doses <= 0:
        return say(
            "The next step that averts most is '{name}': {count} fewer cases, with no more doses.",
            **facts,
        )
    return say(
        "The next step that averts most is '{name}': {count} fewer cases, for {doses} more doses.",
        doses=rounded(doses),
        **facts,
    )


def immunity_picture(plan: Plan) -> Picture:
    caption = say(
        "Who is susceptible at the start of {year}. Lines are at the stated settings.",
        year=plan.immunity.year,
    )
    return Picture("immunity", caption, partial(immunity.by_age, plan=plan), 2.3)
