"""The programme analyst's commands."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import rubella
from rubella.base.errors import InputError
from rubella.cli import options as o
from rubella.cli import reading as r
from rubella.cli.output import Output, print_json, progress_bar

app = typer.Typer()

Disease = Annotated[str | None, Option(metavar="rubella|measles", help="[default: rubella]")]
CoverageFiles = Annotated[
    list[str] | None,
    Option("--coverage", metavar="FILE", help="Past coverage or campaigns. Repeats."),
]
SurveyYear = Annotated[
    int | None, Option("--survey-year", "--year", metavar="Y", help="The year of the serosurvey.")
]
NoHistory = Annotated[bool, Option("--no-history", help="Treat the country as never vaccinated.")]
_DATA_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsm", ".ods")


@app.command()
def plan(
    places: Annotated[
        list[str] | None,
        Argument(metavar="COUNTRY_OR_FILE...", help="Names, ISO codes or plan files."),
    ] = None,
    r0: Annotated[float | None, Option(metavar="X", help="[default: 5]")] = None,
    r0_range: Annotated[
        str | None, Option(metavar="A:B", help="Its 95% range.  [default: 3:8 for 5]")
    ] = None,
    routine: Annotated[
        str | None,
        Option(metavar="C", help="Add a strategy of one dose at this coverage: 0.8 or 80%."),
    ] = None,
    start: Annotated[
        int | None, Option(metavar="Y", help="The first year.  [default: 2025]")
    ] = None,
    years: Annotated[int | None, Option(metavar="N", help="[default: 30]")] = None,
    no_history: NoHistory = False,
    disease: Disease = None,
    values: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a setting, as spread=0.8. Repeats."),
    ] = None,
    coverage: CoverageFiles = None,
    cases: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Reported cases, to set beside the model's past. Repeats."),
    ] = None,
    serology: Annotated[
        str | None, Option(metavar="FILE", help="Estimate R0 from this serosurvey.")
    ] = None,
    survey_year: SurveyYear = None,
    fertility: Annotated[
        str | None, Option(metavar="FILE", help="Fertility by age, in the UN's layout.")
    ] = None,
    population: Annotated[
        str | None, Option(metavar="FILE", help="Your own population by age.")
    ] = None,
    contacts: Annotated[str | None, Option(metavar="FILE", help="Your own contact matrix.")] = None,
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws for the intervals.  [default: 100]")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="K", help="The seed of the draws.  [default: 0]")
    ] = None,
    everywhere: Annotated[bool, Option("--all", help="Plan every country, as one table.")] = False,
    listing: Annotated[bool, Option("--list", help="List the countries.")] = False,
    sheet: r.Sheet = None,
    rows: r.Rows = None,
    columns: r.Columns = None,
    where: r.Where = None,
    decimal: r.Decimal = None,
    dates: r.Dates = None,
    unit: r.Unit = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Compare vaccination strategies for a country, and write a brief."""
    if listing:
        _list_countries(as_json)
        return
    output, named = Output(as_json, out, lang, figures), list(places or [])
    if (coverage or cases) and (loose := list(filter(_is_data_file, named))):
        if coverage and cases:
            raise InputError(
                "this file may hold coverage or cases",
                "Put --coverage or --cases before it.",
                file=loose[0],
            )
        (coverage or cases or []).extend(loose)
        named = [name for name in named if name not in loose]
    if everywhere == bool(named):
        raise InputError(
            "name a country or plan file, or give --all", "For example: rubella plan Indonesia"
        )
    chosen: list[Any] = list(rubella.countries()) if everywhere else _places(named)
    is_many = len(chosen) > 1 or scheduler is not None
    table, settings, ends = output.table_path("plans") if is_many else None, dict[str, str](), None
    for text in values or []:
        with o.option("--set", text):
            settings.update([o.assignment(text, "crs_risk=0.5")])
    if r0_range is not None:
        with o.option("--r0-range", r0_range):
            ends = o.span(f"r0={r0_range}", "3:8")[1]
    main_role = "confirmed" if cases and not coverage else "coverage"
    with progress_bar("Planning") as progress:
        result = rubella.plan(
            chosen if is_many else chosen[0],
            r0=r0,
            r0_range=ends,
            routine=routine,
            start=start,
            years=years,
            history=not no_history,
            disease=disease,
            settings=settings,
            draws=draws,
            seed=seed,
            coverage=coverage or None,
            cases=cases or None,
            serology=serology,
            survey_year=survey_year,
            fertility=fertility,
            population=population,
            contacts=contacts,
            reading=r.reading(sheet, rows, columns, where, decimal, dates, unit, main_role),
            out=table,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
    output.show(result, None if is_many else f"{Path(chosen[0]).stem}-plan", written=table)


def _is_data_file(word: str) -> bool:
    return word.lower().endswith(_DATA_ENDINGS)


def with_flag_for_each_file(arguments: Sequence[str]) -> list[str]:
    """`--cases A B` as `--cases A --cases B`, since the parser takes one value for a flag."""
    spelt = list[str]()
    for word in arguments:
        if len(spelt) > 1 and spelt[-2] in ("--coverage", "--cases") and _is_data_file(word):
            spelt.append(spelt[-2])
        spelt.append(word)
    return spelt


def _places(words: list[str]) -> list[str]:
    """South Africa may come as two words, and a list with commas in it."""
    from rubella.country.population.countries import code_of

    if code_of(" ".join(words)):
        return [" ".join(words)]
    return [
        name
        for word in words
        for name in ([word] if Path(word).suffix or code_of(word) else o.names(word) or [word])
    ]


def _list_countries(as_json: bool) -> None:
    if as_json:
        print_json({"countries": rubella.countries(), "warnings": []})
    else:
        print("\n".join(f"{code}  {name}" for code, name in rubella.countries().items()))


@app.command()
def coverage(
    country: Annotated[str, Argument(metavar="COUNTRY", help="A name or ISO code.")],
    files: Annotated[
        list[str] | None,
        Argument(
            metavar="[FILE...]", help="Routine coverage or campaigns.  [default: the saved data]"
        ),
    ] = None,
    disease: Disease = None,
    sheet: r.Sheet = None,
    rows: r.Rows = None,
    columns: r.Columns = None,
    where: r.Where = None,
    decimal: r.Decimal = None,
    dates: r.Dates = None,
    unit: r.Unit = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
) -> None:
    """Show what coverage files say of a country, and which rows are left out."""
    output, reading = (
        Output(as_json, out, lang),
        r.reading(sheet, rows, columns, where, decimal, dates, unit, "coverage"),
    )
    output.show(
        rubella.coverage(country, files or [], disease=disease or "rubella", reading=reading), None
    )
