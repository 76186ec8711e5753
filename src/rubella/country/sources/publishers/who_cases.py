"""WHO's reported cases: the monthly file, with columns for each disease, and the portal's yearly one."""

from __future__ import annotations

from rubella.tables.layout import Layout

YEARLY = Layout(
    publisher="WHO Immunization Data",
    kind="cases",
    signature=("group", "code", "year", "disease", "cases"),
)
# Each total is the sum of laboratory, linked and clinical cases, which WHO calls confirmed.
MONTHLY = Layout(
    publisher="WHO",
    kind="cases",
    signature=(
        "year",
        "month",
        "measles lab confirmed|rubella lab confirmed",
        "measles total|rubella total",
    ),
    columns={"rubella": "rubella total", "measles": "measles total"},
)
