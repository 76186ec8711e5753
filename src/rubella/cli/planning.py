"""The programme analyst's commands."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import rubella
from rubella.base.errors import InputError
from rubella.cli import options as o
from rubella.cli import reading as r
from rubella.cli.output import Output, print_json, progress_bar
from rubella.cli.plan_options import Disease, as_value, pairs, with_plan_options

app = typer.Typer()

_DATA_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsm", ".ods")


@app.command()
@with_plan_options
def plan(
    *,
    places: Annotated[
        list[str] | None,
        Argument(metavar="COUNTRY_OR_FILE...", help="Names, ISO codes or plan files."),
    ] = None,
    options: dict[str, Any],
    everywhere: Annotated[bool, Option("--all", help="Plan every country, as one table.")] = False,
    listing: Annotated[bool, Option("--list", help="List the countries.")] = False,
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
    coverage, cases = options["coverage"], options["cases"]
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
    is_many = len(chosen) > 1 or not (
        options["scheduler"] is None or _has_regions(chosen[0], options)
    )
    table = output.table_path("plans") if is_many else None
    with progress_bar("Planning") as progress:
        result = rubella.plan(
            chosen if is_many else chosen[0], out=table, progress=progress, **options
        )
    output.show(result, None if is_many else f"{Path(chosen[0]).stem}-plan", written=table)


def _has_regions(place: str, options: dict[str, Any]) -> bool:
    from rubella.country.plan.file_reader import read_request

    return "regions" in read_request(place, options).data


@app.command()
@with_plan_options
def optimize(
    *,
    place: Annotated[
        list[str], Argument(metavar="COUNTRY_OR_FILE", help="A name, ISO code or plan file.")
    ],
    budget: Annotated[
        float | None,
        Option(metavar="X", help="The cost over the horizon, or its doses if there are no prices."),
    ] = None,
    target: Annotated[
        float | None, Option(metavar="N", help="CRS per 100,000 births over the horizon.")
    ] = None,
    search: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="A key of [search], as catch_up_ages=10,15. Repeats."),
    ] = None,
    options: dict[str, Any],
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Find the best vaccination programme for a budget, or the cheapest for a target."""
    output, chosen = Output(as_json, out, lang, figures), _places(place)
    is_plan_file = (out or "").lower().endswith(".toml")
    if is_plan_file and budget is None and target is None:
        raise InputError(
            "a plan file is of one programme", "Give --budget or --target.", file=out or ""
        )
    limits: dict[str, Any] = {}
    for name, text in pairs("--search", search, "doses=2").items():
        values = [as_value(word) for word in o.names(text)]
        limits[name] = values[0] if len(values) == 1 else values
    with progress_bar("Searching") as progress:
        country: Any = chosen[0] if len(chosen) == 1 else chosen
        result = rubella.optimize(
            country, budget=budget, target=target, search=limits, progress=progress, **options
        )
    if is_plan_file and not result.best:
        replace(output, out=None).show(result, None)
        print(f"{out} was not written, as there is no best programme.", file=sys.stderr)
    else:
        output.show(result, f"{Path(chosen[0]).stem}-search")


@app.command()
def regions(
    country: Annotated[list[str], Argument(metavar="COUNTRY", help="A name or ISO code.")],
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
) -> None:
    """Write a country's provinces as a table to fill in, for plan --regions."""
    name = " ".join(country)
    result, table = rubella.regions(name), out or Output(as_json, out).table_path(f"{name}-regions")
    if table and Path(table).is_file():
        raise InputError(
            "this file exists, and may have been filled in",
            "Choose another with --out.",
            file=table,
        )
    Output(as_json, table, lang).show(result, None)


def _is_data_file(word: str) -> bool:
    return word.lower().endswith(_DATA_ENDINGS)


def with_flag_for_each_file(arguments: Sequence[str]) -> list[str]:
    """`--cases A B` as `--cases A --cases B`, since the parser takes one value for a flag."""
    spelt = list[str]()
    for word in arguments:
        if (
            len(spelt) > 1
            and spelt[-2] in ("--coverage", "--cases", "--regions")
            and _is_data_file(word)
        ):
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
