"""What a tab has to hand: its language, templates, and the downloads that it offers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from rubella.base.errors import InputError
from rubella.jobs.tables import csv_text
from rubella.model.expression import parse_number
from rubella.report import html
from rubella.report.canvas import FORMATS, draw, quick_image, render
from rubella.report.document import Block, Document, Picture
from rubella.report.language import Language
from rubella.report.pages import inline_image
from rubella.report.workbook import workbook

State = Mapping[str, Any]
"""A tab's settings, as the page sent them. Nothing in it is trusted."""
Update = dict[str, Any]
"""HTML for elements by their ids, and under "state" any settings that the page should take."""
Maker = Callable[[], str | bytes]


def number(state: State, key: str, default: Any = None) -> Any:
    """A box that is left empty gives the default."""
    if (text := str(state.get(key, "")).strip()) in ("", "None"):
        return default
    try:
        value = parse_number(text)
    except InputError as error:
        raise InputError(f"{key}: {error.cause}", "Give a number.") from None
    return int(value) if value.is_integer() else value


def _as_csv(table: Callable[[], Any]) -> str:
    return csv_text(table())


class Screen:
    def __init__(
        self, language: Language, address: str = "", offered: dict[str, Maker] | None = None
    ) -> None:
        self.language, self.address, self.offered = (
            language,
            address,
            {} if offered is None else offered,
        )

    def template(self, name: str, /, **values: Any) -> Markup:
        language = self.language
        return Markup(
            html.templates("rubella.web")
            .get_template(name)
            .render(say=language.say, language=language, **values)
        )

    def link(self, label: str, name: str, make: Maker) -> Markup:
        self.offered[name] = make
        return Markup('<a href="{}&amp;file={}" download="{}">{}</a>').format(
            self.address, quote(name), name, label
        )

    def _links(self, links: Iterable[Markup]) -> Markup:
        return Markup('<p class="downloads">{} {}</p>').format(
            self.language.say("Download:"), Markup(" ").join(links)
        )

    def blocks(self, blocks: Iterable[Block], prefix: str) -> Markup:
        """With links under each picture."""
        parts, language = [], self.language
        for block in blocks:
            parts.append(Markup(html.fragment([block], language, self._image)))
            if isinstance(block, Picture):
                makers = {
                    kind: lambda kind=kind, p=block: render(draw(p, language), kind)
                    for kind in FORMATS
                }
                parts.append(
                    self._links(
                        self.link(k.upper(), f"{prefix}-{block.name}.{k}", m)
                        for k, m in makers.items()
                    )
                )
        return Markup("").join(parts)

    def _image(self, picture: Picture) -> str:
        return html.data_address(quick_image(picture, self.language), "png")

    def downloads(
        self,
        prefix: str,
        document: Document,
        whole: Callable[[], Document] | None = None,
        command: str = "",
    ) -> Markup:
        """The report, the tables and any files of a document. `whole` makes a fuller report on demand."""
        say, language = self.language.say, self.language

        def page() -> str:
            return html.page(
                whole() if whole else document, language, partial(inline_image, language=language)
            )

        links = [self.link(say("Report"), f"{prefix}-report.html", page)]
        links += [
            self.link(f"{name}.csv", f"{prefix}-{name}.csv", partial(_as_csv, table))
            for name, table in document.tables.items()
        ]
        if len(document.tables) > 1:
            links.append(self.link("Excel", f"{prefix}-tables.xlsx", partial(workbook, document)))
        links += [
            self.link(name, name, partial(str, text)) for name, text in document.texts.items()
        ]
        again = Markup('<p class="hint">{} <code>{}</code></p>').format(
            say("The same from the command line:"), command
        )
        return self._links(links) + (again if command else "")
