"""Save a result: as a page with its figures and tables, or as any one of those."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from rubella.base.errors import InputError
from rubella.base.files import StrPath, check_output, write_result
from rubella.jobs.tables import csv_text, write_table
from rubella.report import html
from rubella.report.canvas import FORMATS, check_format, draw, render
from rubella.report.document import Document, Picture
from rubella.report.documents import describe
from rubella.report.language import Language
from rubella.report.plotting import picture_of
from rubella.report.workbook import workbook


def write_report(result: Any, out: StrPath, *, lang: str = "en", figures: str = "svg") -> Path:
    """Save a result or model, and return the path of the main file.

    `out` is a folder or an .html file for the whole report, with its figures as `figures` (svg, png
    or pdf) and its tables as CSV. Another ending saves one part: .svg, .png or .pdf the main figure,
    .csv or .parquet the main table, .xlsx all tables, .tex the text, formulas and tables, and
    .toml a fitted model or a plan file.
    """
    return save(describe(result), out, Language(lang), figures)


def save(document: Document, out: StrPath, language: Language, figures: str = "svg") -> Path:
    path, suffix = Path(out), Path(out).suffix.lower()
    check_format(figures)
    if path.is_dir() or not re.fullmatch(r"\.[a-z]+", suffix):
        if path.is_file():
            raise InputError(
                "this is a file, not a folder", "End the name with .html.", file=str(out)
            )
        return _save_all(document, path / "report.html", path, language, figures)
    check_output(path, document.inputs)
    if suffix in (".html", ".htm"):
        return _save_all(document, path, path.with_name(f"{path.stem}-files"), language, figures)
    if suffix[1:] in FORMATS:
        return write_result(path, render(draw(picture_of(document), language), suffix[1:]))
    if suffix == ".toml" and document.texts:
        return write_result(path, next(iter(document.texts.values())))
    if suffix == ".tex":
        from rubella.report.latex import latex

        return write_result(path, latex(document, language))
    if suffix in (".csv", ".parquet", ".xlsx") and document.tables:
        if suffix == ".xlsx":
            return write_result(path, workbook(document))
        return write_table(path, next(iter(document.tables.values()))())
    raise InputError(
        f"this result cannot be saved as {suffix}",
        "Name a folder, or end the name with .html, .svg, .png, .pdf or .tex.",
        file=str(out),
    )


def inline_image(picture: Picture, language: Language) -> str:
    return html.data_address(render(draw(picture, language), "svg", dpi=150))


def _save_all(document: Document, page: Path, folder: Path, language: Language, kind: str) -> Path:
    contents: dict[Path, str | bytes] = {}

    def image(picture: Picture) -> str:
        figure = draw(picture, language)
        svg = render(figure, "svg")
        name = re.sub(r"[^\w.-]", "_", picture.name)
        contents[folder / f"{name}.{kind}"] = svg if kind == "svg" else render(figure, kind)
        return html.data_address(svg)

    text = html.page(document, language, image)
    contents |= {folder / f"{name}.csv": csv_text(t()) for name, t in document.tables.items()}
    if len(document.tables) > 1:
        contents[folder / "tables.xlsx"] = workbook(document)
    for name, content in document.texts.items():
        # A report may be run again from the file that it saved, which must then stay as it is.
        with suppress(InputError):
            contents[check_output(folder / name, document.inputs)] = content
    contents[page] = text
    for path in contents:
        check_output(path, document.inputs)
    return {path: write_result(path, data) for path, data in contents.items()}[page]
