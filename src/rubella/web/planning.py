"""The tab that plans vaccination."""

from __future__ import annotations

import datetime
import json
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any

import rubella
from rubella.base.errors import InputError, RubellaError
from rubella.base.messages import say
from rubella.base.results import Progress, unique
from rubella.country.plan.file_writer import write_request
from rubella.country.plan.request import COVERAGE, HORIZON
from rubella.country.plan.result import Plan
from rubella.country.plan.user_data import Inputs
from rubella.country.transmission.settings import OF_CRS
from rubella.jobs.tables import csv_text
from rubella.report.document import Notice
from rubella.report.documents import describe
from rubella.report.documents.brief import first_screen, regions, strategies, years
from rubella.report.documents.brief.wording import BUILT_IN, labels
from rubella.report.documents.readings import KIND_NAMES, account_blocks
from rubella.web import uploads
from rubella.web.screen import Screen, State, Update, number

_UPLOADS = ("coverage", "cases", "serology", "regions")
_OF_A_SEARCH = ("standard", "method", "limits")
_FIRST = {
    "country": "IDN",
    "disease": "rubella",
    "years": HORIZON,
    "target_coverage": round(100 * COVERAGE),
    "history": True,
    "compare": dict.fromkeys(BUILT_IN, True),
    "strategies": [],
    "coverage": [],
    "cases": [],
    "serology": [],
    "regions": [],
    "map": [],
}


def _next_year() -> int:
    return datetime.date.today().year + 1


def _filled(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, "")}


def _percent(state: State, key: str) -> str | None:
    return None if (value := number(state, key)) is None else f"{value:f}%"


def _strategy(entry: State) -> dict[str, Any]:
    doses = [
        _filled(
            age=f"{number(dose, 'age', 9):f} months",
            coverage=_percent(dose, "coverage"),
            sex=str(dose.get("sex", "")),
            regions=_named(dose),
            **{"from": number(dose, "from")},
        )
        for dose in entry.get("doses", [])
    ]
    campaigns = [
        _filled(
            **{key: number(campaign, key) for key in ("year", "max_age", "every")},
            min_age=None if (age := number(campaign, "min_age")) is None else f"{age:f} years",
            coverage=_percent(campaign, "coverage"),
            sex=str(campaign.get("sex", "")),
            regions=_named(campaign),
        )
        for campaign in entry.get("campaigns", [])
    ]
    name, keeps = str(entry.get("name", "")).strip(), bool(entry.get("keep_current")) or None
    return _filled(name=name, doses=doses, campaigns=campaigns, keep_current=keeps)


def _named(entry: State, key: str = "regions") -> list[str] | None:
    return [name.strip() for name in str(entry.get(key, "")).split(";") if name.strip()] or None


def _region_files(state: State) -> dict[str, Any]:
    if not state["regions"]:
        return {}
    pairs = (text.partition("=")[::2] for text in _named(state, "region_columns") or ())
    return {
        "regions": [uploads.opened(file.get("token")) for file in state["regions"]],
        "map": uploads.opened(state["map"][0].get("token")) if state.get("map") else None,
        "reading": rubella.Reading(columns={role.strip(): name.strip() for role, name in pairs}),
    }


@lru_cache(maxsize=8)
def _with_files(key: str, saved: object) -> Plan:
    """The slow part, which stays as it is while strategies change: the history, cases and R0 from files.

    `saved` only tells the cache when the saved data has changed.
    """
    keywords = json.loads(key)
    country, coverage, cases, serology, regions = (keywords.pop(n) for n in ("country", *_UPLOADS))
    files = {"regions": [{"token": t} for t in regions], "region_columns": keywords.pop("columns")}
    base = rubella.plan(
        {"country": country, "compare": ["none"]},
        coverage=[uploads.opened(token) for token in coverage] or None,
        cases=[uploads.opened(token) for token in cases] or None,
        serology=uploads.opened(serology[0]) if serology else None,
        years=1,
        draws=0,
        **keywords,
        **_region_files(files),
    )
    assert isinstance(base, Plan)
    return base


def _base(state: State) -> Plan:
    tokens = {kind: [str(file.get("token")) for file in state[kind]] for kind in _UPLOADS}
    keywords = {
        "country": str(state["country"]),
        "disease": str(state["disease"]),
        "history": bool(state["history"]),
        "settings": _filled(spread=number(state, "spread"), link=_percent(state, "link")),
        "columns": str(state.get("region_columns", "")),
        "start": number(state, "start", _next_year()) if tokens["regions"] else None,
    }
    r0 = (
        {"survey_year": number(state, "survey_year")}
        if tokens["serology"]
        else {"r0": number(state, "r0")}
    )
    return _with_files(json.dumps(keywords | tokens | r0), rubella.data_list().sources)


def _plan_file(state: State, base: Plan) -> dict[str, Any]:
    """The keys of a plan file. It has no [data], so it names no path."""
    kept = {
        k: v
        for k, v in tomllib.loads(base.plan_file).items()
        if k in ("country", "disease", "settings", "history", "reported")
    }
    kept["settings"] = {k: v for k, v in kept["settings"].items() if k not in OF_CRS}
    kept["settings"] |= _filled(discount=_percent(state, "discount"))
    prices = _filled(
        **{key: number(state, key) for key in ("routine_dose", "campaign_dose", "raised_dose")}
    )
    return kept | _filled(
        start=number(state, "start", _next_year()),
        years=number(state, "years"),
        target_coverage=_percent(state, "target_coverage"),
        routine=_percent(state, "routine"),
        compare=["none", *(name for name in BUILT_IN if state["compare"].get(name))],
        costs=prices | _filled(currency=str(state.get("currency", ""))) if prices else None,
        strategy=[_strategy(entry) for entry in state["strategies"]],
    )


