"""The years of a table: across its columns, or down one of them."""

from __future__ import annotations

import re

from rubella.tables.table import Table


def year_columns(table: Table) -> dict[int, int]:
    """The columns whose headers are years, as in a wide layout."""
    headers = enumerate(re.fullmatch(r"[xXyY]?((19|20|21)\d\d)", header) for header in table.header)
    return {column: int(match[1]) for column, match in headers if match}
