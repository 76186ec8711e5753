"""English or Indonesian wording and numbers."""

from __future__ import annotations

import numbers
import tomllib
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import Message, say
from rubella.report.numerals import Numeral

LANGUAGES = ("en", "id")
_SWAPPED_MARKS = str.maketrans(".,", ",.")


@cache
def translations(code: str) -> dict[str, str]:
    """Each English template with its translation."""
    if code == "en":
        return {}
    return tomllib.loads((files(__package__) / f"{code}.toml").read_text(encoding="utf-8"))


class Language(Formatter):
    def __init__(self, code: str = "en") -> None:
        if code not in LANGUAGES:
            raise InputError(f"unknown language '{shorten(code)}'", suggest(code, LANGUAGES))
        self.code = code

    def __call__(self, text: str) -> str:
        """A message or a known label in this language. Other text is left as it is."""
        known = translations(self.code)
        if isinstance(text, Message):
            return self.vformat(known.get(text.template, text.template), (), text.values)
        return known.get(text, text)

    def say(self, template: str, /, **values: Any) -> str:
        return self(say(template, **values))

    def marks(self, number: str) -> str:
        """A number written the English way, with this language's decimal and thousands marks."""
        return number if self.code == "en" else number.translate(_SWAPPED_MARKS)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return self(value)
        text = format(value, format_spec)
        return self.marks(text) if isinstance(value, numbers.Number | Numeral) else text
