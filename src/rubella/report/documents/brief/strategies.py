"""The strategies side by side: what they leave, what they give, and what that takes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from rubella.base.messages import say
from rubella.country.plan.decisions import TARGET
from rubella.country.plan.request import CURRENT, NONE
from rubella.country.plan.result import Plan
from rubella.country.transmission.settings import INDEPENDENT, SAME
from rubella.report.document import Block, Picture, Table
from rubella.report.documents.brief.wording import (
    averted,
    burden,
    description,
    expected,
    is_circulating,
    rounded,
    spanning,
)
from rubella.report.documents.readings import percent
from rubella.report.figures import plans
from rubella.report.numerals import Numeral


def main_table(plan: Plan, names: Mapping[str, str]) -> Table:
    key, settings = burden(plan)[0], plan.request.settings
    rates = {"mean_age": say("Mean age at infection")}
    if settings.has_crs:
        rates = {"crs_per_100k": say("Per 100,000 births")}
        if settings.spread:
            rates["worst_tenth_crs_per_100k"] = say("In the worst-covered tenth")
    header = [say("Strategy"), say("Cases of CRS") if settings.has_crs else say("Infections")]
    usual = plan.strategies[NONE].expected[key]
    rows = [
        [
            names[name],
            expected(found, key),
            None if name == NONE or not usual else _change(found.expected[key] / usual),
            *(rounded(found.expected[rate], 0.1) for rate in rates),
            say("still circulating")
            if is_circulating(plan, name)
            else _year(found.totals["outbreak_year"]),
        ]
        for name, found in plan.strategies.items()
    ]
    caption = (
        say("Expected results: the mean of the draws, with 95% of them in brackets")
        if plan.request.draws
        else say("Results at the stated settings")
    )
    if set(plan.request.compare) - {CURRENT}:
        coverage = percent(plan.request.target_coverage)
        caption = say(
            "{caption}. New doses and campaigns in the standard strategies reach {coverage}",
            caption=caption,
            coverage=coverage,
        )
    return Table(
        [*header, say("Change"), *rates.values(), say("Outbreak possible from")], rows, caption
    )


def _year(value: float) -> int | None:
    return int(value) if math.isfinite(value) else None


def _change(ratio: float) -> Numeral:
    return Numeral("< −99%" if ratio < 0.01 else f"{ratio - 1:+.0%}".replace("-", "−"))


def picture(plan: Plan, names: Mapping[str, str]) -> Picture:
    caption = (
        say("Bars give the mean of the draws, and lines hold 95% of them.")
        if plan.request.draws
        else say("The result at the stated settings.")
    )
    draw = partial(plans.comparison, plan=plan, labels=names)
    return Picture("strategies", caption, draw, 0.75 + 0.185 * len(names))


def blocks(plan: Plan, names: Mapping[str, str]) -> list[Block]:
    request = plan.request
    given = [
        [names[name], description(found.programme, request.start, request.last_year)]
        for name, found in plan.strategies.items()
    ]
    has_current = plan.has_vaccinated and CURRENT in plan.strategies
    return [
        Table([say("Strategy"), say("What it gives")], given),
        *([_beyond_current(plan, names)] if has_current else []),
        _effort(plan, names),
        *_stated(plan, names),
        _reach(plan, names),
    ]


def _per_case(spent: float, cases: float) -> Numeral | None:
    return rounded(spent / cases, 0.01) if cases > 1e-9 and spent > 0 else None


def _beyond_current(plan: Plan, names: Mapping[str, str]) -> Table:
    rows = []
    for name in (name for name in plan.strategies if name not in (NONE, CURRENT)):
        count, ends = averted(plan, name)
        doses = plan.strategies[name].totals["doses"] - plan.strategies[CURRENT].totals["doses"]
        rows.append([names[name], rounded(doses), spanning(count, ends), _per_case(doses, count)])
    header = [
        say("Strategy"),
        say("Extra doses"),
        say("Cases averted"),
        say("Doses per case averted"),
    ]
    return Table(header, rows, say("Compared with the current programme"))


def _effort(plan: Plan, names: Mapping[str, str]) -> Table:
    key, costs = f"{burden(plan)[0]}_averted", plan.request.costs
    header = [say("Strategy"), say("Doses"), say("Cases averted"), say("Doses per case averted")]
    if costs:
        currency = costs.currency and f"({costs.currency})"
        header.append(say("Cost per case averted {currency}", currency=currency))
    rows: list[list[Any]] = []
    for name, found in plan.strategies.items():
        if name == NONE:
            continue
        rows.append([names[name], rounded(found.totals["doses"]), expected(found, key)])
        for spent in ("doses", "cost") if costs else ("doses",):
            each = _per_case(found.totals[spent], found.expected[key])
            ends = found.intervals.get(f"{spent}_per_case_averted")
            value = found.totals[spent] / found.expected[key] if each else math.nan
            rows[-1].append(each and spanning(value, ends, partial(rounded, smallest=0.01)))
    return Table(header, rows, say("Compared with no vaccination"))


def _stated(plan: Plan, names: Mapping[str, str]) -> list[Block]:
    if not plan.request.settings.has_crs:
        return []
    rates = {"crs_per_100k": say("Per 100,000 births")}
    if plan.request.settings.spread:
        rates["worst_tenth_crs_per_100k"] = say("In the worst-covered tenth")
    rows = [
        [
            names[name],
            *(expected(found, rate, 0.1) for rate in rates),
            rounded(found.totals["crs"]),
            _year(found.totals["first_year_under_target"]),
        ]
        for name, found in plan.strategies.items()
    ]
    stated = [say("Cases at the stated settings"), say("Under {target:g} from", target=TARGET)]
    note = say(
        "Near elimination the one run at the stated settings can lie far under the mean of the draws, which includes those with an outbreak. "
        "Years are those of that one run."
    )
    table = Table([say("Strategy"), *rates.values(), *stated], rows, say("Rates of CRS"))
    return [table, note] if plan.request.draws else [table]


def _reach(plan: Plan, names: Mapping[str, str]) -> Table:
    same, independent = plan.by_reach[SAME], plan.by_reach[INDEPENDENT]
    rows = [
        [names[n], rounded(same[n]), rounded(independent[n])]
        for n in names
        if rounded(same[n]) != rounded(independent[n])
    ]
    header = [say("Strategy"), say("Always the same people"), say("Always independent")]
    caption = say(
        "Total {outcome} at the stated settings, by whom later doses reach, in the past too",
        outcome=burden(plan)[1],
    )
    return Table(header, rows, caption)
