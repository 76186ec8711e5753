"""The tab that plans vaccination."""

from __future__ import annotations

import datetime
import json
import threading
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
from rubella.base.results import Progress, no_progress, unique
from rubella.country.plan.file_writer import write_request
from rubella.country.plan.request import COVERAGE, HORIZON
from rubella.country.plan.result import Plan
from rubella.country.plan.user_data import Inputs
from rubella.country.transmission.settings import OF_CRS
from rubella.jobs.tables import csv_text
from rubella.report.document import Document, Notice
from rubella.report.documents import describe
from rubella.report.documents.brief import first_screen, regions, strategies, years
from rubella.report.documents.brief.wording import BUILT_IN, labels
from rubella.report.documents.readings import KIND_NAMES, account_blocks
from rubella.web import uploads
from rubella.web.chooser import Chosen
from rubella.web.screen import Part, Screen, State, Update, in_any_language, number, template

_UPLOADS = ("coverage", "cases", "serology", "regions")
_OF_A_SEARCH = ("standard", "method", "limits")
_OF_A_PLAN = ("reported", "drivers", "years", "coverage", "strategies", "burden", "limits")
_COMMAND = "rubella plan plan.toml"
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


def _chosen(state: State, kind: str) -> Chosen:
    return Chosen(kind, state[kind], (state.get("reading") or {}).get(kind) or {})


def _files(state: State, kinds: Sequence[str] = ("regions",)) -> dict[str, Any]:
    """As keywords of `plan`."""
    chosen = {kind: _chosen(state, kind) for kind in kinds if state[kind]}
    outlines = state["map"][:1] if "regions" in chosen else []
    return {
        **{kind: files.sources for kind, files in chosen.items()},
        "map": uploads.opened(outlines[0].get("token")) if outlines else None,
        "reading": {kind: files.reading for kind, files in chosen.items()},
    }


@lru_cache(maxsize=8)
def _with_files(key: str, saved: object) -> Plan:
    """The slow part, which stays as it is while strategies change: the history, cases and R0 from files.

    `saved` only tells the cache when the saved data has changed.
    """
    country, keywords, files = json.loads(key)
    request = {"country": country, "compare": ["none"]}
    base = rubella.plan(request, years=1, draws=0, **keywords, **_files(files, _UPLOADS))
    assert isinstance(base, Plan)
    return base


def _base(state: State) -> Plan:
    given = "survey_year" if state["serology"] else "r0"
    keywords = {
        "disease": str(state["disease"]),
        "history": bool(state["history"]),
        "settings": _filled(spread=number(state, "spread"), link=_percent(state, "link")),
        "start": number(state, "start", _next_year()) if state["regions"] else None,
        given: number(state, given),
    }
    files: dict[str, Any] = {key: state.get(key) for key in (*_UPLOADS, "reading")} | {"map": []}
    key = json.dumps([str(state["country"]), keywords, files])
    return _with_files(key, rubella.data_list().sources)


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


class _WithDraws:
    """The whole brief, made once: by the tab's work, or by a download that comes first."""

    def __init__(self, settings: dict[str, Any], state: State) -> None:
        self.settings, self.state, self.lock = settings, state, threading.Lock()
        self.made: tuple[Any, Document] | None = None

    def __call__(self, progress: Progress = no_progress) -> tuple[Plan, Document]:
        with self.lock:
            if self.made is None:
                plan: Any = rubella.plan(self.settings, progress=progress, **_files(self.state))
                self.made = plan, describe(plan)
            return self.made


