"""Choosing the sheet and columns of uploaded tables, for the tabs that read them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.report.document import Code, Table
from rubella.tables import finding
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.words import text_of
from rubella.web import uploads
from rubella.web.screen import State, number, text_in

_AGES = {"min_age": say("From age"), "max_age": say("To age")}
ROLES: Mapping[str, Mapping[str, str]] = {
    "serology": {
        "age": say("Age"),
        "positive": say("Positive"),
        "total": say("Tested"),
        "negative": say("Negative"),
        **_AGES,
    },
    "series": {"time": say("Date or time"), "cases": say("Cases")},
    "coverage": {
        "year": say("Year"),
        "coverage": say("Coverage"),
        "second": say("Second dose"),
        "country": say("Country"),
        "vaccine": say("Vaccine"),
        "reached": say("People reached"),
        **_AGES,
    },
    "cases": {
        "year": say("Year"),
        "confirmed": say("Confirmed"),
        "crs": "CRS",
        "discarded": say("Discarded"),
    },
    "regions": {
        "region": say("Region"),
        "population": say("Population"),
        "births": say("Births"),
        "coverage": say("Coverage"),
        "second": say("Second dose"),
    },
}
_SHOWN_ROWS, _SHOWN_COLUMNS, _MOST_COLUMNS = 5, 16, 200


@dataclass(frozen=True)
class Preview:
    sheets: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    found: Sequence[tuple[str, str]] = ()
    """The roles that one column fits, each with that column."""

    @property
    def table(self) -> Table:
        header = [Code(name[:30]) for name in self.header[:_SHOWN_COLUMNS]]
        rows = [[Code(c) for c in [*row, *[""] * len(header)][: len(header)]] for row in self.rows]
        return Table(header, rows)


@lru_cache(maxsize=32)
def _preview(token: str, kind: str, sheet: str | None, first_row: int | None) -> Preview:
    roles, names = (*ROLES[kind], "date", "year", "week", "month", "day"), list[str]()
    with suppress(InputError):  # reading it in earnest gives the error
        reading = Reading(rows=(first_row, None) if first_row else None)
        sheets = finding.sheets(uploads.opened(token), reading, Account(), roles)
        names = list(sheets)
        table = sheets[sheet if sheet in names else names[0]]()
        fitting = {role: table.matching(role) for role in ROLES[kind]}
        return Preview(
            names,
            table.header[:_MOST_COLUMNS],
            [[text_of(c)[:30] for c in row[:_SHOWN_COLUMNS]] for row in table.rows[:_SHOWN_ROWS]],
            [(role, table.header[found[0]]) for role, found in fitting.items() if len(found) == 1],
        )
    return Preview(names)


@dataclass(frozen=True)
class Chosen:
    """Uploads of one kind. Each file has its own sheet, and the other options are for all."""

    kind: str
    files: Sequence[State]
    options: State

    @property
    def roles(self) -> Mapping[str, str]:
        return ROLES[self.kind]

    @property
    def previews(self) -> list[Preview]:
        first = self._row("first_row", lenient=True)
        return [
            _preview(str(f.get("token")), self.kind, text_in(f, "sheet"), first) for f in self.files
        ]

    def _row(self, key: str, lenient: bool = False) -> int | None:
        row = number(self.options, key)
        if row is None or (isinstance(row, int) and row > 0):
            return row
        if lenient:
            return None
        raise InputError("the rows are not understood", "Give a whole number, 1 or more.")

    @property
    def reading(self) -> Reading:
        options, columns = self.options, self.options.get("columns") or {}
        column, value = text_in(options, "where_column"), text_in(options, "where_value")
        first, last = self._row("first_row"), self._row("last_row")
        return Reading(
            sheet=text_in(self.files[0], "sheet") if len(self.files) == 1 else None,
            rows=(first or 1, last) if first or last else None,
            columns={role: str(columns[role]) for role in self.roles if columns.get(role)},
            where={column: value} if column and value else {},
            **{name: text_in(options, name) for name in ("decimal", "dates", "unit")},
        )

    @property
    def sources(self) -> list[Source]:
        return [self._source(file) for file in self.files]

    def _source(self, file: State) -> Any:
        source, sheet = uploads.opened(file.get("token")), text_in(file, "sheet")
        if len(self.files) == 1 or sheet is None:
            return source
        grid, names = finding.chosen_sheets(source, Reading(sheet=sheet), Account())
        return replace(grid, sheets={name: grid.sheets[name] for name in names})
