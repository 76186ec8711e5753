"""A publisher's layout: the headers by which it is known, and what its columns mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from rubella.tables.words import key, text_of

Row = Mapping[str, Any]
"""Cells by the keys of their headers."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """The defaults are those of a plain table. Headers are keys, with | between alternatives."""

    publisher: str = ""
    kind: str = ""
    """What it holds, if it always holds the same."""
    signature: Sequence[str] = ()
    """It has all of these headers."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header of each role. A blank says that no column has the role, whatever its header."""
    derived: Mapping[str, Callable[[Row], Any]] = field(default_factory=dict)
    """Roles whose cells are worked out from the row."""
    unit: str | None = None
    prefer: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Columns that mix versions of a figure, and the values that mark the usual one."""

    def is_known_by(self, header: Sequence[Any]) -> bool:
        keys = set(header_keys(header))
        return bool(self.signature) and all(keys & set(n.split("|")) for n in self.signature)


PLAIN = Layout()


def header_keys(header: Sequence[Any]) -> list[str]:
    """In SDMX a header is CODE:Label."""
    return list(map(_header_key, header))


@lru_cache(maxsize=4096, typed=True)
def _header_key(name: Any) -> str:
    return key(text_of(name).partition(":")[0])


def place_of(alternatives: str, header: Sequence[Any]) -> int | None:
    keys = header_keys(header)
    return next(
        (keys.index(name) for name in alternatives.split("|") if name and name in keys), None
    )


def layout_of(header: Sequence[Any], candidates: Sequence[Layout]) -> Layout:
    return next((layout for layout in candidates if layout.is_known_by(header)), PLAIN)
