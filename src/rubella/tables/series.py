"""A series of cases against dates or times."""

from __future__ import annotations

import datetime
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.model.time_units import unit_named
from rubella.tables import numbers
from rubella.tables.dates import (
    dates,
    full_year,
    looks_like_date,
    month_number,
    months_down,
    to_date,
)
from rubella.tables.finding import Wanted, read_table
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import key, text_of
from rubella.tables.years import year_of, years_in

TIME_ROLES = ("date", "time", "day", "week", "month", "year")
_ROW_NUMBERS = frozenset(
    {"", "no", "nr", "num", "nomor", "nomor urut", "no urut", "id", "row", "row number", "index", "s no", "sr no", "sl no", "serial", "unnamed 0"}
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Series:
    """Rows in order of time. Dates count in days, as `date.toordinal` does."""

    starts: Array
    ends: Array
    """Each row's reporting interval. A count at one moment stands at its end."""
    values: Array
    unit: str
    """Of the times: day, week, month, year, or blank if the file does not say."""
    calendar: str
    """date or year where the times are on a calendar, else blank."""
    name: str
    account: Account

    def moment(self, text: str | float, at_end: bool = False) -> float:
        """A user's date, year or time on this series' scale."""
        written = text_of(text)
        if self.calendar == "date":
            if written.isdecimal() and len(written) == 4:
                return float(datetime.date(int(written) + at_end, 1, 1).toordinal() - 1)
            if not written[:4].isdecimal():
                raise InputError(f"'{shorten(written)}' is not a date", "Write it as 2024-12-31.")
            return float(to_date(written).toordinal() - (not at_end))
        value = numbers.to_number(text, ".")
        is_year = self.calendar == "year" and value.is_integer()
        return value + (1900 if is_year and value < 100 else 0) + (is_year and at_end)

    def counts_whole_days(self) -> bool:
        """Whether each row is one day or calendar month, which its date names from the start."""
        firsts = (datetime.date.fromordinal(round(start) + 1).day == 1 for start in self.starts)
        return self.calendar == "date" and (
            bool((self.ends - self.starts == 1).all()) or all(firsts)
        )

    def between(self, first: str | float | None, last: str | float | None) -> Series:
        keep = np.ones(len(self.ends), dtype=bool)
        middles = (self.starts + self.ends) / 2 if self.calendar == "date" else self.ends
        if first is not None:
            keep &= middles >= self.moment(first)
        if last is not None:
            keep &= middles <= self.moment(last, at_end=True) - 1e-9 * (self.calendar == "year")
        if not keep.any():
            raise InputError("no row lies in that stretch of time", "Check --from and --to.")
        return replace(
            self, starts=self.starts[keep], ends=self.ends[keep], values=self.values[keep]
        )


def read_series(source: Source, reading: Reading, observed: str = "") -> Series:
    account, roles = Account(), (*TIME_ROLES, "cases")
    table = months_down(read_table(source, Wanted(roles, [roles]), reading, account))
    account.check_followed(reading, table.grid.name)
    table, starts, ends, unit, calendar = _times(table)
    column = _value_column(table, observed)
    cells = table.cells(column)
    is_count = any(isinstance(c, str) and c.strip().isdecimal() and c.strip() != "0" for c in cells)
    values = table.numbers(column, whole=is_count and table.grid.separator != ",")
    if any("%" in str(cell) for cell in cells):
        values = table.shares([column])[:, 0]
    for row in np.flatnonzero(values < 0):
        raise table.error(
            "a count is below zero", "Correct it, or leave it blank if it is missing.", row
        )
    order = np.argsort(ends, kind="stable")
    for place in np.flatnonzero(np.diff(ends[order]) == 0):
        raise _repeated(table, order[place], order[place + 1], column)
    starts = _interval_starts(ends[order], account) if starts is None else starts[order]
    known = np.isfinite(values[order])
    table.only(np.isfinite(values), say("the count is missing, which is not zero"))
    if not known.any():
        raise table.error(f"column '{shorten(table.header[column])}' has no values")
    return Series(
        starts[known],
        ends[order][known],
        values[order][known],
        unit,
        calendar,
        table.header[column],
        account,
    )


def _repeated(table: Table, first: int, second: int, skipped: int) -> InputError:
    pairs = enumerate(zip(table.rows[first], table.rows[second], strict=False))
    differing = [
        (i, b) for i, (a, b) in pairs if a != b and i != skipped and not numbers.looks_numeric(b)
    ]
    differing.sort(key=lambda pair: pair[0] not in table.matching("country"))
    example = (
        f"{table.header[differing[0][0]]}={text_of(differing[0][1])}"
        if differing
        else "COLUMN=VALUE"
    )
    cause = (
        f"this time is also on line {table.lines[first]}, so the file holds more than one series"
    )
    return table.error(cause, f"Choose one, as with --where {shorten(example)}", second)


def _value_column(table: Table, observed: str) -> int:
    named = [
        i for i, header in enumerate(table.header) if observed and key(header) == key(observed)
    ]
    timed = {
        table.named(table.account.columns[r]) for r in TIME_ROLES if r in table.account.columns
    }
    timed |= {column for role in TIME_ROLES for column in table.matching(role)}
    numeric = [
        i
        for i, header in enumerate(table.header)
        if i not in timed
        and key(header) not in _ROW_NUMBERS
        and any(map(numbers.looks_numeric, set(table.cells(i))))
    ]
    chosen = (
        table.matching("cases")
        if "cases" in table.reading.columns
        else named or table.matching("cases")
    )
    column = table.find("cases", chosen or numeric)
    return table.need("cases") if column is None else column


def _times(table: Table) -> tuple[Table, Array | None, Array, str, str]:
    """The rows that have a time, their starts if the file gives them, their ends, and their scale."""
    given = [role for role in TIME_ROLES if role in table.reading.columns]
    present = [role for role in given or TIME_ROLES if table.matching(role)]
    if "year" not in present and {"month", "week"} & set(given) and table.matching("year"):
        present.append("year")
    on_calendar = "year" in present and not {"date", "time"} & set(present)
    role = "year" if on_calendar else present[0] if present else "time"
    column = table.find(role, None if present else [_unnamed_time(table)])
    assert column is not None
    table = table.labelled(column)
    if not table.rows:
        raise table.error("no row has a time")
    is_fiscal = role == "year" and all(map(year_of, table.cells(column)))
    if not is_fiscal and (
        role == "date"
        or looks_like_date(table.cells(column)[0])
        or (role == "month" and not numbers.looks_numeric(table.cells(column)[0]))
    ):
        return table, *_from_dates(dates(table, column), table.account), "day", "date"
    times = years_in(table, column) if is_fiscal else table.numbers(column)
    if is_fiscal and len(present) > 1 and "/" in "".join(map(text_of, table.cells(column))):
        raise table.error(
            "months or weeks of a fiscal year may lie in either calendar year",
            "Give dates, or calendar years.",
        )
    if role in ("week", "month") and 190_001 <= times.min() <= times.max() <= 220_053:  # 202345
        days = table.parsed(
            column,
            lambda cell: to_date(
                f"{text_of(cell)[:4]}-{'W' * (role == 'week')}{text_of(cell)[4:]}"
            ),
        )
        return table, *_from_dates(days, table.account), "day", "date"
    if (
        role in ("day", "week", "month")
        and len({*np.sign(np.diff(times))} - {0}) > 1
        and len(set(times)) == len(times)
        and np.diff(times).min() <= -6 * np.abs(np.diff(times)).min()
    ):
        raise table.error(
            f"'{shorten(table.header[column])}' starts again part-way",
            "Add a column of years, or give dates.",
        )
    if on_calendar and (len(present) > 1 or (times.min() >= 1000 and not (times % 1).any())):
        return table, *_from_parts(table, times, present), "day", "date"
    years = table.matching("year")
    if role == "time" and years and np.abs(np.floor(times) - table.numbers(years[0])).max() <= 1:
        first = int(times.min())
        if first < 100:
            table.account.note(
                say("Year {short} was read as {year}.", short=first, year=full_year(first))
            )
        return table, None, times + full_year(first) - first, "year", "year"
    unit = unit_named(table.header[column])
    if unit in ("", "year") and 1800 <= times.min() <= times.max() <= 2200:
        return table, None, times, "year", "year"
    return table, None, times, unit, ""


def _unnamed_time(table: Table) -> int:
    """The one column of dates. Failing that the first, unless it may only number the rows."""
    columns = range(len(table.header))
    filled = [
        [cell for cell in table.cells(c)[:50] if not numbers.is_missing(cell)] for c in columns
    ]
    dated = [c for c in columns if 2 * sum(map(looks_like_date, filled[c])) > len(filled[c])]
    if (column := table.find("time", dated)) is not None:
        return column
    others = set(columns[1:]) - set(table.matching("cases"))
    counts_rows = [key(cell) for cell in filled[0][:3]] in (["0", "1", "2"], ["1", "2", "3"])
    if (key(table.header[0]) in _ROW_NUMBERS and table.header[0]) or (
        counts_rows and len(columns) > 2 and any(_rises(filled[c]) for c in others)
    ):
        raise table.error(
            f"no column is recognised as the time, and '{shorten(table.header[0])}' may only number the rows",
            "Name it with --column time=NAME.",
        )
    if not unit_named(table.header[0]):
        table.account.remarks.append(
            say("The first column, '{name}', was taken as the time.", name=shorten(table.header[0]))
        )
    return 0


def _rises(cells: list[Any]) -> bool:
    with suppress(InputError):
        return bool((np.diff([numbers.to_number(cell, ".") for cell in cells]) > 0).all())
    return False


def _month_ends(days: list[datetime.date]) -> tuple[Array, Array]:
    starts = [day.replace(day=1) for day in days]
    ends = [(start + datetime.timedelta(32)).replace(day=1) for start in starts]
    return _ordinals(starts) - 1, _ordinals(ends) - 1


def _ordinals(days: list[datetime.date]) -> Array:
    return np.array([day.toordinal() for day in days], dtype=float)


def _from_dates(days: list[datetime.date], account: Account) -> tuple[Array | None, Array]:
    gaps = np.diff(np.unique(_ordinals(days)))
    same_day = len({day.day for day in days}) == 1 or all(
        (d + datetime.timedelta(1)).day == 1 for d in days
    )
    if same_day and len(gaps) and gaps.min() <= 31:
        account.note(say("Each row is one calendar month."))
        return _month_ends(days)
    return None, _ordinals(days)


def _from_parts(table: Table, years: Array, present: list[str]) -> tuple[Array | None, Array]:
    part = next((role for role in ("month", "week", "day") if role in present), None)
    if part == "month" and "week" in present and "day" not in present:
        part = "week"
    within = np.ones(len(years))
    if part:
        column = table.need(part)
        within = (
            np.array(table.parsed(column, month_number))
            if part == "month"
            else table.numbers(column)
        )
    daily = part == "month" and "day" in present
    day_numbers = table.numbers(table.need("day")) if daily else np.ones(len(years))
    if years.min() < 100:
        table.account.note(
            say(
                "Year {short} was read as {year}.",
                short=int(years[0]),
                year=full_year(int(years[0])),
            )
        )
    days = []
    for row, (year, number, day) in enumerate(zip(years, within, day_numbers, strict=True)):
        try:
            if part == "week":
                days.append(
                    datetime.date.fromisocalendar(full_year(int(year)), 1, 7)
                    + datetime.timedelta(7 * (int(number) - 1))
                )
            elif part == "day":
                days.append(
                    datetime.date(full_year(int(year)), 1, 1) + datetime.timedelta(int(number) - 1)
                )
            else:
                days.append(datetime.date(full_year(int(year)), int(number), int(day)))
        except (ValueError, OverflowError):
            raise table.error("this row's date does not exist", row=row) from None
        if part == "week" and number == 53 and days[-1].isocalendar().week != 53:
            raise table.error(
                "this year has no ISO week 53", "Give a column of dates instead.", row
            )
    if part is None:
        return _ordinals(days) - 1, _ordinals([day.replace(month=12, day=31) for day in days])
    return _month_ends(days) if part == "month" and not daily else (None, _ordinals(days))


def _interval_starts(ends: Array, account: Account) -> Array:
    """Each row covers the time since the row before, except after a gap in a regular series."""
    steps = np.diff(ends)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 1.0
    is_regular = len(steps) == 0 or np.mean(np.abs(steps / usual - 1) < 0.12) >= 0.5
    gaps = is_regular & (steps > 1.6 * usual)
    if gaps.any():
        account.note(
            say(
                "Gaps between the rows, in which nothing is counted: {count}.",
                count=int(gaps.sum()),
            )
        )
    return ends - np.append(usual, np.where(gaps, usual, steps))
