"""Routine coverage from a table, with years across or down, and the vaccine that each figure is of."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import shorten
from rubella.base.messages import say
from rubella.country.population.countries import code_of
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR
from rubella.country.sources.country_rows import place_columns, with_years
from rubella.country.sources.publishers import vimc, wuenic
from rubella.country.sources.subjects import (
    CASE_WORDS,
    COVERAGE_WORDS,
    MEASLES,
    OTHER,
    dose_named,
    protects,
    vaccine_named,
)
from rubella.tables.ages import column_unit, parse_ages
from rubella.tables.numbers import is_missing, looks_numeric
from rubella.tables.table import Table
from rubella.tables.words import text_of, words_of
from rubella.tables.years import note_spans, year_column, year_columns

# Beside a vaccine's name in a header, these say that the column is not its coverage.
_NOT_COVERAGE = CASE_WORDS | {
    "jumlah", "number", "doses", "target", "sasaran", "n", "count", "deaths", "incidence", "low", "lower",
    "high", "upper", "ci", "se", "dropout", "drop", "age", "umur", "unvaccinated", "missed", "zero", "campaign", "sia",
}  # fmt: skip


@dataclass(frozen=True)
class Entry:
    year: int
    dose: int
    coverage: float
    is_measles_only: bool
    """In a history of rubella. It tells which injection carries rubella."""
    names_vaccine: bool
    age: float
    """In years, or 0 if the table does not say."""
    table: Table
    row: int


def is_wide(table: Table) -> bool:
    return not table.matching("year") and bool(year_columns(table))


def vaccine_columns(table: Table) -> list[int]:
    """Those whose header is a vaccine's coverage, as where there is a column for each."""
    return [
        column
        for column, header in enumerate(table.header)
        if vaccine_named(header)
        and not words_of(header) & _NOT_COVERAGE
        and any(map(looks_numeric, table.cells(column)))
    ]


def read_routine(table: Table, disease: str) -> Iterator[Entry]:
    table, columns, years = _figures(wuenic.best_estimates(table))
    subjects = [
        [_subject(table, column, labels, disease) for column in columns]
        for labels in _row_labels(table)
    ]
    is_useful = np.array(
        [[protects(v, disease) or v == MEASLES for v, _ in row] for row in subjects], bool
    )
    table.only(
        (any(protects(v, disease) or (v, d) == (MEASLES, 2) for v, d in row) for row in subjects),
        say("the vaccine gives no immunity to this disease"),
    )
    if not is_useful.any():
        return
    rows, places = np.flatnonzero(is_useful.any(axis=1)), np.flatnonzero(is_useful.any(axis=0))
    table = table.only(map(any, is_useful))
    values, ages = table.shares([columns[p] for p in places], table.layout.unit), _ages(table)
    table.only(map(any, np.isfinite(values)), say("the coverage is missing, which is not zero"))
    for row, place in np.argwhere(np.isfinite(values) & is_useful[np.ix_(rows, places)]):
        value, year = float(values[row, place]), int(years[rows[row], places[place]])
        vaccine, dose = subjects[rows[row]][places[place]]
        if value < 0 or value > 2:
            raise table.error(
                f"a coverage of {value:.0%} is not possible", "Correct it, or give --unit.", row
            )
        if value > 1 and protects(vaccine, disease):
            table.account.remarks.append(say("Coverage over 100% was taken as 100%."))
        if dose not in (1, 2):
            table.account.remarks.append(
                say(
                    "Only first and second doses are read. Put any other in a plan file's [history]."
                )
            )
        elif FIRST_YEAR <= year <= LAST_YEAR:
            yield Entry(
                year,
                dose,
                min(value, 1.0),
                not protects(vaccine, disease),
                vaccine is not None,
                ages[row],
                table,
                int(row),
            )


def _figures(table: Table) -> tuple[Table, list[int], Array]:
    """The columns of coverage, and the year of each of their cells."""
    if is_wide(table):
        across = year_columns(table)
        note_spans(table, [table.header[column] for column in across])
        return table, list(across), np.tile(list(across.values()), (len(table.rows), 1))
    table, dated = with_years(table)
    is_chosen = "coverage" in table.reading.columns or "coverage" in table.layout.columns
    others = [] if is_chosen else vaccine_columns(table)
    second = table.find("second") if is_chosen or "second" in table.reading.columns else None
    firsts = [c for c in table.matching("coverage") if is_chosen or c not in others]
    if not (firsts or others or table.matching("second")):
        labels = {
            year_column(table),
            *place_columns(table),
            *table.matching("country"),
            *table.matching("code"),
        }
        firsts = [
            c
            for c, header in enumerate(table.header)
            if header
            and c not in labels
            and any(map(looks_numeric, table.cells(c)))
            and not words_of(header) & _NOT_COVERAGE
        ]
        firsts = firsts if len(firsts) == 1 else [table.need("coverage")]
    seconds = [second] if second is not None else table.matching("second")
    columns = list(dict.fromkeys([*firsts, *seconds, *others]))
    _check_distinct(table, columns)
    return table, columns, np.tile(dated[:, None], len(columns))


