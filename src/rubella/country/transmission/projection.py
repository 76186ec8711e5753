"""Runs of the country model. Strategies branch from one shared past."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import ComputationError
from rubella.country.population.demography import (
    FEMALE,
    FIRST_YEAR,
    LAST_YEAR,
    Demography,
    in_bands,
)
from rubella.country.population.regions import Regions
from rubella.country.transmission import preparation
from rubella.country.transmission.arguments import Cohorts, Counts, Record
from rubella.country.transmission.effective_r import relative_to_r0
from rubella.country.transmission.endemic import steady_state
from rubella.country.transmission.settings import DAYS, Settings
from rubella.country.transmission.step import advance
from rubella.country.vaccination.groups import SIZES, worst_tenth
from rubella.country.vaccination.programme import Programme

_WOMEN = slice(15 * 12, 45 * 12)
_SETTLING_YEARS, _SEASONAL_SETTLING_YEARS = 10, 60
_NOBODY = Cohorts(*np.zeros((3, 0)))


@dataclass(frozen=True, eq=False)
class Moment:
    """A population on the first of January. While regions or groups are alike, one serves for all."""

    regions: Regions
    settings: Settings
    year: int
    cohorts: Cohorts
    infected: Array
    """As [region, exposed or infectious, group, band]."""
    luck: int | None = None
    """The seed of a run that counts infections in whole people."""

    @property
    def demography(self) -> Demography:
        return self.regions.demography

    @staticmethod
    def endemic(place: Demography | Regions, settings: Settings, luck: int | None = None) -> Moment:
        """1950, before any vaccine."""
        regions = place if isinstance(place, Regions) else Regions.whole(place)
        start = Moment(regions, settings, FIRST_YEAR, *steady_state(regions.demography, settings))
        if regions.own_ages is not None:
            start = start._parted(groups=1)
        years = _SEASONAL_SETTLING_YEARS if settings.seasonality else _SETTLING_YEARS
        settled = start._advance(Programme(), np.zeros(years, dtype=np.int64)).end
        settled = replace(settled, year=FIRST_YEAR, luck=luck)
        return settled if luck is None else settled._parted(groups=1)

    @staticmethod
    def after(
        place: Demography | Regions, settings: Settings, history: Programme, year: int
    ) -> Moment:
        return past_of(place, settings, history, year).end

    def run(self, programme: Programme, years: int) -> Projection:
        if self.year + years > LAST_YEAR + 1:
            raise ComputationError(f"the country model ends in {LAST_YEAR}")
        rows = self.year - FIRST_YEAR + np.arange(years, dtype=np.int64)
        has_doses = np.diff(programme.schedule.first_of_month[::12])[rows] > 0
        groups = len(SIZES) if self.settings.spread else 1
        if self.infected.shape[::2] == (len(self.regions), groups) or not has_doses.any():
            return self._advance(programme, rows)
        if has_doses[0]:
            return self._parted(groups)._advance(programme, rows)
        alike = self._advance(programme, rows[: has_doses.argmax()])
        rest = alike.end._parted(groups)._advance(programme, rows[has_doses.argmax() :])
        return Projection(programme, rows, alike.record.then(rest.record), rest.end)

    def with_copies(self) -> Moment:
        """See `Regions.with_copies`."""
        each = self._parted(self.infected.shape[2])
        *cohorts, infected = (np.concatenate([a, a]) for a in (*each.cohorts, each.infected))
        regions = self.regions.with_copies()
        return replace(self, regions=regions, cohorts=Cohorts(*cohorts), infected=infected)

    def _parted(self, groups: int) -> Moment:
        count = len(self.regions)
        cohorts = Cohorts(*(np.broadcast_to(c, (count, *c.shape[1:])) for c in self.cohorts))
        infected = np.broadcast_to(self.infected, (count, 2, groups, self.infected.shape[-1]))
        return replace(self, cohorts=cohorts, infected=infected)

    def _advance(self, programme: Programme, rows: Array) -> Projection:
        settings, count = self.settings, len(self.infected)
        regions = self.regions if count == len(self.regions) else Regions.whole(self.demography)
        steps = preparation.steps_in_a_month(settings)
        cohorts, infected, record = advance(
            self.cohorts,
            self.infected,
            preparation.given_for(self.demography, settings, rows, steps),
            preparation.places_for(regions, rows, settings.link, self.luck, self.year),
            preparation.doses_for(programme, settings, count),
            Counts(len(rows), steps, round(settings.maternal_months), count),
        )
        if not record.infections.min(initial=0.0) >= 0:
            raise ComputationError("the country model's steps are too long; lower step_days")
        end = replace(self, year=self.year + len(rows), cohorts=cohorts, infected=infected)
        return Projection(programme, rows, record, end)


def _mean(by_group: Array, weights: Array = SIZES) -> Array:
    """Not a matrix product, whose rounding would depend on a year's place in the run."""
    return (by_group * weights).sum(axis=-1)


