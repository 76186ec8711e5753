"""A square matrix of contacts, with or without labels around it."""

from __future__ import annotations

from rubella.base.errors import InputError
from rubella.tables import numbers
from rubella.tables.cells import Uncalculated
from rubella.tables.grid import Grid
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import text_of


def read_matrix(grid: Grid, sheet: str, reading: Reading, account: Account) -> Table:
    """Its rows. Where they have labels, those are one more column, the first.

    `above` holds the labels of its columns, if it has any.
    """
    first, last = reading.rows or (1, None)
    filled = [
        (n, cells)
        for n, row in enumerate(grid.sheets[sheet]()[:last], 1)
        if n >= first and (cells := [cell for cell in row if text_of(cell)])
    ]
    rows = [
        (n, cells)
        for n, cells in filled
        if sum(numbers.looks_numeric(c) or isinstance(c, Uncalculated) for c in cells) > 1
    ]
    width = len(rows[-1][1]) if rows else 0
    labelled = bool(rows) and (
        len(rows) == width - 1
        or not (numbers.looks_numeric(rows[-1][1][0]) or isinstance(rows[-1][1][0], Uncalculated))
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
    over = [cells for n, cells in filled if n < lines[0] and len(cells) >= size][-1:]
    header, labels = (
        [str(i + 1) for i in range(width)],
        [text_of(c) for row in over for c in row[-size:]],
    )
    return Table(grid, sheet, header, list(body), list(lines), reading, account, above=labels)
