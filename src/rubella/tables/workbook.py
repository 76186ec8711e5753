"""The sheets of an Excel or OpenDocument workbook, with each cell as a reader of it would see it."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from rubella.base.errors import InputError, shorten
from rubella.base.files import MEGABYTE
from rubella.tables.cells import DoubtfulZero, Percent, Uncalculated, address
from rubella.tables.sheet_xml import Survey, surveys

UNPACKED_LIMIT = 400 * MEGABYTE
CELL_LIMIT = 50_000_000
SPARSE_LIMIT = 4_000_000
"""The reader allocates a sheet's whole rectangle. Past this size, a tenth of it must be filled."""

Rows = list[list[Any]]
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, name: str) -> dict[str, Callable[[], Rows]]:
    from python_calamine import CalamineWorkbook

    def rows(sheet: str) -> Rows:
        with _damage(name):
            survey = looks.get(sheet, Survey)()
            _check_size(survey, survey.area, name, sheet)
            found = book.get_sheet_by_name(sheet)
            cells = _as_shown(found.to_python(skip_empty_area=False), survey)
            return _unmerged(cells, found.merged_cell_ranges or [])

    with _damage(name):
        looks = _surveys(data, name) if data.startswith(_ZIP) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {sheet: partial(rows, sheet) for sheet in book.sheet_names}


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, expat and calamine each have their own
        raise InputError(
            f"the workbook cannot be read ({error})",
            "Open it in Excel and save it again, without a password.",
            file=name,
        ) from None


def _surveys(data: bytes, name: str) -> dict[str, Callable[[], Survey]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > UNPACKED_LIMIT:
        limit = UNPACKED_LIMIT // MEGABYTE
        raise InputError(f"the workbook unpacks to more than the limit of {limit} MB", file=name)
    looks, area = surveys(archive), 0
    for sheet, look in looks.items() if "content.xml" in archive.namelist() else ():
        area += look().area
        _check_size(look(), area, name, sheet)
    return looks


def _check_size(survey: Survey, area: int, name: str, sheet: str) -> None:
    if area > (limit := min(CELL_LIMIT, max(SPARSE_LIMIT, 10 * survey.filled))):
        far = " and ".join(dict.fromkeys(address(*p) for p in (survey.lowest, survey.rightmost)))
        raise InputError(
            f"the sheet spans more than {limit:,} cells, of which {survey.filled:,} are filled: it reaches {far}",
            "Delete any stray cells far from the table.",
            file=f"{name}, sheet {shorten(sheet)}",
        )


def _as_shown(rows: Rows, survey: Survey) -> Rows:
    for (row, column), factor in survey.percent.items():
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = Percent(round(factor * rows[row][column], 10))
    marked: list[tuple[tuple[int, int], Any]] = [(p, DoubtfulZero()) for p in survey.doubtful]
    marked += [(p, Uncalculated(f"={address(*p)}")) for p in survey.uncalculated]
    for (row, column), mark in marked:
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = mark
    return rows


def _unmerged(rows: Rows, merged: list[Any]) -> Rows:
    """A label that is merged down over several rows belongs to each. A number stands once, unless it is a year."""
    for (top, column), (bottom, _) in merged:
        value = rows[top][column] if top < len(rows) and column < len(rows[top]) else ""
        if not isinstance(value, float) or column == 0 or 1900 <= value <= 2100:
            for row in rows[top + 1 : bottom + 1] if value != "" else ():
                row[column : column + 1] = [value]
    return rows
