"""The table of many countries."""

from __future__ import annotations

from rubella.base.messages import say
from rubella.country.plan.many_countries import Plans
from rubella.report.document import Code, Document, Table
from rubella.report.documents.brief.wording import rounded


def of_plans(result: Plans) -> Document:
    table = result.table.dropna(subset="births")
    key = "crs_per_100k" if "crs_per_100k" in table else "infections"
    wide = table.pivot_table(key, "country", "strategy", sort=False)
    rows = [
        [Code(country), *(rounded(value, 0.1) for value in values)]
        for country, values in wide.iterrows()
    ]
    caption = say("CRS per 100,000 births") if key != "infections" else say("Infections")
    return Document(
        title=say("Plans for {count} countries", count=result.table["country"].nunique()),
        lead=[Table([say("Country"), *map(Code, wide.columns)], rows, caption)],
        warnings=result.warnings,
        tables={"plans": lambda: result.table},
        inputs=result.inputs,
    )
