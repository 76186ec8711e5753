"""The table of many countries."""

from __future__ import annotations

from rubella.base.messages import say
from rubella.country.plan.many_countries import Plans
from rubella.report.document import Code, Document, Notice, Table
from rubella.report.documents.brief.wording import rounded


def of_plans(result: Plans) -> Document:
    table = result.table.dropna(subset="births")
    key = "expected_crs_per_100k" if "crs" in table else "expected_infections"
    wide = table.pivot_table(key, "country", "strategy", sort=False)
    rows = [
        [Code(country), *(rounded(value, 0.1) for value in values)]
        for country, values in wide.iterrows()
    ]
    caption = (
        say("Expected CRS per 100,000 births") if "crs" in table else say("Expected infections")
    )
    return Document(
        title=say("Plans for {count} countries", count=result.table["country"].nunique()),
        lead=[
            *map(Notice, result.warnings),
            Table([say("Country"), *map(Code, wide.columns)], rows, caption),
        ],
        tables={"plans": lambda: result.table},
        inputs=result.inputs,
    )
