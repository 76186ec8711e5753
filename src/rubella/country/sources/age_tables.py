"""What tables of population, fertility and contacts share: age groups that follow each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR, YEARS
from rubella.country.sources.country_rows import needed_rows, with_years
from rubella.country.sources.publishers import un_wpp
from rubella.tables.ages import OLDEST, Ages, age_columns, age_groups, group_ends
from rubella.tables.finding import Wanted, only_one, read_tables
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import sex_named, text_of
from rubella.tables.years import note_spans, year_column, year_of, years_named

_WANTED = Wanted(
    ("age", "min_age", "max_age", "year", "code", "country", "sex", "female", "male", "population", "fertility"),
    [["age", "min_age"]],
    sheet_names=un_wpp.SHEETS,
    layouts=un_wpp.LAYOUTS,
    also=lambda table: len(age_columns(table)) > 2,
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class ByAge:
    edges: Array
    values: Array


Schedules = dict[tuple[float | None, str], ByAge]
"""By year and sex. The year is None where neither a row nor a header gives it."""


def country_tables(source: Source, reading: Reading, account: Account, code: str) -> list[Table]:
    """One, or the UN's two of the past and the future."""
    tables = read_tables(source, _WANTED, reading, account)
    tables = tables if all(t.layout is un_wpp.WORKBOOK for t in tables) else [only_one(tables)]
    return [needed_rows(table, code) for table in tables]


def group_edges(groups: list[Ages], open_ended: bool) -> Array:
    """The edges of groups that must follow each other. Single ages are where their groups start."""
    starts = [group.low for group in groups]
    ends = group_ends(groups)
    if starts[:2] == [0, 1] and groups[0].high == 1:  # infants as '0 to 1', before '1 to 4'
        ends[0] = 1
    if all(group.is_point for group in groups[:-1]) and len(set(starts)) == len(groups) > 1:
        ends = [*starts[1:], max(ends[-1], 2 * starts[-1] - starts[-2])]
    if not np.allclose(starts[1:], ends[:-1]):
        at = ends[int(np.argmax(~np.isclose(starts[1:], ends[:-1])))]
        raise InputError(
            f"the age groups overlap or leave a gap at age {at:g}",
            "Give each age once, or choose rows with --where COLUMN=VALUE.",
        )
    return np.array([*starts, max(OLDEST, ends[-1], starts[-1] + 1) if open_ended else ends[-1]])


def amounts(table: Table, column: int, whole: bool = False) -> Array:
    values = table.numbers(column, whole=whole)
    for row in np.flatnonzero(~(values >= 0)):
        raise table.error(
            f"'{table.header[column]}' is missing or below zero",
            "Missing is not zero: give a value.",
            row,
        )
    return values


def heading_year(table: Table, column: int) -> float | None:
    if (year := year_of(table.header[column], periods=True)) is not None:
        return year
    named = years_named(table.header[column]) or years_named(table.heading(column))
    return named.pop() if len(named) == 1 else None


def read_schedules(
    table: Table, sexes_of: Callable[[Table], dict[int, str]], *, whole: bool, open_ended: bool
) -> Schedules:
    """With the ages down or across. `sexes_of` finds the columns of values beside ages that are down."""
    across = {} if table.matching("age") or table.matching("min_age") else age_columns(table)
    years: list[float | None] = [None] * len(table.rows)
    if not across:
        table = age_groups(table)[0]  # its totals have no year
    if year_column(table) is not None:
        table, dated = with_years(table, periods=True)
        years = list(map(float, dated))
    groups = [] if across else age_groups(table)[1]
    columns = dict.fromkeys(across, "both") if across else sexes_of(table)
    labels = (
        table.texts("sex") if table.matching("sex") or not across else map(text_of, table.cells(0))
    )
    sexes, cells = list(map(sex_named, labels)), defaultdict(list)
    note_spans(table, [table.header[column] for column in columns if column not in across])
    for column, sex in columns.items():
        year = None if across else heading_year(table, column)
        if year and not FIRST_YEAR <= year <= LAST_YEAR:
            raise table.error(
                f"the year {year:g} is out of range", f"Give {FIRST_YEAR} to {LAST_YEAR}."
            )
        for row, value in enumerate(amounts(table, column, whole)):
            place = years[row] or year, sexes[row] if sex == "both" else sex
            cells[place].append((across[column] if across else groups[row], value))
    found = {}
    for place, pairs in cells.items():
        ages, values = zip(*sorted(pairs, key=lambda pair: pair[0].low), strict=True)
        with table.at():
            found[place] = ByAge(group_edges(list(ages), open_ended), np.array(values))
    return found


def through_years(known: dict[float, Array]) -> Array:
    """Straight lines between the years given, and level beyond them."""
    years, values = sorted(known), np.array([known[year] for year in sorted(known)])
    place = np.interp(YEARS, years, np.arange(len(years)))
    below, share = place.astype(int), (place % 1).reshape(-1, *[1] * (values.ndim - 1))
    return values[below] * (1 - share) + values[np.minimum(below + 1, len(years) - 1)] * share
