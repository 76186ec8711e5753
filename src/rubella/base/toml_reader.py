"""TOML as people save it, with the line of every key so that errors can point at it."""

from __future__ import annotations

import copy
import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.files import MEGABYTE, check_size

SIZE_LIMIT = MEGABYTE
NESTING_LIMIT = 100

Key = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''(?P<space>[^\S\n]+|\#[^\n]*)
      | (?P<string>"""(?:[^\\]|\\.)*?"{3,5}|'{3}.*?'{3,5}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')
      | (?P<curly>[“”„][^“”"\n]*+[“”"]|"[^“”"\n]*+[“”]|[‘’][^‘’\n]*+[‘’])
      | (?P<mark>[\[\]{},=.\n])
      | (?P<word>[^\s\[\]{},=.\#"']+)
      | (?P<stray>.)''',
    re.VERBOSE | re.DOTALL,
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u2060\ufeff\u00ad\x1a"))
_MINUS = str.maketrans(dict.fromkeys("−–‐‑", "-"))
# A value such as 2×10^-3, which TOML has no bare form for, is read as if it were quoted.
_PASTED_VALUE = re.compile(
    r"(?<==)(\s*)([-+−]?[\d.]+\s*[×·]\s*10\s*(?:\^\s*[-−]?\d+|[⁻⁰¹²³⁴-⁹]+))(?=\s*([,}#]|$))", re.M
)
_QUOTED_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,15})?")
_TYPE_NAMES = {str: "text in quotes", list: "a list", dict: "a table", bool: "true or false"}


@dataclass
class _Scope:
    """An open inline table or array."""

    path: Key
    index: int | None


@dataclass
class _Locator:
    """Follows tokens to learn on which line each key and list item stands."""

    lines: dict[Key, int] = field(default_factory=dict)
    scopes: list[_Scope] = field(default_factory=list)
    counts: dict[Key, int] = field(default_factory=dict)
    table: Key = ()
    key: Key = ()
    value: Key = ()
    in_key: bool = True
    header: int = 0

    def take(self, token: str, is_mark: bool, line: int) -> None:
        if not is_mark:
            if self.in_key:
                self.key += (token.strip("\"'"),)
            else:
                self.lines.setdefault(self.value, line)
        elif token == "\n" and not self.scopes:
            if self.header:
                self._open_table(line)
            self.in_key, self.key, self.header = True, (), 0
        elif token == "[" and self.in_key and not self.scopes:
            self.header += 1
        elif token == "=":
            self.value = (self.scopes[-1].path if self.scopes else self.table) + self.key
            self.lines.setdefault(self.value, line)
            self.in_key, self.key = False, ()
        elif token in "[{":
            self.lines.setdefault(self.value, line)
            self.scopes.append(_Scope(self.value, -1 if token == "[" else None))
            self._next_item()
        elif token == "," and self.scopes:
            self._next_item()
        elif token in "]}" and self.scopes:
            self.scopes.pop()
            self.in_key = False

    def _next_item(self) -> None:
        scope = self.scopes[-1]
        self.in_key = scope.index is None
        if scope.index is not None:
            scope.index += 1
            self.value = (*scope.path, scope.index)

    def _open_table(self, line: int) -> None:
        self.table = ()
        for position, part in enumerate(self.key, start=1):
            self.table += (part,)
            self.lines.setdefault(self.table, line)
            if self.header == 2 and position == len(self.key):
                self.counts[self.table] = self.counts.get(self.table, -1) + 1
            if self.table in self.counts:
                self.table += (self.counts[self.table],)
        self.lines.setdefault(self.table, line)


class TomlFile:
    """A parsed file. Floats are Decimals, which keep the digits as they were written."""

    def __init__(self, text: str, name: str) -> None:
        check_size(len(text), SIZE_LIMIT, name)
        self.name = name
        self.text = text.replace("\r\n", "\n").replace("\r", "\n").translate(_INVISIBLE)
        self._rows = self.text.split("\n")
        self._locator = _Locator()
        cleaned = "".join(self._clean(_PASTED_VALUE.sub(_quote_pasted, self.text) + "\n"))
        try:
            self.data: dict[str, Any] = tomllib.loads(cleaned, parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            raise self._syntax_error(str(error)) from None
        except (ValueError, InvalidOperation):
            raise InputError("a number is far too large", file=name) from None

    def _clean(self, text: str) -> Iterator[str]:
        line, locator = 1, self._locator
        for match in _TOKEN.finditer(text):
            kind, token = match.lastgroup, match.group()
            if kind == "space":
                yield " "
                continue
            if kind == "stray":
                raise self._at_line(line, "a quote is never closed", "Add the closing quote.")
            if kind == "curly":
                token = f'"{token[1:-1]}"'
            elif kind == "word" and not token.isascii():
                token = f'"{token}"' if locator.in_key else token.translate(_MINUS)
            locator.take(token, kind == "mark", line)
            if len(locator.scopes) + len(locator.key) > NESTING_LIMIT:
                raise self._at_line(line, f"more than {NESTING_LIMIT} levels of nesting", "")
            line += token.count("\n")
            yield token

    def _syntax_error(self, message: str) -> InputError:
        found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
        line = (
            int(found.group(1)) if found and found.group(1) else len(self.text.strip().split("\n"))
        )
        cause = message[: found.start()] if found else message
        if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
            remedy = "This name is given twice. Remove one."
        elif "array" in cause:
            remedy = "Put a comma after each item of the list, and close it with ]."
        else:
            remedy = (
                "Write name = value, with a point in decimals (0.5) and quotes around text "
                'and formulas ("1/7").'
            )
        return self._at_line(line, f"this is not valid TOML ({cause})", remedy)

    def rewritten(self, data: dict[str, Any], origins: Mapping[Key, Key]) -> TomlFile:
        """With other data, whose errors quote the lines of the keys that they came from."""
        other, lines = copy.copy(self), self._locator.lines
        moved = {new: lines[old] for new, old in origins.items() if old in lines}
        other.data, other._locator = data, _Locator(lines | moved)
        return other

    def _at_line(self, line: int | None, cause: str, remedy: str) -> InputError:
        quote = self._rows[line - 1] if line and line <= len(self._rows) else ""
        return InputError(cause, remedy, file=self.name, line=line, quote=quote)

    def error(self, key: Key, cause: str, remedy: str = "") -> InputError:
        """An error that quotes the line of `key`, or of the nearest table around it."""
        lines = self._locator.lines
        while key and key not in lines:
            key = key[:-1]
        return self._at_line(lines.get(key), cause, remedy)

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Give any placeless InputError raised inside the place of `key`."""
        try:
            yield
        except InputError as error:
            if error.file:
                raise
            raise self.error(key, error.cause, error.remedy) from None

    def get(self, key: Key, kind: type, default: Any = None) -> Any:
        """The value at `key`, which must be of this kind if it is there."""
        value: Any = self.data
        for part in key:
            if isinstance(value, dict) and part not in value:
                return default
            value = value[part]
        if kind in (int, float) and isinstance(value, str) and _QUOTED_NUMBER.fullmatch(value):
            value = Decimal(value) if "." in value else int(value)
        if kind is float:
            with self.at(*key):
                return finite_number(value, _last_name(key))
        if not isinstance(value, kind) or (kind is int and isinstance(value, bool)):
            wanted = _TYPE_NAMES.get(kind, "a whole number")
            raise self.error(key, f"'{_last_name(key)}' must be {wanted}")
        return value

    def items(self, key: Key, kind: type) -> list[Any]:
        """The list at `key`, each item of which must be of this kind."""
        return [self.get((*key, index), kind) for index in range(len(self.get(key, list, [])))]

    def allow(self, key: Key, known: Iterable[str]) -> None:
        """Refuse any other key in the table at `key`."""
        names = list(known)
        for name in self.get(key, dict, {}):
            if name not in names:
                raise self.error(
                    (*key, name), f"unknown key '{shorten(name)}'", suggest(name, names)
                )

    def check_format(self, newest: int) -> None:
        version = self.get(("format",), int, 1)
        if not 1 <= version <= newest:
            raise self.error(
                ("format",),
                f"format {version} is not known to this version of rubella",
                f"Upgrade rubella, or write format = {newest}.",
            )


def _quote_pasted(match: re.Match[str]) -> str:
    before = match.string[match.string.rfind("\n", 0, match.start()) + 1 : match.start()]
    inside_text = before.count('"') % 2 or before.count("'") % 2
    return match.group() if inside_text else f'{match.group(1)}"{match.group(2)}"'


def _last_name(key: Key) -> str:
    return shorten(next((part for part in reversed(key) if isinstance(part, str)), "value"))


def finite_number(value: Any, name: str) -> float:
    try:
        if isinstance(value, bool | str):
            raise TypeError
        number = float(value)
    except OverflowError:
        number = math.inf
    except (TypeError, ValueError):
        raise InputError(f"'{name}' must be a number", "Write a number such as 0.25.") from None
    if not math.isfinite(number):
        raise InputError(f"'{name}' is not a finite number", "Write a number such as 0.25.")
    return number
