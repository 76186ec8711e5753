"""The years of a table: across its columns, down one of them, or in its title."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.tables.numbers import is_missing, to_number
from rubella.tables.table import Table
from rubella.tables.words import text_of, years_spanned

# When a file was made says nothing of its figures' year.
_STAMP = re.compile(
    r"(?:©|\b(?:exported|downloaded|accessed|retrieved|printed|generated|updated?|created|copyright"
    r"|diekspor|diunduh|diakses|dicetak|diperbarui)\b)[^\n);]*",
    re.IGNORECASE,
)


def year_of(cell: Any, periods: bool = False) -> float | None:
    """A fiscal year is the year in which it begins, and a longer period is its middle."""
    if (span := years_spanned(cell)) is None or (span[1] - span[0] > 1 and not periods):
        return None
    return span[0] if span[1] - span[0] <= 1 else sum(span) / 2


def year_columns(table: Table, periods: bool = False) -> dict[int, float]:
    """The columns whose headers are years, as in a wide layout."""
    years = enumerate(year_of(header, periods) for header in table.header)
    return {column: year for column, year in years if year is not None}


def year_column(table: Table) -> int | None:
    """One that is called a year, or else a period or time that holds only years."""
    if table.matching("year"):
        return table.find("year")
    holding_years = [
        column
        for column in (*table.matching("period"), *table.matching("time"))
        if all(is_missing(cell) or years_spanned(cell) for cell in set(table.cells(column)))
    ]
    return table.find("year", holding_years)


def years_in(table: Table, column: int, periods: bool = False) -> Array:
    cells = set(table.cells(column))
    if not any((span := years_spanned(cell)) and span[0] != span[1] for cell in cells):
        if all(map(years_spanned, cells)):
            return np.array(table.parsed(column, year_of), dtype=float)
        return table.numbers(column, whole=True)
    note_spans(table, cells)
    return np.array(table.parsed(column, lambda c: year_of(c, periods) or to_number(c, ".")), float)


def note_spans(table: Table, cells: Any) -> None:
    """Say how fiscal years and periods were read."""
    lengths = {s[1] - s[0]: c for c in sorted(map(text_of, cells)) if (s := years_spanned(c))}
    if fiscal := lengths.get(1):
        table.account.remarks.append(
            say(
                "A fiscal year counts as the year in which it begins: {written} is {year}.",
                written=fiscal,
                year=year_of(fiscal),
            )
        )
    if max(lengths, default=0) > 1:
        table.account.note(say("Each period of years stands at its middle."))


def years_named(text: str) -> set[int]:
    """In a title or header. 2018/19 names one year, and 2020–2050 two."""
    text = _STAMP.sub("", text)
    found = re.findall(r"(?<![\d.,])(?:19|20|21)\d\d(?: ?[/–-] ?\d\d(?:\d\d)?)?(?![.,]?\d)", text)
    spans = (years_spanned(one) or (int(one[:4]),) * 2 for one in found)
    return {year for first, last in spans for year in (first, last if last > first + 1 else first)}
