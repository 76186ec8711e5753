"""The Surveillance Atlas of the European Centre for Disease Prevention and Control.

Its codes have two letters, with EL for Greece and UK for the United Kingdom, so the names decide.
"""

from __future__ import annotations

from rubella.tables.layout import Layout

LAYOUT = Layout(
    publisher="ECDC",
    signature=("healthtopic", "indicator", "time", "regionname", "numvalue"),
    columns={
        "disease": "healthtopic",
        "country": "regionname",
        "period": "time",
        "time": "",
        "coverage": "numvalue",
        "cases": "numvalue",
    },
    unit="percent",
)
