"""One regions file: a row for each region, or for each region and year, month, age or sex."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import shorten
from rubella.base.messages import listed, say
from rubella.country.population.countries import code_of
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR
from rubella.country.population.regions import REGION_LIMIT
from rubella.country.sources.age_tables import ByAge, group_edges
from rubella.country.sources.population_unit import stated_factor
from rubella.country.sources.regional.columns import (
    BIRTHS,
    CENTRE,
    COVERAGE,
    PEOPLE,
    Column,
    dose_of,
    figure_columns,
    name_column,
)
from rubella.country.sources.regional.names import Names, spellings
from rubella.country.sources.subjects import OTHER, vaccine_named
from rubella.tables.ages import age_groups
from rubella.tables.dates import dates, looks_like_date
from rubella.tables.finding import Wanted, read_table
from rubella.tables.grid import Source, read_grid
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import TOTALS, key, names_role, sex_named, text_of
from rubella.tables.workbook import Rows
from rubella.tables.years import years_in

_WANTED = Wanted(("region", "population", "births", "coverage", "second", "age", "year"), [["region"]], is_list=True)  # fmt: skip
NATION = -1
"""Stands for the file's own row for the whole country."""
_LONGEST_NAME = 100
_Counts = list[tuple[Any, float]]
"""Each with its age group, if there are any."""


@dataclass(frozen=True)
class Subject:
    dose: int
    year: int | None
    vaccine: str | None


@dataclass(eq=False)
class RegionFile:
    """Regions are places in `names`. A count comes with its year, if it has one."""

    table: Table
    names: list[str]
    population: dict[int, tuple[float, int | None]] = field(default_factory=dict)
    births: dict[int, tuple[float, int | None]] = field(default_factory=dict)
    ages: dict[int, list[ByAge]] = field(default_factory=dict)
    """Females and males, or everyone."""
    centres: dict[int, tuple[float, float]] = field(default_factory=dict)
    coverage: dict[Subject, dict[int, float]] = field(default_factory=dict)


def read_region_file(
    source: Source, reading: Reading, account: Account, code: str, known: Names, start: int
) -> RegionFile:
    table = _opened(source, reading, account)
    column = name_column(table)
    if known.find(table.header[column]) is not None or table.head == 0:
        raise table.error("the table has no header", "Begin it with a line such as: region,dose 1")
    table = table.without_blanks(column)
    rows = _Rows(table, column, code, known)
    found = RegionFile(table, rows.names)
    columns = figure_columns(table, rows.labels)
    if not columns:
        rows.check_once(table, rows.regions)
    _read_people(found, rows, [c for c in columns if c.role in PEOPLE], start)
    _read_births(found, rows, [c for c in columns if c.role == BIRTHS], start)
    _read_coverage(found, rows, [c for c in columns if c.role == COVERAGE])
    centre = [table.numbers(c.place) for role in CENTRE for c in columns if c.role == role]
    if len(centre) == 2:
        for row, point in enumerate(zip(*centre, strict=True)):
            if abs(point[0]) > 360 or abs(point[1]) > 90:
                raise table.error("this is no longitude and latitude", "Give degrees.", row)
            found.centres |= {rows.regions[row]: point} if np.isfinite(point).all() else {}
    return found


def _as_table(read: Callable[[], Rows], is_split_at_spaces: bool) -> Rows:
    """A bare list of names gets a second, empty column."""
    rows = [[" ".join(row)] for row in read()] if is_split_at_spaces else read()
    if any(any(map(text_of, row[1:])) for row in rows):
        return rows
    header = next((n for n, row in enumerate(rows) if row and names_role(key(row[0]), "region")), 0)
    return [[*row[:1], "population"] if n == header else row for n, row in enumerate(rows)]


def _opened(source: Source, reading: Reading, account: Account) -> Table:
    """With those options that name its columns. The others are meant for other files."""
    grid = read_grid(source)
    is_list = grid.separator == " " and len(next(filter(None, grid.sheets[""]()), [])) == 1
    sheets = {name: partial(_as_table, rows, is_list) for name, rows in grid.sheets.items()}
    grid = replace(grid, sheets=dict(sheets), separator="," if is_list else grid.separator)
    if reading.columns or reading.where:
        header = read_table(grid, _WANTED, replace(reading, columns={}, where={}), Account()).header
        has = {*map(key, header), *(str(number + 1) for number in range(len(header)))}
        reading = replace(
            reading,
            columns={role: name for role, name in reading.columns.items() if key(name) in has},
            where={name: value for name, value in reading.where.items() if key(name) in has},
        )
    return read_table(grid, _WANTED, reading, account)


