"""A document as HTML that needs no script, font or network."""

from __future__ import annotations

import base64
import threading
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Any

import jinja2

from rubella.report.document import Block, Document, Picture, cell_text
from rubella.report.language import Language

_AT_MOST = r"\leq"
_LONGEST_TYPESET = 1500  # characters of LaTeX; a longer formula is shown as text
_MOST_TYPESET = 60
_LOCK = threading.Lock()  # ziamath shares one open font


@cache
def templates(package: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def data_address(content: bytes, kind: str = "svg+xml") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


@lru_cache(maxsize=1024)
def _typeset(latex: str) -> str:
    import ziamath

    with _LOCK:
        return data_address(ziamath.Latex(latex, size=18).svg().encode())


def _formula_lines(lines: Any) -> list[dict[str, str]]:
    from rubella.model.printing import to_latex, to_text

    shown = []
    for left, formula, relation in lines:
        latex = f"{left} {relation} {to_latex(formula)}"
        fits = len(latex) <= _LONGEST_TYPESET and len(lines) <= _MOST_TYPESET
        text = f"{_plain(left)} {relation.replace(_AT_MOST, '≤')} {to_text(formula)}"
        shown.append({"text": text, "image": _typeset(latex) if fits else ""})
    return shown


def _plain(latex: str) -> str:
    text = latex.replace(r"\frac{", "").replace("}{dt}", "/dt").replace(r"\mathrm", "")
    return text.translate(dict.fromkeys(map(ord, "\\{}^")))


def _render(template: str, language: Language, **values: Any) -> str:
    return (
        templates("rubella.report")
        .get_template(template)
        .render(
            language=language,
            cell=lambda cell: cell_text(cell, language),
            kind=lambda block: type(block).__name__,
            formula_lines=_formula_lines,
            **values,
        )
    )


def page(document: Document, language: Language, image: Callable[[Picture], str]) -> str:
    """The whole page. `image` gives the address of each picture."""
    words = {
        "caution": language.say("Take care"),
        "footer": language.say("Made with rubella {version}.", version=version("rubella")),
    }
    return _render("page.html", language, image=image, document=document, words=words)


def fragment(blocks: Iterable[Block], language: Language) -> str:
    """Of blocks other than pictures."""
    return _render("blocks.html", language, blocks=blocks)
