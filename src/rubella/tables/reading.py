"""What a user says about reading a table, and the account of what was understood."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.tables.words import HEADERS

_CHOICES = {
    "decimal": (".", ","),
    "dates": ("day-first", "month-first"),
    "unit": ("fraction", "percent", "people", "thousands", "millions"),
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
    """Of shares: fraction or percent. Of a population: people, thousands or millions."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be " + " or ".join(f"'{c}'" for c in choices))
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

    cautions: list[str] = field(default_factory=list)
    """What may have been misread."""
    remarks: list[str] = field(default_factory=list)
    """Choices that are probably right, but that change the answer."""
    found: set[str] = field(default_factory=set)
    """The options of the reading that some file could follow."""

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.cautions, *self.remarks]))

    def check_followed(self, reading: Reading, files: str) -> None:
        """An option may be meant for one of several files, but it must be meant for one."""
        asked = {
            **{
                f"column {n}": f"no column is named '{shorten(n)}'"
                for n in reading.columns.values()
            },
            **{f"where {n}": f"no column is named '{shorten(n)}'" for n in reading.where},
        }
        if reading.sheet is not None:
            asked["sheet"] = f"no sheet is named '{shorten(reading.sheet)}': text has no sheets"
        for option in sorted(asked.keys() - self.found):
            raise InputError(
                asked[option], f"Correct --{option.split()[0]}, or leave it out.", file=files
            )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def include(self, other: Account) -> None:
        for text in other.notes:
            self.note(text)
        self.left_out += other.left_out
        self.cautions += other.cautions
        self.remarks += other.remarks
        self.found |= other.found

    def to_dict(self) -> dict[str, Any]:
        return {
            "read": self.notes,
            "columns": self.columns,
            "left_out": [vars(r) for r in self.left_out],
        }
