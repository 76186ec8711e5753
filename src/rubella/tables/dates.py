"""Dates in any common order, with English or Indonesian month names."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from typing import Any

from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.tables.table import Table
from rubella.tables.words import TOTALS, key, text_of

_MONTHS = ("jan", "feb|peb", "mar", "apr", "may|mei", "jun", "jul", "aug|agu|agt|ags", "sep", "oct|okt", "nov|nop", "dec|des")  # fmt: skip
_MONTH_NAME = re.compile(
    r"jan(uar[yi])?|[fp]eb(ruar[yi])?|mar(ch|et)?|apr(il)?|may|mei|jun[ei]?|jul[yi]?|aug(ust)?|ag[uts]|agustus|"
    r"sep(t|tember)?|o[ck]t(ober)?|no[vp](ember)?|de[cs](ember)?"
)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ](\d{1,2})[-/. ](\d{4}|\d{2})")
_CLOCK = re.compile(r"[T ]\d{1,2}:\d\d.*")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


def month_number(cell: Any) -> int:
    word = key(cell)
    named = [number for number, start in enumerate(_MONTHS, start=1) if re.match(start, word)]
    month = named[0] if named else int(word) if word.isdecimal() else 0
    if not 1 <= month <= 12:
        raise InputError(
            f"'{shorten(text_of(cell))}' is not a month", "Write 1 to 12, or its name."
        )
    return month


def months_down(table: Table) -> Table:
    """A table with a row for each year and the months across becomes one with a row for each month."""
    named = {
        i: month_number(h) for i, h in enumerate(table.header) if _MONTH_NAME.fullmatch(key(h))
    }
    if len(named) < 3 or "cases" in table.reading.columns:
        return table
    table = table.labelled(table.need("year"))
    kept = [i for i, h in enumerate(table.header) if i not in named and not TOTALS.match(h)]
    cells = list(zip(*map(table.cells, range(len(table.header))), strict=True))
    table.account.note(say("The months are across."))
    return replace(
        table,
        header=[*(table.header[i] for i in kept), "month", "cases"],
        rows=[
            [*(row[i] for i in kept), month, row[c]] for row in cells for c, month in named.items()
        ],
        lines=[line for line in table.lines for _ in named],
        above=(),
    )


def full_year(year: int) -> int:
    """Two-digit years are read as 1940 to 2039."""
    return year if year >= 100 else year + (1900 if year >= 40 else 2000)


def looks_like_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date) or bool(
        re.fullmatch(
            r"\d{4}-W?\d\d(-\d\d)?|\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}", _CLOCK.sub("", str(cell))
        )
    )


def to_date(cell: Any, day_first: bool = True) -> datetime.date:
    """A month with no day is its first day, and a week such as 2013-W05 its Sunday."""
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    text = _CLOCK.sub("", text_of(cell)[:60])
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    digits = [part for part in parts if part.isdecimal()]
    try:
        if week := re.fullmatch(r"(\d{4})-?W(\d\d?)", text, re.I):
            return datetime.date.fromisocalendar(int(week[1]), int(week[2]), 7)
        if re.fullmatch(r"\d{5}", text):
            return _EXCEL_EPOCH + datetime.timedelta(int(text))
        if re.fullmatch(r"\d{8}", text):
            return datetime.date.fromisoformat(text)
        if len(parts) == len(digits) + 1 and digits:
            month = month_number(next(part for part in parts if not part.isdecimal()))
            year, *day = digits if len(digits[0]) == 4 else digits[::-1]
            return datetime.date(full_year(int(year)), month, int(day[0]) if day else 1)
        if len(digits) in (2, 3) and len(digits[0]) == 4:
            return datetime.date(*map(int, [*digits, "1"][:3]))
        if len(digits) == 2 and len(digits[1]) == 4:
            return datetime.date(int(digits[1]), int(digits[0]), 1)
        if match := _YEAR_LAST.fullmatch(text):
            first, second, last = map(int, match.groups())
            return datetime.date(
                full_year(last), *((second, first) if day_first else (first, second))
            )
    except (ValueError, OverflowError):
        pass
    raise InputError(f"'{shorten(text)}' is not a date", "Write it as 2024-12-31.")


def dates(table: Table, column: int) -> list[datetime.date]:
    texts = (_CLOCK.sub("", cell.strip()) for cell in table.cells(column) if isinstance(cell, str))
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    order = table.reading.dates
    if order is None and matches:
        day_first, month_first = (any(int(match[i]) > 12 for match in matches) for i in (1, 2))
        if day_first == month_first:
            cause = (
                "mix day first and month first"
                if day_first
                else f"such as {matches[-1][0]} may have the day or the month first"
            )
            raise table.error(f"dates {cause}", "Give --dates day-first or --dates month-first.")
        order = "day-first" if day_first else "month-first"
    if matches:
        table.account.note(
            say("Dates have the day first.")
            if order == "day-first"
            else say("Dates have the month first.")
        )
    return table.parsed(column, lambda cell: to_date(cell, order == "day-first"))
