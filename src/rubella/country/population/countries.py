"""The countries, by name and code."""

from __future__ import annotations

import re
import tomllib
from contextlib import suppress
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.country.population.un_2024 import other_names
from rubella.tables.words import key

_SHORT = {"st": "saint", "rep": "republic", "dem": "democratic", "fed": "federated", "federal": "federated", "sts": "states", "isl": "islands"}  # fmt: skip
_FILLERS = frozenset({"the", "of", "and", "s", ""})
_CODED = re.compile(r"([A-Z]{2,3}): .+|.+ \(([A-Z]{3})\)")
_SHEET_NAME = 31  # Excel cuts a longer one short


@cache
def included(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / f"{name}.toml").read_text(encoding="utf-8"))


def countries() -> dict[str, str]:
    """The name of each country that `plan` knows, by its ISO code."""
    return dict(included("countries"))


def _spellings(name: str) -> tuple[str, str]:
    """Without spaces, as in Viet Nam; and without order, as in 'Korea, Rep.'."""
    words = {_SHORT.get(word, word) for word in key(name).split()} - _FILLERS
    return key(name).replace(" ", ""), " ".join(sorted(words))


@cache
def _names(all_sources: bool) -> dict[str, str]:
    found = (
        {name: code for code, names in other_names().items() for name in names}
        if all_sources
        else {}
    )
    found |= {name: code for code, names in included("other_names").items() for name in names}
    known = countries()
    found |= {word: code for code, name in known.items() for word in (name, code)}
    return {name: code for name, code in found.items() if code in known}


@cache
def _codes(all_sources: bool) -> dict[str, str]:
    return {s: code for name, code in _names(all_sources).items() for s in _spellings(name) if s}


@lru_cache(maxsize=4096)
def code_of(name: str) -> str | None:
    """By any publisher's name for it, or its two- or three-letter code."""
    if coded := _CODED.fullmatch(name):
        return code_of(coded[1] or coded[2])
    with suppress(UnicodeError):  # UTF-8 that was once read as Windows-1252
        name = name.encode("cp1252").decode()
    name = re.sub(r"(?<=[a-z]{3}) ?[(\[]\d+[)\]]$", "", name)  # a footnote
    if not any(map(str.isalpha, name)):
        return None
    for all_sources in (False, True):  # the others are slow to load
        if found := next(filter(None, map(_codes(all_sources).get, _spellings(name))), None):
            return found
    if _SHEET_NAME - 1 <= len(name) <= _SHEET_NAME:
        begun = {code for known, code in _names(True).items() if key(known).startswith(key(name))}
        return begun.pop() if len(begun) == 1 else None
    return None


def find_country(name: str) -> str:
    if key(name) in ("niue", "niu", "nu"):
        raise InputError(
            "Niue cannot be planned: the UN's figures that we have round each of its age groups to zero",
            "Plan the Cook Islands with Niue's own --population and --coverage.",
        )
    if (code := code_of(name)) is None:
        known = list(countries().values())
        containing = [f"'{n}'" for n in known if len(key(name)) > 3 and key(name) in key(n)]
        remedy = (
            f"Did you mean {' or '.join(containing[:4])}?" if containing else suggest(name, known)
        )
        if not remedy.startswith("Did"):
            remedy = "Give a name or ISO code, such as Indonesia or IDN. `rubella plan --list` shows all."
        raise InputError(f"unknown country '{shorten(name)}'", remedy)
    return code
