"""English or Indonesian wording and numbers."""

from __future__ import annotations

import numbers
from string import Formatter
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import Message, say
from rubella.report.error_wording import templates, translated
from rubella.report.numerals import Numeral

LANGUAGES = ("en", "id")
_SWAPPED_MARKS = str.maketrans(".,", ",.")


def translations(code: str) -> dict[str, str]:
    """Each English template with its translation."""
    return {} if code == "en" else templates(code)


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

    def problem(self, text: str) -> str:
        """A warning or an error, which may have been put together without `say`."""
        return self(text) if isinstance(text, Message) else self(translated(text, self.code))

    def say(self, template: str, /, **values: Any) -> str:
        return self(say(template, **values))

    def marks(self, number: str) -> str:
        """A number written the English way, with this language's decimal and thousands marks."""
        return number if self.code == "en" else number.translate(_SWAPPED_MARKS)

    def get_value(self, key: Any, args: Any, kwargs: Any) -> Any:
        value = kwargs[key]
        is_an_error = key in ("cause", "reason") and type(value) is str
        return translated(value, self.code) if is_an_error else value

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return self(value)
        text = format(value, format_spec)
        return self.marks(text) if isinstance(value, numbers.Number | Numeral) else text
