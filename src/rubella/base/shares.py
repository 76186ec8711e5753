"""A share as people write it."""

from __future__ import annotations

import re
from typing import Any

from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.base.toml_reader import finite_number


def share(given: Any, name: str, notes: list[str]) -> float:
    """0.8, '80%' or a bare 80, which is echoed in `notes`."""
    if isinstance(given, str):
        if not (match := re.fullmatch(r"\s*([-−]?(?:\d+[.,]?\d*|[.,]\d+))\s*(%?)\s*", given)):
            raise InputError(
                f"{name} '{shorten(given)}' is not understood", "Write it as 0.8 or 80%."
            )
        value, is_percent = float(match[1].replace(",", ".").replace("−", "-")), bool(match[2])
    else:
        value, is_percent = finite_number(given, name), False
    if not 0 <= value <= 100:
        raise InputError(
            f"{name} {shorten(str(given))} is out of range", "Give 0 to 1, or 0% to 100%."
        )
    if value > 1 and not is_percent:
        notes.append(say("{name} {value:g} was read as {value:g}%.", name=name, value=value))
    return round(value / 100, 12) if is_percent or value > 1 else value
