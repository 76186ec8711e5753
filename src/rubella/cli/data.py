"""The commands that keep data for every later plan."""

from typing import Annotated

import typer
from typer import Argument, Option

import rubella
from rubella.cli import options as o
from rubella.cli import reading as r
from rubella.cli.output import Output, progress_bar

app = typer.Typer(no_args_is_help=True, help="Save WHO's data once, for every country.")


@app.command()
def add(
    files: Annotated[list[str], Argument(metavar="FILE...", help="CSV, text or Excel.")],
    kind: Annotated[
        str | None,
        Option(
            metavar="K",
            help="coverage, campaigns, cases, introductions or schedules, if a file could be either.",
        ),
    ] = None,
    country: Annotated[
        str | None, Option(metavar="NAME", help="The country of a file that names none.")
    ] = None,
    sheet: r.Sheet = None,
    rows: r.Rows = None,
    columns: r.Columns = None,
    where: r.Where = None,
    decimal: r.Decimal = None,
    dates: r.Dates = None,
    unit: r.Unit = None,
    as_json: o.Json = False,
    lang: o.Lang = "en",
) -> None:
    """Check files of coverage, campaigns, cases, introductions or schedules, and keep them."""
    output, main_role = Output(as_json, None, lang), "confirmed" if kind == "cases" else "coverage"
    reading = r.reading(sheet, rows, columns, where, decimal, dates, unit, main_role)
    with progress_bar("Checking") as progress:
        saved = rubella.data_add(
            files, kind=kind, country=country, reading=reading, progress=progress
        )
    output.show(saved, None)


@app.command("list")
def list_saved(as_json: o.Json = False, lang: o.Lang = "en") -> None:
    """List what is saved, and where."""
    Output(as_json, None, lang).show(rubella.data_list(), None)


@app.command()
def remove(
    names: Annotated[list[str], Argument(metavar="NAME...", help="As `data list` gives them.")],
    as_json: o.Json = False,
    lang: o.Lang = "en",
) -> None:
    """Forget saved files."""
    Output(as_json, None, lang).show(rubella.data_remove(names), None)


@app.command()
def download(
    url: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="A mirror of WHO's service.  [default: RUBELLA_WHO_API, or WHO's]",
        ),
    ] = None,
    timeout: Annotated[float, Option(metavar="S", help="Seconds allowed for each page.")] = 60.0,
    as_json: o.Json = False,
    lang: o.Lang = "en",
) -> None:
    """Fetch the same from WHO, over the network. This has been run only against a mock of WHO's service."""
    output = Output(as_json, None, lang)
    with progress_bar("Downloading") as progress:
        saved = rubella.data_download(url=url, timeout=timeout, progress=progress)
    output.show(saved, None)
