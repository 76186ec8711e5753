"""One table: its header found, its notes and footers set aside, and its columns read by role."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np

from rubella.errors import InputError, shorten, suggest
from rubella.messages import listed, say
from rubella.model.evaluate import Array
from rubella.tables import numbers
from rubella.tables.grid import Grid, Rows, Source, read_grid
from rubella.tables.words import HEADERS, TOTALS, key, names_role, text_of

T = TypeVar("T")
_HEADER_SEARCH = 60
_CHOICES = {
    "decimal": (".", ","),
    "dates": ("day-first", "month-first"),
    "unit": ("fraction", "percent"),
}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a table, for when guessing is not enough."""

    sheet: str | None = None
    rows: tuple[int, int | None] | None = None
    """The first and last row, counted from 1. The header is the first, or above it."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header or number of the column for each role, such as {"age": "Umur anak"}."""
    where: Mapping[str, str] = field(default_factory=dict)
    """Keep only the rows with these values."""
    decimal: str | None = None
    dates: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be '{choices[0]}' or '{choices[1]}'")
        for role in self.columns:
            if role not in HEADERS:
                raise InputError(f"unknown column role '{shorten(role)}'", suggest(role, HEADERS))


@dataclass(frozen=True)
class LeftOut:
    file: str
    row: int
    reason: str


@dataclass
class Account:
    """What was understood of some files, to be echoed to the user."""

    notes: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def to_dict(self) -> dict[str, Any]:
        return {
            "read": self.notes,
            "columns": self.columns,
            "left_out": [vars(r) for r in self.left_out],
        }


