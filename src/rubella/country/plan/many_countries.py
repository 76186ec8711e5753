"""Plans for many countries, as one table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rubella.base.errors import InputError, RubellaError
from rubella.base.files import StrPath, check_output
from rubella.base.messages import say, some
from rubella.base.results import Progress, Result, no_progress, unique
from rubella.country.plan.cautions import start_has_passed
from rubella.country.plan.draws import few_draws_warning
from rubella.country.plan.file_writer import write_request
from rubella.country.plan.one_country import make_plan
from rubella.country.plan.outcomes import EXPECTED, PER_DALY
from rubella.country.plan.request import Request
from rubella.country.plan.result import DECISIONS
from rubella.country.vaccination.introductions import introduction
from rubella.jobs.running import finished
from rubella.jobs.store import set_aside_outdated
from rubella.jobs.tables import Columns, write_table
from rubella.tables.grid import Shared, Source, path_of, shared

_METHOD = "deaths and DALYs"  # change it whenever the results or their columns change
_TEXTS = ("iso3", "country", "strategy", "history", "error", "warnings")


@dataclass(frozen=True, kw_only=True, eq=False)
class Plans(Result):
    table: pd.DataFrame
    """A row per country and strategy."""
    inputs: tuple[StrPath | None, ...]

    def _content(self) -> dict[str, Any]:
        return {"rows": self.table.to_dict("records")}


@dataclass(frozen=True, eq=False)
class PlanJob:
    requests: Sequence[Request]
    columns: tuple[str, ...]
    texts = _TEXTS

    @property
    def chunks(self) -> int:
        return len(self.requests)

    def recipe(self) -> Mapping[str, Any]:
        text = "".join(write_request(request) for request in self.requests)
        text += "".join(
            rows.head + rows.rows for request in self.requests for rows in request.saved
        )
        sources = (
            s for request in self.requests for given, _ in request.data.values() for s in given
        )
        files = dict.fromkeys(source for source in sources if isinstance(source, Shared))
        return {
            "command": "plan",
            "method": _METHOD,
            "countries": [request.code for request in self.requests],
            "plans": np.frombuffer(text.encode(), np.uint8),
            "data files": np.frombuffer(b"".join(file.data for file in files), np.uint8),
        }

    def __call__(self, index: int) -> Columns:
        request = self.requests[index]
        try:
            table = rows(request)
        except RubellaError as error:
            table = pd.DataFrame(
                [
                    {
                        "iso3": request.code,
                        "country": request.name,
                        "error": str(error).replace("\n", " "),
                    }
                ]
            )
        table = table.reindex(columns=self.columns)
        return {
            name: np.array(column.fillna(""), dtype=object)
            if name in _TEXTS
            else np.array(column, dtype=float)
            for name, column in table.items()
        }


def rows(request: Request) -> pd.DataFrame:
    plan = make_plan(request, 1, no_progress)
    history = plan.request.history
    names = pd.DataFrame({"iso3": request.code, "country": request.name}, index=plan.table.index)
    return names.join(plan.table).assign(
        **{name: getattr(plan, name) for name in DECISIONS},
        history=(history.source or "given") if history.programme else "",
        error="",
        consistent=all(year.consistent for year in plan.hindcast) if plan.hindcast else None,
        warnings=" ".join(plan.warnings),
    )


def plan_many(
    requests: Sequence[Request],
    out: StrPath | None,
    threads: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Plans:
    if not requests:
        raise InputError("no country is named")
    inputs = tuple(path for request in requests for path in request.paths)
    old = out and set_aside_outdated(check_output(out, set(inputs)), "plan", _METHOD)
    job = PlanJob(_sharing_files(requests), _columns(requests))
    with finished(job, out=out, threads=threads, scheduler=scheduler, progress=progress) as columns:
        table = pd.DataFrame(columns).astype({"raises": "boolean", "consistent": "boolean"})
        warnings = _warnings(table, requests)
        if old:
            text = say(
                "Unfinished plans by an earlier model were moved to {folder}, and made again.",
                folder=str(old),
            )
            warnings += (text,)
        table = table if table["error"].any() else table.drop(columns="error")
        if out is not None:
            write_table(out, table)
    return Plans(table=table, inputs=inputs, warnings=warnings)


def _sharing_files(requests: Sequence[Request]) -> list[Request]:
    """With their files' content, so that no worker opens a path in a folder of its own."""
    files: dict[object, Source] = {}

    def once(source: Source) -> Source:
        if (name := path_of(source) or id(source)) not in files:
            files[name] = shared(source)
        return files[name]

    return [
        replace(
            request,
            data={
                kind: (tuple(map(once, given)), reading)
                for kind, (given, reading) in request.data.items()
                if kind != "map"  # a table draws none
            },
            is_one_of_many=len(requests) > 1,
        )
        for request in requests
    ]


