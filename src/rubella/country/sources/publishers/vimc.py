"""The Vaccine Impact Modelling Consortium's coverage scenarios.

Coverage is a fraction of each row's own target. Ages are first and last years of age.
"""

from __future__ import annotations

from rubella.tables.layout import Layout

LAYOUT = Layout(
    publisher="VIMC",
    kind="coverage",
    signature=("activity type", "age first", "age last"),
    columns={"min_age": "age first", "max_age": "age last", "age": "age range verbatim"},
    unit="fraction",
)
PHASE_BELOW = 0.6
"""A campaign with a national target and less coverage than this is a phase of a larger one."""
