"""A user's own fertility, population and contacts, in place of the national ones."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.country.population.countries import countries
from rubella.country.population.demography import (
    AGES,
    FIRST_YEAR,
    LAST_YEAR,
    YEARS,
    Demography,
    in_bands,
    spread,
)
from rubella.country.sources.campaigns import sex_named
from rubella.country.sources.country_rows import rows_of
from rubella.country.sources.routine_doses import year_columns
from rubella.tables import numbers
from rubella.tables.ages import OLDEST, Ages, group_ends, parse_ages
from rubella.tables.finding import one_table, sheets
from rubella.tables.grid import Source, read_grid
from rubella.tables.reading import Account, Reading
from rubella.tables.serosurvey import age_groups
from rubella.tables.table import Table
from rubella.tables.words import text_of

_ROLES = ("age", "min_age", "max_age", "year", "code", "country", "sex", "female", "male")


def _country_table(
    source: Source, reading: Reading, account: Account, code: str, role: str
) -> Table:
    whole = one_table(
        sheets(source, reading, account, (*_ROLES, role)), lambda t: t.matching("age")
    )
    if not (table := rows_of(whole, code)).rows:
        raise whole.error(
            f"no row is of {countries()[code]}",
            "Use a file that has it, or choose rows with --where.",
        )
    return table


def _edges(groups: list[Ages], open_ended: bool) -> Array:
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


def _values(table: Table, column: int, whole: bool = False) -> Array:
    values = table.numbers(column, whole=whole)
    for row in np.flatnonzero(~(values >= 0)):
        raise table.error(
            f"'{table.header[column]}' is missing or below zero",
            "Missing is not zero: give a value.",
            row,
        )
    return values


def _by_year(
    table: Table, groups: list[Ages], values: Array, default_year: int, open_ended: bool
) -> dict[int, tuple[Array, Array]]:
    """For each year in the table, the edges of its age groups and their values."""
    years = (
        _values(table, table.need("year"), True)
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
            found[int(year)] = _edges([groups[row] for row in rows], open_ended), values[rows]
    return found


def _through_years(known: dict[int, Array]) -> Array:
    """Straight lines between the years given, and level beyond them."""
    years, values = sorted(known), np.array([known[year] for year in sorted(known)])
    place = np.interp(YEARS, years, np.arange(len(years)))
    below, share = place.astype(int), (place % 1).reshape(-1, *[1] * (values.ndim - 1))
    return values[below] * (1 - share) + values[np.minimum(below + 1, len(years) - 1)] * share


def with_fertility(
    demography: Demography, source: Source, reading: Reading, account: Account, code: str
) -> Demography:
    """The UN's percentages of fertility, or rates, by age: in years across, or in one column."""
    table = _country_table(source, reading, account, code, "fertility")
    across = {
        c: parse_ages(h) for c, h in enumerate(table.header) if re.fullmatch(r"\d\d ?[-–] ?\d\d", h)
    }
    if across and not table.matching("age"):  # the UN's workbook: a row per year, ages across
        table = table.labelled(table.need("year"))
        with table.at():
            edges = _edges(list(across.values()), False)
        rows = zip(
            _values(table, table.need("year")), *(_values(table, c) for c in across), strict=True
        )
        schedules = {int(year): (edges, np.array(values)) for year, *values in rows}
    else:
        table, groups = age_groups(table)
        columns = year_columns(table) or {table.need("fertility"): 2025}
        schedules = {}
        for column, year in columns.items():
            schedules |= _by_year(table, groups, _values(table, column), year, False)
    for edges, values in schedules.values():
        mean = values @ (edges[:-1] + edges[1:]) / 2 / (values.sum() or 1)
        if not 15 <= mean <= 45 or edges[-1] > 60:
            raise table.error(
                "this is not a schedule of births by mother's age", "Give ages from 10 to 55."
            )
    account.note(
        say(
            "Fertility by age was read for {first} to {last}.",
            first=min(schedules),
            last=max(schedules),
        )
    )
    shapes = {
        year: spread(edges, values / values.sum()) for year, (edges, values) in schedules.items()
    }
    return replace(demography, fertility=_through_years(shapes))


def _people_per_unit(table: Table) -> float:
    headers = [table.account.columns.get(role, "") for role in ("population", "female", "male")]
    if re.search("%|percent|persen", " ".join(headers), re.I):
        raise table.error("the population is in per cent", "Give numbers of people.")
    text = " ".join([table.title, *headers]).casefold()
    for pattern, factor in (
        (r"thousand|ribu|(?<![\d.,])['’(]? ?000s?\b", 1e3),
        ("million|juta", 1e6),
    ):
        if re.search(pattern, text):
            table.account.note(
                say("Each unit of the population was read as {factor:,.0f} people.", factor=factor)
            )
            return factor
    return 1.0


