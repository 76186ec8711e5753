"""The parts of a brief, in order, and the files saved beside it."""

from __future__ import annotations

from rubella.base.messages import say
from rubella.country.plan.result import Plan
from rubella.report.document import Document, Notice, Section
from rubella.report.documents.brief import (
    burden,
    coverage,
    drivers,
    first_screen,
    regions,
    reported_cases,
    strategies,
    years,
)
from rubella.report.documents.brief.assumptions import closing_sections
from rubella.report.documents.brief.wording import labels
from rubella.report.documents.readings import account_blocks


def of_plan(plan: Plan) -> Document:
    request, names = plan.request, labels(plan)
    span = {"place": request.name, "first": request.start, "last": request.last_year}
    immunity = [first_screen.immunity_picture(plan)]
    sections = {
        "regions": (say("The regions"), list(regions.blocks(plan, names))),
        "reported": (say("The model beside reported cases"), reported_cases.blocks(plan)),
        "drivers": (say("What the answer depends on"), drivers.blocks(plan, names)),
        "strategies": (say("The strategies"), strategies.blocks(plan, names)),
        "burden": (say("Deaths, DALYs and costs"), burden.blocks(plan, names)),
        "years": (
            say("Year by year"),
            [*years.blocks(plan, names), *immunity * (not plan.has_vaccinated)],
        ),
        "coverage": (say("What coverage is enough"), coverage.blocks(plan)),
    }
    tables = {
        "strategies": lambda: plan.table,
        "years": lambda: plan.yearly,
        "infections-by-age": lambda: plan.infections_by_age,
        "coverage-map": lambda: coverage.map_table(plan),
        "immunity": lambda: plan.immunity.table,
        "drivers": lambda: drivers.data(plan),
    }
    if plan.hindcast:
        tables["hindcast"] = lambda: reported_cases.data(plan)
    if gain := plan.campaign_yield:
        tables |= {"regions": lambda: plan.regions, "campaign-by-region": lambda: gain.table}
    has_campaigns = any(one.programme.campaigns for one in plan.strategies.values())
    own_cases = [reported_cases.table(plan)] * (not request.reported.is_included)
    return Document(
        title=say("Rubella vaccination in {place}, {first}–{last}", **span)
        if request.settings.has_crs
        else say("Measles vaccination in {place}, {first}–{last}", **span),
        lead=[
            *map(Notice, plan.decisive_warnings),
            *first_screen.findings(plan, names),
            *regions.findings(plan, names),
            *immunity * plan.has_vaccinated,
            strategies.main_table(plan, names),
            strategies.picture(plan, names),
        ],
        main_picture="strategies",
        sections=[
            *(Section(title, blocks, name) for name, (title, blocks) in sections.items() if blocks),
            *closing_sections(plan.inputs, has_campaigns),
        ],
        warnings=[warning for warning in plan.warnings if warning not in plan.decisive_warnings],
        tables=tables,
        echo=[*own_cases, *account_blocks(plan.inputs.account)],
        texts={"plan.toml": plan.plan_file, **burden.vimc_files(plan)},
        inputs=plan.inputs.paths,
    )
