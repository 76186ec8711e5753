"""Runs of the country model. Strategies branch from one shared past."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import ComputationError
from rubella.country.population.demography import (
    BAND_EDGES,
    FEMALE,
    FIRST_YEAR,
    LAST_YEAR,
    MID_AGES,
    Demography,
)
from rubella.country.transmission.arguments import Cohorts, Counts, Doses, Given, Rates, Record
from rubella.country.transmission.effective_r import relative_to_r0
from rubella.country.transmission.endemic import steady_state
from rubella.country.transmission.settings import DAYS, SAME, Settings
from rubella.country.transmission.step import advance
from rubella.country.vaccination.groups import SIZES, WORST_TENTH, coverage_by_group
from rubella.country.vaccination.programme import CHILDHOOD_DOSE, Programme

_WOMEN = slice(15 * 12, 45 * 12)
_SETTLING_YEARS, _SEASONAL_SETTLING_YEARS = 10, 60


def _steps_in_a_month(settings: Settings) -> int:
    """Short stages and fierce transmission need shorter steps for the same accuracy."""
    latent, infectious = settings.latent_days, settings.infectious_days
    growth = math.sqrt(settings.r0 * (1 + settings.seasonality) / (latent * infectious))
    days = settings.step_days * min(1, latent / 8, infectious / 8, 0.4 / growth)
    return round(DAYS / 12 / days)


def _given(demography: Demography, settings: Settings, rows: Array, steps: int) -> Given:
    recovery, turns = DAYS / settings.infectious_days, np.arange(24 * steps) / (24 * steps)
    rates = Rates(
        onset=DAYS / settings.latent_days,
        recovery=recovery,
        imports=settings.imports,
        link=settings.link,
        step=1 / (12 * steps),
        infant_efficacy=settings.infant_efficacy,
        efficacy=settings.efficacy,
    )
    return Given(
        rows=rows,
        people=np.ascontiguousarray(demography.people, float),
        band_sizes=np.ascontiguousarray(demography.band_sizes, float),
        band_edges=BAND_EDGES,
        mid_ages=MID_AGES,
        mothers=demography.mothers_before(round((40 - settings.crs_weeks / 2) * 7 * 12 / DAYS)),
        exposure=demography.exposure,
        seasons=settings.r0 * recovery * (1 + settings.seasonality * np.cos(2 * np.pi * turns)),
        rates=np.array(rates, dtype=float),
        group_sizes=SIZES,
    )


def _doses(programme: Programme, settings: Settings) -> Doses:
    schedule, nests = programme.schedule, np.full(3, float(settings.campaign_reach == SAME))
    nests[CHILDHOOD_DOSE] = settings.second_dose_reach == SAME
    levels = coverage_by_group(schedule.levels, settings.spread)
    return Doses(schedule.events, schedule.first_of_month, levels, nests)


@dataclass(frozen=True, eq=False)
class Moment:
    """A population on the first of January."""

    demography: Demography
    settings: Settings
    year: int
    cohorts: Cohorts
    infected: Array
    """As [exposed or infectious, group, band], with one group while all are alike."""

    @staticmethod
    def endemic(demography: Demography, settings: Settings) -> Moment:
        """1950, before any vaccine."""
        start = Moment(demography, settings, FIRST_YEAR, *steady_state(demography, settings))
        years = _SEASONAL_SETTLING_YEARS if settings.seasonality else _SETTLING_YEARS
        settled = start._advance(Programme(), np.zeros(years, dtype=np.int64)).end
        return replace(settled, year=FIRST_YEAR)

    @staticmethod
    def after(demography: Demography, settings: Settings, history: Programme, year: int) -> Moment:
        return past_of(demography, settings, history, year).end

    def run(self, programme: Programme, years: int) -> Projection:
        if self.year + years > LAST_YEAR + 1:
            raise ComputationError(f"the country model ends in {LAST_YEAR}")
        rows = self.year - FIRST_YEAR + np.arange(years, dtype=np.int64)
        has_doses = np.diff(programme.schedule.first_of_month[::12])[rows] > 0
        if self.infected.shape[1] > 1 or not self.settings.spread or not has_doses.any():
            return self._advance(programme, rows)
        # Until the first dose all groups are alike, and one serves.
        alike = self._advance(programme, rows[: has_doses.argmax()])
        parted = replace(alike.end, infected=np.repeat(alike.end.infected, len(SIZES), axis=1))
        rest = parted._advance(programme, rows[has_doses.argmax() :])
        record = Record._make(map(np.concatenate, zip(alike.record, rest.record, strict=True)))
        return Projection(programme, rows, record, rest.end)

    def _advance(self, programme: Programme, rows: Array) -> Projection:
        settings, steps = self.settings, _steps_in_a_month(self.settings)
        cohorts, infected, record = advance(
            self.cohorts,
            self.infected,
            _given(self.demography, settings, rows, steps),
            _doses(programme, settings),
            Counts(len(rows), steps, round(settings.maternal_months)),
        )
        if not record.infections.min(initial=0.0) >= 0:
            raise ComputationError("the country model's steps are too long; lower step_days")
        end = replace(self, year=self.year + len(rows), cohorts=cohorts, infected=infected)
        return Projection(programme, rows, record, end)


def _mean(by_group: Array, weights: Array = SIZES) -> Array:
    """Not a matrix product, whose rounding would depend on a year's place in the run."""
    return (by_group * weights).sum(axis=-1)


