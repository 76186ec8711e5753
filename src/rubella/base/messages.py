"""Sentences that remember their template, so that a page can show them in another language."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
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


def some(names: Sequence[str], most: int = 10) -> str:
    """a, b and 7 more."""
    more = [say("{count} more", count=len(names) - most)] * (len(names) > most)
    return listed([*names[:most], *more])


def runs_of(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each run of numbers that follow each other."""
    known = set(numbers)
    firsts, lasts = (sorted(n for n in known if n + step not in known) for step in (-1, 1))
    return list(zip(firsts, lasts, strict=True))


def year_runs(years: Iterable[int]) -> str:
    """2012 and 2020–2023."""
    return listed(str(a) if a == b else f"{a}–{b}" for a, b in runs_of(years))
