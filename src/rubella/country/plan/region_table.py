"""The public `regions` function: a country's known provinces, as a table to fill in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rubella.base.errors import InputError
from rubella.base.messages import say, some
from rubella.base.results import Result
from rubella.country.plan.request import START
from rubella.country.population.countries import countries, find_country
from rubella.country.population.demography import FIRST_YEAR, national
from rubella.country.population.provinces import provinces


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionTable(Result):
    code: str
    table: pd.DataFrame

    def _content(self) -> dict[str, Any]:
        rows = self.table.iloc[:, :2].set_axis(["name", "population"], axis=1).to_dict("records")
        return {
            "country": countries()[self.code],
            "iso3": self.code,
            "year": START,
            "regions": rows,
        }


def regions(country: str) -> RegionTable:
    """A regions file for `plan`, with each province's name and population, and room for its coverage."""
    code = find_country(country)
    if not (known := provinces(code)):
        raise InputError(
            f"no provinces are known for {countries()[code]}",
            "Write a file with the columns region, population and dose 1.",
        )
    people = national(code).people[START - FIRST_YEAR].sum()
    sizes = pd.array([round(one.share * people) or None for one in known], dtype="Int64")
    table = pd.DataFrame({"region": [one.name for one in known], f"population {START}": sizes})
    empty = [one.name for one in known if not one.share]
    warning = say("No population is known for {names}. Fill it in.", names=some(empty))
    blanks = dict.fromkeys(("births", "dose 1", "dose 2", "campaign"), "")
    return RegionTable(code=code, table=table.assign(**blanks), warnings=(warning,) * bool(empty))
