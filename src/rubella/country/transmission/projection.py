"""Runs of the country model. Strategies branch from one shared past."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import ComputationError
from rubella.country.population.demography import FEMALE, FIRST_YEAR, Demography
from rubella.country.transmission import step as cohorts
from rubella.country.transmission.settings import SAME, Settings
from rubella.country.vaccination.programme import Programme

_DAYS = 365.25
_WOMEN = slice(15 * 12, 45 * 12)
_SETTLING_YEARS, _SEASONAL_SETTLING_YEARS = 10, 60


def rates_of(settings: Settings) -> cohorts.Rates:
    # Short stages and fierce transmission need shorter steps for the same accuracy.
    latent, infectious = settings.latent_days, settings.infectious_days
    growth = math.sqrt(settings.r0 * (1 + settings.seasonality) / (latent * infectious))
    step = settings.step_days * min(1, latent / 8, infectious / 8, 0.4 / growth)
    return cohorts.Rates(
        transmission=settings.r0 * _DAYS / infectious,
        onset=_DAYS / latent,
        recovery=_DAYS / infectious,
        imports=float(settings.imports),
        seasonality=float(settings.seasonality),
        infant_efficacy=float(settings.infant_efficacy),
        efficacy=float(settings.efficacy),
        maternal_months=round(settings.maternal_months),
        steps=round(_DAYS / 12 / step),
        pregnancy_months=round((40 - settings.crs_weeks / 2) * 7 * 12 / _DAYS),
        childhood_doses_nest=settings.second_dose_reach == SAME,
        other_doses_nest=settings.campaign_reach == SAME,
    )


@dataclass(frozen=True, eq=False)
class Moment:
    """A population on the first of January."""

    demography: Demography
    settings: Settings
    year: int
    state: Array
    bands: Array

    @staticmethod
    def endemic(demography: Demography, settings: Settings) -> Moment:
        """1950, before any vaccine."""
        start = cohorts.endemic(
            demography.people[0],
            demography.band_sizes[0],
            demography.exposure[0],
            rates_of(settings),
        )
        years = _SEASONAL_SETTLING_YEARS if settings.seasonality else _SETTLING_YEARS
        settled = Moment(demography, settings, FIRST_YEAR, *start)._advance(
            Programme(), np.zeros(years, dtype=np.int64)
        )
        return Moment(demography, settings, FIRST_YEAR, settled.end.state, settled.end.bands)

    @staticmethod
    def after(demography: Demography, settings: Settings, history: Programme, year: int) -> Moment:
        return Moment.endemic(demography, settings).run(history, year - FIRST_YEAR).end

    def run(self, programme: Programme, years: int) -> Projection:
        return self._advance(programme, self.year - FIRST_YEAR + np.arange(years, dtype=np.int64))

    def _advance(self, programme: Programme, rows: Array) -> Projection:
        state, bands, record = self.state.copy(), self.bands.copy(), cohorts.Record.empty(len(rows))
        d = self.demography
        arrays = d.people, d.band_sizes, d.mothers, d.exposure, programme.events
        cohorts.advance(state, bands, rows, *arrays, rates_of(self.settings), record)
        if not record.infections.min(initial=0.0) >= 0:
            raise ComputationError("the country model's steps are too long; lower step_days")
        return Projection(
            rows, record, Moment(d, self.settings, self.year + len(rows), state, bands)
        )


@dataclass(frozen=True, eq=False)
class Projection:
    """Each property has one entry for each year."""

    rows: Array
    record: cohorts.Record
    end: Moment

    @cached_property
    def births(self) -> Array:
        return self.end.demography.births[self.rows]

    @cached_property
    def infections(self) -> Array:
        return self.record.infections.sum(axis=1)

    @cached_property
    def crs(self) -> Array:
        """Counted in the year of the mother's infection."""
        settings = self.end.settings
        return (
            self.births
            * self.record.mothers_infected
            * settings.crs_weeks
            * 7
            / _DAYS
            * settings.crs_risk
        )

    @property
    def burden(self) -> Array:
        """What vaccination is judged by: CRS for rubella, and infections for measles."""
        return self.crs if self.end.settings.has_crs else self.infections

    @property
    def mean_age(self) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.record.age_at_infection / self.infections

    @property
    def women_susceptible(self) -> Array:
        women = self.end.demography.people[self.rows, FEMALE, _WOMEN]
        return (self.record.susceptible[:, FEMALE, _WOMEN] * women).sum(axis=1) / women.sum(axis=1)

    @property
    def r_effective(self) -> Array:
        return self.end.settings.r0 * self.end.demography.reproduction(
            self.rows, self.record.band_susceptible
        )

    @property
    def susceptible_by_age(self) -> Array:
        """As [year, sex, year of age]."""
        return self.record.susceptible.reshape(len(self.rows), 2, -1, 12).mean(axis=-1)
