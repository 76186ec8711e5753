"""Find the table in a file: its sheet, its header, and the rows that are only notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, islice
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import say
from rubella.tables import numbers
from rubella.tables.grid import Grid, Shared, Source, read_grid
from rubella.tables.headers import continues, header_line, joined, numbers_the_columns, spread
from rubella.tables.layout import PLAIN, Layout, header_keys, layout_of
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import key, text_of, years_spanned
from rubella.tables.years import year_columns

_HEADER_SEARCH = 60
_NOTE = re.compile(
    r"\s*(\*|(sources?|sumber|notes?|catatan|keterangan|exported|created|last updated)\b(?P<colon>(/\w+| data)? ?:)?)",
    re.I,
)


@dataclass(frozen=True, eq=False)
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

    layouts: Sequence[Layout] = ()
    also: Callable[[Table], bool] | None = None
    """Any other sheets that fit."""
    is_list: bool = False
    """Whether a row may be a name alone."""

    def fits(self, table: Table) -> bool:
        return (
            table.layout is not PLAIN
            or bool(self.also and self.also(table))
            or (self.years_across and len(year_columns(table, periods=True)) > 1)
            or all(any(map(table.matching, group)) for group in self.needs)
        )


def read_table(source: Source, wanted: Wanted, reading: Reading, account: Account) -> Table:
    """The only sheet, or the only one that fits."""
    return only_one(read_tables(source, wanted, reading, account))


def only_one(tables: Sequence[Table]) -> Table:
    if len(tables) > 1:
        raise which_sheet([table.sheet for table in tables], tables[0].grid)
    return tables[0]


def which_sheet(names: Sequence[str], grid: Grid) -> InputError:
    shown = ", ".join(map(shorten, names[:20])) + ", …" * (len(names) > 20)
    return InputError(
        f"more than one sheet could be meant: {shown}", "Choose with --sheet.", file=grid.name
    )


def read_tables(source: Source, wanted: Wanted, reading: Reading, account: Account) -> list[Table]:
    """The only sheet, or those with a wanted name, or else all that fit. There is at least one."""

    def read() -> list[Table]:
        return _fitting(source, wanted, reading, Account())

    tables = source.once((wanted, repr(reading)), read) if isinstance(source, Shared) else read()
    account.include(tables[0].account)
    return [replace(table, account=account) for table in tables]


def _fitting(source: Source, wanted: Wanted, reading: Reading, account: Account) -> list[Table]:
    found = sheets(source, reading, account, wanted.roles, wanted.layouts)
    named = [read for name, read in found.items() if key(name) in wanted.sheet_names]
    if named:
        return [prepared(read(), wanted.is_list) for read in named]
    tables, errors = [], []
    for read in found.values():
        try:
            tables.append(read())
        except EmptySheet as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    if not (fitting := list(filter(wanted.fits, tables)) if len(tables) > 1 else tables):
        raise which_sheet([table.sheet for table in tables], tables[0].grid)
    return [prepared(table, wanted.is_list) for table in fitting]


class EmptySheet(InputError):
    pass


def chosen_sheets(source: Source, reading: Reading, account: Account) -> tuple[Grid, list[str]]:
    """All sheets, or the one that was asked for."""
    grid = read_grid(source)
    account.note(say("{file} is {description}.", file=grid.name, description=grid.description))
    names = list(grid.sheets)
    if reading.sheet is None or names == [""]:
        return grid, names
    numbered = {str(number): name for number, name in enumerate(names, start=1)}
    if (chosen := (numbered | {key(name): name for name in names}).get(key(reading.sheet))) is None:
        raise InputError(
            f"no sheet is named '{shorten(reading.sheet)}'",
            suggest(reading.sheet, names),
            file=grid.name,
        )
    account.found.add("sheet")
    return grid, [reading.sheet if reading.sheet in names else chosen]


def sheets(
    source: Source,
    reading: Reading,
    account: Account,
    roles: Sequence[str],
    layouts: Sequence[Layout] = (),
) -> dict[str, Callable[[], Table]]:
    """Each chosen sheet, to be read on demand. `roles` help to find the header."""
    grid, names = chosen_sheets(source, reading, account)
    return {n: partial(table_in, grid, n, reading, account, roles, layouts) for n in names}


def prepared(table: Table, is_list: bool = False) -> Table:
    """Without notes, repeated headers, and rows that --where rules out."""
    if len(table.header) < 2:
        raise table.error(
            "the table has only one column", "Separate cells with commas, semicolons or tabs."
        )
    if table.sheet:
        table.account.note(say("Sheet {name} was read.", name=table.sheet))
    is_note = [_is_note(row, table, is_list) for row in table.rows]
    footer = _as_text(compress(table.rows, is_note))
    table = table.only((not flag for flag in is_note), say("a note or a repeated header"))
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
    for name in table.reading.columns.values():
        with suppress(InputError):
            table.named(name)
            table.account.found.add(f"column {name}")
    for name, value in table.reading.where.items():
        table.account.found.add(f"where {name}")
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
    return _in_layout(replace(table, footer=footer))


def _in_layout(table: Table) -> Table:
    """With the columns that a publisher's layout works out."""
    if table.layout.publisher:
        table.account.note(say("The layout is that of {name}.", name=table.layout.publisher))
    if not (derived := table.layout.derived):
        return table
    keys, width = header_keys(table.header), len(table.header)
    padded = ([*row, *[""] * width][:width] for row in table.rows)
    return replace(
        table,
        header=[*table.header, *(f"({role})" for role in derived)],
        rows=[
            [*row, *(make(dict(zip(keys, row, strict=True))) for make in derived.values())]
            for row in padded
        ],
        made={role: width + place for place, role in enumerate(derived)},
    )


