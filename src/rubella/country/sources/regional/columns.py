"""What each column of a regions file holds, by its header in English or Indonesian."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from rubella.base.errors import shorten
from rubella.base.messages import say
from rubella.country.sources.subjects import COVERAGE_WORDS, dose_named, vaccine_named
from rubella.tables import numbers
from rubella.tables.dates import full_year
from rubella.tables.table import Table
from rubella.tables.words import key, names_role, words_of
from rubella.tables.years import year_of, years_named

COVERAGE, BIRTHS = "coverage", "births"
PEOPLE = {"population": "both", "female": "female", "male": "male"}
CENTRE = ("longitude", "latitude")
_CAMPAIGN = frozenset({"campaign", "campaigns", "kampanye", "sia", "massal", "catchup"})
_LABELS = frozenset({"id", "no", "nomor", "kode", "code", "pcode", "index"})
_NOT_FIGURES = frozenset(
    {"se", "sd", "ci", "var", "lower", "upper", "low", "high", "target", "sasaran", "cases", "kasus", "age", "umur", "dropout"}
)  # fmt: skip
_YEAR = re.compile(r"\b(?:(?:in|tahun|year) )?(?:19|20)\d\d\b")


@dataclass(frozen=True)
class Column:
    place: int
    role: str
    year: int | None = None
    dose: int = 1
    """0 for a campaign."""
    vaccine: str | None = None


def name_column(table: Table) -> int:
    def is_text(column: int) -> bool:
        return not all(numbers.looks_numeric(c) or c == "" for c in table.cells(column))

    if "region" in table.reading.columns:
        return table.need("region")
    named = table.matching("region")
    if (column := table.find("region", list(filter(is_text, named)) or named)) is not None:
        return column
    return 0 if is_text(0) and not table.matching("country") else table.need("region")


def dose_of(text: str) -> int | None:
    return 0 if words_of(text) & _CAMPAIGN else dose_named(text)


def _year_in(header: str) -> int | None:
    if len(named := years_named(header.replace("_", " "))) == 1:
        return named.pop()
    short = re.search(r"[^\W\d] ?(\d\d)$", key(header))  # campak13
    return full_year(int(short[1])) if short and not named else None


def _without_year(header: str) -> str:
    parted = re.sub(r"(?<=[^\W\d])(?=(\d\d){1,2}$)", " ", key(header))
    return " ".join(re.sub(r" \d\d$", "", _YEAR.sub("", parted)).split())


def _role(header: str) -> str | None:
    bare = _without_year(header)
    words = set(bare.split())
    for role in (BIRTHS, *PEOPLE, *CENTRE):
        if "percent" not in words and names_role(bare, role):
            return role
    is_coverage = words & (COVERAGE_WORDS | _CAMPAIGN) or vaccine_named(bare)
    return COVERAGE if is_coverage and not words & (_NOT_FIGURES | _LABELS) else None


def _role_in_title(table: Table, column: int) -> str | None:
    """Of a column that is headed by a year alone."""
    words = words_of(f"{table.heading(column)} {table.title}")
    if words & (COVERAGE_WORDS | _CAMPAIGN) or vaccine_named(table.title):
        return COVERAGE
    if words & {"births", "kelahiran"}:
        return BIRTHS
    if words & {"population", "penduduk"}:
        return "population"
    if not words_of(table.title) and np.nanmax(table.numbers(column), initial=0) <= 200:
        table.account.remarks.append(
            say(
                "{file} does not say what its years hold. They were read as coverage of the first dose.",
                file=table.place,
            )
        )
        return COVERAGE
    raise table.error(
        f"nothing says what column '{shorten(table.header[column])}' holds",
        "Head it as 'population 2020', 'births 2020', 'dose 1 2020' or 'campaign 2020'.",
    )


def _column(table: Table, place: int, role: str) -> Column:
    header, is_year = table.header[place], year_of(table.header[place]) is not None
    around = f"{table.heading(place)}\n{table.title}"
    texts = [_without_year(header), around, *[PurePath(table.grid.name).stem] * is_year]
    named = years_named(around) if place < len(table.above) or table.title else set()
    year = _year_in(header) or (min(named) if len(named) == 1 else None)
    dose = next((d for d in map(dose_of, texts) if d is not None), 1)
    return Column(place, role, year, dose, next(filter(None, map(vaccine_named, texts)), None))


def figure_columns(table: Table, taken: set[int]) -> list[Column]:
    """Those that hold anything. Any of numbers that is not understood is named to the user."""
    roles = (BIRTHS, *PEOPLE, *CENTRE, COVERAGE, "second")
    chosen = {table.need(role): role for role in roles if role in table.reading.columns}
    found, unused = [], []
    for place, header in enumerate(table.header):
        cells = [cell for cell in table.cells(place) if not numbers.is_missing(cell)]
        if place in taken or not cells:
            continue
        is_year = year_of(header) is not None
        role = chosen.get(place) or (_role_in_title(table, place) if is_year else _role(header))
        if role == "second":
            found.append(Column(place, COVERAGE, _year_in(header), 2, vaccine_named(header)))
        elif role and (place in chosen or role not in chosen.values()):
            found.append(_column(table, place, role))
        elif header and not words_of(header) & _LABELS and any(map(numbers.looks_numeric, cells)):
            unused.append(f"'{shorten(header)}'")
    if unused and not found:
        raise table.error(
            f"no column is recognised as population, births or coverage among: {', '.join(unused[:20])}",
            "Name one with --column population=NAME, births=NAME or coverage=NAME.",
        )
    if unused:
        (table.account.notes if chosen else table.account.remarks).append(
            say(
                "These columns of {file} were not used: {names}.",
                file=table.place,
                names=", ".join(unused[:20]),
            )
        )
    return found
