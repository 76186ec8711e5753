"""Routine coverage from a table, with years across or down."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rubella.base.messages import say
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR
from rubella.country.sources.country_rows import with_years
from rubella.country.sources.publishers import vimc, wuenic
from rubella.country.sources.publishers.layout import layout_of
from rubella.tables.ages import header_unit, parse_ages
from rubella.tables.numbers import is_missing, looks_numeric
from rubella.tables.reading import Account
from rubella.tables.table import Table
from rubella.tables.words import key
from rubella.tables.years import year_columns

_MEASLES_SECOND = 3  # a second measles dose, which carries rubella only once the first does


@dataclass(frozen=True)
class Entry:
    year: int
    dose: int
    coverage: float
    age: float
    table: Table
    row: int


def _dose(vaccine: str, number: str, disease: str) -> int | None:
    """1, 2 or _MEASLES_SECOND; None for a vaccine against something else."""
    second = bool(re.search(r"2|second|kedua|lanjutan|booster|baduta", number or vaccine))
    if re.match(r"mcv|measles(?!.*rubel)|campak(?!.*rubel)", vaccine):
        return 1 + second if disease == "measles" else _MEASLES_SECOND if second else None
    if re.match(r"rcv|rubel", vaccine) and disease == "measles":
        return None
    return 1 + second if re.match(r"$|m?mr|rcv|rubel|measles|campak|[12]$|dos", vaccine) else None


def read_routine(table: Table, disease: str) -> Iterator[Entry]:
    layout, table = layout_of(table, vimc.LAYOUT, wuenic.LAYOUT), wuenic.best_estimates(table)
    wide = {} if table.matching("year") else year_columns(table)
    if wide:
        columns, years = list(wide), np.tile(list(wide.values()), (len(table.rows), 1))
    else:
        table, dated = with_years(table)
        second = table.find("second")
        numeric = [
            i for i, h in enumerate(table.header) if h and i not in (table.find("year"), second)
        ]
        first = (
            table.find("coverage", numeric)
            if len(numeric) == 1 and not table.matching("coverage")
            else table.find("coverage")
        )
        columns = [c for c in (first, second) if c is not None] or [table.need("coverage")]
        years = np.tile(dated[:, None], len(columns))
    values = table.shares(columns, layout.unit)
    ages = (
        table.numbers(table.need("min_age")) if layout.has_exact_ages else np.zeros(len(table.rows))
    )
    if (column := table.find("age")) is not None and not layout.has_exact_ages:
        unit_of_age = header_unit(table.header[column])
        ages = np.array(
            table.parsed(
                column, lambda cell: 0.0 if is_missing(cell) else parse_ages(cell, unit_of_age).low
            )
        )
        is_bare = unit_of_age == 1 and not re.search("year|tahun", key(table.header[column]))
        if is_bare and any(
            looks_numeric(cell) and age >= 6
            for cell, age in zip(table.cells(column), ages, strict=True)
        ):
            raise table.error(
                "the ages of the doses may be months or years",
                "Write them as 9 months, or put the unit in the header.",
            )
    sheet = wuenic.vaccine_of_sheet(table)
    for row, (vaccine, number) in enumerate(
        zip(table.texts("vaccine"), table.texts("dose"), strict=True)
    ):
        for place, column in enumerate(columns):
            header = key(table.header[column]) if column in table.matching("second") else ""
            dose = _dose(
                header if header.startswith("mcv") else vaccine or sheet,
                "2" if header else number,
                disease,
            )
            value = float(values[row, place])
            if dose is None:
                table.leave_out(row, say("the vaccine gives no immunity to this disease"))
                break
            if value < 0 or value > 2:
                raise table.error(
                    f"a coverage of {value:.0%} is not possible", "Correct it, or give --unit.", row
                )
            if value > 1:
                table.account.note(say("Coverage over 100% was taken as 100%."))
            if np.isfinite(value) and FIRST_YEAR <= years[row, place] <= LAST_YEAR:
                yield Entry(int(years[row, place]), dose, min(value, 1.0), ages[row], table, row)
        if dose is not None and np.isnan(values[row]).all():
            table.leave_out(row, say("the coverage is missing, which is not zero"))


def merged(entries: list[Entry], account: Account) -> list[Entry]:
    began = min((e.year for e in entries if e.dose == 1 and e.coverage), default=LAST_YEAR + 1)
    chosen: dict[tuple[int, int], Entry] = {}
    for entry in sorted(entries, key=lambda entry: entry.dose == _MEASLES_SECOND):
        if entry.dose == _MEASLES_SECOND:
            account.note(
                say(
                    "The second measles dose counts only from the year in which the first rubella dose begins."
                )
            )
            if entry.year < began:
                continue
            entry = replace(entry, dose=2)
        first = chosen.setdefault((entry.dose, entry.year), entry)
        if first.table.place != entry.table.place:
            account.note(say("Where files give the same year, the first one named is used."))
        elif first.coverage != entry.coverage:
            raise entry.table.error(
                f"dose {entry.dose} in {entry.year} is also on line {first.table.lines[first.row]}, with another value",
                "Remove one, or choose rows with --where COLUMN=VALUE.",
                entry.row,
            )
    return [chosen[place] for place in sorted(chosen)]