def _as_text(rows: Iterable[list[Any]]) -> str:
    return "\n".join(
        text[:400] for row in islice(rows, 200) for cell in row if (text := text_of(cell))
    )


def _is_note(row: list[Any], table: Table, is_list: bool) -> bool:
    first = next(cell for cell in row if cell != "")
    if not isinstance(first, str):
        return False
    if first.lstrip().startswith("#"):
        return True
    # Sumber is Indonesian for source, and also a district. A row of data has figures beside it.
    if (mark := _NOTE.match(first)) and (
        mark["colon"]
        or not any(re.match(r"\W*\d", str(c)) and not years_spanned(c) for c in row[1:])
    ):
        return True
    if first.strip() == table.header[0] and list(map(text_of, row)) == table.header[: len(row)]:
        return True
    if is_list:
        return False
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


def table_in(
    grid: Grid,
    sheet: str,
    reading: Reading,
    account: Account,
    roles: Sequence[str],
    layouts: Sequence[Layout] = (),
) -> Table:
    first, last = reading.rows or (1, None)
    rows = grid.sheets[sheet]()[:last]
    lines = [n for n, row in enumerate(rows, 1) if row and any(c != "" and text_of(c) for c in row)]
    if not lines or lines[-1] < first:
        raise EmptySheet("there are no rows to read", file=grid.name)
    before = [n for n in lines if n <= first][-_HEADER_SEARCH:] if reading.rows else []
    candidates = {n: rows[n - 1] for n in before or lines[:_HEADER_SEARCH]}
    line = header_line(candidates, reading, roles, layouts, first if before else None)
    body, above = [n for n in lines if n > line and n >= first], list[str]()
    if not line:
        header = [str(n + 1) for n in range(max(len(rows[n - 1]) for n in body[:100]))]
        return Table(grid, sheet, header, [rows[n - 1] for n in body], body, reading, account)
    header = list(map(text_of, rows[line - 1]))
    layout = layout_of(header, layouts)
    over = rows[line - 2] if line > 1 else []
    if layout is PLAIN and any(map(text_of, over[1:])):
        above = spread(["", *over[1:]], len(header))
        if len(over) == len(header) and sum(c != "" for c in over) > 1:
            is_spanned = bool(body) and continues(header, rows[body[0] - 1])
            filled = [name or text_of(cell) for name, cell in zip(header, over, strict=True)]
            header = [filled[0], *header[1:]] if is_spanned else filled
    while layout is PLAIN and body and continues(header, rows[body[0] - 1]):
        header = joined(header, rows[body.pop(0) - 1])
    if body and numbers_the_columns(rows[body[0] - 1]):
        body.pop(0)
    if (
        grid.separator in (" ", "\t")
        and body
        and all(
            len(rows[n - 1]) == len(header) + 1 and rows[n - 1][0] == str(i)
            for i, n in enumerate(body[:20], 1)
        )
    ):
        header.insert(0, "")  # R's write.table gives its row names no header
    title = _as_text(rows[n - 1] for n in lines[:_HEADER_SEARCH] if n < line)
    cells = [rows[n - 1] for n in body]
    head = max(n for n in lines if n == line or first <= n < (body or [len(rows) + 1])[0])
    return Table(
        grid, sheet, header, cells, body, reading, account, title, above, head=head, layout=layout
    )
