"""The units of time that can be converted."""

import re

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_OTHER_WORDS = {
    "hari": "day", "daily": "day", "d": "day",
    "minggu": "week", "pekan": "week", "weekly": "week", "wk": "week",
    "bulan": "month", "monthly": "month", "mo": "month",
    "tahun": "year", "yearly": "year", "annual": "year", "annum": "year", "yr": "year", "y": "year",
}  # fmt: skip


def unit_named(text: str) -> str:
    """The unit of time that a header or a model file names, or blank. One letter counts only in a rate."""
    is_rate = bool(re.search(r"/|\bper\b|[-⁻]", text))
    words = (word.removesuffix("s") for word in re.findall("[a-z]+", text.casefold()))
    units = (_OTHER_WORDS.get(word, word) for word in words if is_rate or len(word) > 1)
    return next((unit for unit in units if unit in DAYS), "")
