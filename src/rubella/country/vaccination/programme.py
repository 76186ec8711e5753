"""Routine doses and campaigns, and the list of vaccinations that they come to."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rubella.base.arrays import Array
from rubella.country.population.demography import AGES, FEMALE, FIRST_YEAR, LAST_YEAR, MALE, YEARS

SEXES = {"both": (FEMALE, MALE), "female": (FEMALE,), "male": (MALE,)}
FIRST_DOSE_AGE, SECOND_DOSE_AGE = 9, 18
CHILDHOOD_DOSE, LATER_DOSE, CAMPAIGN = 0, 1, 2
COLUMNS = 7
MONTH, AGE, SEX, KIND, AFTER, BEFORE, BEFORE_AS_INFANT = range(COLUMNS)
"""Of `Schedule.events`. The last three are the coverage of a round after and before this phase,
and the part of that given under 12 months. A dose or campaign on its own has nothing before it."""
_MONTHS = 12 * len(YEARS)


@dataclass(frozen=True)
class Dose:
    age: int
    """In months."""
    coverage: tuple[tuple[int, float], ...]
    """Years in order, each with the coverage that holds until the next. Before them it is 0."""
    sex: str = "both"

    def by_year(self) -> Array:
        years, values = zip((FIRST_YEAR - 1, 0.0), *self.coverage, strict=True)
        return np.array(values)[np.searchsorted(years, YEARS, side="right") - 1]


@dataclass(frozen=True)
class DoseAges:
    """A country's schedule for one disease, in months."""

    first: int
    second: int | None
    later: tuple[int, ...]
    with_second_measles: int | None
    """Set if its only dose is the second injection against measles."""
    year: int


@dataclass(frozen=True, order=True)
class Campaign:
    year: int
    month: int
    min_age: int
    max_age: int
    """In months. The campaign reaches those younger than this."""
    coverage: float
    """Of the whole population of those ages."""
    sex: str = "both"
    round: str = ""
    """Campaigns of one round cover different regions, so their coverages add up."""


@dataclass(frozen=True, eq=False)
class Schedule:
    events: Array
    """A row for each vaccination of one cohort, in order of time. Coverages are places in `levels`."""
    levels: Array
    first_of_month: Array

    def doses(self, people: Array) -> Array:
        """As [year, routine or campaign], for `people` by [year, sex, month of age]."""
        month, age, sex, kind, after, before, _ = self.events.T
        given = (self.levels[after] - self.levels[before]) * people[month // 12, sex, age]
        places = month // 12 * 2 + (kind == CAMPAIGN)
        return np.bincount(places, given, 2 * len(YEARS)).reshape(-1, 2)


@dataclass(frozen=True)
class Programme:
    doses: tuple[Dose, ...] = ()
    campaigns: tuple[Campaign, ...] = ()

    def __bool__(self) -> bool:
        return any(c for dose in self.doses for _, c in dose.coverage) or any(
            c.coverage for c in self.campaigns
        )

    @property
    def begins(self) -> float:
        """The time of its first dose, in years, or infinity."""
        months = self.schedule.events[:1, MONTH]
        return FIRST_YEAR + int(months[0]) / 12 if len(months) else math.inf

    @cached_property
    def schedule(self) -> Schedule:
        rows = self._vaccinations()
        levels, places = np.unique(rows[:, AFTER:], return_inverse=True)
        events = np.hstack([rows[:, :AFTER], places.reshape(-1, COLUMNS - AFTER)]).astype(np.int64)
        starts = np.searchsorted(events[:, MONTH], np.arange(_MONTHS + 1)).astype(np.int64)
        return Schedule(events, levels, starts)

    def _vaccinations(self) -> Array:
        blocks = [np.empty((0, COLUMNS))]
        for dose in self.doses:
            coverage = np.repeat(dose.by_year(), 12)
            months, kind = np.flatnonzero(coverage), CHILDHOOD_DOSE if dose.age < 60 else LATER_DOSE
            blocks += [
                _rows(months, dose.age, sex, kind, coverage[months], 0, 0)
                for sex in SEXES[dose.sex]
            ]
        rounds: dict[object, Array] = defaultdict(lambda: np.zeros((2, 2, _MONTHS + AGES)))
        for campaign in sorted(c for c in self.campaigns if c.year <= LAST_YEAR):
            month = 12 * (campaign.year - FIRST_YEAR) + campaign.month - 1
            ages = np.arange(campaign.min_age, min(campaign.max_age, AGES))
            for sex in SEXES[campaign.sex]:
                earlier = (
                    rounds[campaign.round][sex] if campaign.round else np.zeros((2, _MONTHS + AGES))
                )
                born = month - ages + AGES - 1
                coverage = np.clip(1 - earlier[0, born], 0, campaign.coverage)
                after = earlier[0, born] + coverage
                blocks.append(_rows(month, ages, sex, CAMPAIGN, after, *earlier[:, born]))
                earlier[:, born] += [coverage, coverage * (ages < 12)]
        events = np.vstack(blocks)
        events = events[events[:, AFTER] > events[:, BEFORE]]
        return events[np.argsort(events[:, MONTH], kind="stable")]


def _rows(*columns: Array | int) -> Array:
    return np.column_stack(np.broadcast_arrays(*columns))
