"""Find a table's header among a sheet's first rows. It may take several."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, zip_longest
from typing import Any

from rubella.tables.layout import PLAIN, Layout, layout_of
from rubella.tables.numbers import looks_numeric
from rubella.tables.reading import Reading
from rubella.tables.words import key, names_role, text_of, years_spanned

_WIDEST = 400


def header_line(
    rows: Mapping[int, list[Any]],
    reading: Reading,
    roles: Sequence[str],
    layouts: Sequence[Layout],
    given: int | None,
) -> int:
    """A publisher's header, or the row with most known words, or the last before the numbers, or 0."""
    named = {key(n) for n in (*reading.columns.values(), *reading.where) if not n.isdecimal()}
    scores, widest_words = {}, 0
    for line, row in rows.items():
        filled = [cell for cell in row[:_WIDEST] if text_of(cell)]
        if len(filled) < 2 or all(map(_is_column_number, filled)):
            continue
        known = {k for k in map(key, filled) if k in named or any(names_role(k, r) for r in roles)}
        has_figures = any(looks_numeric(cell) and not years_spanned(cell) for cell in filled)
        # Under a full row of words, a row with figures is data, whatever words it holds.
        if line == given or not has_figures or len(filled) > widest_words + 1 or not widest_words:
            is_publishers = layout_of(row[:_WIDEST], layouts) is not PLAIN
            if is_publishers and given is None:
                return line
            if known or is_publishers:
                scores[line] = (line == given, is_publishers, len(known), len(filled))
        if not has_figures and len(filled) > 2:
            widest_words = max(widest_words, len(filled))
    if scores:
        return max(scores, key=lambda line: scores[line])
    line = 0
    for number, row in rows.items():
        filled = [cell for cell in row if cell != ""]
        if sum(map(bool, map(years_spanned, filled))) > 1 and _is_labels(filled):
            return number
        if len(filled) > 1 and any(map(looks_numeric, filled)):
            break
        line = number
    return line


def _is_column_number(cell: Any) -> bool:
    """Statistics Indonesia numbers its columns (1), (2), (3), which Excel may hold as negatives."""
    return bool(re.fullmatch(r"\(\d{1,2}\)|\[\d{1,2}\]|-\d{1,2}", text_of(cell)))


def _is_labels(row: Sequence[Any]) -> bool:
    return all(years_spanned(c) or (isinstance(c, str) and not re.match(r"\W*\d", c)) for c in row)


def numbers_the_columns(row: Sequence[Any]) -> bool:
    filled = [cell for cell in row if text_of(cell)]
    numbers = [key(cell) for cell in filled if _is_column_number(cell)]
    return len(filled) > 1 and numbers == [str(n + 1) for n in range(len(filled))]


def continues(header: list[str], row: list[Any]) -> bool:
    """Words under a header that spans several columns, or a year under each header but the first."""
    if not row or not _is_labels(row):
        return False
    first, rest = text_of(row[0]), [cell for cell in row[1:] if text_of(cell)]
    if any(map(years_spanned, row)):
        is_under_years = any(names_role(key(name), "year") for name in header if all(header))
        return (
            first in ("", header[0])
            and all(map(years_spanned, rest))
            and not (is_under_years and len(rest) == 1)
        )
    return any(not name and cell for name, cell in zip_longest(header[1:], row[1:], fillvalue=""))


def spread(row: Sequence[Any], width: int) -> list[str]:
    """A label stands over every column up to the next label."""
    texts = [*map(text_of, row), *[""] * (width - len(row))]
    labels: Iterable[str] = accumulate(texts, lambda before, name: name or before)
    return list(labels)


def joined(upper: list[str], lower: list[Any]) -> list[str]:
    pairs = zip_longest(spread(upper, len(lower)), map(text_of, lower), fillvalue="")
    return [a if a == b else f"{a} {b}".strip() for a, b in pairs]
