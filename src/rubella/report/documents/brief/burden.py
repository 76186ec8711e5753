"""Deaths, DALYs and costs, with their sources."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from rubella.base.messages import say
from rubella.country.plan.request import NONE, Request
from rubella.country.plan.result import Plan
from rubella.country.plan.valuing import USUAL_DISCOUNT, cost_per_daly, usual_dalys
from rubella.country.population.life_expectancy import life_expectancy
from rubella.country.transmission.settings import Settings
from rubella.jobs.tables import csv_text
from rubella.report.document import Block, Table
from rubella.report.documents.brief.wording import expected, rounded
from rubella.report.documents.readings import percent
from rubella.report.numerals import numeral


def blocks(plan: Plan, names: Mapping[str, str]) -> list[Block]:
    settings, costs = plan.request.settings, plan.request.costs
    if not settings.has_crs:
        return []
    rates = list(dict.fromkeys([settings.discount, USUAL_DISCOUNT])) if costs else []
    header = [say("Strategy"), say("Infant deaths"), say("DALYs")]
    if costs:
        header.append(say("Cost {currency}", currency=costs.currency and f"({costs.currency})"))
        header += [say("Per DALY averted, discounted at {rate}", rate=percent(r)) for r in rates]
    usual, rows = plan.strategies[NONE].yearly_expected["crs"], list[list[Any]]()
    for name, found in plan.strategies.items():
        rows.append([names[name], expected(found, "deaths"), expected(found, "dalys")])
        if found.spending is not None:
            averted = usual - found.yearly_expected["crs"]
            each = (cost_per_daly(found.spending, averted, settings, rate) for rate in rates)
            rows[-1] += [rounded(found.totals["cost"]), *(rounded(cost, 0.01) for cost in each)]
    note = (
        say("DALYs are disability-adjusted life years. Those averted are counted against no vaccination.")
        if costs
        else say("DALYs are disability-adjusted life years. For costs, give prices with --price or under [costs].")
    )  # fmt: skip
    return [Table(header, rows, say("Expected over the horizon")), note, sources(plan.request)]


def sources(request: Request) -> Table:
    return Table([say("Setting"), say("Value"), say("Source")], list(_sources(request)))


def _sources(request: Request) -> Iterator[list[Any]]:
    s, own = request.settings, say("your setting")
    years, dalys = s.life_expectancy or 0, s.dalys_per_case or 0
    yield [
        say("DALYs per case of CRS, before discounting"),
        numeral(dalys),
        say("Simons and others, Risk Analysis 2016;36:1332, interpolated by life expectancy")
        if dalys == usual_dalys(years)
        else own,
    ]
    is_national = years == round(life_expectancy(request.code, request.start), 1)
    yield [
        say("Life expectancy, over which a case's DALYs are spread"),
        numeral(years),
        say("from the UN's death rates") if is_national else own,
    ]
    yield [
        say("Infant deaths per case of CRS"),
        numeral(s.deaths_per_case),
        say(
            "MRTransmissionModel. It counts about 0.22 fetal deaths besides, which are left out here"
        )
        if s.deaths_per_case == Settings().deaths_per_case
        else own,
    ]
    yield [
        say("Discount rate for costs and DALYs"),
        percent(s.discount),
        own if s.discount else say("none by default"),
    ]
    if costs := request.costs:
        prices = {
            say("Price of a routine dose"): costs.routine_dose,
            say("Price of a campaign dose"): costs.campaign_dose,
            say("Price of a routine dose above {level} coverage", level=percent(costs.raised_above)): costs.raised_dose,
        }  # fmt: skip
        for label, price in prices.items():
            if price is not None:
                yield [
                    label,
                    say("{value} {currency}", value=numeral(price), currency=costs.currency),
                    own,
                ]


def vimc_files(plan: Plan) -> dict[str, str]:
    """One for each strategy, as the Consortium takes one for each scenario."""
    files = dict[str, str]()
    for number, name in enumerate(plan.strategies if plan.request.settings.has_crs else (), 1):
        stem = "burden-" + re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-")
        while f"{stem}.csv" in files:
            stem += f"-{number}"
        files[f"{stem}.csv"] = csv_text(plan.burden_table(name))
    return files