class Planning:
    def __init__(self) -> None:
        self.form_for: Any = ()
        self.country = ""

    def _regions_to_fill_in(self) -> str:
        return csv_text(rubella.regions(self.country).table)

    def _form(self, state: State, screen: Screen) -> Iterator[Update]:
        self.country = str(state["country"])
        saved: Sequence[Any] = ()
        with suppress(RubellaError):  # the plan gives the error
            saved = rubella.data_list().sources
        chosen = {kind: _chosen(state, kind) for kind in _UPLOADS}
        signature = state.get("rebuild"), saved, [files.previews for files in chosen.values()]
        if signature != self.form_for:
            label, table = say("A table of the provinces to fill in"), self._regions_to_fill_in
            yield {
                "plan-form": template(
                    "plan-form.html",
                    state=state,
                    countries=rubella.countries(),
                    built_in=BUILT_IN,
                    saved=saved,
                    kinds=KIND_NAMES,
                    chosen=chosen,
                    regions_link=screen.link(label, "regions.csv", in_any_language(table)),
                )
            }
            self.form_for = signature

    def update(self, state: State, screen: Screen, progress: Progress) -> Iterator[Update]:
        first_state = _FIRST | {"start": _next_year()}
        if missing := {key: value for key, value in first_state.items() if key not in state}:
            state = {**state, **missing}
            yield {"state": missing}
        yield from self._form(state, screen)
        try:
            base = _base(state)
            settings = _plan_file(state, base)
            # Whether reports contradict the model is left to the draws.
            plan: Any = rubella.plan(settings | {"reported": False}, draws=0, **_files(state))
        except InputError as error:  # the lines of a file that the user never sees mean nothing
            raise (
                InputError(error.cause, error.remedy) if error.file == "plan" else error
            ) from None
        yield {"hints": {"r0": f"{plan.request.settings.r0:.3g}"}}
        if state.get("optimize"):
            yield from _search(state, settings, base.inputs, screen, progress)
        else:
            yield from _results(plan, base, _WithDraws(settings, state), screen, progress)


def _results(
    plan: Plan, base: Plan, with_draws: _WithDraws, screen: Screen, progress: Progress
) -> Iterator[Update]:
    names, account = labels(plan), base.inputs.account
    so_far = Document(title="", lead=[], texts={"plan.toml": _text(plan, base)})
    read = screen.blocks(account_blocks(account), "plan")
    yield {
        "plan-downloads": screen.downloads("plan", so_far, lambda: with_draws()[1], _COMMAND),
        "plan-figure": screen.blocks([years.lines_picture(plan, names)], "plan"),
        "plan-summary": _summary(plan, base.inputs, screen),
        "plan-read": template("read.html", content=read) if account.notes else "",
    }
    first = first_screen.immunity_picture(plan), years.susceptibility_picture(plan, names)
    early = [*islice(regions.blocks(plan, names), 1), first[not plan.has_vaccinated]]
    yield {"plan-more": screen.blocks(early, "plan")}
    full, document = with_draws(progress)
    yield {
        "plan-summary": _summary(full, base.inputs, screen),
        "plan-downloads": screen.downloads("plan", document, command=_COMMAND),
    }
    sections = {section.name: section.blocks for section in document.sections}
    more = [
        *sections.get("regions", ()),
        *[first_screen.immunity_picture(full)] * full.has_vaccinated,
        *(block for name in _OF_A_PLAN for block in sections.get(name, ())),
    ]
    yield {"plan-more": screen.blocks(more, "plan")}


def _search(
    state: State, settings: dict[str, Any], read: Inputs, screen: Screen, progress: Progress
) -> Iterator[Update]:
    waiting = say("Searching. It takes about a minute for a country, and several with regions.")
    others = ("plan-figure", "plan-read", "plan-downloads", "plan-more")
    yield {"plan-summary": screen.blocks([waiting], "plan"), **dict.fromkeys(others, "")}
    goal = _filled(budget=number(state, "budget"), target=number(state, "target"))
    search = {"doses": 2} if state.get("two_doses") else None
    found = rubella.optimize(settings, search=search, progress=progress, **goal, **_files(state))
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


def _summary(plan: Plan, read: Inputs, screen: Screen) -> Part:
    """`read` holds the warnings about uploads, which the plan has as plain numbers."""
    names, decisive = labels(plan), unique([*read.warnings, *plan.decisive_warnings])
    lesser = [w for w in unique([*plan.warnings, *read.account.remarks]) if w not in decisive]
    findings, table = first_screen.findings(plan, names), strategies.main_table(plan, names)
    findings += regions.findings(plan, names)
    return screen.blocks([*map(Notice, decisive), *findings, table, *map(Notice, lesser)], "plan")
