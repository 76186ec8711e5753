"""The standard strategies."""

from __future__ import annotations

from rubella.country.population.demography import LAST_YEAR
from rubella.country.vaccination.programme import (
    FIRST_DOSE_AGE,
    SECOND_DOSE_AGE,
    Campaign,
    Dose,
    Programme,
)

FOLLOW_UP_AGE, GIRLS_AGE, CATCH_UP_AGE, WOMEN_AGE = 60, 144, 180, 240


def routine(start: int, coverage: float, *ages: int, sex: str = "both") -> tuple[Dose, ...]:
    return tuple(Dose(age, ((start, coverage),), sex) for age in ages)


def built_in(start: int, coverage: float) -> dict[str, Programme]:
    """The standard strategies, each with all its doses at one coverage."""
    one, two = (
        routine(start, coverage, FIRST_DOSE_AGE),
        routine(start, coverage, FIRST_DOSE_AGE, SECOND_DOSE_AGE),
    )
    catch_up = Campaign(start, 1, FIRST_DOSE_AGE, CATCH_UP_AGE, coverage)
    follow_ups = (
        Campaign(y, 1, FIRST_DOSE_AGE, FOLLOW_UP_AGE, coverage)
        for y in range(start + 4, LAST_YEAR + 1, 4)
    )
    return {
        "one-dose": Programme(one),
        "two-doses": Programme(two),
        "catch-up": Programme(two, (catch_up,)),
        "follow-up": Programme(two, (catch_up, *follow_ups)),
        "schoolgirls": Programme(routine(start, coverage, GIRLS_AGE, sex="female")),
        "children-and-women": Programme(one + routine(start, coverage, WOMEN_AGE, sex="female")),
    }
