"""TOML in the layout of our own files, with each parameter or dose as one inline table."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sized
from typing import Any


def quoted(text: str) -> str:
    """JSON's escapes are TOML's, except that TOML also forbids a bare DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def assignments(table: Mapping[Any, Any]) -> str:
    """A line for each entry that is not empty."""
    return "".join(f"{pair}\n" for pair in _pairs(table))


def _pairs(table: Mapping[Any, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch('[A-Za-z0-9_-]+', str(key)) else quoted(key)} = {inline(value)}"
        for key, value in table.items()
        if value is not None and not (isinstance(value, Sized) and not len(value))
    ]


def inline(value: Any) -> str:
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, os.PathLike):
        return quoted(os.fspath(value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, int):
        return str(value)
    return repr(float(value)).removesuffix(".0")
