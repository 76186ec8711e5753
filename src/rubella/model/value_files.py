"""A vector or matrix of a model's values, from a text file beside it."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rubella.base.errors import InputError, shorten
from rubella.base.files import decode, read_bytes
from rubella.base.toml_reader import SIZE_LIMIT
from rubella.model.indices import label_of

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")


def _cells(path: Path) -> list[tuple[int, list[str]]]:
    text = decode(read_bytes(path, limit=SIZE_LIMIT), str(path))[0].replace("−", "-")
    lines = [(n, t) for n, t in enumerate(text.splitlines(), 1) if t.strip(" \t,;") and t[0] != "#"]
    separator = next((s for s in "\t;," if any(s in line for _, line in lines)), "")
    try:
        rows = [
            next(csv.reader([t], delimiter=separator)) if separator else t.split() for _, t in lines
        ]
    except csv.Error:
        raise InputError("this is not a table of text", "Save it as CSV.", file=str(path)) from None
    while rows and not any(row[-1].strip() for row in rows if row):
        rows = [row[:-1] for row in rows]
    if separator in ("\t", ";") and any("," in cell for row in rows for cell in row):
        if any(_NUMBER.fullmatch(cell.strip()) and "." in cell for row in rows for cell in row):
            raise InputError("it mixes decimal points and commas", "Use one.", file=str(path))
        rows = [[cell.replace(",", ".") for cell in row] for row in rows]
    return [(n, [cell.strip() for cell in row]) for (n, _), row in zip(lines, rows, strict=True)]


def _order(written: Sequence[str], labels: Sequence[str], path: Path) -> list[int]:
    """By name if the file has the index's labels, and by place if it has none of them."""
    names, wanted = ([label_of(n).casefold() for n in side] for side in (written, labels))
    if sorted(names) == sorted(wanted):
        return [names.index(label) for label in wanted]
    if set(names) & set(wanted) and not all(label.isdecimal() for label in wanted):
        raise InputError(
            f"its labels ({shorten(', '.join(written))}) are only partly the index's ({shorten(', '.join(labels))})",
            "Make them the same, or leave them out.",
            file=str(path),
        )
    return list(range(len(labels)))


def read_values(path: Path, labels: Sequence[Sequence[str]]) -> list[Any]:
    """A row for each label of the first index. Labels may stand above and beside the numbers."""
    if len(labels) not in (1, 2):
        raise InputError("a file gives values for one index or two", "Write the others in lists.")
    rows, height, width = _cells(path), len(labels[0]), len(labels[1]) if labels[1:] else 1
    if len(labels) == 1 and 1 <= len(rows) <= 2 and {len(row) for _, row in rows} == {height} and (len(rows) < height or height > 2):  # fmt: skip
        rows = [
            (rows[-1][0], list(column)) for column in zip(*(row for _, row in rows), strict=True)
        ]
    found, header = (len(rows), len(rows[-1][1]) if rows else 0), list[str]()
    if len(rows) == height + 1 and _is_labels(rows[0][1][-width:], labels[-1]):
        header = rows.pop(0)[1][-width:]
    beside = [row[0] for _, row in rows if len(row) == width + 1]
    extra = len(beside) == height and _is_labels(beside, labels[0])
    if len(rows) != height or any(len(row) != width + extra for _, row in rows):
        raise InputError(
            f"{path.name} has {found[0]} rows of {found[1]}, and the shape must be {height} × {width}",
            "Give a row for each value of the first index, all of one length.",
        )
    for line, row in rows:
        for cell in (cell for cell in row[extra:] if not _NUMBER.fullmatch(cell)):
            raise InputError(f"'{shorten(cell)}' is not a number", file=str(path), line=line)
    down = _order(beside, labels[0], path) if extra else range(height)
    across = _order(header, labels[1], path) if header and labels[1:] else range(width)
    values = [[rows[i][1][extra + j] for j in across] for i in down]
    return values if labels[1:] else [row[0] for row in values]


def _is_labels(cells: Sequence[str], labels: Sequence[str]) -> bool:
    """A row of plain numbers is data, unless it counts or is the labels themselves."""
    counts = [[str(first + n) for n in range(len(cells))] for first in (0, 1)]
    return not all(map(_NUMBER.fullmatch, cells)) or list(cells) in (list(labels), *counts)
