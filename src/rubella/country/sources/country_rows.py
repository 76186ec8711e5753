"""The rows of a table that belong to one country, and their years."""

from __future__ import annotations

import numpy as np

from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.country.population.countries import code_of
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR
from rubella.tables.dates import dates, looks_like_date
from rubella.tables.table import Table
from rubella.tables.words import text_of


def rows_of(table: Table, code: str) -> Table:
    """All rows if the table names no country, or if --where has already chosen."""
    # A column called 'code' may hold the UN's numbers, and the names then decide.
    lettered = [
        c for c in table.matching("code") if any(text_of(x).isalpha() for x in table.cells(c)[:50])
    ]
    columns = lettered or table.matching("country")
    if not columns or columns[0] in map(table.named, table.reading.where):
        return table
    table = table.without_blanks(columns[0])
    cells = list(map(text_of, table.cells(columns[0])))
    is_mine = {
        c: c.upper() == code if lettered and len(c) == 3 else code_of(c) == code for c in set(cells)
    }
    kept = table.only(is_mine[cell] for cell in cells)
    if others := len(table.rows) - len(kept.rows):
        table.account.note(
            say("{count:,} rows are of other places ({file}).", count=others, file=table.place)
        )
    return kept


def with_years(table: Table) -> tuple[Table, Array]:
    dated = [
        r
        for r in ("date", "month")
        for c in table.matching(r)
        if r == "date" or any(map(looks_like_date, table.cells(c)))
    ]
    by_date = not table.matching("year") and bool(dated)
    table = table.labelled(column := table.need(dated[0] if by_date else "year"))
    years = (
        np.array([day.year for day in dates(table, column)])
        if by_date
        else table.numbers(column, whole=True)
    )
    for row in np.flatnonzero((years < FIRST_YEAR) | (years > LAST_YEAR) | (years % 1 > 0)):
        raise table.error(
            f"the year {years[row]:g} is out of range",
            f"Give {FIRST_YEAR} to {LAST_YEAR}, with four digits.",
            row,
        )
    return table, years