def past_of(
    demography: Demography, settings: Settings, history: Programme, until: int
) -> Projection:
    """From 1950 to the start of a year."""
    return Moment.endemic(demography, settings).run(history, until - FIRST_YEAR)


@dataclass(frozen=True, eq=False)
class Projection:
    """Each property has one entry for each year."""

    programme: Programme
    rows: Array
    record: Record
    end: Moment

    @cached_property
    def births(self) -> Array:
        return self.end.demography.births[self.rows]

    @cached_property
    def infections(self) -> Array:
        return self.infections_by_band.sum(axis=1)

    @cached_property
    def infections_by_band(self) -> Array:
        return _mean(self.record.infections)

    @property
    def age_at_infection(self) -> Array:
        """Summed over infections."""
        return _mean(self.record.age_at_infection)

    @property
    def doses(self) -> Array:
        """Routine, and in campaigns."""
        return self.programme.schedule.doses(self.end.demography.people)[self.rows]

    @cached_property
    def crs(self) -> Array:
        """Counted in the year of the mother's infection."""
        return self._crs_among(SIZES)

    @property
    def worst_tenth_crs(self) -> Array:
        """If the whole country fared as its worst-covered tenth does."""
        return self._crs_among(WORST_TENTH)

    def _crs_among(self, groups: Array) -> Array:
        settings = self.end.settings
        risk = settings.crs_weeks * 7 / DAYS * settings.crs_risk
        return self.births * _mean(self.record.mothers_infected, groups) * risk

    @property
    def burden(self) -> Array:
        """What vaccination is judged by: CRS for rubella, and infections for measles."""
        return self.crs if self.end.settings.has_crs else self.infections

    @property
    def mean_age(self) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.age_at_infection / self.infections

    @property
    def women_susceptible(self) -> Array:
        women = self.end.demography.people[self.rows, FEMALE, _WOMEN]
        return (self.record.susceptible[:, FEMALE, _WOMEN] * women).sum(axis=1) / women.sum(axis=1)

    @property
    def r_effective(self) -> Array:
        """Above 1, an outbreak can start somewhere, which is among the worst covered."""
        settings, mixing = self.end.settings, self.end.demography.mixing[self.rows]
        return settings.r0 * relative_to_r0(mixing, self.record.band_susceptible, settings.link)

    @property
    def susceptible_by_age(self) -> Array:
        """As [year, sex, year of age]."""
        return self.record.susceptible.reshape(len(self.rows), 2, -1, 12).mean(axis=-1)
