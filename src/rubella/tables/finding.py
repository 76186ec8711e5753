"""Find the table in a file: its sheet, its header, and the rows that are only notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, zip_longest
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import say
from rubella.tables import numbers
from rubella.tables.grid import Grid, Source, read_grid
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import key, names_role, text_of
from rubella.tables.years import year_columns

_HEADER_SEARCH = 60


@dataclass(frozen=True)
class Wanted:
    """What a reader looks for in a file."""

    roles: Sequence[str]
    """These help to find the header."""
    needs: Sequence[Sequence[str]]
    """Among several sheets, one fits if it has a column for some role in each of these groups."""
    years_across: bool = False
    """A sheet with years for headers fits too."""
    sheet_names: Sequence[str] = ()
    """Sheets with these names are taken in place of all others."""

    def fits(self, table: Table) -> bool:
        return (self.years_across and len(year_columns(table)) > 1) or all(
            any(map(table.matching, group)) for group in self.needs
        )


def read_table(source: Source, wanted: Wanted, reading: Reading, account: Account) -> Table:
    """The only sheet, or the only one that fits."""
    tables, errors = [], []
    for read in sheets(source, reading, account, wanted.roles).values():
        try:
            tables.append(read())
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    fitting = list(filter(wanted.fits, tables)) if len(tables) > 1 else tables
    if len(fitting) != 1:
        names = ", ".join(shorten(table.sheet) for table in fitting or tables)
        raise InputError(
            f"more than one sheet could be meant: {names}",
            "Choose with --sheet.",
            file=tables[0].grid.name,
        )
    return prepared(fitting[0])


def read_tables(source: Source, wanted: Wanted, reading: Reading, account: Account) -> list[Table]:
    """The only sheet, or those with a wanted name, or else all that fit, which may be none."""
    found = sheets(source, reading, account, wanted.roles)
    named = [read for name, read in found.items() if key(name) in wanted.sheet_names]
    if named or len(found) == 1:
        return [prepared(read()) for read in named or found.values()]
    tables = []
    for read in found.values():
        with suppress(InputError):  # such as an empty sheet
            if wanted.fits(table := read()):
                tables.append(table)
    return list(map(prepared, tables))


def sheets(
    source: Source, reading: Reading, account: Account, roles: Sequence[str]
) -> dict[str, Callable[[], Table]]:
    """Each sheet, or the chosen one, to be read on demand. `roles` help to find the header."""
    grid = read_grid(source)
    account.note(say("{file} is {description}.", file=grid.name, description=grid.description))
    names = list(grid.sheets)
    if reading.sheet is not None and names != [""]:
        numbered = {str(number): name for number, name in enumerate(names, start=1)}
        chosen = (numbered | {key(name): name for name in names}).get(key(reading.sheet))
        if chosen is None:
            raise InputError(
                f"no sheet is named '{shorten(reading.sheet)}'",
                suggest(reading.sheet, names),
                file=grid.name,
            )
        names = [chosen]
    return {n: lambda n=n: _table(grid, n, reading, account, roles) for n in names}  # type: ignore[misc]


def prepared(table: Table) -> Table:
    """Without notes, repeated headers, and rows that --where rules out."""
    if len(table.header) < 2:
        raise table.error(
            "the table has only one column", "Separate cells with commas, semicolons or tabs."
        )
    if table.sheet:
        table.account.note(say("Sheet {name} was read.", name=table.sheet))
    table = table.only(
        (not _is_note(row, table) for row in table.rows), say("a note or a repeated header")
    )
    for row, cells in enumerate(table.rows):
        if table.grid.separator and any(map(text_of, cells[len(table.header) :])):
            raise table.error(
                "this row has more cells than the header",
                "Put quotes around any cell that holds the separator, or choose rows with --rows.",
                row,
            )
        if table.grid.separator == " " and len(cells) < len(table.header):
            raise table.error(
                "this row has fewer cells than the header", "Write NA for a missing value.", row
            )
    for name, value in table.reading.where.items():
        cells, wanted = table.cells(table.named(name)), key(value)
        table, before = table.only(k == wanted for k in map(key, cells)), table
        if not table.rows:
            choices = sorted({shorten(text_of(cell)) for cell in set(cells)})
            raise before.error(
                f"no row has {shorten(name)} = '{shorten(value)}'", suggest(value, choices)
            )
        table.account.note(
            say("Only rows with {name} = {value} were kept.", name=name, value=value)
        )
    if not table.rows:
        raise table.error("the table has no rows")
    return table


def _is_note(row: list[Any], table: Table) -> bool:
    first = next(cell for cell in row if cell != "")
    if not isinstance(first, str):
        return False
    if re.match(r"\s*(#|\*|(sources?|sumber|notes?|catatan|keterangan|exported)\b)", first, re.I):
        return True
    if first.strip() == table.header[0] and list(map(text_of, row)) == table.header[: len(row)]:
        return True
    if (
        first.lstrip()[:1].isalpha()
        and table.grid.separator == " "
        and len(row) != len(table.header)
    ):
        return not any(map(numbers.looks_numeric, row[1:-1]))
    return (
        first.lstrip()[:1].isalpha()
        and not any(re.match(r"\W*\d", str(c)) for c in row)
        and (sum(not numbers.is_missing(cell) for cell in row) <= max(1, len(table.header) // 3))
    )


def _table(
    grid: Grid, sheet: str, reading: Reading, account: Account, roles: Sequence[str]
) -> Table:
    first, last = reading.rows or (1, None)
    rows = grid.sheets[sheet]()[:last]
    lines = [n for n, row in enumerate(rows, start=1) if any(c != "" and text_of(c) for c in row)]
    if not lines or lines[-1] < first:
        raise InputError("there are no rows to read", file=grid.name)
    above = [n for n in lines if n <= first][-_HEADER_SEARCH:] if reading.rows else []
    candidates = above or lines[:_HEADER_SEARCH]
    line = _header_line(
        {n: rows[n - 1] for n in candidates}, reading, roles, first if above else None
    )
    body = [n for n in lines if n > line and n >= first]
    if line:
        header = list(map(text_of, rows[line - 1]))
        if body and _is_second_header(header, rows[body[0] - 1]):
            header = _joined(header, list(map(text_of, rows[body.pop(0) - 1])))
        elif (
            line > 1
            and len(over := rows[line - 2]) == len(header)
            and sum(c != "" for c in over) > 1
        ):
            header = [name or text_of(cell) for name, cell in zip(header, over, strict=True)]
        if (
            grid.separator in (" ", "\t")
            and body
            and all(
                len(rows[n - 1]) == len(header) + 1 and rows[n - 1][0] == str(i)
                for i, n in enumerate(body[:20], 1)
            )
        ):
            header.insert(0, "")  # R's write.table gives its row names no header
    else:
        header = [str(n + 1) for n in range(max(len(rows[n - 1]) for n in body[:100]))]
    title = " ".join(
        text_of(cell) for n in lines[:_HEADER_SEARCH] if n < line for cell in rows[n - 1]
    )
    return Table(grid, sheet, header, [rows[n - 1] for n in body], body, reading, account, title)


def _is_second_header(header: list[str], row: list[Any]) -> bool:
    """Words under a header that spans several columns."""
    is_words = all(isinstance(cell, str) and not re.match(r"\W*\d", cell) for cell in row)
    return is_words and any(
        not name and cell for name, cell in zip(header[1:], row[1:], strict=False)
    )


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    spanning: Iterable[str] = accumulate(upper, lambda before, name: name or before)
    return [
        a if a == b else f"{a} {b}".strip() for a, b in zip_longest(spanning, lower, fillvalue="")
    ]


def _header_line(
    rows: Mapping[int, list[Any]], reading: Reading, roles: Sequence[str], given: int | None
) -> int:
    """The row with most known headers, or else the last row of words before the numbers, or 0."""
    named = {
        key(name) for name in (*reading.columns.values(), *reading.where) if not name.isdecimal()
    }
    scores = {}
    for line, row in rows.items():
        keys = [key(cell) for cell in row[:400] if cell != ""]
        known = {k for k in keys if k in named or any(names_role(k, role) for role in roles)}
        if known and len(keys) > 1:
            scores[line] = (line == given, len(known), len(keys))
    if scores:
        return max(scores, key=lambda line: scores[line])
    line = 0
    for number, row in rows.items():
        filled = [cell for cell in row if cell != ""]
        if len(filled) > 1 and any(map(numbers.looks_numeric, filled)):
            break
        line = number
    return line
