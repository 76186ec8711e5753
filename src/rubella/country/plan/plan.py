"""The public `plan` function."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from rubella.base.errors import InputError
from rubella.base.files import StrPath
from rubella.base.results import Progress, no_progress
from rubella.country.plan.file_reader import PlanLike, read_request
from rubella.country.plan.many_countries import Plans, plan_many
from rubella.country.plan.one_country import make_plan
from rubella.country.plan.result import Plan
from rubella.tables.grid import Source
from rubella.tables.reading import Reading


def plan(
    country: PlanLike | list[PlanLike],
    *,
    r0: float | None = None,
    r0_range: tuple[float, float] | None = None,
    routine: float | str | None = None,
    start: int | None = None,
    years: int | None = None,
    history: bool = True,
    disease: str | None = None,
    settings: Mapping[str, Any] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    coverage: Source | Sequence[Source] | None = None,
    cases: Source | Sequence[Source] | None = None,
    serology: Source | None = None,
    survey_year: int | None = None,
    fertility: Source | None = None,
    population: Source | None = None,
    contacts: Source | None = None,
    regions: Source | Sequence[Source] | None = None,
    links: Source | None = None,
    map: Source | None = None,
    costs: Mapping[str, Any] | None = None,
    reading: Reading | Mapping[str, Reading] | None = None,
    out: StrPath | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Plan | Plans:
    """Compare vaccination strategies for a country, a plan file, or a mapping with a plan file's keys.

    The keywords take the place of what a plan file says. A list of countries gives one table; with
    `out`, a .csv or .parquet file, that job resumes after an interruption. `reading` is for all the
    files, or by kind, as {"coverage": Reading(sheet="RCV1")}.
    """
    given = given_beside_file(
        r0=r0, r0_range=r0_range, settings=settings, disease=disease, routine=routine, start=start,
        years=years, draws=draws, seed=seed, coverage=coverage, serology=serology, history=history,
        survey_year=survey_year, reading=reading, fertility=fertility, population=population,
        contacts=contacts, cases=cases, regions=regions, links=links, map=map, costs=costs,
    )  # fmt: skip
    if isinstance(country, list | tuple):
        if regions is not None and len(country) > 1:
            raise InputError("regions are of one country", "Plan each country on its own.")
        return plan_many(
            [read_request(one, given) for one in country], out, threads, scheduler, progress
        )
    if out is not None:
        raise InputError("out is for a list of countries", "Save one plan with write_report.")
    return make_plan(read_request(country, given), threads, progress, scheduler)


def given_beside_file(history: bool = True, **given: Any) -> dict[str, Any]:
    """From those of `plan`'s keywords that take the place of a plan file's."""
    known = inspect.signature(plan).parameters.keys() - {"country", "out"}
    for name in sorted(given.keys() - known):
        raise TypeError(f"unexpected keyword argument '{name}'")
    named = {name for name, value in given.items() if value is not None}
    if "serology" in named and named & {"r0", "r0_range"}:
        raise InputError("both R0 and a serosurvey are given", "Give one: the serosurvey sets R0.")
    return given | {"history": None if history else False}
