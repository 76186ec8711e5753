"""The tab that plans vaccination."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import rubella
from rubella.base.errors import InputError
from rubella.base.results import Progress
from rubella.country.plan.one_country import Plan
from rubella.country.plan.request import COVERAGE, HORIZON, START
from rubella.report.document import Notice
from rubella.report.documents import describe
from rubella.report.documents.brief import outline
from rubella.report.documents.brief.wording import BUILT_IN, labels
from rubella.report.documents.readings import account_blocks
from rubella.web import uploads
from rubella.web.screen import Screen, State, Update, number

_FIRST = {
    "country": "IDN",
    "disease": "rubella",
    "start": START,
    "years": HORIZON,
    "target_coverage": round(100 * COVERAGE),
    "history": True,
    "compare": dict.fromkeys(BUILT_IN, True),
    "strategies": [],
    "coverage": [],
    "serology": [],
}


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
            **{"from": number(dose, "from")},
        )
        for dose in entry.get("doses", [])
    ]
    numbers = ("year", "min_age", "max_age", "every")
    campaigns = [
        _filled(
            **{key: number(campaign, key) for key in numbers},
            coverage=_percent(campaign, "coverage"),
            sex=str(campaign.get("sex", "")),
        )
        for campaign in entry.get("campaigns", [])
    ]
    return _filled(name=str(entry.get("name", "")).strip(), doses=doses, campaigns=campaigns)


@lru_cache(maxsize=8)
def _with_files(key: str) -> Plan:
    """The slow part, which stays as it is while strategies change: the history and R0 from files."""
    keywords = json.loads(key)
    country, coverage, serology = (
        keywords.pop(name) for name in ("country", "coverage", "serology")
    )
    base = rubella.plan(
        {"country": country, "compare": ["none"]},
        coverage=[uploads.opened(token) for token in coverage] or None,
        serology=uploads.opened(serology[0]) if serology else None,
        years=1,
        draws=0,
        **keywords,
    )
    assert isinstance(base, Plan)
    return base


def _base(state: State) -> Plan:
    tokens = {
        kind: [str(file.get("token")) for file in state[kind]] for kind in ("coverage", "serology")
    }
    keywords = {
        "country": str(state["country"]),
        "disease": str(state["disease"]),
        "history": bool(state["history"]),
    }
    r0 = (
        {"survey_year": number(state, "survey_year")}
        if tokens["serology"]
        else {"r0": number(state, "r0")}
    )
    return _with_files(json.dumps(keywords | tokens | r0))


def _plan_file(state: State, base: Plan) -> dict[str, Any]:
    """The keys of a plan file. It has no [data], so it names no path."""
    kept = {
        k: v
        for k, v in tomllib.loads(base.plan_file).items()
        if k in ("country", "disease", "settings", "history")
    }
    prices = _filled(
        routine_dose=number(state, "routine_dose"), campaign_dose=number(state, "campaign_dose")
    )
    return kept | _filled(
        start=number(state, "start"),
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

    def update(self, state: State, screen: Screen, progress: Progress) -> Iterator[Update]:
        if missing := {key: value for key, value in _FIRST.items() if key not in state}:
            state = {**state, **missing}
            yield {"state": missing}
        if state.get("rebuild") != self.form_for:
            self.form_for = state.get("rebuild")
            yield {
                "plan-form": screen.template(
                    "plan-form.html", state=state, countries=rubella.countries(), built_in=BUILT_IN
                )
            }
        try:
            base = _base(state)
            settings = _plan_file(state, base)
            plan: Any = rubella.plan(settings, draws=0)
        except InputError as error:  # the lines of a file that the user never sees mean nothing
            raise (
                InputError(error.cause, error.remedy) if error.file == "plan" else error
            ) from None
        read = (
            [*account_blocks(base.inputs.account), *map(Notice, base.inputs.warnings)]
            if base.inputs.account.notes
            else []
        )
        if survey := base.inputs.survey:
            read.insert(
                0,
                screen.language.say(
                    "The serosurvey gives R0 = {r0:.3g} ({low:.3g} to {high:.3g}).",
                    r0=survey.r0,
                    low=survey.widened[0],
                    high=survey.widened[1],
                ),
            )
        names = labels(plan)
        yield {
            "plan-summary": _summary(plan, screen),
            "plan-figure": screen.blocks([outline.lines_picture(plan, names)], "plan"),
            "plan-read": screen.template("read.html", content=screen.blocks(read, "plan")),
            "plan-downloads": screen.link("plan.toml", "plan.toml", lambda: plan.plan_file),
        }
        yield {"plan-more": screen.blocks([outline.susceptibility_picture(plan, names)], "plan")}
        full: Any = rubella.plan(settings, progress=progress)
        document = describe(full)
        yield {
            "plan-summary": _summary(full, screen),
            "plan-downloads": screen.downloads("plan", document, command="rubella plan plan.toml"),
        }
        sections = {section.name: section.blocks for section in document.sections}
        more = [
            *sections["years"],
            *sections["coverage"],
            *sections["strategies"],
            *sections["limits"],
        ]
        parts: list[str] = []
        for block in more:
            progress(len(parts), len(more))
            parts.append(screen.blocks([block], "plan"))
        yield {"plan-more": "".join(parts)}


def _summary(plan: Plan, screen: Screen) -> str:
    names = labels(plan)
    table = outline.main_table(plan, names)
    return screen.blocks(
        [*outline.findings(plan, names), *map(Notice, plan.warnings), table], "plan"
    )