def _columns(requests: Sequence[Request]) -> tuple[str, ...]:
    """The same for every chunk, whichever countries fail."""
    has_crs = {request.settings.has_crs for request in requests}
    measures = ["crs", "crs_per_100k", "crs_averted", "first_year_under_target"] * (True in has_crs)
    measures += [
        "infections",
        *["infections_averted"] * (False in has_crs),
        "relative_to_none",
        "mean_age",
        "doses_per_case_averted",
    ]
    has_costs = any(request.costs for request in requests)
    measures += ["cost_per_case_averted"] * has_costs
    ends = ("", "_low", "_high") if any(request.draws for request in requests) else ("",)
    plain = [
        "births",
        "doses",
        *["cost"] * has_costs,
        "raises",
        "chance_raises",
        *DECISIONS,
    ]
    added = [*["worst_tenth_crs_per_100k"] * (True in has_crs), "outbreak_year"]
    valued = ["deaths", "dalys", "dalys_averted", *PER_DALY * has_costs] * (True in has_crs)
    means = [f"expected_{key}" for key in EXPECTED if True in has_crs or key == "infections"]
    return (
        "iso3",
        "country",
        "strategy",
        *(name + end for name in measures for end in ends),
        *plain,
        *(name + end for name in added for end in ends),
        *means,
        *(name + end for name in valued for end in ends),
        "consistent",
        "history",
        "error",
        "warnings",
    )


def _warnings(table: pd.DataFrame, requests: Sequence[Request]) -> tuple[str, ...]:
    warnings, places = (
        list(unique(n for r in requests for n in (*r.outdated, *start_has_passed(r), *r.notes))),
        table.drop_duplicates("country"),
    )
    blank = places[(places["history"] == "") & (places["error"] == "")]
    if unknown := len(blank):
        warnings.append(
            say(
                "{count} of {total} countries have no vaccination history, and are treated as never vaccinated. "
                "Get WHO's data with `rubella data download`, or give its files to `rubella data add` or --coverage.",
                count=unknown,
                total=len(places),
            )
        )
    began = {
        request.code
        for request in requests
        if request.settings.has_crs and introduction(request.code).year
    }
    if vaccinating := blank[blank["iso3"].isin(began)]["country"].tolist():
        warnings.append(
            say(
                "WHO lists rubella vaccine in {names}, so those rows do not describe them.",
                names=some(vaccinating),
            )
        )
    if doubted := places[~places["consistent"].fillna(True)]["country"].tolist():
        warnings.append(
            say(
                "The model cannot have produced the cases reported by {names}. Each one's own brief says in which years.",
                names=some(doubted),
            )
        )
    if len(failed := places[places["error"] != ""]):
        first = f"{failed['country'].iloc[0]}: {failed['error'].iloc[0]}"
        warnings.append(
            say("{count} countries failed. The first: {cause}", count=len(failed), cause=first)
        )
    return (*warnings, *few_draws_warning(requests[0].draws))