@dataclass(frozen=True)
class Table:
    grid: Grid
    sheet: str
    header: list[str]
    rows: Rows
    lines: list[int]
    reading: Reading
    account: Account

    @property
    def place(self) -> str:
        return f"{self.grid.name}, sheet {shorten(self.sheet)}" if self.sheet else self.grid.name

    def error(self, cause: str, remedy: str = "", row: int | None = None) -> InputError:
        if row is None:
            return InputError(cause, remedy, file=self.place)
        quote = " | ".join(map(text_of, self.rows[row][:20]))
        return InputError(cause, remedy, file=self.place, line=self.lines[row], quote=quote)

    @contextmanager
    def at(self, row: int | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise error if error.file else self.error(error.cause, error.remedy, row) from None

    def named(self, name: str) -> int:
        found = [i for i, h in enumerate(self.header) if h == name]
        found = found or [i for i, h in enumerate(self.header) if key(h) == key(name)]
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.header):
            return int(name) - 1
        if len(found) != 1:
            cause = "more than one column is" if found else "no column is"
            remedy = (
                "Give its number instead." if found else suggest(name, map(shorten, self.header))
            )
            raise self.error(f"{cause} named '{shorten(name)}'", remedy)
        return found[0]

    def matching(self, role: str) -> list[int]:
        if role in self.reading.columns:
            return [self.named(self.reading.columns[role])]
        taken = {key(name) for name in self.reading.columns.values()}
        keys = enumerate(map(key, self.header))
        return [i for i, header in keys if header not in taken and names_role(header, role)]

    def find(self, role: str, among: Sequence[int] | None = None) -> int | None:
        """The column with this role, if there is one. Two candidates are an error."""
        found = self.matching(role) if among is None else among
        if len(found) > 1:
            names = ", ".join(f"'{shorten(self.header[i])}'" for i in found[:12])
            raise self.error(
                f"more than one column could be '{role}': {names}",
                f"Choose with --column {role}=NAME.",
            )
        if found:
            self.account.columns[role] = self.header[found[0]]
        return found[0] if found else None

    def need(self, role: str) -> int:
        if (column := self.find(role)) is None:
            names = ", ".join(map(shorten, self.header[:20]))
            raise self.error(
                f"no column is recognised as '{role}' among: {names}",
                f"Name it with --column {role}=NAME.",
            )
        return column

    def cells(self, column: int) -> list[Any]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def texts(self, role: str) -> list[str]:
        """The keys of a column's cells, or blanks if there is no such column."""
        column = self.find(role)
        return (
            [""] * len(self.rows) if column is None else list(map(cache(key), self.cells(column)))
        )

    def only(self, keep: Iterable[Any], reason: str = "") -> Table:
        """The rows to keep. With a reason, the others are listed as left out."""
        flags = list(keep)
        for row in (i for i, flag in enumerate(flags) if reason and not flag):
            self.leave_out(row, reason)
        kept = [i for i, flag in enumerate(flags) if flag]
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def leave_out(self, row: int, reason: str) -> None:
        self.account.left_out.append(LeftOut(self.place, self.lines[row], reason))

    def labelled(self, column: int) -> Table:
        """Without totals, and without rows that are blank in this column."""
        cells = self.cells(column)
        is_total = [
            any(
                isinstance(c, str) and TOTALS.match(c.strip())
                for c in (row if numbers.is_missing(cell) else [cell])
            )
            for row, cell in zip(self.rows, cells, strict=True)
        ]
        table = self.only((not flag for flag in is_total), say("a total"))
        reason = say("no value for {name}", name=self.header[column])
        return table.only((not numbers.is_missing(c) for c in table.cells(column)), reason)

    def parsed(self, column: int, parse: Callable[[Any], T]) -> list[T]:
        values, known = [], dict[Any, T]()
        for row, cell in enumerate(self.cells(column)):
            if cell not in known:
                with self.at(row):
                    known[cell] = parse(cell)
            values.append(known[cell])
        return values

    def numbers(self, column: int, *, whole: bool = False) -> Array:
        """NaN where a value is missing. `whole` says that these are counts."""
        point = self._decimal_mark(column, whole)
        return np.array(
            self.parsed(column, lambda cell: numbers.to_number(cell, point)), dtype=float
        )

    def _decimal_mark(self, column: int, whole: bool) -> str:
        cells, name = set(self.cells(column)), shorten(self.header[column])
        marks = {self.reading.decimal} if self.reading.decimal else numbers.decimal_marks(cells)
        if len(marks) > 1:
            raise self.error(f"column '{name}' mixes decimal points and commas", "Use one of them.")
        if not marks and (open_cells := sorted(numbers.undecided(cells))):
            used = {"," if "," in cell else "." for cell in open_cells}
            if whole and len(used) == 1:
                marks = {".", ","} - used
            else:
                marks = numbers.decimal_marks(cell for row in self.rows[:2000] for cell in row)
                marks = marks or {";": {","}, ",": {"."}}.get(self.grid.separator, set())
            if len(marks) != 1:
                raise self.error(
                    f"'{open_cells[0]}' in column '{name}' may have a decimal or a thousands mark",
                    "Give the decimal mark with --decimal . or --decimal ,",
                )
            value = numbers.to_number(open_cells[0], next(iter(marks)))
            self.account.note(
                say("'{text}' was read as {value:g}.", text=open_cells[0], value=value)
            )
        if marks == {","}:
            self.account.note(say("Numbers have decimal commas."))
        return marks.pop() if marks else "."

    def shares(self, columns: Sequence[int], unit: str | None = None) -> Array:
        """Fractions or percentages as fractions, by [row, column]. `unit` is the layout's own."""
        values = np.column_stack([self.numbers(column) for column in columns])
        signed = np.array(
            [["%" in str(cell) for cell in self.cells(c)] for c in columns], dtype=bool
        ).T
        bare = values[~signed & np.isfinite(values) & (values != 0)]
        unit = (
            self.reading.unit or unit or (self._unit(columns[0], bare) if len(bare) else "percent")
        )
        name = listed([self.header[c] for c in columns]) if len(columns) < 3 else say("The values")
        if unit == "percent":
            self.account.note(say("{name}: read as per cent.", name=name))
        else:
            self.account.note(say("{name}: read as fractions.", name=name))
        return np.round(np.where(signed | (unit == "percent"), values / 100, values), 12)

    def _unit(self, column: int, bare: Array) -> str:
        headed = bool(re.search(r"percent|persen|pct", key(self.header[column])))
        if bare.max() <= 1.1 and self.grid.has_percent_cells:
            return "fraction"
        if bare.max() <= 1 and bare.min() < 1 and not headed:
            return "fraction"
        if bare.max() > 2 and (bare.min() >= 1 or headed):
            return "percent"
        raise self.error(
            f"column '{shorten(self.header[column])}' may hold fractions or per cent: it runs from {bare.min():g} to {bare.max():g}",
            "Write % after each percentage, or give --unit fraction or --unit percent.",
        )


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


def one_table(
    found: Mapping[str, Callable[[], Table]], fits: Callable[[Table], Any] = lambda table: True
) -> Table:
    """The only sheet, or the only one that `fits`."""
    tables, errors = [], []
    for read in found.values():
        try:
            tables.append(read())
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    fitting = [table for table in tables if fits(table)] if len(tables) > 1 else tables
    if len(fitting) != 1:
        names = ", ".join(shorten(table.sheet) for table in fitting or tables)
        raise InputError(
            f"more than one sheet could be meant: {names}",
            "Choose with --sheet.",
            file=tables[0].grid.name,
        )
    return prepared(fitting[0])


def prepared(table: Table) -> Table:
    """Without notes, repeated headers, and rows that --where rules out."""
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
        table, before = table.only(k == wanted for k in map(cache(key), cells)), table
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
    return Table(grid, sheet, header, [rows[n - 1] for n in body], body, reading, account)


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