class _Rows:
    """Which region, year and month each row is of."""

    def __init__(self, table: Table, column: int, code: str, known: Names) -> None:
        self.table, self.column, self.names = table, column, list[str]()
        places: dict[str, int] = {}

        def place(cell: object) -> int:
            name = " ".join(text_of(cell).split())
            if len(name) > _LONGEST_NAME:
                raise table.error(f"the name '{shorten(name)}' is over {_LONGEST_NAME} letters")
            is_nation = TOTALS.match(name) or key(name) in ("national", "nasional")
            if (is_nation or code_of(name) == code) and known.find(name) is None:
                return NATION
            if (number := places.setdefault(spellings(name)[0], len(places))) == REGION_LIMIT:
                raise table.error(
                    f"more than the limit of {REGION_LIMIT:,} regions", "Join the smallest."
                )
            self.names += [name] * (number == len(self.names))
            return number

        self.regions = table.parsed(column, place)
        if not self.names:
            raise table.error("no region is named", "Give a row for each region.")
        roles = ("year", "date", "time", "period", "month", "age", "min_age", "max_age", "sex", "dose", "vaccine")  # fmt: skip
        self.labels = {column, *(c for role in roles for c in table.matching(role))}
        self.years, self.months = self._times()

    def _times(self) -> tuple[list[int | None], list[str]]:
        table, months = self.table, self.table.texts("month")
        found = (table.find(role) for role in ("year", "date", "time", "period"))
        if (column := next((c for c in found if c is not None), None)) is None:
            return [None] * len(table.rows), months
        if all(map(looks_like_date, set(table.cells(column)))):
            days = dates(table, column)
            years, months = np.array([d.year for d in days]), [str(d.month) for d in days]
        else:
            years = years_in(table, column)
        for row in np.flatnonzero(~((years >= FIRST_YEAR) & (years <= LAST_YEAR))):
            raise table.error(
                "the year is missing or out of range", f"Give {FIRST_YEAR} to {LAST_YEAR}.", row
            )
        return [int(year) for year in years], months

    def check_once(
        self, table: Table, kinds: Sequence[object], rows: list[int] | None = None
    ) -> None:
        seen = set()
        for row, kind in zip(rows or range(len(kinds)), kinds, strict=True):
            if kind in seen:
                raise table.error(
                    f"'{shorten(text_of(table.rows[row][self.column]))}' has the same figure twice",
                    "Give places that share a name different names, or choose with --where COLUMN=VALUE or --column.",
                    row,
                )
            seen.add(kind)

    def counts(self, column: Column, factor: float | None = None) -> Array:
        values = self.table.numbers(column.place, whole=factor in (None, 1))
        for row in np.flatnonzero((values < 0) | np.isinf(values)):
            raise self.table.error(f"'{self.table.header[column.place]}' is below zero", row=row)
        return values * (factor or 1)


def _nearest(years: set[int | None], start: int) -> int | None:
    return min(years, key=lambda year: (abs((year or start) - start), -(year or 0)))


def _read_people(found: RegionFile, rows: _Rows, columns: list[Column], start: int) -> None:
    """Of the year nearest to the start, since regions keep their shares."""
    if not columns:
        return
    table = rows.table
    year = _nearest({own or c.year for c in columns for own in set(rows.years)}, start)
    columns = [c for c in columns if rows.years[0] or c.year == year]
    by_sex = [c for c in columns if c.role != "population"]
    columns = by_sex if len(by_sex) == 2 else [c for c in columns if c not in by_sex]
    if not columns:
        raise table.error("only one sex is given", "Give both, or the total.")
    for role in PEOPLE:
        table.find(role, [c.place for c in columns if c.role == role])
    factor, sexes = stated_factor(table, [c.place for c in columns]), _sexes(table)
    has_ages = bool(table.matching("age") or table.matching("min_age"))
    aged, groups = age_groups(table) if has_ages else (table, [None] * len(table.rows))
    group_of = dict(zip(aged.lines, groups, strict=True))
    cells: dict[int, dict[str, _Counts]] = defaultdict(lambda: defaultdict(list))
    for column in columns:
        values = rows.counts(column, factor)
        used = [
            row
            for row, line in enumerate(table.lines)
            if line in group_of and rows.years[row] in (None, year) and sexes[row] is not None
        ]
        rows.check_once(
            table, [(rows.regions[r], sexes[r], group_of[table.lines[r]]) for r in used], used
        )
        for row in used:
            if np.isnan(values[row]) and (has_ages or len(columns) > 1 or sexes[row]):
                raise table.error("a count is missing", "Missing is not zero: give a value.", row)
            if not np.isnan(values[row]) and rows.regions[row] != NATION:
                sex = sexes[row] or PEOPLE[column.role]
                cells[rows.regions[row]][sex].append((group_of[table.lines[row]], values[row]))
    for region, parts in cells.items():
        if len(parts) == 1 and "both" not in parts:
            raise table.error(f"only one sex is given for '{shorten(found.names[region])}'")
        found.population[region] = sum(v for part in parts.values() for _, v in part), year
        if has_ages:
            found.ages[region] = _by_age(table, parts)


