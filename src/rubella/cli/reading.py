"""The options that say how to read a table."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated

from typer import Option

import rubella
from rubella.base.errors import InputError
from rubella.cli.options import assignment, option

if TYPE_CHECKING:
    from rubella.tables.reading import Reading

Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
Rows = Annotated[str | None, Option(metavar="A:B", help="The first and last row to read.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=NAME", help="Name a column, as age=Umur. Repeats."),
]
Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeats.")
]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")]
Dates = Annotated[str | None, Option(metavar="day-first|month-first", help="The order in dates.")]
Unit = Annotated[
    str | None,
    Option(
        metavar="UNIT",
        help="Of shares: fraction or percent. Of a population: people, thousands or millions.",
    ),
]


def reading(
    sheet: str | None,
    rows: str | None,
    columns: list[str] | None,
    where: list[str] | None,
    decimal: str | None,
    dates: str | None,
    unit: str | None,
    main_role: str,
) -> Reading:
    """A column given without a role has the main one."""
    span, pairs = None, {"--column": dict[str, str](), "--where": dict[str, str]()}
    if rows is not None:
        if not (match := re.fullmatch(r"([1-9]\d{0,8})?[:-](\d{1,9})?", rows.strip())):
            raise InputError(
                "the rows are not understood",
                "Write them as 3:40, or 3: for all from row 3.",
                file="--rows",
            )
        span = int(match[1] or 1), int(match[2]) if match[2] else None
    for flag, texts in (
        ("--column", [t if "=" in t else f"{main_role}={t}" for t in columns or []]),
        ("--where", where or []),
    ):
        for text in texts:
            with option(flag, text):
                name, value = assignment(text, "country=Indonesia")
            pairs[flag][name] = value
    return rubella.Reading(
        sheet=sheet,
        rows=span,
        columns=pairs["--column"],
        where=pairs["--where"],
        decimal=decimal,
        dates=dates,
        unit=unit,
    )
