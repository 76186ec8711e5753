"""A user's own contact matrix, in place of the national one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.country.population.countries import code_of, countries
from rubella.country.population.demography import AGES, FIRST_YEAR, Demography, in_bands
from rubella.country.sources.age_tables import amounts, group_edges
from rubella.country.sources.country_rows import needed_rows
from rubella.country.sources.publishers import prem
from rubella.tables.ages import OLDEST, Ages, parse_ages
from rubella.tables.finding import (
    EmptySheet,
    Wanted,
    chosen_sheets,
    read_table,
    table_in,
    which_sheet,
)
from rubella.tables.grid import Grid, Shared, Source
from rubella.tables.matrix import read_matrix
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table

_ROLES = ("contactor", "contactee", "contacts")
_LONG = Wanted((*_ROLES, "code", "country"), [[role] for role in _ROLES], layouts=[prem.LAYOUT])
_SINGLE_YEARS = 45  # with so many rows, each is a year of age


def with_contacts(
    demography: Demography,
    source: Source,
    reading: Reading,
    account: Account,
    code: str,
    start: int,
) -> Demography:
    """Each row of the matrix holds the contacts of one person of its age group."""
    grid, names = chosen_sheets(source, reading, account)
    sheet = _sheet(grid, names, code, account)
    with suppress(EmptySheet):
        head = replace(
            grid,
            sheets={
                sheet: lambda: grid.sheets[sheet]()[: reading.rows[0] + 60 if reading.rows else 60]
            },
        )
        if _LONG.fits(table_in(head, sheet, reading, Account(), _LONG.roles, _LONG.layouts)):
            chosen = replace(reading, sheet=sheet or None)
            table = needed_rows(
                read_table(source if isinstance(source, Shared) else grid, _LONG, chosen, account),
                code,
            )
            return _with_matrix(demography, table, *_from_pairs(table), start)
    table = read_matrix(grid, sheet, reading, account)
    if sheet:
        account.note(say("Sheet {name} was read.", name=sheet))
    return _with_matrix(demography, table, *_from_square(table), start)


def _sheet(grid: Grid, names: list[str], code: str, account: Account) -> str:
    """Prem and others have a sheet for each country."""
    places = {name: code_of(name) for name in names if len(name) > 3 or name.isupper()}
    if mine := [name for name, place in places.items() if place == code]:
        names = mine
    elif len(names) == 1 and (other := places.get(names[0])):
        account.cautions.append(
            say(
                "The contacts are those of {country}, by the name of their sheet.",
                country=countries()[other],
            )
        )
    elif any(places.values()):
        raise InputError(
            f"no sheet is of {countries()[code]}",
            "Use a file that has it, or choose with --sheet.",
            file=grid.name,
        )
    elif len(names) > 1:
        names = [name for name in names if _holds_a_matrix(grid, name)] or names
    if len(names) > 1:
        raise which_sheet(names, grid)
    return names[0]


def _holds_a_matrix(grid: Grid, sheet: str) -> bool:
    with suppress(InputError):
        return bool(read_matrix(grid, sheet, Reading(), Account()))
    return False


def _from_pairs(table: Table) -> tuple[list[Ages], Array]:
    """A row for each pair of age groups."""
    own, met = (table.parsed(table.need(role), parse_ages) for role in _ROLES[:2])
    groups = sorted({*own, *met}, key=lambda ages: ages.low)
    place, matrix = {ages: i for i, ages in enumerate(groups)}, np.full((len(groups),) * 2, np.nan)
    for row, value in enumerate(amounts(table, table.need("contacts"))):
        if np.isfinite(matrix[pair := (place[own[row]], place[met[row]])]):
            raise table.error(
                "this pair of ages is given twice, so the file holds more than one matrix",
                "Choose one with --where COLUMN=VALUE.",
                row,
            )
        matrix[pair] = value
    for i, j in np.argwhere(np.isnan(matrix)):
        raise table.error(
            f"no row gives the contacts of age {groups[i].low:g} with age {groups[j].low:g}"
        )
    return groups, matrix


def _from_square(table: Table) -> tuple[list[Ages], Array]:
    size, width = len(table.rows), len(table.header)
    matrix = np.column_stack([amounts(table, column) for column in range(width - size, width)])
    counting = (list(range(size)), list(range(1, size + 1)))
    labels = [table.parsed(0, parse_ages)] if width > size else []
    with suppress(InputError):
        labels += [list(map(parse_ages, table.above))] if table.above else []
    named = [groups for groups in labels if [g.low for g in groups] not in counting]
    if len(named) == 2 and [g.low for g in named[0]] != [g.low for g in named[1]]:
        raise table.error(
            f"the columns, from '{shorten(table.above[0])}', do not have the ages of the rows"
        )
    if named:
        return named[0], matrix
    if size != 16 and size < _SINGLE_YEARS:
        raise table.error(
            "the age groups are not named", "Put each row's ages, such as 5-9, in the first column."
        )
    step = 5 if size == 16 else 1
    if step == 1 and not any(groups[0].low == 0 for groups in labels):
        table.account.remarks.append(
            say(
                "The contacts name no ages, and were read as single years from 0 to {last}.",
                last=size - 1,
            )
        )
    return [Ages(step * i, step * i, 1, True) for i in range(size)], matrix


def _with_matrix(
    demography: Demography, table: Table, groups: list[Ages], matrix: Array, start: int
) -> Demography:
    kept = sum(group.low < OLDEST for group in groups)
    with table.at():
        edges = group_edges(groups[:kept] or groups, True)
    matrix, size = matrix[:kept, :kept], kept
    if edges[0] or edges[-2] < 15 or not matrix.any():
        raise table.error(
            "the matrix must start at age 0, have its last group start from 15 to 99, and hold some contacts"
        )
    people = demography.people[start - FIRST_YEAR].sum(axis=0)
    group = np.searchsorted(np.round(edges * 12), np.arange(AGES), side="right") - 1
    overlap = in_bands((group == np.arange(size)[:, None]) * people)  # as [group, band]
    table.account.cautions += _doubts(matrix, overlap.sum(axis=1))
    per_band = (
        (overlap / overlap.sum(axis=0)).T @ matrix @ (overlap / overlap.sum(axis=1, keepdims=True))
    )
    table.account.note(
        say(
            "Contacts were read from {file} for {count} age groups, the last from age {age:g}. Each row is taken to be the contacts of one person of that age.",
            count=size,
            age=edges[-2],
            file=table.grid.name,
        )
    )
    return replace(demography, contacts=per_band)


def _imbalance(totals: Array) -> float:
    """The share of all contacts that the other party does not have."""
    return float(np.abs(totals - totals.T).sum() / 2 / totals.sum())


def _doubts(matrix: Array, people: Array) -> Iterator[str]:
    """The young meet the old as often, in total, as the old meet the young.

    Published matrices are 7 to 30% out of balance with today's populations.
    """
    given, turned = (_imbalance(people[:, None] * m) for m in (matrix, matrix.T))
    daily = float(people @ matrix.sum(axis=1) / people.sum())
    if _imbalance(matrix) < 0.005 and given > 0.03:
        yield say(
            "The contact matrix is symmetric, and a person's contacts come to {daily:.2g}. It may hold rates for each pair of people, "
            "or totals. Each row must be the contacts of one person, or the results are wrong.",
            daily=daily,
        )
    elif given > 1.8 * turned + 0.02:
        yield say(
            "The contact matrix is probably transposed: {given:.0%} of its contacts are not reciprocal, and {turned:.0%} when rows and columns "
            "are swapped. Each row must be the contacts of one person, or the results are wrong.",
            given=given,
            turned=turned,
        )
    elif given > 0.35:
        yield say(
            "{given:.0%} of the matrix's contacts are not reciprocal in this population. Check that it is for this country, with a row for each person's contacts.",
            given=given,
        )
    elif not 0.05 < daily < 20_000:
        yield say(
            "A person's contacts come to {daily:.2g}. Check that each row is the contacts of one person.",
            daily=daily,
        )
