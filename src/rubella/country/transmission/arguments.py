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
    step: Any
    """In years."""
    infant_efficacy: Any
    efficacy: Any


class Counts(NamedTuple):
    years: Any
    steps: Any
    """In a month."""
    maternal_months: Any
    regions: Any


class Given(NamedTuple):
    """What a run takes as given."""

    rows: Any
    """The place of each of its years in the arrays by year."""
    people: Any
    """As [year, sex, month of age]."""
    band_edges: Any
    mid_ages: Any
    mothers: Any
    """Each year's births, as shares by the mother's month of age in early pregnancy."""
    seasons: Any
    """The transmission rate at each half step of a year."""
    rates: Any
    group_sizes: Any


class Places(NamedTuple):
    """The regions. Each is worked out as if it were the whole country, and weighed afterwards."""

    structure: Any
    """Each region's entry in the next three."""
    ages: Any
    """By sex and band, relative to the nation."""
    band_sizes: Any
    """Like the next, for the years of this run."""
    exposure: Any
    sizes: Any
    weights: Any
    """Its share of all regions' people, by sex and band."""
    pool_weights: Any
    """The same by band."""
    local: Any
    """The share of a group's contacts that is within the group."""
    pooled: Any
    """The share that is with the country at large."""
    first_link: Any
    """Where each region's entries in the next two begin."""
    link_regions: Any
    link_shares: Any
    streams: Any
    """Of random numbers, as [eight regions, word, region]."""


class Doses(NamedTuple):
    """Vaccinations of one cohort each, in order of time."""

    events: Any
    first_of_month: Any
    """Where each month's events begin."""
    first_steady_band: Any
    """For each year, the band from which nobody is vaccinated. Never the newborn's."""
    levels: Any
    """Each coverage that the events name, as [level, region, group]."""
    nests: Any
    """For each kind of dose, 1 if it goes first to those already reached."""


class Cohorts(NamedTuple):
    """Shares of each cohort, as [region, month of age, sex, group].

    Vaccine failure and infection are independent, so the last two, which only vaccination changes,
    are enough to know whom a later dose can still protect.
    """

    susceptible: Any
    never_reached: Any
    dose_failed: Any

    def with_unborn(self, months: int) -> Cohorts:
        """A copy, with room in front for those who will be born."""
        longer = Cohorts(*aligned(3, len(self.susceptible), months + AGES, 2, WIDTH))
        for shares, living, at_birth in zip(longer, self, (0.0, 1.0, 0.0), strict=True):
            shares[:, :months], shares[:, months:] = at_birth, living
        return longer


class Record(NamedTuple):
    """What is kept of each year. All but the last are by region and group, as if each were the
    whole country."""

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
    def empty(years: int, regions: int) -> Record:
        shapes = ((BANDS, WIDTH), (WIDTH,), (WIDTH,), (BANDS, WIDTH))
        by_region = (np.zeros((years, regions, *shape)) for shape in shapes)
        return Record._make([*by_region, np.zeros((years, 2, AGES))])

    def then(self, later: Record) -> Record:
        """One region may have served for all in the earlier years."""
        return Record._make(
            np.concatenate([np.broadcast_to(first, (len(first), *second.shape[1:])), second])
            for first, second in zip(self, later, strict=True)
        )
