"""WHO's and UNICEF's routine coverage: long from WHO's portal, or wide with a sheet per vaccine."""

from __future__ import annotations

import re

from rubella.base.messages import say
from rubella.country.sources.publishers.layout import Layout
from rubella.tables.table import Table
from rubella.tables.words import key
from rubella.tables.years import year_columns

SHEETS = {"rubella": ("rcv1", "rcv2", "mcv2"), "measles": ("mcv1", "mcv2")}
_CATEGORIES = ("wuenic", "official", "admin")


def _is_export(table: Table) -> bool:
    is_wide = not table.matching("year") and bool(year_columns(table))
    return bool(table.matching("category") or (is_wide and table.matching("code")))


LAYOUT = Layout(signature=_is_export, unit="percent")


def best_estimates(table: Table) -> Table:
    """The portal mixes its own estimates with official and administrative figures."""
    categories = table.texts("category")
    best = next((name for name in _CATEGORIES if name in categories), None)
    return table.only(
        (c == best or best is None for c in categories),
        say("only {name} figures are used", name=str(best).upper()),
    )


def vaccine_of_sheet(table: Table) -> str:
    return key(table.sheet) if re.fullmatch(r"[mr]cv\d", key(table.sheet)) else ""
