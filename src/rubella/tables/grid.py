"""A file as sheets of raw cells, whatever its format, encoding and separator."""

from __future__ import annotations

import csv
import io
import os
import re
import shlex
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from rubella.base.errors import InputError
from rubella.base.files import MEGABYTE, StrPath, check_size, decode, read_bytes
from rubella.base.messages import say

if TYPE_CHECKING:
    import pandas as pd

SIZE_LIMIT = 100 * MEGABYTE
UNPACKED_LIMIT = 400 * MEGABYTE
CELL_LIMIT = 50_000_000

Source: TypeAlias = "StrPath | IO[bytes] | pd.DataFrame"
Rows = list[list[Any]]
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SEPARATORS = {"\t": say("tabs"), ";": say("semicolons"), ",": say("commas"), "|": say("bars")}
_PERCENT_STYLE = re.compile(rb'<xf [^>]*numFmtId="(9|10)"|formatCode="[^"]*%')


@dataclass(frozen=True)
class Grid:
    name: str
    sheets: dict[str, Callable[[], Rows]]
    """Read on demand. A text file has one sheet, with no name."""
    description: str
    separator: str = ""
    has_percent_cells: bool = False
    """Excel stores a cell that shows 85% as 0.85."""


def path_of(source: Source) -> StrPath | None:
    return source if isinstance(source, str | os.PathLike) else None


def as_list(files: Source | Sequence[Source]) -> list[Source]:
    return list(files) if isinstance(files, list | tuple) else [files]


def read_grid(source: Source) -> Grid:
    if isinstance(source, str | os.PathLike):
        name, data = os.fspath(source), read_bytes(source, limit=SIZE_LIMIT)
    elif hasattr(source, "itertuples"):
        cells = source.astype(object).where(source.notna(), "")  # type: ignore[union-attr]
        rows = [list(cells.columns), *map(list, cells.itertuples(index=False))]
        return Grid("table", {"": lambda: rows}, say("a data frame"))
    else:
        name = str(getattr(source, "name", "table"))
        source.seek(0)
        data = source.read(SIZE_LIMIT + 1)
        check_size(len(data), SIZE_LIMIT, name)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook(data, name)
    text, encoding = decode(data, name)
    if not text.strip():
        raise InputError("the file is empty", file=name)
    separator = _separator(text)
    words = _SEPARATORS.get(separator, say("spaces"))
    description = say(
        "text in {encoding}, with {words} between cells", encoding=encoding, words=words
    )
    return Grid(name, {"": partial(_split, text, separator, name)}, description, separator)


def _separator(text: str) -> str:
    """The one that gives most lines the same number of cells. A comma may be a decimal mark."""
    if hint := re.match(r'"?sep=(.)', text):
        return hint[1]
    lines = [line for line in text[:200_000].split("\n")[:300] if line.strip()]
    scores = {}
    for separator in (*_SEPARATORS, " "):
        rows = [_words(line) if separator == " " else _cells(line, separator) for line in lines]
        width, count = (
            Counter(len(row) for row in rows if len(row) > 1).most_common(1)[0]
            if any(len(row) > 1 for row in rows)
            else (0, 0)
        )
        has_header = any(
            len(row) == width and not re.search(r"(^|\s)\d", row[-1]) for row in rows[:40]
        )
        scores[separator] = count + 0.5 * has_header
    best = max(scores.values())
    # Tabs and semicolons are rarely anything else, so they win even with fewer lines.
    for separator in "\t;":
        if scores[separator] >= max(0.7 * best, 2):
            return separator
    return max(scores, key=lambda separator: scores[separator])


def _cells(line: str, separator: str) -> list[str]:
    return next(
        csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=separator != "\t")
    )


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.quotes, lexer.escape, lexer.commenters = True, '"', "", ""
    try:
        return list(lexer)
    except ValueError:
        return [line]


def _split(text: str, separator: str, name: str) -> Rows:
    lines = (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    shared: dict[str, str] = {}  # equal cells share one string
    rows: Rows = []
    try:
        for row in map(_words, lines) if separator == " " else reader:
            if any("\n" in cell and cell.count(separator) > 2 * len(row) for cell in row[-1:]):
                raise csv.Error("a quote is never closed")
            rows.append([shared.setdefault(cell, cell) for cell in row])
    except csv.Error as error:
        cause = f"the text cannot be split into cells ({error})"
        raise InputError(cause, "Look for a stray quote.", file=name, line=len(rows) + 1) from None
    return rows


def _workbook(data: bytes, name: str) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    def damaged(error: Exception) -> InputError:
        cause = f"the workbook cannot be read ({error})"
        return InputError(
            cause, "Open it in Excel and save it again, without a password.", file=name
        )

    def rows(sheet: str) -> Rows:
        try:
            found = book.get_sheet_by_name(sheet)
            return _unmerged(found.to_python(skip_empty_area=False), found.merged_cell_ranges or [])
        except CalamineError as error:
            raise damaged(error) from None

    try:
        percent = _inspect(data, name) if data.startswith(_ZIP) else False
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and calamine each have their own
        raise damaged(error) from None
    sheets: dict[str, Callable[[], Rows]] = {n: partial(rows, n) for n in book.sheet_names}
    return Grid(name, sheets, say("a workbook"), has_percent_cells=percent)


def _unmerged(rows: Rows, merged: list[Any]) -> Rows:
    """A label that is merged down over several rows belongs to each. A number stands once, unless it is a year."""
    for (top, column), (bottom, _) in merged:
        value = rows[top][column] if top < len(rows) and column < len(rows[top]) else ""
        if not isinstance(value, float) or column == 0 or 1900 <= value <= 2100:
            for row in rows[top + 1 : bottom + 1] if value != "" else ():
                row[column] = value
    return rows


def _inspect(data: bytes, name: str) -> bool:
    """Refuse a workbook that would fill the memory. Tell whether it has per cent cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > UNPACKED_LIMIT:
            limit = UNPACKED_LIMIT // MEGABYTE
            raise InputError(
                f"the workbook unpacks to more than the limit of {limit} MB", file=name
            )
        for part in archive.namelist():
            if "worksheets/" in part and _area(archive, part) > CELL_LIMIT:
                raise InputError(
                    f"a sheet spans more than the limit of {CELL_LIMIT:,} cells",
                    "Delete any stray cells far from the table.",
                    file=name,
                )
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    return bool(_PERCENT_STYLE.search(re.sub(rb"(?s)<cellStyleXfs.*</cellStyleXfs>", b"", styles)))


def _area(archive: zipfile.ZipFile, part: str) -> int:
    """Rows times columns up to the furthest filled cell, all of which the reader allocates."""
    height = width = 0
    with archive.open(part) as stream:
        tail = b""
        while block := stream.read(4 * MEGABYTE):
            cells = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', tail + block)
            for letters in {letters for letters, _ in cells}:
                width = max(width, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
            height, tail = max([height, *(int(row) for _, row in cells)]), block[-200:]
    return height * width
