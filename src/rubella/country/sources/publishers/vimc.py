"""The Vaccine Impact Modelling Consortium's coverage scenarios."""

from __future__ import annotations

from rubella.country.sources.publishers.layout import Layout
from rubella.tables.table import Table
from rubella.tables.words import key


def _is_scenario(table: Table) -> bool:
    return {"activity type", "age first", "age last"} <= set(map(key, table.header))


LAYOUT = Layout(
    signature=_is_scenario,
    unit="fraction",
    has_exact_ages=True,
    has_national_targets=True,
    phase_below=0.6,
)
