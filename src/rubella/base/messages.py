"""Sentences that remember their template, so that a page can show them in another language."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


class Message(str):
    """An English sentence, with the template and values it was made from."""

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, values: dict[str, Any]) -> Message:
        message = super().__new__(cls, template.format(**values))
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.template, self.values)


def say(template: str, /, **values: Any) -> str:
    """Mark a sentence for translation. The template must be a literal."""
    return Message(template, values)


def term(text: str) -> Message:
    """A word from a result, such as 'endemic', to be translated inside another sentence."""
    return (
        text
        if isinstance(text, Message)
        else Message(text.replace("{", "{{").replace("}", "}}"), {})
    )


def joined(items: Iterable[str], between: str) -> str:
    """Like str.join, but each item can still be translated."""
    values = {f"item{index}": item for index, item in enumerate(items)}
    return Message(between.join(f"{{{name}}}" for name in values), values)


def listed(items: Iterable[str]) -> str:
    """a, b and c."""
    *others, last = list(items) or [""]
    if not others:
        return last
    return say("{first} and {last}", first=joined(others, ", "), last=last)
