"""One table, whose columns are read by their role."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, SupportsIndex, TypeVar

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import listed, say
from rubella.tables import numbers
from rubella.tables.cells import DoubtfulZero, Uncalculated
from rubella.tables.grid import Grid
from rubella.tables.layout import PLAIN, Layout, place_of
from rubella.tables.reading import Account, LeftOut, Reading
from rubella.tables.words import TOTALS, key, names_role, text_of, words_of
from rubella.tables.workbook import Rows

T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    grid: Grid
    sheet: str
    header: list[str]
    rows: Rows
    lines: list[int]
    reading: Reading
    account: Account
    title: str = ""
    """Whatever stands above the header, a line for each cell."""
    above: Sequence[str] = ()
    """The label over each header, where the row above has any."""
    footer: str = ""
    head: int = 0
    """The number of lines before the rows."""
    layout: Layout = PLAIN
    made: Mapping[str, int] = field(default_factory=dict)
    """The roles of columns that the file does not have as such."""

    @property
    def place(self) -> str:
        return f"{self.grid.name}, sheet {shorten(self.sheet)}" if self.sheet else self.grid.name

    def error(self, cause: str, remedy: str = "", row: SupportsIndex | None = None) -> InputError:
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
        """The user's choice, or else the publisher's, or else the headers that are words for it."""
        if role in self.reading.columns:
            return [self.named(self.reading.columns[role])]
        if role in self.made:
            return [self.made[role]]
        if role in self.layout.columns:
            column = place_of(self.layout.columns[role], self.header)
            return [] if column is None else [column]
        taken = {key(name) for name in self.reading.columns.values()}
        taken |= {name for names in self.layout.columns.values() for name in names.split("|")}
        keys = enumerate(map(key, self.header))
        return [i for i, header in keys if header not in taken and names_role(header, role)]

    def heading(self, column: int) -> str:
        """A header, after the label over it."""
        over = self.above[column] if column < len(self.above) else ""
        return (
            self.header[column] if over in self.header[column] else f"{over} {self.header[column]}"
        )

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
        return [""] * len(self.rows) if column is None else self.parsed(column, key)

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
        return table.without_blanks(column)

    def without_blanks(self, column: int) -> Table:
        reason = say("no value for {name}", name=self.header[column])
        kept = self.only((not numbers.is_missing(cell) for cell in self.cells(column)), reason)
        if lost := len(self.rows) - len(kept.rows):
            self.account.cautions.append(
                say(
                    "Rows with a blank '{name}' were left out: {count}. If a blank means 'as above', fill it in.",
                    name=self.header[column],
                    count=lost,
                )
            )
        return kept

    def parsed(self, column: int, parse: Callable[[Any], T]) -> list[T]:
        values, known = [], dict[Any, T]()
        for row, cell in enumerate(self.cells(column)):
            if isinstance(cell, Uncalculated):
                raise self.error(
                    f"cell {cell[1:]} is a formula with no value: the workbook was never calculated",
                    "Open it in Excel or LibreOffice, have it recalculate, and save it.",
                    row,
                )
            if isinstance(cell, DoubtfulZero):
                self.account.cautions.append(
                    say(
                        "A formula in '{name}' gives 0, but may never have been calculated. Open the workbook in Excel, and save it.",
                        name=shorten(self.header[column]),
                    )
                )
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
        if self.reading.unit in ("fraction", "percent"):
            unit = self.reading.unit
        elif not len(bare):
            unit = "percent"
        elif unit not in ("fraction", "percent") or (unit == "percent" and _is_fractional(bare)):
            unit = self._unit(columns[0], bare, unit == "percent" or bool(signed.any()))
        name = listed([self.header[c] for c in columns]) if len(columns) < 3 else say("The values")
        if unit == "percent":
            self.account.note(say("{name}: read as per cent.", name=name))
        else:
            self.account.note(say("{name}: read as fractions.", name=name))
        return np.round(np.where(signed | (unit == "percent"), values / 100, values), 12)

    def _unit(self, column: int, bare: Array, is_expected_in_per_cent: bool) -> str:
        headed = is_expected_in_per_cent or bool(
            words_of(self.header[column]) & {"percent", "percentage", "persen", "persentase", "pct"}
        )
        if bare.max() <= 1 and bare.min() < 1 and not headed:
            return "fraction"
        if bare.max() > 2 and (bare.min() >= 1 or headed):
            return "percent"
        raise self.error(
            f"column '{shorten(self.header[column])}' may hold fractions or per cent: it runs from {bare.min():g} to {bare.max():g}",
            "Write % after each percentage, or give --unit fraction or --unit percent.",
        )


def _is_fractional(values: Array) -> bool:
    """A publisher's per cent may have been divided since, or have lost a format that we cannot see."""
    return bool(values.max() <= 1.5 and (values % 1).any())