def _check_distinct(table: Table, columns: list[int]) -> None:
    """Columns of one dose must differ in their vaccine."""
    for role, dose in (("coverage", 1), ("second", 2)):
        named = {
            c: vaccine_named(table.header[c])
            for c in columns
            if _header_dose(table, c) in (dose, None if dose == 1 else dose)
        }
        for kinds in (["measles"], [None, "rubella", "both"]):
            table.find(role, [c for c, vaccine in named.items() if vaccine in kinds])


def _header_dose(table: Table, column: int) -> int | None:
    return 2 if column in table.matching("second") else dose_named(table.heading(column))


def _row_labels(table: Table) -> Iterator[list[str]]:
    """What each row says of its vaccine. A label that names nothing known is of something else."""
    roles = {role: table.find(role) for role in ("vaccine", "dose", "disease", "indicator")}
    skipped = {
        *roles.values(),
        *(c for r in ("comment", "code", "country", "scenario") for c in table.matching(r)),
    }
    unnamed = [
        column
        for column in range(
            len(table.header) * (not table.layout.publisher and roles["vaccine"] is None)
        )
        if column not in skipped
        and any(
            isinstance(c, str) and vaccine_named(c) and not code_of(c)
            for c in set(table.cells(column))
        )
    ]
    columns = [c for c in (*roles.values(), *unnamed[:1]) if c is not None]
    cells = {column: table.parsed(column, text_of) for column in columns}
    for row in range(len(table.rows)):
        labels = {column: cells[column][row] for column in columns if cells[column][row]}
        indicator = words_of(labels.get(roles["indicator"], ""))  # type: ignore[arg-type]
        is_else = bool(indicator & CASE_WORDS) or any(
            not (vaccine_named(text) or dose_named(text) or words_of(text) & COVERAGE_WORDS)
            for column, text in labels.items()
            if column != roles["dose"]
        )
        yield [OTHER] if is_else else list(labels.values())


def _subject(table: Table, column: int, labels: list[str], disease: str) -> tuple[str | None, int]:
    """The vaccine and dose. The nearest words decide: the header's, the row's, then the title's."""
    if labels == [OTHER]:
        return OTHER, 1
    header, wider = table.heading(column), [table.sheet, table.title]
    vaccine = next(filter(None, map(vaccine_named, [header, *labels, *wider])), None)
    if "coverage" in table.reading.columns and column in table.matching("coverage"):
        if not protects(vaccine_named(header), disease):
            table.account.cautions.append(
                say(
                    "As asked, '{name}' is taken to protect against this disease, though its header names another vaccine.",
                    name=shorten(header),
                )
            )
            vaccine = None
    elif vaccine is None and not protects(
        vaccine_named(os.path.basename(table.grid.name)), disease
    ):
        table.account.cautions.append(
            say(
                "The name of {file} is of another vaccine, but the table names none, and was read as against this disease.",
                file=os.path.basename(table.grid.name),
            )
        )
    doses = [_header_dose(table, column), *map(dose_named, [*labels, *wider])]
    return vaccine, next((dose for dose in doses if dose is not None), 1)


def _ages(table: Table) -> Array:
    if table.layout is vimc.LAYOUT:
        return np.nan_to_num(table.numbers(table.need("min_age")))
    if (column := table.find("age")) is None:
        return np.zeros(len(table.rows))
    unit = column_unit(table, column)
    ages = table.parsed(column, lambda c: 0.0 if is_missing(c) else parse_ages(c, unit or 1.0).low)
    bare = (age for cell, age in zip(table.cells(column), ages, strict=True) if looks_numeric(cell))
    if unit is None and max(bare, default=0) >= 6:
        raise table.error(
            "the ages of the doses may be months or years",
            "Write them as 9 months, or put the unit in the header.",
        )
    return np.array(ages)
