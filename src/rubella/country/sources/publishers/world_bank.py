"""The World Bank's indicators, with the years across. Its immunization series are not of rubella."""

from __future__ import annotations

from rubella.tables.layout import Layout

LAYOUT = Layout(
    publisher="World Bank",
    signature=("country name", "country code", "indicator name|series name"),
    unit="percent",
)
