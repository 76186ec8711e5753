"""What tables of population, fertility and contacts share: age groups that follow each other."""

from __future__ import annotations

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.country.population.countries import countries
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR, YEARS
from rubella.country.sources.country_rows import rows_of
from rubella.tables.ages import OLDEST, Ages, group_ends
from rubella.tables.finding import Wanted, read_table
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table

_ROLES = ("age", "min_age", "max_age", "year", "code", "country", "sex", "female", "male")


def country_table(
    source: Source, reading: Reading, account: Account, code: str, role: str
) -> Table:
    whole = read_table(source, Wanted((*_ROLES, role), [["age"]]), reading, account)
    if not (table := rows_of(whole, code)).rows:
        raise whole.error(
            f"no row is of {countries()[code]}",
            "Use a file that has it, or choose rows with --where.",
        )
    return table


def group_edges(groups: list[Ages], open_ended: bool) -> Array:
    """The edges of groups that must follow each other. Single ages are where their groups start."""
    starts = [group.low for group in groups]
    ends = group_ends(groups)
    if all(group.is_point for group in groups[:-1]) and len(groups) > 1:
        ends = [*starts[1:], max(ends[-1], 2 * starts[-1] - starts[-2])]
    if not np.allclose(starts[1:], ends[:-1]):
        at = ends[int(np.argmax(~np.isclose(starts[1:], ends[:-1])))]
        raise InputError(
            f"the age groups overlap or leave a gap at age {at:g}", "Give each age once."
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


def groups_by_year(
    table: Table, groups: list[Ages], values: Array, default_year: int, open_ended: bool
) -> dict[int, tuple[Array, Array]]:
    """For each year in the table, the edges of its age groups and their values."""
    years = (
        amounts(table, table.need("year"), True)
        if table.matching("year")
        else np.full(len(groups), default_year)
    )
    found = {}
    for year in np.unique(years):
        rows = sorted(np.flatnonzero(years == year), key=lambda row: groups[row].low)
        if not FIRST_YEAR <= year <= LAST_YEAR:
            raise table.error(
                f"the year {year:g} is out of range", f"Give {FIRST_YEAR} to {LAST_YEAR}.", rows[0]
            )
        with table.at():
            found[int(year)] = group_edges([groups[row] for row in rows], open_ended), values[rows]
    return found


def through_years(known: dict[int, Array]) -> Array:
    """Straight lines between the years given, and level beyond them."""
    years, values = sorted(known), np.array([known[year] for year in sorted(known)])
    place = np.interp(YEARS, years, np.arange(len(years)))
    below, share = place.astype(int), (place % 1).reshape(-1, *[1] * (values.ndim - 1))
    return values[below] * (1 - share) + values[np.minimum(below + 1, len(years) - 1)] * share