class Planning:
    def __init__(self) -> None:
        self.form_for: Any = ()
        self.country = ""

    def _template(self) -> str:
        return csv_text(rubella.regions(self.country).table)

    def update(self, state: State, screen: Screen, progress: Progress) -> Iterator[Update]:
        first_state = _FIRST | {"start": _next_year()}
        if missing := {key: value for key, value in first_state.items() if key not in state}:
            state = {**state, **missing}
            yield {"state": missing}
        self.country = str(state["country"])
        saved: Sequence[Any] = ()
        with suppress(RubellaError):  # the plan below gives the error
            saved = rubella.data_list().sources
        if (state.get("rebuild"), saved) != self.form_for:
            self.form_for = state.get("rebuild"), saved
            yield {
                "plan-form": screen.template(
                    "plan-form.html",
                    state=state,
                    countries=rubella.countries(),
                    built_in=BUILT_IN,
                    saved=saved,
                    kinds=KIND_NAMES,
                    regions_link=screen.link(
                        screen.language.say("A table of the provinces to fill in"),
                        "regions.csv",
                        self._template,
                    ),
                )
            }
        try:
            base = _base(state)
            settings = _plan_file(state, base)
            # Whether reports contradict the model is left to the draws.
            plan: Any = rubella.plan(
                settings | {"reported": False}, draws=0, **_region_files(state)
            )
        except InputError as error:  # the lines of a file that the user never sees mean nothing
            raise (
                InputError(error.cause, error.remedy) if error.file == "plan" else error
            ) from None
        read = account_blocks(base.inputs.account) if base.inputs.account.notes else []
        if state.get("optimize"):
            yield from _search(state, settings, base.inputs, screen, progress)
            return
        names = labels(plan)
        yield {
            "plan-summary": _summary(plan, base.inputs, screen),
            "plan-figure": screen.blocks([years.lines_picture(plan, names)], "plan"),
            "plan-read": screen.template("read.html", content=screen.blocks(read, "plan")),
            "plan-downloads": screen.link("plan.toml", "plan.toml", lambda: _text(plan, base)),
        }
        first = first_screen.immunity_picture(plan), years.susceptibility_picture(plan, names)
        early = [*islice(regions.blocks(plan, names), 1), first[not plan.has_vaccinated]]
        yield {"plan-more": screen.blocks(early, "plan")}
        full: Any = rubella.plan(settings, progress=progress, **_region_files(state))
        document = describe(full)
        yield {
            "plan-summary": _summary(full, base.inputs, screen),
            "plan-downloads": screen.downloads("plan", document, command="rubella plan plan.toml"),
        }
        sections = {section.name: section.blocks for section in document.sections}
        more = [
            *sections.get("regions", ()),
            *[first_screen.immunity_picture(full)] * full.has_vaccinated,
            *sections.get("reported", ()),
            *sections.get("drivers", ()),
            *sections["years"],
            *sections["coverage"],
            *sections["strategies"],
            *sections.get("burden", ()),
            *sections["limits"],
        ]
        parts: list[str] = []
        for block in more:
            progress(len(parts), len(more))
            parts.append(screen.blocks([block], "plan"))
        yield {"plan-more": "".join(parts)}


def _search(
    state: State, settings: dict[str, Any], read: Inputs, screen: Screen, progress: Progress
) -> Iterator[Update]:
    waiting = say("Searching. It takes about a minute for a country, and several with regions.")
    others = ("plan-figure", "plan-read", "plan-downloads", "plan-more")
    yield {"plan-summary": screen.blocks([waiting], "plan"), **dict.fromkeys(others, "")}
    goal = _filled(budget=number(state, "budget"), target=number(state, "target"))
    search = {"doses": 2} if state.get("two_doses") else None
    found = rubella.optimize(
        settings, search=search, progress=progress, **goal, **_region_files(state)
    )
    document, flags = describe(found), "".join(f" --{name} {value}" for name, value in goal.items())
    earlier = [Notice(text) for text in read.warnings if text not in found.warnings]
    more = [
        block
        for section in document.sections
        for block in section.blocks
        if section.name in _OF_A_SEARCH
    ]
    command = f"rubella optimize best.toml{flags}" * bool(found.best)
    yield {
        "plan-summary": screen.blocks(
            [*earlier, *document.lead, *map(Notice, document.warnings)], "search"
        ),
        "plan-downloads": screen.downloads("search", document, command=command),
        "plan-more": screen.blocks(more, "search"),
    }


def _text(plan: Plan, base: Plan) -> str:
    return write_request(replace(plan.request, reported=base.request.reported))


def _summary(plan: Plan, read: Inputs, screen: Screen) -> str:
    """`read` holds the warnings about uploads, which the plan has as plain numbers."""
    names, decisive = labels(plan), unique([*read.warnings, *plan.decisive_warnings])
    lesser = [w for w in unique([*plan.warnings, *read.account.remarks]) if w not in decisive]
    findings, table = first_screen.findings(plan, names), strategies.main_table(plan, names)
    findings += regions.findings(plan, names)
    return screen.blocks([*map(Notice, decisive), *findings, table, *map(Notice, lesser)], "plan")
