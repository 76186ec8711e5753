"""The brief of a country's plan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rubella.base.messages import joined, listed, say
from rubella.country.plan.decisions import TARGET
from rubella.country.plan.one_country import Plan, urgent_warnings
from rubella.country.plan.request import CURRENT, NONE
from rubella.country.transmission.settings import INDEPENDENT, SAME
from rubella.report.document import Block, Document, Notice, Picture, Section, Table
from rubella.report.documents.brief.assumptions import closing_sections
from rubella.report.documents.brief.wording import (
    coverage_needed,
    description,
    labels,
    rounded,
    with_interval,
)
from rubella.report.documents.readings import account_blocks, percent
from rubella.report.figures import plans
from rubella.report.numerals import Numeral, numeral


def _burden(plan: Plan) -> tuple[str, str]:
    return (
        ("crs", say("CRS cases"))
        if plan.request.settings.has_crs
        else ("infections", say("infections"))
    )


def of_plan(plan: Plan) -> Document:
    request, names = plan.request, labels(plan)
    span = {
        "place": request.name,
        "first": request.start,
        "last": request.start + request.years - 1,
    }
    urgent = urgent_warnings(request, plan.strategies)
    caption = (
        say("Bars give the result at the stated settings, and lines its 95% interval.")
        if request.draws
        else say("The result at the stated settings.")
    )
    return Document(
        title=say("Rubella vaccination in {place}, {first}–{last}", **span)
        if request.settings.has_crs
        else say("Measles vaccination in {place}, {first}–{last}", **span),
        lead=[
            *findings(plan, names),
            *map(Notice, urgent),
            main_table(plan, names),
            Picture(
                "strategies",
                caption,
                partial(plans.comparison, plan=plan, labels=names),
                0.55 + 0.185 * len(names),
            ),
        ],
        sections=[
            Section(say("The strategies"), list(_strategies(plan, names)), "strategies"),
            Section(say("Year by year"), list(_years(plan, names)), "years"),
            Section(say("What coverage is enough"), list(_coverage(plan)), "coverage"),
            *closing_sections(plan),
        ],
        warnings=[warning for warning in plan.warnings if warning not in urgent],
        tables={
            "strategies": lambda: plan.table,
            "years": lambda: plan.yearly,
            "infections-by-age": lambda: plan.infections_by_age,
            "coverage-map": lambda: _map_table(plan),
        },
        echo=account_blocks(plan.inputs.account),
        texts={"plan.toml": plan.plan_file},
        inputs=plan.inputs.paths,
    )


def findings(plan: Plan, names: Mapping[str, str]) -> Iterator[str]:
    (key, outcome), found, request = _burden(plan), plan.strategies, plan.request
    facts = {
        "count": with_interval(found[NONE], key),
        "outcome": outcome,
        "place": request.name,
        "years": request.years,
    }
    if request.settings.has_crs:
        facts["outcome"] = say("cases of congenital rubella syndrome (CRS)")
    yield (
        say(
            "If vaccination stopped in {start}, {place} would have about {count} {outcome} in {years} years.",
            start=request.start,
            **facts,
        )
        if request.history.programme
        else say(
            "Without vaccination, {place} would have about {count} {outcome} in {years} years.",
            **facts,
        )
    )
    best = min(found, key=lambda name: found[name].totals[key])
    parts = []
    if request.history.programme and CURRENT in found:
        parts.append(
            say("The current programme leaves {count}.", count=with_interval(found[CURRENT], key))
        )
    if best != NONE:
        parts.append(
            say(
                "The strategy '{name}' leaves the fewest: {count}.",
                name=names[best],
                count=with_interval(found[best], key),
            )
        )
    shown = [found[name] for name in {best, CURRENT} & set(found)]
    if any(o.intervals.get(key, (0, 0))[1] > 20 * max(o.totals[key], 1) for o in shown):
        parts.append(
            say(
                "The high end is an outbreak, which comes if R0 is high or the vaccine weaker than assumed."
            )
        )
    if parts:
        yield joined(parts, " ")
    yield joined([safe_coverage(plan), _elimination(plan)], " ")


def _elimination(plan: Plan) -> str:
    return say(
        "To eliminate transmission with routine doses alone, coverage must be {one} with one dose, or {two} with two.",
        one=coverage_needed(plan, "elimination_one_dose"),
        two=coverage_needed(plan, "elimination_two_doses"),
    )


def safe_coverage(plan: Plan) -> str:
    facts = {
        "outcome": _burden(plan)[1],
        "coverage": coverage_needed(plan, "minimum_safe_coverage"),
    }
    highest = plan.intervals.get("minimum_safe_coverage", (0, 0))[1]
    if plan.minimum_safe_coverage is None:
        return say(
            "No coverage of one routine dose is safe: even at 100% there are more {outcome} than with no vaccination.",
            **facts,
        )
    if plan.minimum_safe_coverage == 0 and highest == 0:
        return say(
            "At no coverage does one routine dose leave more {outcome} than no vaccination.",
            **facts,
        )
    if plan.minimum_safe_coverage == 0:
        return say(
            "At the stated settings no coverage of one routine dose leaves more {outcome} than no vaccination, but within their ranges the minimum safe coverage is {coverage}.",
            **facts,
        )
    return say(
        "The minimum safe coverage of one routine dose is {coverage}: less can leave more {outcome} than no vaccination.",
        **facts,
    )


def main_table(plan: Plan, names: Mapping[str, str]) -> Table:
    key, has_crs = _burden(plan)[0], plan.request.settings.has_crs
    header = [say("Strategy"), say("Cases of CRS") if has_crs else say("Infections"), say("Change")]
    header += (
        [say("Per 100,000 births"), say("Under {target:g} from", target=TARGET)]
        if has_crs
        else [say("Mean age at infection")]
    )
    rows = []
    for name, found in plan.strategies.items():
        row: list[Any] = [
            names[name],
            with_interval(found, key),
            None if name == NONE else _change(found.totals["relative_to_none"]),
        ]
        if has_crs:
            year = found.totals["first_year_under_target"]
            row += [
                with_interval(found, "crs_per_100k", 0.1),
                int(year) if math.isfinite(year) else None,
            ]
        else:
            row.append(with_interval(found, "mean_age", 0.1))
        rows.append(row)
    return Table(header, rows)


def _change(ratio: float) -> Numeral | None:
    if not math.isfinite(ratio):
        return None
    return Numeral("< −99%" if ratio < 0.01 else f"{ratio - 1:+.0%}".replace("-", "−"))


def _strategies(plan: Plan, names: Mapping[str, str]) -> Iterator[Block]:
    request, (key, outcome) = plan.request, _burden(plan)
    end, found = request.start + request.years - 1, plan.strategies
    yield Table(
        [say("Strategy"), say("What it gives")],
        [[names[n], description(o.programme, request.start, end)] for n, o in found.items()],
    )
    header = [say("Strategy"), say("Doses"), say("Cases averted"), say("Doses per case averted")]
    keys = ["doses", f"{key}_averted", "doses_per_case_averted"]
    if request.costs:
        header.append(
            say(
                "Cost per case averted {currency}",
                currency=request.costs.currency and f"({request.costs.currency})",
            )
        )
        keys.append("cost_per_case_averted")
    rows = [
        [names[n], *(with_interval(o, k, 0.01 if "per" in k else 1) for k in keys)]
        for n, o in found.items()
        if n != NONE
    ]
    yield Table(header, rows, say("Effort, and {outcome} averted", outcome=outcome))
    yield _reach_table(plan, names)


def _years(plan: Plan, names: Mapping[str, str]) -> Iterator[Block]:
    outcome, has_crs, rows = _burden(plan)[1], plan.request.settings.has_crs, -(-len(names) // 4)
    caption = say(
        "Each strategy (solid, with any 95% band) beside no vaccination (dashed). Orange marks the years in which it does worse."
    )
    yield Picture(
        "over-time", caption, partial(plans.over_time, plan=plan, labels=names), 0.3 + 1.9 * rows
    )
    harm = [
        [
            names[name],
            listed(str(a) if a == b else f"{a}–{b}" for a, b in found.raised_years) or None,
            percent(found.chance_raises),
        ]
        for name, found in plan.strategies.items()
        if found.raised_years or found.chance_raises
    ]
    header = [say("Strategy"), say("Years"), say("Draws with more over the whole horizon")]
    if harm:
        yield Table(
            header, harm, say("When vaccination leaves more {outcome} than none", outcome=outcome)
        )
    else:
        yield say(
            "In no year does a strategy leave more {outcome} than no vaccination.", outcome=outcome
        )
    yield susceptibility_picture(plan, names)
    captions = {
        "women_susceptible": say("The share of women aged 15–44 who are susceptible."),
        "r_effective": say(
            "The effective reproduction number. Above 1, an imported case can start an outbreak."
        ),
    }
    for key, caption in list(captions.items())[not has_crs :]:
        yield Picture(
            key.replace("_", "-"),
            caption,
            partial(plans.lines, plan=plan, labels=names, key=key),
            2.8,
        )


def susceptibility_picture(plan: Plan, names: Mapping[str, str]) -> Picture:
    caption = (
        say("Susceptible females by age and year. Dashed lines bound the childbearing ages.")
        if plan.request.settings.has_crs
        else say("The susceptible by age and year.")
    )
    draw = partial(plans.susceptibility, plan=plan, labels=names)
    return Picture("susceptibility", caption, draw, 0.3 + 1.9 * -(-len(names) // 4))


def lines_picture(plan: Plan, names: Mapping[str, str]) -> Picture:
    caption = say("The {outcome} year by year, at the stated settings.", outcome=_burden(plan)[1])
    draw = partial(plans.lines, plan=plan, labels=names)
    return Picture("lines", caption, draw, max(3.0, 0.3 * len(names)), (0.09, 0.15, 0.75, 0.94))


def _coverage(plan: Plan) -> Iterator[Block]:
    yield safe_coverage(plan)
    if plan.request.history.programme:
        yield say(
            "After past vaccination, stopping brings repeated outbreaks. Small differences from no vaccination, and so a low safe coverage, then depend on how many outbreaks fall within the horizon."
        )
    yield _elimination(plan)
    caption = say(
        "Total {outcome} with one routine dose, relative to no vaccination. Orange, inside the solid line, "
        "is worse than none. The dashed line is the R0 of this brief, {r0}.",
        outcome=_burden(plan)[1],
        r0=numeral(plan.request.settings.r0, 3),
    )
    yield Picture("coverage-map", caption, partial(plans.coverage_map, plan=plan), 3.8)


def _map_table(plan: Plan) -> pd.DataFrame:
    found = plan.coverage_map
    r0, coverage = np.meshgrid(found.r0, found.coverage, indexing="ij")
    columns = {
        "r0": r0,
        "coverage": coverage,
        _burden(plan)[0]: found.burden,
        "relative_to_none": found.ratio,
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def _reach_table(plan: Plan, names: Mapping[str, str]) -> Table:
    same, independent = plan.by_reach[SAME], plan.by_reach[INDEPENDENT]
    rows = [
        [names[n], rounded(same[n]), rounded(independent[n])]
        for n in names
        if rounded(same[n]) != rounded(independent[n])
    ]
    header = [say("Strategy"), say("Always the same people"), say("Always independent")]
    return Table(
        header, rows, say("Total {outcome}, by whom later doses reach", outcome=_burden(plan)[1])
    )
