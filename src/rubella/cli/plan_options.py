"""The options that `plan` and `optimize` share."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any

from typer import Option

from rubella.cli import options as o
from rubella.cli import reading as r

Disease = Annotated[str | None, Option(metavar="rubella|measles", help="[default: rubella]")]
CoverageFiles = Annotated[
    list[str] | None,
    Option("--coverage", metavar="FILE", help="Past coverage or campaigns. Repeats."),
]
SurveyYear = Annotated[
    int | None, Option("--survey-year", "--year", metavar="Y", help="The year of the serosurvey.")
]
NoHistory = Annotated[bool, Option("--no-history", help="Treat the country as never vaccinated.")]


def keywords(
    r0: Annotated[float | None, Option(metavar="X", help="[default: 5]")] = None,
    r0_range: Annotated[
        str | None, Option(metavar="A:B", help="Its 95% range.  [default: 3:8 for 5]")
    ] = None,
    routine: Annotated[
        str | None,
        Option(metavar="C", help="Add a strategy of one dose at this coverage: 0.8 or 80%."),
    ] = None,
    start: Annotated[
        int | None,
        Option(metavar="Y", help="The first year.  [default: 2025; next year for optimize]"),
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
    regions: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Provinces or districts, with their coverage. Repeats."),
    ] = None,
    links: Annotated[
        str | None, Option(metavar="FILE", help="The shares of contacts between regions.")
    ] = None,
    outlines: Annotated[
        str | None, Option("--map", metavar="FILE", help="The regions' outlines, as GeoJSON.")
    ] = None,
    prices: Annotated[
        list[str] | None,
        Option(
            "--price", metavar="NAME=VALUE", help="A key of [costs], as routine_dose=2. Repeats."
        ),
    ] = None,
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws for the intervals.  [default: 100]")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="K", help="The seed of the draws.  [default: 0]")
    ] = None,
    sheet: r.Sheet = None,
    rows: r.Rows = None,
    columns: r.Columns = None,
    where: r.Where = None,
    decimal: r.Decimal = None,
    dates: r.Dates = None,
    unit: r.Unit = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
) -> dict[str, Any]:
    """As the functions of those names take them."""
    ends = None
    if r0_range is not None:
        with o.option("--r0-range", r0_range):
            ends = o.span(f"r0={r0_range}", "3:8")[1]
    costs = {n: as_value(v) for n, v in pairs("--price", prices, "routine_dose=2").items()}
    main_role = "confirmed" if cases and not coverage else "coverage"
    return {
        "r0": r0, "r0_range": ends, "routine": routine, "start": start, "years": years,
        "history": not no_history, "disease": disease, "draws": draws, "seed": seed,
        "settings": pairs("--set", values, "crs_risk=0.5"), "costs": costs or None,
        "coverage": coverage or None, "cases": cases or None, "regions": regions or None,
        "serology": serology, "survey_year": survey_year, "fertility": fertility,
        "population": population, "contacts": contacts, "links": links, "map": outlines,
        "reading": r.reading(sheet, rows, columns, where, decimal, dates, unit, main_role),
        "threads": threads, "scheduler": scheduler,
    }  # fmt: skip


def pairs(flag: str, texts: Iterable[str] | None, example: str) -> dict[str, str]:
    found = dict[str, str]()
    for text in texts or []:
        with o.option(flag, text):
            found.update([o.assignment(text, example)])
    return found


def as_value(text: str) -> Any:
    """What a plan file would hold for it."""
    if re.fullmatch(r"-?\d{1,15}", text):
        return int(text)
    if re.fullmatch(r"-?\d*\.?\d+(e-?\d\d?)?", text):
        return float(text)
    return {"true": True, "false": False, "none": False}.get(text, text)


def with_plan_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command these options in place of its parameter `options`, which gets their keywords."""
    shared, own = (inspect.signature(one).parameters for one in (keywords, command))
    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (shared.values() if name == "options" else [own[name]])
    ]

    @functools.wraps(command)
    def whole(**given: Any) -> None:
        options = keywords(**{name: given.pop(name) for name in shared})
        command(options=options, **given)

    whole.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    whole.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return whole
