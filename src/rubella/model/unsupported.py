"""Kinds of equation that look like ours and are not, refused by name."""

from __future__ import annotations

import re

from rubella.base.errors import InputError, shorten

_DELAY = re.compile(r"delay|lag|lagged|lagvalue|past|ylag|tau|integral|int|integrate", re.I)
_FRACTIONAL = re.compile(
    r"\b(fractional|caputo|atangana|liouville)|^(derivative[ _])?order$|^\W*(C|CF|ABC?)?_?0?_?D(_t)?\s*\^|^d\s*\^\s*\S+.*/\s*dt",
    re.I,
)


def delay(written: str) -> InputError:
    return InputError(
        f"{shorten(written)} is a delay, and delays are not supported",
        "A chain of stages, each with its share of the time, comes close to one.",
    )


def check_word(word: str) -> None:
    """For a key, function or name that is not known."""
    if _FRACTIONAL.search(word):
        raise InputError(
            f"'{shorten(word)}' asks for a fractional derivative, and those are not supported",
            "Only ordinary first derivatives are.",
        )


def check_function(name: str) -> None:
    check_word(name)
    if _DELAY.fullmatch(name):
        raise delay(f"{name}(...)")
