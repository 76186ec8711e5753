"""When each country began to vaccinate against rubella, as far as WHO knows."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any


@dataclass(frozen=True)
class Introduction:
    year: int | None
    none_until: int | None
    """The last year known, for a country that had not begun by then."""
    schoolgirls: int | None
    without: frozenset[int] = frozenset()
    """The years in which it is known to have given none."""
    last_year: int = 0


@cache
def _known() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "introductions.toml").read_text(encoding="utf-8"))


def introduction(code: str) -> Introduction:
    known = _known()
    return Introduction(
        year=next(
            (int(year) for year, codes in known["first_year"].items() if code in codes), None
        ),
        none_until=known["known_until"] if code in known["not_yet"] else None,
        schoolgirls=known["schoolgirls"].get(code),
    )
