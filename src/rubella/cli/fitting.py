"""The commands that fit data."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import rubella
from rubella.cli import options as o
from rubella.cli import reading as r
from rubella.cli.output import Output, progress_bar
from rubella.cli.plan_options import CoverageFiles, NoHistory, SurveyYear

app = typer.Typer(no_args_is_help=True, help="Fit a serosurvey or a series of cases.")

File = Annotated[str, Argument(metavar="FILE", help="CSV, text or Excel.")]


@app.command()
def serology(
    file: File,
    breaks: Annotated[
        str | None, Option(metavar="A,B", help="Ages at which the force of infection changes.")
    ] = None,
    maternal_months: Annotated[
        float, Option(metavar="M", help="Months of protection after birth.")
    ] = 0.0,
    sensitivity: Annotated[str, Option(metavar="SHARE", help="Of the test: 0.98 or 98%.")] = "1",
    specificity: Annotated[str, Option(metavar="SHARE", help="Of the test.")] = "1",
    completed_years: Annotated[
        bool, Option("--completed-years", help="Read age 3 as from 3 to 4.")
    ] = False,
    country: Annotated[
        str | None,
        Option(metavar="NAME", help="Also estimate this country's R0. May be a plan file."),
    ] = None,
    survey_year: SurveyYear = None,
    coverage: CoverageFiles = None,
    no_history: NoHistory = False,
    sheet: r.Sheet = None,
    rows: r.Rows = None,
    columns: r.Columns = None,
    where: r.Where = None,
    decimal: r.Decimal = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Estimate the force of infection, and a country's R0, from a serosurvey."""
    output = Output(as_json, out, lang, figures)
    with o.option("--breaks", breaks or ""):
        ages = [o.number(age) for age in o.names(breaks)]
    fit = rubella.fit_serology(
        file,
        breaks=ages,
        maternal_months=maternal_months,
        sensitivity=sensitivity,
        specificity=specificity,
        completed_years=completed_years,
        country=country,
        survey_year=survey_year,
        coverage=coverage or None,
        history=not no_history,
        reading=r.reading(sheet, rows, columns, where, decimal, None, None, "positive"),
    )
    output.show(fit, f"{Path(file).stem}-fit")


@app.command()
def cases(
    model: o.ModelName,
    file: File,
    observe: Annotated[
        str,
        Option(
            metavar="X",
            help="A compartment or formula; or a flow such as 'S->E', or incidence, summed over each interval.",
        ),
    ],
    estimate: Annotated[
        list[str],
        Option(metavar="A,B", help="Parameters, compartments (their starts), or reporting."),
    ],
    likelihood: Annotated[
        str | None,
        Option(
            metavar="L",
            help="normal, poisson or negative-binomial.  [default: negative-binomial for counts]",
        ),
    ] = None,
    reporting: Annotated[
        str, Option(metavar="SHARE", help="The share of cases that is reported.")
    ] = "1",
    population: o.Population = None,
    first: Annotated[
        str | None, Option("--from", metavar="WHEN", help="The first date, year or time to fit.")
    ] = None,
    last: Annotated[str | None, Option("--to", metavar="WHEN", help="The last.")] = None,
    origin: Annotated[
        str | None, Option(metavar="WHEN", help="The date or time at which the model starts.")
    ] = None,
    starts: Annotated[int, Option(metavar="N", help="Starting points of the search.")] = 16,
    seed: o.Seed = 0,
    values: o.Values = None,
    use: o.Use = None,
    infected: o.Infected = None,
    sheet: r.Sheet = None,
    rows: r.Rows = None,
    columns: r.Columns = None,
    where: r.Where = None,
    decimal: r.Decimal = None,
    dates: r.Dates = None,
    as_json: o.Json = False,
    out: o.Out = None,
    lang: o.Lang = "en",
    figures: o.Figures = "svg",
) -> None:
    """Fit a model's parameters and starting values to a series of cases."""
    output, chosen = (
        Output(as_json, out, lang, figures),
        o.chosen_model(model, values, use, infected),
    )
    with progress_bar("Fitting") as progress:
        fit = rubella.fit_cases(
            chosen,
            file,
            observe,
            o.names(*estimate),
            likelihood=likelihood,
            reporting=reporting,
            population=population,
            first=first,
            last=last,
            origin=origin,
            starts=starts,
            seed=seed,
            reading=r.reading(sheet, rows, columns, where, decimal, dates, None, "cases"),
            progress=progress,
        )
    output.show(fit, f"{Path(file).stem}-fit")
