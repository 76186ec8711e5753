"""Ages and age groups: 7.5, 15-19, <1, 40+, 9 M-<15 Y, 6-11 bulan."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.tables.table import Table
from rubella.tables.words import key, text_of

OLDEST = 100.0
_MONTH, _WEEK, _DAY = 1 / 12, 7 / 365.25, 1 / 365.25
_UNIT_NOTES = {
    _MONTH: say("Ages are in months."),
    _WEEK: say("Ages are in weeks."),
    _DAY: say("Ages are in days."),
}
_UNITS = (
    (r"m|mo|mos|mths?|months?|bulan|bln?", _MONTH),
    (r"y|yo|yrs?|years?|tahun|thn?", 1.0),
    (r"w|wks?|weeks?|minggu", _WEEK),
    (r"d|days?|hari", _DAY),
)
_WORDS = (
    (r"\b(ages?|aged|umur|usia|old|of age)\b", ""),
    (r"[–—−‐‑]|\b(to|sampai|hingga|s/d|s\.d\.?|sd)(?![a-z])", "-"),
    (r"\b(under|below|less than|kurang dari|di ?bawah)\b", "<"),
    (r"\b(and|or|dan) (over|older|above|more|up|lebih)\b|\bke ?atas\b|\bplus\b", "+"),
    (r"\b(over|above|lebih dari|di ?atas)\b", ">"),
    (r"≤", "<="),
    (r"≥", ">="),
    (r"(?<=\d),(?=\d)", "."),
    (r"\s+", ""),
    (r"(?<=[\da-z])-(inf)?$", "+"),  # as Japan's surveys write 20-
)
_AGE = r"(\d+\.?\d*|\.\d+)([a-z]*)"
_RANGE = re.compile(rf"{_AGE}-(<?){_AGE}")
_SINGLE = re.compile(rf"(<=?|>=?|){_AGE}(\+?)([a-z]*)")
_YEARS_AND_MONTHS = re.compile(r"(\d+)(?:y|years?|tahun)(\d+)(?:months?|m|bulan)")
_INTERVAL = re.compile(r"[\[(]\s*([\d.]+|-inf)\s*[,;]\s*(?:([\d.]+)|\+?inf|∞|na|\+|)\s*[\])]")


@dataclass(frozen=True)
class Ages:
    """In years, as written. `step` is what must be added to `high` if that age is included."""

    low: float
    high: float
    step: float = 0.0
    is_point: bool = False

    @property
    def end(self) -> float:
        return round(self.high + self.step, 9)


def _unit(word: str, default: float, cell: Any) -> float:
    if not word:
        return default
    for pattern, years in _UNITS:
        if re.fullmatch(pattern, word):
            return years
    raise _not_an_age(cell)


def _not_an_age(cell: Any) -> InputError:
    return InputError(
        f"'{shorten(text_of(cell))}' is not an age", "Write it as 7, 15-19, <1, 40+ or 9 months."
    )


def parse_ages(cell: Any, unit: float = 1.0) -> Ages:
    """`unit` is the years in a number that names no unit."""
    if isinstance(cell, datetime.date) or re.fullmatch(
        r"\d+-[A-Za-z]{3}|[A-Za-z]{3}-\d+", str(cell)
    ):
        raise InputError(
            f"'{cell}' is a date; Excel may have made it from an age group such as 5-9",
            "Format the column as text and type the group again.",
        )
    text = text_of(cell)[:80].casefold()
    if interval := _INTERVAL.fullmatch(text):
        low_end = interval[1].replace("-inf", "0")
        text = f"{low_end}-<{interval[2]}" if interval[2] else f"{low_end}+"
    for pattern, replacement in _WORDS:
        text = re.sub(pattern, replacement, text)
    text = _YEARS_AND_MONTHS.sub(lambda match: f"{12 * int(match[1]) + int(match[2])}m", text)
    if match := _RANGE.fullmatch(text):
        last = _unit(match[5], unit, cell)
        low, high = float(match[1]) * _unit(match[2], last, cell), float(match[4]) * last
        ages = Ages(low, high, 0.0 if match[3] or "." in match[4] else last)
    elif match := _SINGLE.fullmatch(text):
        sign, step = match[1], _unit(match[3] or match[5], unit, cell)
        value = float(match[2]) * step
        if sign.startswith("<"):
            ages = Ages(0.0, value, step if sign == "<=" else 0.0)
        elif sign or match[4]:
            ages = Ages(value, max(OLDEST, value))
        else:
            ages = Ages(value, value, step, is_point=True)
    else:
        raise _not_an_age(cell)
    if ages.low > ages.high or ages.high > 125:
        raise InputError(
            f"'{shorten(text_of(cell))}' is not a possible age",
            "Ages rise, and lie from 0 to 125 years.",
        )
    return Ages(round(ages.low, 9), round(ages.high, 9), ages.step, ages.is_point)


def header_unit(header: str) -> float | None:
    """The years in the unit that a header names, as 'Age (weeks)' does."""
    words = [word for word in key(header).split() if len(word) > 1 or header.endswith(f"({word})")]
    return next((y for word in words for pattern, y in _UNITS if re.fullmatch(pattern, word)), None)


def column_unit(table: Table, column: int) -> float | None:
    """From its header, or from a title or note such as 'age in months'."""
    said = re.search(
        r"\b(?:ages?|umur|usia)\W+(?:is |are )?(?:in |dalam )(?:completed )?(\w+)",
        f"{table.title}\n{table.footer}",
        re.I,
    )
    return header_unit(table.header[column]) or (header_unit(said[1]) if said else None)


def age_columns(table: Table) -> dict[int, Ages]:
    """The columns whose headers are rising ages, as in a wide layout. Otherwise none."""
    found, unit = {}, column_unit(table, 0) if table.matching("age") == [0] else None
    for column, header in enumerate(table.header):
        with suppress(InputError):
            found[column] = parse_ages(re.sub(r"^[xX](?=\d)", "", header), unit or 1.0)
    lows = [ages.low for ages in found.values()]
    has_header = table.header[:2] != ["1", "2"] or bool(table.title)
    return found if len(found) > 1 and has_header and lows == sorted(set(lows)) else {}


def group_ends(groups: list[Ages]) -> list[float]:
    """Where each group ends. 15-19 runs to 20, unless the groups share their ends, as 15-20, 20-25."""
    starts = {group.low for group in groups}
    ranges = [group for group in groups if group.step and not group.is_point]
    shared = sum(g.high in starts and g.high > g.low for g in ranges) > sum(
        g.end in starts for g in ranges
    )
    return [g.high if shared and not g.is_point and g.high > g.low else g.end for g in groups]


def age_groups(table: Table) -> tuple[Table, list[Ages]]:
    """The rows that have an age, from one column or from a lower and an upper one."""
    bounds = table.matching("max_age")
    column = table.need(
        "min_age" if table.matching("min_age") and not table.matching("age") else "age"
    )
    table = table.labelled(column)
    unit = column_unit(table, column) or 1.0
    groups = (
        table.parsed(column, lambda cell: parse_ages(cell, unit))
        if not table.matching("age_unit")
        else _in_own_units(table, column)
    )
    if bounds:
        upper = table.need("max_age")
        step = column_unit(table, upper) or unit
        ends = table.parsed(upper, lambda cell: key(cell) == "inf")
        highs = np.full(len(groups), OLDEST)
        highs[~np.array(ends, bool)] = table.only(not end for end in ends).numbers(upper) * step
        groups = [
            Ages(g.low, high, step * (high < OLDEST))
            for g, high in zip(groups, np.nan_to_num(highs, nan=OLDEST), strict=True)
        ]
        for row in (i for i, group in enumerate(groups) if group.high < group.low):
            raise table.error("the upper age is below the lower", row=row)
    if unit != 1:
        table.account.note(_UNIT_NOTES[unit])
    return table, groups


def _in_own_units(table: Table, column: int) -> list[Ages]:
    """Where another column gives the unit of each age."""
    groups = []
    for row, (cell, word) in enumerate(
        zip(table.cells(column), table.texts("age_unit"), strict=True)
    ):
        with table.at(row):
            groups.append(parse_ages(cell, _unit(word, 1.0, f"{text_of(cell)} {word}")))
    return groups
