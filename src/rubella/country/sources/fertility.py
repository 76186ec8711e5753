"""A user's own fertility by age, in place of the national one."""

from __future__ import annotations

from dataclasses import replace

from rubella.base.messages import say
from rubella.country.population.demography import FIRST_YEAR, Demography, by_month
from rubella.country.sources.age_tables import country_tables, read_schedules, through_years
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.years import year_columns


def _columns(table: Table) -> dict[int, str]:
    across = {} if "fertility" in table.reading.columns else year_columns(table, periods=True)
    return dict.fromkeys(across or [table.need("fertility")], "both")


def with_fertility(
    demography: Demography, source: Source, reading: Reading, account: Account, code: str
) -> Demography:
    """The UN's percentages of fertility, or rates, by age and by year or period."""
    shapes = {}
    for table in reversed(country_tables(source, reading, account, code)):
        for (year, _), found in read_schedules(
            table, _columns, whole=False, open_ended=False
        ).items():
            edges, values = found.edges, found.values
            mean = values @ (edges[:-1] + edges[1:]) / 2 / (values.sum() or 1)
            if not 15 <= mean <= 45 or edges[-1] > 60:
                raise table.error(
                    "this is not a schedule of births by mother's age", "Give ages from 10 to 55."
                )
            shapes[year or 0] = by_month(edges, values / values.sum())
    account.note(
        say(
            "Fertility by age was read for {first} to {last}.",
            first=int(min(shapes)),
            last=int(max(shapes)),
        )
        if min(shapes) >= FIRST_YEAR
        else say("Fertility by age was read, and holds for every year.")
    )
    return replace(demography, fertility=through_years(shapes))
