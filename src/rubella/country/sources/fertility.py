"""A user's own fertility by age, in place of the national one."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from rubella.base.messages import say
from rubella.country.population.demography import Demography, by_month
from rubella.country.sources.age_tables import (
    amounts,
    country_table,
    group_edges,
    groups_by_year,
    through_years,
)
from rubella.tables.ages import age_groups, parse_ages
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.years import year_columns


def with_fertility(
    demography: Demography, source: Source, reading: Reading, account: Account, code: str
) -> Demography:
    """The UN's percentages of fertility, or rates, by age: in years across, or in one column."""
    table = country_table(source, reading, account, code, "fertility")
    across = {
        c: parse_ages(h) for c, h in enumerate(table.header) if re.fullmatch(r"\d\d ?[-–] ?\d\d", h)
    }
    if across and not table.matching("age"):  # the UN's workbook: a row per year, ages across
        table = table.labelled(table.need("year"))
        with table.at():
            edges = group_edges(list(across.values()), False)
        rows = zip(
            amounts(table, table.need("year")), *(amounts(table, c) for c in across), strict=True
        )
        schedules = {int(year): (edges, np.array(values)) for year, *values in rows}
    else:
        table, groups = age_groups(table)
        columns = year_columns(table) or {table.need("fertility"): 2025}
        schedules = {}
        for column, year in columns.items():
            schedules |= groups_by_year(table, groups, amounts(table, column), year, False)
    for edges, values in schedules.values():
        mean = values @ (edges[:-1] + edges[1:]) / 2 / (values.sum() or 1)
        if not 15 <= mean <= 45 or edges[-1] > 60:
            raise table.error(
                "this is not a schedule of births by mother's age", "Give ages from 10 to 55."
            )
    account.note(
        say(
            "Fertility by age was read for {first} to {last}.",
            first=min(schedules),
            last=max(schedules),
        )
    )
    shapes = {
        year: by_month(edges, values / values.sum()) for year, (edges, values) in schedules.items()
    }
    return replace(demography, fertility=through_years(shapes))
