"""A square matrix of contacts, with or without labels around it."""

from __future__ import annotations

from rubella.base.errors import InputError
from rubella.tables import numbers
from rubella.tables.grid import Source, read_grid
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import text_of


def read_matrix(source: Source, reading: Reading, account: Account) -> Table:
    """Its rows. Where they have labels, those are one more column, the first."""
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
    return Table(
        grid, sheet, [str(i + 1) for i in range(width)], list(body), list(lines), reading, account
    )
