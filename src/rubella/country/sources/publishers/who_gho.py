"""WHO's Global Health Observatory. A row's indicator says what it holds, in words or only as a code."""

from __future__ import annotations

from typing import Any

from rubella.tables.layout import Layout, Row

_INDICATORS = {
    "WHS8_110": "MCV1 coverage",
    "MCV2": "MCV2 coverage",
    "WHS3_55": "Congenital rubella syndrome cases",
    "WHS3_57": "Rubella cases",
    "WHS3_62": "Measles cases",
}


def _indicator(row: Row) -> Any:
    code = str(row.get("indicatorcode", "")).strip()
    return row.get("indicator") or _INDICATORS.get(code.upper(), code)


_VALUE = "factvaluenumeric|numericvalue"
LAYOUT = Layout(
    publisher="WHO Global Health Observatory",
    signature=("indicatorcode", "spatialdimvaluecode|spatialdim", "period|timedim", _VALUE),
    columns={
        "code": "spatialdimvaluecode|spatialdim",
        "year": "period|timedim",
        "coverage": _VALUE,
        "cases": _VALUE,
        "date": "",
    },
    derived={"indicator": _indicator},
    unit="percent",
)
