"""The tab that fits data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import rubella
from rubella.base.messages import say
from rubella.base.results import Progress
from rubella.fit.cases import STARTS
from rubella.model.model import Model
from rubella.report.document import Block, Notice, Picture
from rubella.report.documents import describe
from rubella.web import examples
from rubella.web.chooser import Chosen
from rubella.web.explore import model_of, parsed
from rubella.web.screen import Screen, State, Update, number, template, text_in


class Fitting:
    def update(self, state: State, screen: Screen, progress: Progress) -> Iterator[Update]:
        kind = "cases" if state.get("kind") == "cases" else "serology"
        if state.get("example"):
            state = {"kind": kind, "is_example": True, **examples.settings(kind)}
            yield {"state": state | {"replace": True}}
        model = _model(state) if kind == "cases" else None
        chosen = Chosen("series" if model else kind, state.get("file", [])[:1], state)
        facts = {"catalogue": rubella.models(), "countries": rubella.countries(), "starts": STARTS}
        rows = screen.blocks([preview.table for preview in chosen.previews], "fit")
        yield {
            "fit-form": template(
                "fit-form.html", state=state, model=model, kind=kind, chosen=chosen, **facts
            ),
            "fit-preview": template("preview.html", content=rows) if chosen.files else "",
        }
        names = (*model.parameters, *model.compartments, "reporting") if model else ()
        estimated = [name for name in names if (state.get("estimate") or {}).get(name)]
        if not chosen.files or (model and not estimated):
            hint = (
                say("Tick the values to estimate.")
                if chosen.files
                else say(
                    "Upload a CSV or Excel file, or try the example. A serosurvey needs columns for age, the number positive and the number tested. A series needs a date or time, and the cases."
                )
            )
            yield {"fit-view": screen.blocks([hint], "fit"), "fit-downloads": ""}
            return
        result = (
            _fit_cases(state, model, chosen, estimated, progress)
            if model
            else _fit_serology(state, chosen)
        )
        document = describe(result)
        picture = next(n for n, block in enumerate(document.lead) if isinstance(block, Picture))
        blocks: list[Block] = [
            document.lead[picture],
            *document.lead[:picture],
            *map(Notice, document.warnings),
        ]
        if not (model or text_in(state, "country")):
            blocks.append(say("For R0, choose the country and the year of the survey."))
        notes = screen.blocks(document.lead[picture + 1 :], "fit")
        yield {
            "fit-downloads": screen.downloads("fit", document),
            "fit-view": screen.blocks(blocks, "fit") + template("read.html", content=notes),
        }


def _model(state: State) -> Model:
    catalogue, name = rubella.models(), state.get("model", "sir")
    model = (
        parsed(catalogue[name].text) if name in catalogue else model_of(state.get("explored") or {})
    )
    starts = state.get("start") or {}
    return model.with_values(
        {n: v for n in model.compartments if (v := number(starts, n)) is not None}
    )


def _fit_serology(state: State, chosen: Chosen) -> Any:
    country, year = text_in(state, "country"), number(state, "survey_year")
    breaks = str(state.get("breaks", "")).replace(",", " ").replace(";", " ").split()
    return rubella.fit_serology(
        chosen.sources[0],
        breaks=[number({"age": age}, "age") for age in breaks],
        maternal_months=number(state, "maternal_months", 0),
        sensitivity=number(state, "sensitivity", 100) / 100,
        specificity=number(state, "specificity", 100) / 100,
        completed_years=bool(state.get("completed_years")),
        country={"country": country} if country else None,
        survey_year=year if country else None,
        reading=chosen.reading,
    )


def _fit_cases(
    state: State,
    model: Model,
    chosen: Chosen,
    estimated: list[str],
    progress: Progress,
) -> Any:
    observe = state.get("observe")
    return rubella.fit_cases(
        model,
        chosen.sources[0],
        str(observe) if observe in model.compartments else "incidence",
        estimated,
        likelihood=text_in(state, "likelihood"),
        population=number(state, "population"),
        first=text_in(state, "first"),
        last=text_in(state, "last"),
        origin=text_in(state, "origin"),
        starts=number(state, "starts", STARTS),
        reading=chosen.reading,
        progress=progress,
    )
