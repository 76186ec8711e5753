"""WHO's vaccination schedules: the age at each dose, for the latest year only.

Rows for risk groups are not routine. Rounds may be counted for each product, or across products.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rubella.base.messages import say
from rubella.country.sources.country_rows import with_years
from rubella.country.sources.subjects import BOTH, MEASLES, vaccine_named
from rubella.country.vaccination.programme import DoseAges
from rubella.tables.layout import Layout
from rubella.tables.table import Table
from rubella.tables.words import text_of

LAYOUT = Layout(
    publisher="WHO Immunization Data",
    kind="schedules",
    signature=("year", "vaccinecode", "schedulerounds", "ageadministered"),
    columns={
        "code": "iso 3 code|country|code",
        "vaccine": "vaccinecode",
        "round": "schedulerounds",
        "age": "ageadministered",
        "target": "targetpop",
        "extent": "geoarea",
    },
)
_MONTHS = {"Y": 12.0, "M": 1.0, "W": 12 * 7 / 365.25, "D": 12 / 365.25}
_AGE = re.compile(r"(\+|>=?|)([YMWD])(\d+(?:\.\d+)?)(?:-<?([YMWD])?(\d+(?:\.\d+)?))?")
_ROUTINE = ("", "general", "general routine", "routine")


@dataclass(frozen=True, order=True)
class _Dose:
    round: float
    low: float
    high: float
    is_after: bool
    """The ages count from the round before."""
    vaccine: str
    is_national: bool


def _age(cell: Any) -> tuple[float, float, bool] | None:
    """M9, Y4-Y6, W38, >=Y18, or +M1."""
    if not (match := _AGE.fullmatch(text_of(cell).upper().replace(" ", ""))):
        return None
    low = float(match[3]) * _MONTHS[match[2]]
    return (
        low,
        float(match[5]) * _MONTHS[match[4] or match[2]] if match[5] else low,
        match[1] == "+",
    )


def read_schedule(table: Table, disease: str) -> DoseAges | None:
    """A dose with a range of ages is put at its start."""
    vaccines = [vaccine_named(text) for text in table.texts("vaccine")]
    pairs = zip(vaccines, table.texts("target"), strict=True)
    table, years = with_years(
        table.only(v in (BOTH, MEASLES, disease) and t in _ROUTINE for v, t in pairs)
    )
    table = table.only(years == years.max(initial=0))
    ages, rounds = (
        table.parsed(table.need("age"), _age),
        np.nan_to_num(table.numbers(table.need("round")), nan=1),
    )
    table.only(ages, say("the age is not understood"))
    doses = [
        _Dose(number, *age, str(vaccine_named(vaccine)), extent != "subnational")
        for number, age, vaccine, extent in zip(
            rounds, ages, table.texts("vaccine"), table.texts("extent"), strict=True
        )
        if age and (age[2] or 3 <= age[0] < 1200) and number
    ]
    mine = [dose for dose in doses if dose.vaccine in (BOTH, disease)]
    if not (found := _by_round(mine))[0]:
        return None
    (first, *others), later = found
    measles = _by_round([dose for dose in doses if dose.vaccine in (BOTH, MEASLES)])[0]
    return DoseAges(
        first=first,
        second=others[0] if others else None,
        later=tuple(sorted({*others[1:], *later})),
        with_second_measles=measles[1]
        if len(measles) > 1 and not others and measles[1] == first
        else None,
        year=int(years.max()),
    )


def _by_round(doses: list[_Dose]) -> tuple[list[int], list[int]]:
    """The age at each round, and any later ages at which another product starts its rounds anew."""
    ages, ends = list[int](), list[float]()
    for number in sorted({dose.round for dose in doses}):
        these = [dose for dose in doses if dose.round == number]
        dose = min([one for one in these if one.is_national] or these)
        if ages or not dose.is_after:
            start = ages[-1] if dose.is_after else 0
            if round(start + dose.low) > max(ages, default=0):
                ages.append(round(start + dose.low))
                ends.append(start + dose.high)
    return ages, [round(d.low) for d in doses if not d.is_after and ends and d.low > max(ends) + 12]
