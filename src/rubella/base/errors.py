"""The two ways a call can fail: bad input, or a computation that did not succeed."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class RubellaError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(RubellaError, ValueError):
    """A file, option or argument is wrong. The message names the place, cause and remedy."""

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        *,
        file: str = "",
        line: int | None = None,
        quote: str = "",
    ) -> None:
        self.cause, self.remedy, self.file, self.line = cause, remedy, file, line
        place = ", ".join(part for part in (file, f"line {line}" if line else "") if part)
        lines = [f"{place}: {cause}" if place else cause]
        if quote.strip():
            lines.append("    " + shorten(quote.strip(), 160))
        if remedy:
            lines.append(remedy)
        super().__init__("\n".join(lines))


class ComputationError(RubellaError, RuntimeError):
    """The input was valid but no trustworthy result came of it."""


def shorten(text: str, width: int = 60) -> str:
    """Text that is safe to quote in a terminal: short, and without control characters."""
    shown = "".join(c if c.isprintable() else " " for c in text[: width + 1])
    return shown if len(shown) <= width else shown[: width - 1] + "…"


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest choices, or else the list."""
    known = list(choices)
    by_case = {choice.casefold(): choice for choice in known}
    close = [by_case[match] for match in get_close_matches(word[:100].casefold(), by_case, n=3)]
    if close:
        return "Did you mean " + " or ".join(f"'{choice}'" for choice in close) + "?"
    if not known:
        return ""
    return "Choose from: " + ", ".join(known[:20]) + (", …" if len(known) > 20 else ".")