def with_population(
    demography: Demography,
    source: Source,
    reading: Reading,
    account: Account,
    code: str,
    start: int,
) -> Demography:
    """The national projection, scaled at each age to the user's counts. Births scale as the youngest."""
    table, groups = age_groups(_country_table(source, reading, account, code, "population"))
    # In thousands, 1.450 may be either; only plain counts are sure to be whole.
    whole = not re.search(
        "thousand|ribu|000|million|juta", " ".join([table.title, *table.header]), re.I
    )
    if table.matching("female") and table.matching("male"):
        parts = [
            (table, groups, _values(table, table.need(sex), whole)) for sex in ("female", "male")
        ]
    else:
        counts, sexes = (
            _values(table, table.need("population"), whole),
            np.array([sex_named(t) for t in table.texts("sex")]),
        )
        picks = (
            [sexes == "female", sexes == "male"]
            if {"female", "male"} <= set(sexes)
            else [sexes == "both"]
        )
        if not picks[0].any():
            raise table.error("only one sex is given", "Give both, or the total.")
        parts = [
            (table.only(p), [g for g, kept in zip(groups, p, strict=True) if kept], counts[p])
            for p in picks
        ]
    ratios, sizes, factor = [], dict[int, float](), _people_per_unit(table)
    for sex, part in enumerate(parts):
        known = {}
        for year, (edges, counts) in _by_year(*part, start, True).items():
            if (
                edges[0]
                or edges[-2] < 45
                or (counts.min() <= 0 and counts[edges[:-1] < 75].min() <= 0)
            ):
                raise table.error(
                    "the population must cover every age from 0, with its last group at 45 or over"
                )
            counts = counts * factor
            national = demography.people[
                year - FIRST_YEAR, [sex] if len(parts) == 2 else [0, 1]
            ].sum(axis=0)
            group = np.searchsorted(np.round(edges * 12), np.arange(AGES), side="right") - 1
            counts = np.append(counts[: group[-1]], counts[group[-1] :].sum())
            known[year] = np.maximum(counts / np.bincount(group, national), 1e-12)[group]
            sizes[year] = sizes.get(year, 0.0) + counts.sum()
        ratios.append(_through_years(known))
    scale, last = np.stack(ratios, axis=1), max(sizes)
    account.note(
        say(
            "The population is {people:,.0f} in {year}. Other years follow the national trend at each age.",
            people=sizes[last],
            year=last,
        )
    )
    if sizes[last] < 200_000:
        account.cautions.append(
            say(
                "The population is only {people:,.0f}. If the file is in thousands, say so in its header. Chance matters in so small a place, and this model has none.",
                people=sizes[last],
            )
        )
    people = demography.people * scale
    young = people[..., :60].sum(axis=(1, 2)) / demography.people[..., :60].sum(axis=(1, 2))
    return replace(demography, people=people, births=demography.births * young)


def with_contacts(
    demography: Demography, source: Source, reading: Reading, account: Account, start: int
) -> Demography:
    """A square matrix, with a row for each age group of those who report their contacts."""
    grid = read_grid(source)
    sheet = reading.sheet if reading.sheet in grid.sheets else next(iter(grid.sheets))
    rows = [
        (n, row)
        for n, row in enumerate(grid.sheets[sheet](), 1)
        if sum(map(numbers.looks_numeric, row)) > 1
    ]
    rows = [(n, cells) for n, row in rows if (cells := [cell for cell in row if text_of(cell)])]
    width = len(rows[-1][1]) if rows else 0
    labelled = bool(rows) and (
        len(rows) == width - 1
        or not numbers.looks_numeric(rows[-1][1][0])
        or (
            len(rows) == width
            and (len(rows[0][1]) < width or not numbers.looks_numeric(rows[0][1][0]))
        )
    )
    size = width - labelled
    if (
        size < 2
        or not 0 <= len(rows) - size <= 1
        or any(len(cells) != width for _, cells in rows[-size:])
    ):
        raise InputError(
            "this is not a square matrix of contacts",
            "Give a row and a column for each age group, with no blank cell.",
            file=grid.name,
        )
    lines, body = zip(*rows[-size:], strict=True)
    table = Table(
        grid, sheet, [str(i + 1) for i in range(width)], list(body), list(lines), reading, account
    )
    matrix = np.column_stack([_values(table, column) for column in range(labelled, width)])
    groups = table.parsed(0, parse_ages) if labelled else []
    if [g.low for g in groups] in ([], list(range(size)), list(range(1, size + 1))) and size < 45:
        if size != 16:
            raise table.error(
                "the age groups are not named",
                "Put each row's ages, such as 5-9, in the first column.",
            )
        groups = [Ages(5 * i, 5 * i, 1, True) for i in range(16)]
    with table.at():
        edges = _edges(groups, True)
    if edges[0] or not 15 <= edges[-2] < OLDEST or not matrix.any():
        raise table.error(
            "the matrix must start at age 0, have its last group start from 15 to 99, and hold some contacts"
        )
    people = demography.people[start - FIRST_YEAR].sum(axis=0)
    group = np.searchsorted(np.round(edges * 12), np.arange(AGES), side="right") - 1
    overlap = in_bands((group == np.arange(size)[:, None]) * people)  # as [group, band]
    per_band = (
        (overlap / overlap.sum(axis=0)).T @ matrix @ (overlap / overlap.sum(axis=1, keepdims=True))
    )
    account.note(
        say(
            "Contacts were read from {file} for {count} age groups, the last from age {age:g}. Each row is taken to be the contacts of one person of that age.",
            count=size,
            age=edges[-2],
            file=grid.name,
        )
    )
    return replace(demography, contacts=per_band)
