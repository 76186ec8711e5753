"""What the workbook reader does not tell: where a sheet's cells lie, their formats and their formulas."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from xml.etree import ElementTree
from xml.parsers import expat

Place = tuple[int, int]
Attributes = dict[str, str]


@dataclass
class Survey:
    """Of one sheet. Rows and columns count from 0."""

    filled: int = 0
    lowest: Place = (0, 0)
    rightmost: Place = (0, 0)
    percent: dict[Place, int] = field(default_factory=dict)
    """What each stored number is multiplied by to give the per cent that is shown."""
    uncalculated: list[Place] = field(default_factory=list)
    doubtful: list[Place] = field(default_factory=list)

    @property
    def area(self) -> int:
        return (self.lowest[0] + 1) * (self.rightmost[1] + 1)

    def count(self, place: Place, cells: int = 1) -> None:
        self.filled += cells
        if place[0] >= self.lowest[0]:
            self.lowest = place
        if place[1] >= self.rightmost[1]:
            self.rightmost = place


def surveys(archive: zipfile.ZipFile) -> dict[str, Callable[[], Survey]]:
    """By the sheet's name. Empty for a format that is not XML."""
    if "content.xml" in archive.namelist():
        # Its reader loads every sheet at once.
        return {name: (lambda s=s: s) for name, s in _open_document(archive).items()}  # type: ignore[misc]
    if (book := _part(archive, "xl/workbook.xml")) is None:
        return {}
    links = _part(archive, "xl/_rels/workbook.xml.rels")
    targets = {a.get("Id"): a.get("Target", "") for a in _each(links, "Relationship")}
    recalculates = any(a.get("fullCalcOnLoad") in ("1", "true") for a in _each(book, "calcPr"))
    styles, found = _percent_styles(_part(archive, "xl/styles.xml")), {}
    for sheet in _each(book, "sheet"):
        target = next(targets[link] for name, link in sheet.items() if name.endswith("}id"))
        path = target[1:] if target[:1] == "/" else posixpath.normpath(f"xl/{target}")
        path = path if path in archive.namelist() else target
        found[sheet["name"]] = partial(_excel_sheet, archive, path, styles, recalculates)
    return dict(found)


def _part(archive: zipfile.ZipFile, name: str) -> ElementTree.Element | None:
    return ElementTree.fromstring(archive.read(name)) if name in archive.namelist() else None


def _each(tree: ElementTree.Element | None, path: str) -> Iterator[Attributes]:
    anywhere = ".//{*}" + path.replace("/", "/{*}")
    return (element.attrib for element in (() if tree is None else tree.iterfind(anywhere)))


def _percent_styles(styles: ElementTree.Element | None) -> dict[str, int]:
    """A sign that is quoted or escaped is only shown. A bare one multiplies by 100."""
    factors = {"9": 100, "10": 100}
    for custom in _each(styles, "numFmts/numFmt"):
        code = re.sub(r"[_*].", "", custom.get("formatCode", ""))
        is_scaled = "%" in re.sub(r'"[^"]*"|\\.', "", code)
        factors[custom.get("numFmtId", "")] = 100 if is_scaled else int("%" in code)
    formats = enumerate(factors.get(a.get("numFmtId", "")) for a in _each(styles, "cellXfs/xf"))
    return {str(style): factor for style, factor in formats if factor}


@lru_cache(maxsize=20_000)
def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**i for i, c in enumerate(letters.upper()[::-1])) - 1


def _excel_sheet(
    archive: zipfile.ZipFile, path: str, styles: dict[str, int], recalculates: bool
) -> Survey:
    survey, parser = Survey(), expat.ParserCreate()
    results: dict[Place, str] = {}  # of formulas
    row, column, cell, is_counted = -1, -1, Attributes(), False

    def keep(text: str) -> None:
        results[row, column] += text.strip()

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal row, column, cell, is_counted
        tag, parser.CharacterDataHandler = tag.rpartition(":")[2], None
        if tag == "c":
            cell, column, is_counted = attributes, column + 1, False
            if letters := (name := attributes.get("r", "")).rstrip("0123456789"):
                row, column = int(name[len(letters) :]) - 1, _column(letters)
        elif tag == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1
        elif tag in ("v", "f", "is"):
            if not is_counted:
                survey.count((row, column))
                is_counted = True
            if factor := styles.get(cell.get("s", "0")):
                survey.percent[row, column] = factor
            if tag == "f" and cell.get("t") != "str":
                results[row, column] = ""
            elif tag == "v" and (row, column) in results:
                parser.CharacterDataHandler = keep
        elif tag == "extLst":  # rules of validation follow, which hold formulas too
            parser.StartElementHandler = None

    parser.StartElementHandler = start
    with archive.open(path) as stream:
        parser.ParseFile(stream)
    # Programs that cannot calculate write 0, and ask Excel to calculate when it opens the file.
    zeros = [place for place, text in results.items() if text == "0" and recalculates]
    survey.uncalculated = [place for place, text in results.items() if not text]
    if len(zeros) + len(survey.uncalculated) == len(results):
        survey.uncalculated += zeros
    else:
        survey.doubtful = zeros
    return survey


def _open_document(archive: zipfile.ZipFile) -> dict[str, Survey]:
    found, survey, parser = dict[str, Survey](), Survey(), expat.ParserCreate()
    top = bottom = left = 0

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal survey, top, bottom, left
        if tag == "table:table":
            survey, bottom = found.setdefault(attributes.get("table:name", ""), Survey()), 0
        elif tag == "table:table-row":
            top, left = bottom, 0
            bottom += int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            first, kind = left, attributes.get("office:value-type")
            left += int(attributes.get("table:number-columns-repeated", 1))
            if kind or "table:formula" in attributes:
                survey.count((bottom - 1, left - 1))  # repeats are cheap to write, so count once
            if (kind == "percentage" or (not kind and "table:formula" in attributes)) and (
                bottom - top
            ) * (left - first) <= 10_000:
                places = [(r, c) for r in range(top, bottom) for c in range(first, left)]
                if kind:
                    survey.percent |= dict.fromkeys(places, 100)
                else:
                    survey.uncalculated += places

    parser.StartElementHandler = start
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return found
