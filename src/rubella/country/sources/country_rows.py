"""The rows of a table that belong to one country, and their years."""

from __future__ import annotations

from difflib import get_close_matches

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten
from rubella.base.messages import listed, say
from rubella.country.population.countries import code_of, countries
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR
from rubella.tables.dates import dates, looks_like_date
from rubella.tables.layout import place_of
from rubella.tables.numbers import is_missing
from rubella.tables.table import Table
from rubella.tables.words import key, text_of
from rubella.tables.years import year_column, years_in


def place_columns(table: Table) -> list[int]:
    """Where the countries are named, with codes before names. Any other place stands in for them."""

    def known(column: int) -> float:
        cells = {text_of(cell) for cell in set(table.cells(column))} - {""}
        return sum(bool(code_of(cell)) for cell in cells) / max(len(cells), 1)

    def is_words(column: int) -> bool:
        cells = [cell for cell in table.cells(column)[:20] if cell != ""]
        return bool(cells) and all(
            isinstance(c, str) and c[:1].isalpha() and len(c) > 3 for c in cells
        )

    # A column called 'code' may hold the UN's numbers, and the names then decide.
    codes, names = (
        table.matching("code"),
        sorted(table.matching("country"), key=known, reverse=True),
    )
    lettered = [c for c in codes if any(text_of(x).isalpha() for x in table.cells(c)[:50])]
    found = [*[c for c in codes if known(c)][:1], *names[:1]] or lettered[:1]
    return found or [c for c in range(len(table.header))[:4] if is_words(c) and known(c) > 0.7][:1]


def places(table: Table) -> list[str | None] | None:
    """Each row's country. It is blank where the row names no place, and None for other places."""
    if not (columns := place_columns(table)):
        return None
    texts = table.parsed(columns[0], text_of)
    # NA is Namibia only among other codes of two letters.
    is_short = all(len(text) <= 2 for text in set(texts))
    by_text = {
        t: "" if is_missing(t) and not (is_short and t == "NA") else code_of(t) for t in set(texts)
    }
    found = [by_text[text] for text in texts]
    if len(columns) == 1 or "" not in by_text.values():
        return found
    # The UN's regions have no code, and one of them is called Micronesia.
    coded, names = set(found), table.parsed(columns[1], text_of)
    by_name = {n: n and (None if code_of(n) in coded else code_of(n)) for n in set(names)}
    return [by_name[name] if code == "" else code for code, name in zip(found, names, strict=True)]


def rows_of(table: Table, code: str) -> Table:
    """All rows if the table names no country, or if --where has chosen a place within one."""
    if (found := places(table)) is None:
        return table
    columns = place_columns(table)
    if not any(found) and set(columns) & set(map(table.named, table.reading.where)):
        return table
    if blank := found.count(""):
        table.only((place != "" for place in found), say("no place is named"))
        table.account.cautions.append(
            say(
                "Rows with a blank '{name}' were left out: {count}. If a blank means 'as above', fill it in.",
                name=table.header[columns[-1]],
                count=blank,
            )
        )
    kept = table.only(place == code for place in found)
    if others := len(table.rows) - len(kept.rows) - blank:
        table.account.note(
            say("{count:,} rows are of other places ({file}).", count=others, file=table.place)
        )
    if (
        kept.rows
        and len(columns) == 1
        and (near := _near(table.only(p is None for p in found), code))
    ):
        table.account.cautions.append(
            say(
                "Rows of {names} were left out as another place. If that is {country}, correct the name.",
                names=listed(f"'{shorten(name)}'" for name in near),
                country=countries()[code],
            )
        )
    return kept


def _near(table: Table, code: str) -> list[str]:
    cells = (cell for column in place_columns(table)[-1:] for cell in table.cells(column))
    names = {key(cell): text_of(cell) for cell in cells}
    return [names[k] for k in get_close_matches(key(countries()[code]), names, cutoff=0.8)]


def no_rows(table: Table, code: str) -> InputError:
    remedy = "Use a file that has it, or choose rows with --where."
    if near := [name for name in _near(table, code) if not code_of(name)]:
        header = table.header[place_columns(table)[-1]]
        remedy = (
            f"If it is '{shorten(near[0])}', give --where \"{shorten(header)}={shorten(near[0])}\"."
        )
    return table.error(f"no row is of {countries()[code]}", remedy)


def needed_rows(table: Table, code: str) -> Table:
    if not (kept := rows_of(table, code)).rows:
        raise no_rows(table, code)
    return preferred(kept)


def preferred(table: Table) -> Table:
    """Where a publisher mixes versions of a figure, the usual one."""
    for header, usual in table.layout.prefer.items():
        if (column := place_of(header, table.header)) is not None:
            is_usual = [key(cell) in usual for cell in table.cells(column)]
            if any(is_usual) and not all(is_usual):
                table = table.only(is_usual)
                table.account.note(
                    say(
                        "Only rows with {name} = {value} were kept.",
                        name=table.header[column],
                        value=text_of(table.cells(column)[0]),
                    )
                )
    return table


def with_years(table: Table, periods: bool = False) -> tuple[Table, Array]:
    dated = [
        c
        for role in ("date", "month", "period", "time")
        for c in table.matching(role)
        if role == "date" or any(map(looks_like_date, table.cells(c)))
    ]
    column = year_column(table)
    by_date = column is None and bool(dated)
    if column is None:
        column = table.find("date", table.matching("date") or dated[:1])
    column = table.need("year") if column is None else column
    table = table.labelled(column)
    years = (
        np.array([day.year for day in dates(table, column)])
        if by_date
        else years_in(table, column, periods)
    )
    is_part = (years % 1 > 0) & (not periods)
    for row in np.flatnonzero((years < FIRST_YEAR) | (years > LAST_YEAR) | is_part):
        raise table.error(
            f"the year {years[row]:g} is out of range",
            f"Give {FIRST_YEAR} to {LAST_YEAR}, with four digits.",
            row,
        )
    return table, years
