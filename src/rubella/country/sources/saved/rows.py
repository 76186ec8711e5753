"""A saved file as its own cells, cut up by country. Later readers can so read it anew."""

from __future__ import annotations

import datetime
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from rubella.base.messages import say
from rubella.tables.cells import Percent
from rubella.tables.grid import Grid
from rubella.tables.reading import Reading
from rubella.tables.workbook import Rows

KINDS = ("coverage", "campaigns", "cases", "introductions", "schedules")
Lines = dict[str, list[tuple[int, list[Any]]]]
"""For each sheet, rows with their numbers."""


@dataclass(frozen=True)
class SavedSource:
    name: str
    kind: str
    countries: int
    last_year: int
    diseases: tuple[str, ...]
    dated: str
    """The date that the file gives for itself, if any."""
    saved: str

    @property
    def label(self) -> str:
        facts = {"name": self.name, "year": self.last_year, "saved": self.saved[:10]}
        if self.dated:
            return say(
                "{name} (to {year}; dated {dated}, saved {saved})", dated=self.dated, **facts
            )
        return say("{name} (to {year}; saved {saved})", **facts)


@dataclass(frozen=True)
class SavedRows:
    """One country's part of a file, as JSON."""

    source: SavedSource
    head: str
    """The titles and headers, the separator and the reading."""
    rows: str

    def opened(self) -> tuple[Grid, Reading]:
        return opened(self.source.name, self.head, self.rows)


def opened(name: str, head: str, rows: str) -> tuple[Grid, Reading]:
    top, body = (json.loads(text, object_hook=_from_json) for text in (head, rows))
    sheets = {
        sheet: partial(_in_place, [*top["sheets"][sheet], *lines]) for sheet, lines in body.items()
    }
    span = top["reading"].pop("rows")
    reading = Reading(**top["reading"], rows=span and tuple(span))
    return Grid(name, dict(sheets), say("saved data"), top["separator"]), reading


def _in_place(lines: Iterable[tuple[int, list[Any]]]) -> Rows:
    """At their old numbers, which messages quote."""
    rows: Rows = []
    for number, cells in lines:
        rows += [*[[]] * (number - 1 - len(rows)), cells]
    return rows


def head_text(lines: Lines, separator: str, reading: Reading) -> str:
    options = vars(reading) | {
        "sheet": None,
        "columns": dict(reading.columns),
        "where": dict(reading.where),
    }
    return json.dumps({"sheets": _plain(lines), "separator": separator, "reading": options})


def rows_text(lines: Lines) -> str:
    return json.dumps(_plain(lines), separators=(",", ":"))


def _plain(lines: Lines) -> Lines:
    return {
        sheet: [(n, list(map(_to_json, row))) for n, row in rows] for sheet, rows in lines.items()
    }


def _to_json(cell: Any) -> Any:
    if isinstance(cell, Percent):
        return {"percent": float(cell)}
    if isinstance(cell, datetime.date):
        return {"date": cell.isoformat()[:10]}
    cell = cell.item() if hasattr(cell, "item") else cell
    return cell if isinstance(cell, str | int | float) else str(cell)


def _from_json(entry: dict[str, Any]) -> Any:
    if entry.keys() == {"percent"} and isinstance(entry["percent"], float):
        return Percent(entry["percent"])
    if (
        entry.keys() == {"date"}
        and isinstance(entry["date"], str)
        and entry["date"][:4].isdecimal()
    ):
        return datetime.date.fromisoformat(entry["date"])
    return entry
