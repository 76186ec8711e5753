"""The table of many countries, and that of one country's provinces."""

from __future__ import annotations

from rubella.base.messages import say
from rubella.country.plan.many_countries import Plans
from rubella.country.plan.region_table import RegionTable
from rubella.country.population.countries import countries
from rubella.report.document import Code, Document, Notice, Table
from rubella.report.documents.brief.wording import rounded
from rubella.report.numerals import numeral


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


def of_regions(result: RegionTable) -> Document:
    known = result.to_dict()["regions"]
    rows = [
        [Code(row["name"]), row["population"] and numeral(row["population"], 3)] for row in known
    ]
    advice = say(
        "Fill in the coverage that you know, as 85%, and give the file to `rubella plan --regions`. "
        "A header may name its year, as in 'campaign 2018'. Columns that stay empty are ignored."
    )
    return Document(
        title=say("The provinces of {place}", place=countries()[result.code]),
        lead=[
            *map(Notice, result.warnings),
            Table([say("Region"), say("Population")], rows),
            advice,
        ],
        tables={"regions": lambda: result.table},
    )
