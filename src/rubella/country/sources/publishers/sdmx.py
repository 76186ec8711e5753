"""SDMX tables, as UNICEF's data warehouse exports them, with codes, labels or both.

The age is that of the children surveyed, and not that of the dose.
"""

from __future__ import annotations

from rubella.tables.layout import Layout

_PLACE, _VALUE = "ref area|geographic area|reference area", "obs value|observation value"
LAYOUT = Layout(
    publisher="SDMX",
    signature=(_PLACE, "time period", _VALUE),
    columns={
        "code": _PLACE,
        "country": "",
        "year": "time period",
        "indicator": "indicator",
        "vaccine": "vaccine",
        "coverage": _VALUE,
        "cases": _VALUE,
        "age": "",
    },
    unit="percent",
)