def past_of(
    place: Demography | Regions,
    settings: Settings,
    history: Programme,
    until: int,
    luck: int | None = None,
) -> Projection:
    """From 1950 to the start of a year."""
    return Moment.endemic(place, settings, luck).run(history, until - FIRST_YEAR)


@dataclass(frozen=True, eq=False)
class Projection:
    """Each property has one entry for each year. Those by region are as [year, region]."""

    programme: Programme
    rows: Array
    record: Record
    end: Moment

    def without_cohorts(self) -> Projection:
        """It cannot be run on, and takes a tenth of the memory."""
        return replace(self, end=replace(self.end, cohorts=_NOBODY))

    @cached_property
    def births_by_region(self) -> Array:
        return self.end.demography.births[self.rows, None] * self.end.regions.births

    @cached_property
    def births(self) -> Array:
        return self.births_by_region.sum(axis=1)

    @cached_property
    def infections_in_regions(self) -> Array:
        """As [year, region, band]."""
        return (
            np.einsum("yrbg,g->yrb", self.record.infections, SIZES)
            * self.end.regions.sizes[:, None]
        )

    @cached_property
    def infections(self) -> Array:
        return self.infections_by_band.sum(axis=1)

    @cached_property
    def infections_by_band(self) -> Array:
        return self.infections_in_regions.sum(axis=1)

    @property
    def age_at_infection(self) -> Array:
        """Summed over infections."""
        return _mean(_mean(self.record.age_at_infection), self.end.regions.sizes)

    @cached_property
    def doses(self) -> Array:
        """Routine, and in campaigns."""
        regions = self.end.regions
        return self.programme.schedule.doses(regions.demography.people, regions.shares)[self.rows]

    @cached_property
    def _crs_risk(self) -> Array:
        """For a birth, as [year, region, group]."""
        settings, regions = self.end.settings, self.end.regions
        risk = self.record.mothers_infected * (settings.crs_weeks * 7 / DAYS * settings.crs_risk)
        if regions.own_ages is None:
            return risk
        mothers = in_bands(preparation.mothers_at_risk(regions.demography, settings)[self.rows])
        return risk / _mean(mothers[:, None], regions.own_ages[:, FEMALE])[..., None]

    @cached_property
    def crs_by_region(self) -> Array:
        return self.births_by_region * _mean(self._crs_risk)

    @cached_property
    def crs(self) -> Array:
        """Counted in the year of the mother's infection."""
        return self.crs_by_region.sum(axis=1)

    @property
    def worst_tenth_crs(self) -> Array:
        """If the whole country fared as its worst-covered tenth does."""
        regions = self.end.regions
        weights = worst_tenth(regions.births, regions.standing, self.end.settings.spread)
        return self.births * _mean(self._crs_risk, weights).sum(axis=1)

    @property
    def burden(self) -> Array:
        """What vaccination is judged by: CRS for rubella, and infections for measles."""
        return self.crs if self.end.settings.has_crs else self.infections

    @property
    def burden_by_region(self) -> Array:
        return (
            self.crs_by_region
            if self.end.settings.has_crs
            else self.infections_in_regions.sum(axis=2)
        )

    @property
    def mean_age(self) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.age_at_infection / self.infections

    @property
    def women_susceptible(self) -> Array:
        women = self.end.regions.people(self.rows)[:, FEMALE, _WOMEN]
        return (self.record.susceptible[:, FEMALE, _WOMEN] * women).sum(axis=1) / women.sum(axis=1)

    @cached_property
    def r_by_region(self) -> Array:
        """As if the whole country were like the region."""
        settings, mixing, is_rough = (
            self.end.settings,
            self.end.regions.mixing,
            self.end.luck is not None,
        )
        found = [
            relative_to_r0(
                mixing[min(region, len(mixing) - 1), self.rows], shares, settings.link, is_rough
            )
            for region, shares in enumerate(self.record.band_susceptible.swapaxes(0, 1))
        ]
        return np.broadcast_to(settings.r0 * np.column_stack(found), self.births_by_region.shape)

    @property
    def r_effective(self) -> Array:
        """Above 1, an outbreak can start somewhere, which is among the worst covered."""
        return self.r_by_region.max(axis=1)

    @property
    def susceptible_by_age(self) -> Array:
        """As [year, sex, year of age]."""
        return self.record.susceptible.reshape(len(self.rows), 2, -1, 12).mean(axis=-1)
