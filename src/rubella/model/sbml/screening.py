"""A first pass over the XML, before libSBML sees it."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any
from xml.parsers import expat

from rubella.base.errors import InputError, shorten
from rubella.base.toml_reader import NESTING_LIMIT
from rubella.model.sbml import NAMESPACE


def screen(text: str, name: str) -> dict[str, Any]:
    """Refuse XML that could exhaust libSBML, and return our own annotation."""
    parser, depth, ours = expat.ParserCreate(namespace_separator=" "), 0, dict[str, Any]()

    def refuse(cause: str) -> None:
        raise InputError(cause, file=name, line=parser.CurrentLineNumber)

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > NESTING_LIMIT + 10:
            refuse(f"more than {NESTING_LIMIT} levels of nesting")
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
        nonlocal depth
        depth -= 1

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.StartDoctypeDeclHandler = lambda *_: refuse("a DOCTYPE is not allowed in SBML")
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"this is not valid XML ({expat.ErrorString(error.code)})", file=name, line=error.lineno
        ) from None
    return ours
