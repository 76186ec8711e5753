"""Ages and age groups: 7.5, 15-19, <1, 40+, 9 M-<15 Y, 6-11 bulan."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.tables.table import Table
from rubella.tables.words import key, text_of

OLDEST = 100.0
_MONTH = 1 / 12
_UNITS = (
    (r"m|mo|mos|mths?|months?|bulan|bln?", _MONTH),
    (r"y|yo|yrs?|years?|tahun|thn?", 1.0),
    (r"w|wks?|weeks?|minggu", 7 / 365.25),
    (r"d|days?|hari", 1 / 365.25),
)
_WORDS = (
    (r"\b(ages?|aged|umur|usia|old|of age)\b", ""),
    (r"[–—−‐‑]|\b(to|sampai|hingga|s/d|s\.d\.?|sd)(?![a-z])", "-"),
    (r"\b(under|below|less than|kurang dari|di ?bawah)\b", "<"),
    (r"\b(and|or|dan) (over|older|above|lebih)\b|\bke ?atas\b|\bplus\b", "+"),
    (r"\b(over|above|lebih dari|di ?atas)\b", ">"),
    (r"≤", "<="),
    (r"≥", ">="),
    (r"(?<=\d),(?=\d)", "."),
    (r"\s+", ""),
)
_AGE = r"(\d+\.?\d*|\.\d+)([a-z]*)"
_RANGE = re.compile(rf"{_AGE}-(<?){_AGE}")
_SINGLE = re.compile(rf"(<=?|>=?|){_AGE}(\+?)([a-z]*)")
_YEARS_AND_MONTHS = re.compile(r"(\d+)(?:y|years?|tahun)(\d+)(?:months?|m|bulan)")
_INTERVAL = re.compile(r"[\[(]\s*([\d.]+)\s*[,;]\s*([\d.]+)\s*[\])]")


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
        text = f"{interval[1]}-<{interval[2]}"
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


def header_unit(header: str) -> float:
    return _MONTH if re.search(r"month|bulan|\b(bln|mos?|mths?)\b", key(header)) else 1.0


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
    table, unit = table.labelled(column), header_unit(table.header[column])
    groups = table.parsed(column, lambda cell: parse_ages(cell, unit))
    if bounds:
        highs = np.nan_to_num(table.numbers(table.need("max_age")) * unit, nan=OLDEST)
        groups = [
            Ages(g.low, high, unit * (high < OLDEST)) for g, high in zip(groups, highs, strict=True)
        ]
        for row in (i for i, group in enumerate(groups) if group.high < group.low):
            raise table.error("the upper age is below the lower", row=row)
    if unit != 1:
        table.account.note(say("Ages are in months."))
    return table, groups