def _sexes(table: Table) -> list[str | None]:
    """Blank for everyone, and None for a total that would count people twice."""
    labels = table.texts("sex")
    named = {label: sex_named(label) for label in set(labels)}
    if {"female", "male"} <= set(named.values()):
        return [None if named[label] == "both" else named[label] for label in labels]
    if len(named) > 2:
        raise table.error(
            "the sexes are not named, and there are more than two",
            "Write female and male, or choose the totals with --where COLUMN=VALUE.",
        )
    return [label if len(named) == 2 or named[label] != "both" else "" for label in labels]


def _by_age(table: Table, parts: dict[str, _Counts]) -> list[ByAge]:
    """Sexes that have only codes are added, as which is which is not known."""
    found = {}
    for sex, pairs in parts.items():
        groups, values = zip(*sorted(pairs, key=lambda pair: pair[0].low), strict=True)
        with table.at():
            found[sex] = ByAge(group_edges(list(groups), open_ended=True), np.array(values))
    if found.keys() == {"female", "male"}:
        return [found["female"], found["male"]]
    first, *others = found.values()
    if any(not np.array_equal(other.edges, first.edges) for other in others):
        raise table.error("the sexes have different age groups")
    return [ByAge(first.edges, first.values + sum(other.values for other in others))]


def _read_births(found: RegionFile, rows: _Rows, columns: list[Column], start: int) -> None:
    """Months are added up, in the nearest year that has all twelve."""
    table, cells = rows.table, defaultdict[int | None, dict[int, list[float]]](dict)
    for column in columns:
        rows.check_once(table, list(zip(rows.regions, rows.years, rows.months, strict=True)))
        table.find(BIRTHS, [c.place for c in columns if c.year == column.year])
        for row, value in enumerate(rows.counts(column, _own_factor(table, column))):
            if not np.isnan(value) and rows.regions[row] != NATION:
                year = rows.years[row] or column.year
                cells[year].setdefault(rows.regions[row], []).append(value)
    parts = 12 if len(set(rows.months)) > 1 else 1
    whole = {y for y, by_region in cells.items() if {*map(len, by_region.values())} == {parts}}
    if cells and not whole:
        raise table.error("no year has the births of all twelve months", "Give births a year.")
    if whole:
        year = _nearest(whole, start)
        found.births = {region: (sum(values), year) for region, values in cells[year].items()}


def _own_factor(table: Table, column: Column) -> float | None:
    """--unit is meant for the population."""
    return None if table.reading.unit else stated_factor(table, [column.place])


def _read_coverage(found: RegionFile, rows: _Rows, columns: list[Column]) -> None:
    table = rows.table
    doses, vaccines = table.texts("dose"), table.texts("vaccine")
    kinds, lines = [], []
    for column in (column for column in columns if column.vaccine != OTHER):
        # One column of small figures may not show its unit, where several together do.
        alike = [c.place for c in columns if (c.dose, c.vaccine) == (column.dose, column.vaccine)]
        values = table.shares(alike)[:, alike.index(column.place)]
        for row in np.flatnonzero(~np.isnan(values)):
            if not 0 <= values[row] <= 2:
                raise table.error(
                    f"'{shorten(table.header[column.place])}' is not a coverage from 0 to 100%",
                    "Give a share of the children, not a count of doses.",
                    row,
                )
            dose = next(
                (d for d in map(dose_of, (doses[row], vaccines[row])) if d is not None), None
            )
            subject = Subject(
                column.dose if dose is None else dose,
                rows.years[row] or column.year,
                vaccine_named(vaccines[row]) or column.vaccine,
            )
            if subject.vaccine != OTHER:
                found.coverage.setdefault(subject, {})[rows.regions[row]] = values[row]
                kinds.append((subject, rows.regions[row]))
                lines.append(int(row))
    rows.check_once(table, kinds, lines)
    if others := [f"'{shorten(table.header[c.place])}'" for c in columns if c.vaccine == OTHER]:
        table.account.note(say("{names}: of other vaccines, and not used.", names=listed(others)))
