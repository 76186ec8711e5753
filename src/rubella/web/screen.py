"""The pieces that a tab shows, in whichever language is asked for, and the downloads that it offers."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.stopping import current_switch
from rubella.jobs.tables import csv_text
from rubella.model.expression import parse_number
from rubella.report import html
from rubella.report.canvas import FORMATS, draw, render, styled
from rubella.report.document import Block, Document, Picture
from rubella.report.language import Language
from rubella.report.pages import inline_image
from rubella.report.workbook import workbook
from rubella.web.charts import chart

State = Mapping[str, Any]
"""A tab's settings, as the page sent them. Nothing in it is trusted."""
Update = dict[str, Any]
"""Parts for elements by their ids, and under "state" any settings that the page should take."""
Maker = Callable[[Language], str | bytes]
_SCREEN_DPI = 150


@dataclass(frozen=True)
class Part:
    """HTML that is worded only when it is shown, so that another language needs no new result."""

    html: Callable[[Language], str]

    def __add__(self, other: Part) -> Part:
        return Part(lambda language: self.html(language) + other.html(language))


def number(state: State, key: str, default: Any = None) -> Any:
    """A box that is left empty gives the default."""
    if (text := str(state.get(key, "")).strip()) in ("", "None"):
        return default
    try:
        value = parse_number(text)
    except InputError as error:
        raise InputError(f"{key}: {error.cause}", "Give a number.") from None
    return int(value) if value.is_integer() else value


def text_in(state: State, key: str) -> str | None:
    return str(state.get(key) or "").strip() or None


def template(name: str, /, **values: Any) -> Part:
    def filled(language: Language) -> str:
        shown = {
            k: Markup(v.html(language)) if isinstance(v, Part) else v for k, v in values.items()
        }
        found = html.templates("rubella.web").get_template(name)
        return found.render(say=language.say, language=language, **shown)

    return Part(filled)


class Screen:
    def __init__(self, address: str) -> None:
        self.address, self.offered = address, dict[str, Maker]()

    def link(self, label: str, name: str, make: Maker) -> Part:
        self.offered[name] = make
        link = Markup('<a href="{}&amp;file={}" download="{}">{}</a> ')
        return Part(
            lambda language: str(link.format(self.address, quote(name), name, language(label)))
        )

    def blocks(self, blocks: Iterable[Block], prefix: str) -> Part:
        parts = (
            self._picture(block, prefix)
            if isinstance(block, Picture)
            else Part(partial(html.fragment, [block]))
            for block in blocks
        )
        return _joined(parts)

    def _picture(self, picture: Picture, prefix: str) -> Part:
        """A chart where it can be one. Its downloads are the figure as it is made for print."""

        def printed(kind: str, language: Language) -> bytes:
            return render(draw(picture, language), kind)

        links = _joined(
            self.link(kind.upper(), f"{prefix}-{picture.name}.{kind}", partial(printed, kind))
            for kind in FORMATS
        )

        def shown(language: Language) -> str:
            current_switch().check()
            figure = draw(picture, language)
            with styled():
                spec = chart(figure)
            image = None if spec else html.data_address(render(figure, "png", _SCREEN_DPI), "png")
            values = {
                "picture": picture,
                "spec": json.dumps(spec, default=float),
                "image": image,
                "links": links,
            }
            return template("figure.html", **values).html(language)

        return Part(shown)

    def downloads(
        self,
        prefix: str,
        document: Document,
        whole: Callable[[], Document] | None = None,
        command: str = "",
    ) -> Part:
        """The report, the tables and any files of a document. `whole` makes a fuller report on demand."""

        def page(language: Language) -> str:
            image = partial(inline_image, language=language)
            return html.page(whole() if whole else document, language, image)

        def offer(label: str, name: str, make: Callable[[], str | bytes]) -> Part:
            return self.link(label, name, in_any_language(make))

        tables = [
            offer(f"{name}.csv", f"{prefix}-{name}.csv", partial(_as_csv, table))
            for name, table in document.tables.items()
        ]
        texts = {name: offer(name, name, partial(str, t)) for name, t in document.texts.items()}
        main = [*tables[:1], *(texts.pop(name) for name in list(texts) if name.endswith(".toml"))]
        if len(tables) > 1:
            main.append(offer("Excel", f"{prefix}-tables.xlsx", partial(workbook, document)))
        return template(
            "downloads.html",
            report=self.link(say("Report"), f"{prefix}-report.html", page),
            links=_joined(main),
            more=_joined([*tables[1:], *texts.values()]),
            command=command,
        )


def in_any_language(make: Callable[[], str | bytes]) -> Maker:
    return lambda _: make()


def _joined(parts: Iterable[Part]) -> Part:
    kept = list(parts)
    return Part(lambda language: "".join(part.html(language) for part in kept))


def _as_csv(table: Callable[[], Any]) -> str:
    return csv_text(table())
