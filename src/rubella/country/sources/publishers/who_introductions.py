"""WHO's vaccine introductions: whether each country gave a vaccine, year by year.

'Yes (P)' is part of the country. The first year does not say who was vaccinated, so it gives no doses.
"""

from __future__ import annotations

from dataclasses import replace

from rubella.base.errors import shorten
from rubella.country.sources.country_rows import with_years
from rubella.country.sources.subjects import BOTH, RUBELLA, vaccine_named
from rubella.country.vaccination.introductions import Introduction, introduction
from rubella.tables.layout import Layout
from rubella.tables.table import Table

LAYOUT = Layout(
    publisher="WHO Immunization Data",
    kind="introductions",
    signature=("iso 3 code|countryname", "year", "description|antigen", "intro"),
    columns={"vaccine": "description|antigen", "introduced": "intro"},
)
_UNKNOWN = ("nd", "nr", "na", "n a", "")


def read_introduction(table: Table, code: str) -> Introduction | None:
    rubella = (vaccine_named(text) in (RUBELLA, BOTH) for text in table.texts("vaccine"))
    table, years = with_years(table.only(rubella))
    given: dict[int, bool] = {}
    for row, (year, answer) in enumerate(
        zip(map(int, years), table.texts("introduced"), strict=True)
    ):
        if answer.split()[:1] in (["yes"], ["no"]):
            given[year] = given.get(year, False) or answer != "no"
        elif answer not in _UNKNOWN:
            raise table.error(f"'{shorten(answer)}' is neither yes nor no", row=row)
    if not given:
        return None
    first, included = min((y for y in given if given[y]), default=None), introduction(code)
    # An export of recent years begins with a yes, which is not the first.
    if first == min(given) and included.year:
        first = min(min(given), included.year)
    elif first is None and included.year and not min(given) <= included.year <= max(given):
        first = included.year
    return replace(
        included,
        year=first,
        none_until=None if first else max(given),
        without=frozenset(year for year in given if not given[year]),
        last_year=max(given),
    )
