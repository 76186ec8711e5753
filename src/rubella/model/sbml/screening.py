"""A first pass over the XML, before libSBML sees it."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any
from xml.parsers import expat

from rubella.base.errors import InputError, shorten
from rubella.base.toml_reader import NESTING_LIMIT
from rubella.model.sbml import NAMESPACE


def screen(text: str, name: str) -> tuple[str, dict[str, Any]]:
    """The text with its annotations emptied, and our own annotation.

    Faults in those do not touch the model. XML that could exhaust libSBML is refused.
    """
    data, aside, opened = bytearray(text.lstrip().encode()), 0, 0
    emptied: list[slice] = []
    parser, depth, ours = expat.ParserCreate(namespace_separator=" "), 0, dict[str, Any]()

    def refuse(cause: str) -> None:
        raise InputError(cause, file=name, line=parser.CurrentLineNumber)

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, aside, opened
        if (depth := depth + 1) > NESTING_LIMIT + 10:
            refuse(f"more than {NESTING_LIMIT} levels of nesting")
        if aside:
            opened = opened or parser.CurrentByteIndex
        elif tag.endswith(" annotation") and "sbml.org" in tag:
            aside = depth
        if depth == 1:
            for attribute, value in attributes.items():
                if attribute.endswith(" required") and (
                    value == "true" or re.search("/(fbc|qual|multi)/", attribute)
                ):
                    refuse(
                        f"the SBML package '{shorten(attribute.split('/')[-2])}' is not supported"
                    )
        if tag == f"{NAMESPACE} model":
            ours.update(
                {
                    key: attributes[key]
                    for key in ("period", "time_unit", "time_name")
                    if key in attributes
                }
            )
            ours["infected"] = attributes.get("infected", "").split()
            with suppress(KeyError, ValueError):
                ours["until"] = float(attributes["until"])

    def leave(tag: str) -> None:
        nonlocal depth, aside, opened
        if depth == aside:
            emptied.extend([slice(opened, parser.CurrentByteIndex)] * bool(opened))
            aside = opened = 0
        depth -= 1

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.StartDoctypeDeclHandler = lambda *_: refuse("a DOCTYPE is not allowed in SBML")
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"this is not valid XML ({expat.ErrorString(error.code)})", file=name, line=error.lineno
        ) from None
    for part in emptied:  # the lines stay, for errors to point at
        data[part] = re.sub(rb"[^\n]", b" ", data[part])
    return data.decode(), ours
