"""The contact matrices of Prem and others (2021), in long form. 'Cotactee' is their spelling."""

from __future__ import annotations

from rubella.tables.layout import Layout

LAYOUT = Layout(
    publisher="Prem et al.",
    signature=("age contactor", "age cotactee|age contactee", "mean number of contacts"),
    columns={
        "contactor": "age contactor",
        "contactee": "age cotactee|age contactee",
        "contacts": "mean number of contacts",
    },
    prefer={"setting": ("overall",), "location contact": ("all",)},
)
