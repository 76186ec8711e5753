"""A file as sheets of raw cells, whatever its format, encoding and separator."""

from __future__ import annotations

import csv
import os
import re
import shlex
import threading
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, TYPE_CHECKING, Any, TypeAlias, TypeVar

from rubella.base.errors import InputError
from rubella.base.files import MEGABYTE, StrPath, check_size, decode, read_bytes
from rubella.base.messages import say
from rubella.tables.workbook import Rows, is_workbook, read_sheets

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
SIZE_LIMIT = 100 * MEGABYTE

Source: TypeAlias = "StrPath | IO[bytes] | pd.DataFrame | Grid | Shared"
_SEPARATORS = {"\t": say("tabs"), ";": say("semicolons"), ",": say("commas"), "|": say("bars")}


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    sheets: dict[str, Callable[[], Rows]]
    """Read on demand. A text file has one sheet, with no name."""
    description: str
    separator: str = ""


class Shared:
    """A file that many countries read. It is parsed once, and goes to other processes as its bytes."""

    def __init__(self, source: StrPath | IO[bytes]) -> None:
        self.path, (self.name, self.data) = path_of(source), _content(source)
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "name": self.name, "data": self.data}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._lock, self._made = threading.RLock(), dict[Hashable, Any]()

    def once(self, name: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            if name not in self._made:
                self._made[name] = make()
            return self._made[name]


def shared(source: Source) -> Source:
    is_parsed = isinstance(source, Grid | Shared) or hasattr(source, "itertuples")
    return source if is_parsed else Shared(source)  # type: ignore[arg-type]


def path_of(source: Source) -> StrPath | None:
    if isinstance(source, Shared):
        return source.path
    return source if isinstance(source, str | os.PathLike) else None


def name_of(source: Source) -> str:
    name = "table" if hasattr(source, "itertuples") else getattr(source, "name", "table")
    return os.fspath(path_of(source) or str(name))


def as_list(files: Source | Sequence[Source]) -> list[Source]:
    return list(files) if isinstance(files, list | tuple) else [files]


def _content(source: Any) -> tuple[str, bytes]:
    if path := path_of(source):
        return name_of(source), read_bytes(path, limit=SIZE_LIMIT)
    if not hasattr(source, "read"):
        raise InputError("no file is named", "Give a path, an open file or a data frame.")
    source.seek(0)
    data = source.read(SIZE_LIMIT + 1)
    check_size(len(data), SIZE_LIMIT, name_of(source))
    return name_of(source), data


def read_grid(source: Source) -> Grid:
    if isinstance(source, Grid):
        return source
    if isinstance(source, Shared):
        grid = source.once("grid", partial(_parsed, source.name, source.data))
        sheets = {n: partial(source.once, ("sheet", n), read) for n, read in grid.sheets.items()}
        return replace(grid, sheets=dict(sheets))
    if hasattr(source, "itertuples"):
        cells = source.astype(object).where(source.notna(), "")  # type: ignore[union-attr]
        rows = [list(cells.columns), *map(list, cells.itertuples(index=False))]
        return Grid("table", {"": lambda: rows}, say("a data frame"))
    return _parsed(*_content(source))


def _parsed(name: str, data: bytes) -> Grid:
    if is_workbook(data):
        return Grid(name, read_sheets(data, name), say("a workbook"))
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
        held = lines if separator == " " or separator in text else []
        rows = [_words(line) if separator == " " else _cells(line, separator) for line in held]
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
