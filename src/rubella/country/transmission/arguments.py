"""What the compiled step reads and writes. Each is an array, or an address while it is compiled.

The last axis of anything that differs between coverage groups holds a vector's eight lanes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rubella.country.population.demography import AGES, BANDS
from rubella.country.transmission.compiled import aligned
from rubella.engine.llvm import WIDTH


class Rates(NamedTuple):
    """Per year."""

    onset: Any
    recovery: Any
    imports: Any
    link: Any
    step: Any
    """In years."""
    infant_efficacy: Any
    efficacy: Any


class Counts(NamedTuple):
    years: Any
    steps: Any
    """In a month."""
    maternal_months: Any


class Given(NamedTuple):
    """What a run takes as given."""

    rows: Any
    """The place of each of its years in the arrays by year."""
    people: Any
    """As [year, sex, month of age]."""
    band_sizes: Any
    band_edges: Any
    mid_ages: Any
    mothers: Any
    """Each year's births, as shares by the mother's month of age in early pregnancy."""
    exposure: Any
    seasons: Any
    """The transmission rate at each half step of a year."""
    rates: Any
    group_sizes: Any


class Doses(NamedTuple):
    """Vaccinations of one cohort each, in order of time."""

    events: Any
    first_of_month: Any
    """Where each month's events begin."""
    levels: Any
    """Each national coverage that the events name, as [level, group]."""
    nests: Any
    """For each kind of dose, 1 if it goes first to those already reached."""


class Cohorts(NamedTuple):
    """Shares of each cohort, as [month of age, sex, group].

    Vaccine failure and infection are independent, so the last two, which only vaccination changes,
    are enough to know whom a later dose can still protect.
    """

    susceptible: Any
    never_reached: Any
    dose_failed: Any

    def with_unborn(self, months: int) -> Cohorts:
        """A copy, with room in front for those who will be born."""
        longer = Cohorts(*aligned(3, months + AGES, 2, WIDTH))
        for shares, living, at_birth in zip(longer, self, (0.0, 1.0, 0.0), strict=True):
            shares[:months], shares[months:] = at_birth, living
        return longer


class Record(NamedTuple):
    """What is kept of each year. All but the last are by group, as if each were the whole country."""

    infections: Any
    """By band."""
    age_at_infection: Any
    """Summed over infections."""
    mothers_infected: Any
    """Each month's chance of infection, averaged over mothers and summed over the year."""
    band_susceptible: Any
    susceptible: Any
    """In July, by sex and month of age."""

    @staticmethod
    def empty(years: int) -> Record:
        shapes = ((BANDS, WIDTH), (WIDTH,), (WIDTH,), (BANDS, WIDTH))
        return Record._make([*(np.zeros((years, *s)) for s in shapes), np.empty((years, 2, AGES))])
