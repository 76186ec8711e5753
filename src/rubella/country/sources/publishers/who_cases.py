"""WHO's reported cases: the monthly file, with columns for each disease, and the portal's yearly one."""

from __future__ import annotations

from rubella.tables.table import Table
from rubella.tables.words import key

_SERIES = {
    "rubella": {"rubella": "confirmed", "crs": "crs", "congenital rubella syndrome": "crs"},
    "measles": {"measles": "confirmed"},
}


def series_of_rows(table: Table, disease: str) -> list[str | None] | None:
    """What each row counts, if a column names diseases, as in the yearly file."""
    if not table.matching("disease"):
        return None
    return [_SERIES[disease].get(name) for name in table.texts("disease")]


def monthly_total(table: Table, disease: str) -> list[int]:
    """The monthly file's sum of laboratory, linked and clinical cases, which WHO calls confirmed."""
    headers = list(map(key, table.header))
    is_monthly = f"{disease} lab confirmed" in headers
    return [i for i, header in enumerate(headers) if is_monthly and header == f"{disease} total"]
