"""What a report says, apart from how it is shown: as a page, in a terminal or in LaTeX."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rubella.base.messages import Message, say
from rubella.report.language import Language
from rubella.report.numerals import Numeral, numeral

if TYPE_CHECKING:
    import pandas as pd
    import sympy as sp
    from matplotlib.figure import Figure

    from rubella.base.files import StrPath


class Code(str):
    """A name or formula from a user's file, which is never translated."""


@dataclass(frozen=True)
class Notice:
    """A sentence that must not be missed."""

    text: str


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""

    @property
    def numeric_columns(self) -> list[bool]:
        columns = (
            [c for c in column if c not in (None, "")] for column in zip(*self.rows, strict=True)
        )
        return [bool(cells) and all(map(_is_number, cells)) for cells in columns]


def _is_number(cell: Any) -> bool:
    if isinstance(cell, Message):
        return cell.template.startswith("{value")
    return isinstance(cell, Numeral | float | int | complex) and not isinstance(cell, bool)


@dataclass(frozen=True)
class Formulas:
    lines: Sequence[tuple[str, sp.Expr] | tuple[str, sp.Expr, str]]
    """Each left side in LaTeX, with its right side, and any other relation than = between them."""

    @property
    def relations(self) -> list[tuple[str, sp.Expr, str]]:
        return [(line[0], line[1], line[-1] if len(line) > 2 else "=") for line in self.lines]


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    draw: Callable[[Figure, Language], None]
    height: float = 3.4
    """In inches. Figures are a journal's page wide."""


Block = str | Notice | Table | Formulas | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    name: str = ""


@dataclass(frozen=True, kw_only=True)
class Document:
    title: str
    subtitle: str = ""
    lead: Sequence[Block]
    """The findings. A terminal shows only these."""
    main_picture: str = ""
    """Its name, unless it is the first."""
    sections: Sequence[Section] = ()
    echo: Sequence[Block] = ()
    """What was read from files, for a terminal, where the page gives it a section."""
    warnings: Sequence[str] = ()
    tables: Mapping[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    """Saved beside the page, by name."""
    texts: Mapping[str, str] = field(default_factory=dict)
    """Model or plan files saved beside the page, by file name."""
    inputs: Sequence[StrPath | None] = ()
    """Files that saving must not overwrite."""

    def blocks(self) -> Iterator[Block]:
        yield from self.lead
        for section in self.sections:
            yield from section.blocks

    @property
    def pictures(self) -> dict[str, Picture]:
        return {block.name: block for block in self.blocks() if isinstance(block, Picture)}


def stability_word(stable: bool | None) -> str:
    return say("undecided") if stable is None else say("stable") if stable else say("unstable")


def cell_text(cell: Any, language: Language) -> str:
    if cell is None:
        return "–"
    if isinstance(cell, bool):
        return language(say("yes") if cell else say("no"))
    if isinstance(cell, int):
        return str(cell)
    if isinstance(cell, float | complex):
        cell = numeral(cell)
    if isinstance(cell, Numeral):
        return language.marks(cell)
    if isinstance(cell, list | tuple):
        return "; ".join(cell_text(item, language) for item in cell)
    return cell if isinstance(cell, Code) else language(cell)
