"""Errors and plain warnings in another language, by matching their English against templates."""

from __future__ import annotations

import re
import tomllib
from functools import cache
from importlib.resources import files
from string import Formatter

_QUOTED = re.compile(r"""(?<!\w)(['"`])(.{0,300}?)\1(?!\w)""")
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")
_BREAK = re.compile(f": |:$|{_SENTENCE_END.pattern}")
_WORD = re.compile(r"(?<!\S)[a-z]{2}")
_PROSE = re.compile(r"(?<!\S)[A-Za-z]+ [a-z]{2}")
_AT_LINE = re.compile(r"(^|, )line \d+$")
_PLACE = re.compile(r"(.*?)(?:, sheet (.*?))?(?:(^|, )line (\d+))?")
# Decimal points stay, as a remedy's numbers are to be typed; but 10,000 would be read as ten.
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_MOST_TRIES = 100

# The literal parts, the names of the holes between them, how many words there are, the translation.
_Template = tuple[list[str], list[str], int, str]


@cache
def templates(name: str) -> dict[str, str]:
    """Each English template in `name`.toml with its translation."""
    return tomllib.loads((files(__package__) / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def _known(code: str) -> list[_Template]:
    """The most specific first."""
    errors, known = templates(f"{code}-errors"), []
    for english, other in [*errors.items(), *templates(code).items()]:
        parts, holes = [""], []
        for literal, hole, _, _ in Formatter().parse(english):
            parts[-1] += literal
            if hole is not None:
                parts.append("")
                holes.append(hole)
        words = len(re.findall("[A-Za-z]+", " ".join(parts)))
        # A report's short label, such as 'births', may as well be a name of the user's.
        if (english in errors and " " in english) or words > 2 or (words and holes):
            known.append((parts, holes, words, other))
    return sorted(known, key=lambda template: -len("".join(template[0])))


def translated(text: str, code: str) -> str:
    """The text of an error or warning in this language. What is not known stays English."""
    if code == "en":
        return text
    lines = text.split("\n")
    return "\n".join(x if x.startswith("    ") else _Line(x, code).sentences(x) for x in lines)


def _masked(text: str) -> str:
    return _QUOTED.sub(lambda m: m[1] + "\0" * len(m[2]) + m[1], text)


def _spans(parts: list[str], text: str, mask: str) -> list[slice] | None:
    """Where the holes lie. Nothing is retried, and a hole does not end in quotes that it opens."""
    start, stop, spans = len(parts[0]), len(text) - len(parts[-1]), []
    if len(parts) == 1:
        return [] if text == parts[0] else None
    for part in parts[1:-1]:
        end = text.find(part, start, stop)
        while end > start and mask[end] == "\0" != mask[start]:
            end = text.find(part, end + 1, stop)
        if end < 0:
            return None
        spans.append(slice(start, end))
        start = end + len(part)
    return [*spans, slice(start, stop)] if start <= stop else None


class _Line:
    def __init__(self, line: str, code: str) -> None:
        self.errors, self.tries = templates(f"{code}-errors"), 0
        self.known = [t for t in _known(code) if t[0][0] in line and all(p in line for p in t[0])]

    def sentences(self, text: str) -> str:
        rest, done = _SENTENCE_END.split(text, maxsplit=6), []
        while rest:
            for count in range(len(rest), 0, -1):
                if found := self.after_places(" ".join(rest[:count])):
                    break
            done.append(found or rest[0])
            del rest[:count]
        return " ".join(done)

    def after_places(self, text: str) -> str | None:
        pieces = text.split(": ", 3)
        surely_a_place = len(pieces) > 1 and bool(_AT_LINE.search(_masked(pieces[0])))
        for count in range(surely_a_place, len(pieces)):
            if found := self.whole(": ".join(pieces[count:])):
                return ": ".join([*map(self.place, pieces[:count]), found])
        return None

    def place(self, text: str) -> str:
        if not (match := _PLACE.fullmatch(text)):
            return text
        file, sheet, comma, line = match.groups()
        file = self.errors.get(file, file) if " " in file else file
        file = self.errors["{0}, sheet {1}"].format(file, sheet) if sheet else file
        return file + comma + self.errors["line {0}"].format(line) if line else file

    def whole(self, text: str, may_join: bool = False) -> str | None:
        """By one template. Those like '{0} or {1}' are tried only if `may_join`."""
        self.tries += 1
        mask = _masked(text) if self.tries <= _MOST_TRIES else ""
        for parts, holes, words, other in self.known if mask else ():
            joins = words == 1 and (not parts[0] or parts[0].islower())
            fits = text.startswith(parts[0]) and text.endswith(parts[-1])
            if not fits or (spans := _spans(parts, text, mask)) is None:
                continue
            values, leads = {}, True
            for before, hole, span, after in zip(parts, holes, spans, parts[1:], strict=False):
                value, seen, listed = text[span], mask[span], before.endswith(": ")
                leads = leads and not before.strip()
                if seen.startswith("\0") or before.endswith(("'", '"')) or not value.strip():
                    values[hole] = value
                elif not before and after.startswith(": ") and not _BREAK.search(seen):
                    values[hole] = self.whole(value) or self.place(value)
                elif found := self.whole(value.strip(), not listed):
                    values[hole] = value.replace(value.strip(), found)
                elif (joins and (not may_join or _WORD.search(seen))) or (
                    (leads or (words < 4 and not listed))
                    and (_BREAK.search(seen) or (words < 5 and _PROSE.search(seen)))
                ):
                    break
                else:
                    values[hole] = self.sentences(value) if _BREAK.search(seen) else value
            else:
                return self.filled(other, values)
        return None

    def filled(self, template: str, values: dict[str, str]) -> str:
        """A single word may be a name of the user's, so only a hole like {0:term} translates it."""
        pieces: list[str] = []
        for literal, hole, spec, _ in Formatter().parse(template):
            value = values.get(hole or "", "")
            if spec == "term":
                value = self.errors.get(value, value)
            elif _THOUSANDS.fullmatch(value) and not literal.endswith(("'", '"')):
                value = value.replace(",", ".")
            pieces += literal, value
        return "".join(pieces)
