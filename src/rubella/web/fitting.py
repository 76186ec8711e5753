"""The tab that fits data."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import rubella
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.results import Progress
from rubella.model.model import Model
from rubella.report.document import Code, Notice, Table
from rubella.report.documents import describe
from rubella.tables import finding, serosurvey
from rubella.tables.reading import Account, Reading
from rubella.tables.series import TIME_ROLES
from rubella.tables.words import text_of
from rubella.web import uploads
from rubella.web.explore import model_of, parsed
from rubella.web.screen import Screen, State, Update, number

_ROLES = {
    "serology": {
        "age": say("Age"),
        "positive": say("Positive"),
        "total": say("Tested"),
        "negative": say("Negative"),
    },
    "cases": {"time": say("Date or time"), "cases": say("Cases")},
}


class Fitting:
    def update(self, state: State, screen: Screen, progress: Progress) -> Iterator[Update]:
        kind = "cases" if state.get("kind") == "cases" else "serology"
        model = _model(state) if kind == "cases" else None
        token = next((file.get("token") for file in state.get("file", [])), None)
        reading, sheets, preview = _reading(state, kind), [], None
        with suppress(InputError):  # the fit below gives the error
            found = finding.sheets(
                uploads.opened(token),
                Reading(),
                Account(),
                (*serosurvey.ROLES, *TIME_ROLES, "cases"),
            )
            sheets = list(found)
            preview = found[reading.sheet if reading.sheet in found else sheets[0]]()
        header = preview.header if preview else []
        guesses = {
            role: [header[c] for c in preview.matching(role)] if preview else []
            for role in _ROLES[kind]
        }
        facts = {
            "kind": kind,
            "roles": _ROLES[kind],
            "header": header,
            "guesses": guesses,
            "sheets": sheets,
        }
        rows = (
            [
                [Code(text_of(c)[:30]) for c in [*row, *[""] * len(header)][: min(len(header), 16)]]
                for row in preview.rows[:5]
            ]
            if preview
            else []
        )
        yield {
            "fit-form": screen.template(
                "fit-form.html",
                state=state,
                model=model,
                catalogue=rubella.models(),
                countries=rubella.countries(),
                **facts,
            ),
            "fit-preview": screen.blocks(
                [
                    Table(
                        [Code(h[:30]) for h in header[:16]], rows, say("The first rows of the file")
                    )
                ],
                "fit",
            ),
        }
        estimated = (
            [
                n
                for n in (*model.parameters, *model.compartments, "reporting")
                if (state.get("estimate") or {}).get(n)
            ]
            if model
            else []
        )
        if token is None or (model and not estimated):
            hint = (
                say("Tick the values to estimate.")
                if token
                else say(
                    "Upload a CSV or Excel file. A serosurvey needs columns for age, the number positive and the number tested. A series needs a date or time, and the cases."
                )
            )
            yield {"fit-view": screen.blocks([hint], "fit")}
            return
        data = uploads.opened(token)
        result = (
            _fit_cases(state, model, data, estimated, reading, progress)
            if model
            else _fit_serology(state, data, reading)
        )
        document = describe(result)
        blocks = [document.lead[0], *map(Notice, document.warnings), *document.lead[1:]]
        yield {"fit-view": screen.blocks(blocks, "fit") + screen.downloads("fit", document)}


def _text(state: State, key: str) -> str | None:
    return str(state.get(key) or "").strip() or None


def _model(state: State) -> Model:
    catalogue, name = rubella.models(), state.get("model", "sir")
    model = (
        parsed(catalogue[name].text) if name in catalogue else model_of(state.get("explored") or {})
    )
    starts = state.get("start") or {}
    return model.with_values(
        {n: v for n in model.compartments if (v := number(starts, n)) is not None}
    )


def _reading(state: State, kind: str) -> Reading:
    chosen = state.get("columns") or {}
    column, value = _text(state, "where_column"), _text(state, "where_value")
    return rubella.Reading(
        columns={role: str(chosen[role]) for role in _ROLES[kind] if chosen.get(role)},
        where={column: value} if column and value else {},
        sheet=_text(state, "sheet"),
        decimal=_text(state, "decimal"),
        dates=_text(state, "dates"),
    )


def _fit_serology(state: State, data: Any, reading: Reading) -> Any:
    country, year = _text(state, "country"), number(state, "survey_year")
    breaks = str(state.get("breaks", "")).replace(",", " ").replace(";", " ").split()
    return rubella.fit_serology(
        data,
        breaks=[number({"age": age}, "age") for age in breaks],
        maternal_months=number(state, "maternal_months", 0),
        sensitivity=number(state, "sensitivity", 100) / 100,
        specificity=number(state, "specificity", 100) / 100,
        completed_years=bool(state.get("completed_years")),
        country={"country": country} if country else None,
        survey_year=year if country else None,
        reading=reading,
    )


def _fit_cases(
    state: State,
    model: Model,
    data: Any,
    estimated: list[str],
    reading: Reading,
    progress: Progress,
) -> Any:
    observe = state.get("observe")
    return rubella.fit_cases(
        model,
        data,
        str(observe) if observe in model.compartments else "incidence",
        estimated,
        likelihood=_text(state, "likelihood"),
        population=number(state, "population"),
        first=_text(state, "first"),
        last=_text(state, "last"),
        reading=reading,
        progress=progress,
    )
