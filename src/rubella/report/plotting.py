"""One figure of a result."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from rubella.base.errors import InputError, shorten, suggest
from rubella.report.canvas import draw
from rubella.report.document import Document, Picture
from rubella.report.documents import describe
from rubella.report.language import Language


def plot(result: Any, figure: str | None = None, *, lang: str = "en") -> Figure:
    """The main figure of a result or model or, by name, another from its report."""
    return draw(picture_of(describe(result), figure), Language(lang))


def picture_of(document: Document, name: str | None = None) -> Picture:
    pictures = document.pictures
    if not pictures:
        raise InputError("this result has no figure", "Save it as a table or a page.")
    if name is not None and name not in pictures:
        raise InputError(f"unknown figure '{shorten(name)}'", suggest("", pictures))
    return pictures[name or document.main_picture or next(iter(pictures))]
