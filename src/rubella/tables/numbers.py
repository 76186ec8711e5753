"""Numbers as people write them, with either decimal mark."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

from rubella.base.errors import InputError, shorten

_MISSING = frozenset(
    ("", "na", "n/a", "<na>", "#n/a", "n.a.", "nan", "null", "none", "-", "–", "—", ".", "..", "...", "…", "?", "nd", "missing", "unknown", "tidak ada", "kosong")
)  # fmt: skip
_TIDY = str.maketrans({"−": "-", "%": None, "\u200b": None, "\ufeff": None})
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(\D|$))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    point: re.compile(
        rf"[-+]?(?=[{point}]?\d)(\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}})([{point}]\d*)?([eE][-+]?\d+)?"
    )
    for point, group in (".,", ",.")
}


def is_missing(cell: Any) -> bool:
    return (
        cell.strip().casefold() in _MISSING
        if isinstance(cell, str)
        else cell is None or cell != cell
    )


def _is_digits(cell: Any) -> bool:
    """The commonest cell, which needs no pattern."""
    return isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) < 60


def _tidy(text: str) -> str:
    return _SPACED.sub("", text[:60].translate(_TIDY).strip())


def looks_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return _is_digits(cell) or any(
            pattern.fullmatch(_tidy(cell)) for pattern in _WRITTEN.values()
        )
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove. 1,5 proves a comma; 1,500 proves nothing."""
    marks = set()
    for text in {_tidy(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit()}:
        fitting = [point for point, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def undecided(cells: Iterable[Any]) -> list[str]:
    """The cells, such as 1,500, that depend on the decimal mark."""
    return [
        c for c in cells if isinstance(c, str) and not c.isdigit() and _EITHER.fullmatch(_tidy(c))
    ]


def to_number(cell: Any, point: str) -> float:
    """NaN for a missing value."""
    if _is_digits(cell):
        return float(cell)
    if is_missing(cell):
        return math.nan
    value = math.inf
    if isinstance(cell, str):
        if _WRITTEN[point].fullmatch(text := _tidy(cell)):
            value = float(text.replace("," if point == "." else ".", "").replace(",", "."))
    elif looks_numeric(cell):
        value = float(cell)
    if not math.isfinite(value):
        raise InputError(
            f"'{shorten(str(cell))}' is not a number",
            "Correct it, or leave the cell blank if it is missing.",
        )
    return value
