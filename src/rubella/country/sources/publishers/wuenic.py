"""WHO's and UNICEF's routine coverage: long from WHO's portal, or wide with a sheet per vaccine.

A country with no rubella vaccine has no row for it. RCV1 is the measles dose that first carries rubella.
"""

from __future__ import annotations

from rubella.base.messages import say
from rubella.tables.layout import Layout
from rubella.tables.table import Table

SHEETS = ("rcv1", "rcv2", "mcv1", "mcv2")
PORTAL = Layout(
    publisher="WHO Immunization Data",
    kind="coverage",
    signature=("code|iso 3 code", "year", "antigen", "coverage category", "coverage"),
    columns={"code": "code|iso 3 code", "category": "coverage category", "dose": ""},
    unit="percent",
)
WIDE = Layout(
    publisher="WUENIC",
    kind="coverage",
    signature=("unicef region", "iso3", "vaccine"),
    unit="percent",
)
_CATEGORIES = ("wuenic", "official", "admin")


def best_estimates(table: Table) -> Table:
    """The portal mixes its own estimates with official and administrative figures."""
    categories = table.texts("category")
    best = next((name for name in _CATEGORIES if name in categories), None)
    return table.only(
        (c == best or best is None for c in categories),
        say("only {name} figures are used", name=str(best).upper()),
    )
