"""The compiled loop of the country model: monthly cohorts, and daily transmission between bands.

A cohort holds shares of its people. Vaccine failure and infection are independent, so two further
shares, which only vaccination changes, are enough to know whom a later dose can still protect.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from rubella.base.arrays import Array
from rubella.country.population.demography import AGES, BAND_EDGES, MID_AGES
from rubella.country.vaccination.programme import (
    AGE,
    CAMPAIGN,
    CHILDHOOD_DOSE,
    COVERAGE,
    EARLIER,
    EARLIER_AS_INFANT,
    KIND,
    MONTH,
    SEX,
)

SUSCEPTIBLE, INFECTED, VACCINATED, NEVER_REACHED, DOSE_FAILED = range(5)
BANDS = 16
_OLDEST_MOTHER = 60 * 12
_inlined = njit(inline="always", fastmath=True)
# A called function is optimised anew when loaded from the cache. Were it free to reorder its
# arithmetic, a first run would differ from later ones in the last digit.
_strict = njit(cache=True, nogil=True, fastmath=False, error_model="numpy")
_compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


class Rates(NamedTuple):
    """Per year."""

    transmission: float
    onset: float
    recovery: float
    imports: float
    seasonality: float
    infant_efficacy: float
    efficacy: float
    maternal_months: int
    steps: int
    """In a month."""
    pregnancy_months: int
    """From infection in early pregnancy to the birth."""
    childhood_doses_nest: bool
    other_doses_nest: bool


class Record(NamedTuple):
    """What is kept of each year."""

    infections: Array
    age_at_infection: Array
    """Summed over infections."""
    mothers_infected: Array
    """Each month's chance of infection, averaged over mothers and summed over the year."""
    band_susceptible: Array
    susceptible: Array
    """In July, by sex and month of age."""
    doses: Array
    """Routine, and in campaigns."""

    @staticmethod
    def empty(years: int) -> Record:
        shapes = ((BANDS,), (), (), (BANDS,), (2, AGES), (2,))
        return Record(*(np.zeros((years, *shape)) for shape in shapes))


@_strict
def _vaccinate(cohort: Array, event: Array, rates: Rates) -> None:
    age, coverage, earlier = event[AGE], event[COVERAGE], event[EARLIER]
    takes = rates.infant_efficacy if age < 12 else rates.efficacy
    takes = 0.0 if age < rates.maternal_months else takes
    taken = earlier * rates.efficacy + event[EARLIER_AS_INFANT] * (
        rates.infant_efficacy - rates.efficacy
    )
    never, failed = cohort[NEVER_REACHED], cohort[DOSE_FAILED]
    unprotected = never + failed
    if rates.childhood_doses_nest if event[KIND] == CHILDHOOD_DOSE else rates.other_doses_nest:
        again = max(min(earlier + coverage, 1 - never) - earlier, 0.0)
        first = min(coverage - again, never)
        failed *= 1 - min(takes * again / max(1 - never - taken, 1e-12), 1.0)
        never, failed = never - first, failed + first * (1 - takes)
    else:
        left = unprotected * (1 - min(takes * coverage / max(1 - taken, 1e-12), 1.0))
        never = min(never * (1 - min(coverage / max(1 - earlier, 1e-12), 1.0)), left)
        failed = left - never
    protected = cohort[SUSCEPTIBLE] * min(
        max(1 - (never + failed) / max(unprotected, 1e-12), 0.0), 1.0
    )
    cohort[SUSCEPTIBLE] -= protected
    cohort[VACCINATED] += protected
    cohort[NEVER_REACHED], cohort[DOSE_FAILED] = never, failed


@_inlined
def _force(
    exposure: Array, infectious: Array, transmission: float, imports: float, force: Array
) -> None:
    for i in range(BANDS):
        total = 0.0
        for j in range(BANDS):
            total += exposure[j * BANDS + i] * infectious[j]
        force[i] = imports + transmission * total


@_strict
def _transmit(
    bands: Array, susceptible: Array, exposure: Array, seasons: Array, rates: Rates, work: Array
) -> None:
    """A month of SEIR by the midpoint rule. work[0] becomes each band's chance of infection."""
    exposed, infectious = bands[0], bands[1]
    caught, force, caught_mid, exposed_mid, infectious_mid = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
    )
    h, onset, recovery = 1 / (12 * rates.steps), rates.onset, rates.recovery
    caught[:] = 0.0
    for step in range(rates.steps):
        _force(exposure, infectious, seasons[2 * step], rates.imports, force)
        for i in range(BANDS):
            new = force[i] * (1 - caught[i])
            caught_mid[i] = caught[i] + h / 2 * new
            exposed_mid[i] = exposed[i] + h / 2 * (new * susceptible[i] - onset * exposed[i])
            infectious_mid[i] = infectious[i] + h / 2 * (
                onset * exposed[i] - recovery * infectious[i]
            )
        _force(exposure, infectious_mid, seasons[2 * step + 1], rates.imports, force)
        for i in range(BANDS):
            new = force[i] * (1 - caught_mid[i])
            caught[i] += h * new
            exposed[i] += h * (new * susceptible[i] - onset * exposed_mid[i])
            infectious[i] += h * (onset * exposed_mid[i] - recovery * infectious_mid[i])
    for i in range(BANDS):  # subnormal numbers are very slow, and mean nobody
        if exposed[i] + infectious[i] < 1e-200:
            exposed[i] = infectious[i] = 0.0


@_inlined
def _weighted(weights: Array, first: int, values: Array, start: int, count: int) -> float:
    """Over flat arrays with unsigned places, as slices and signed indices would not vectorise."""
    total = 0.0
    for i in range(count):
        total += weights[np.uint64(first + i)] * values[np.uint64(start + i)]
    return total


@_inlined
def _infect(cohorts: Array, start: int, infected: int, count: int, chance: float) -> None:
    for i in range(count):
        new = cohorts[np.uint64(start + i)] * chance
        cohorts[np.uint64(start + i)] -= new
        cohorts[np.uint64(infected + i)] += new


@_compiled
def advance(
    state: Array, bands: Array, rows: Array, people: Array, sizes: Array, mothers: Array,
    exposure: Array, events: Array, rates: Rates, record: Record,
) -> None:  # fmt: skip
    """Move `state` [share, sex, age] and `bands` [exposed or infectious, band] through these years."""
    # Cohorts stay where they are, and the window of living ages slides over them.
    youngest = 12 * len(rows)
    cohorts = np.zeros((5, 2, youngest + AGES))
    cohorts[NEVER_REACHED] = 1.0
    cohorts[:, :, youngest:] = state
    flat, length, aged = cohorts.ravel(), youngest + AGES, np.zeros(2 * AGES)
    turns = np.arange(24 * rates.steps) * (math.pi / (12 * rates.steps))
    seasons = (rates.transmission * (1 + rates.seasonality * np.cos(turns))).reshape(12, -1)
    work, counts, shares = np.zeros((5, BANDS)), np.zeros(BANDS), np.zeros(BANDS)
    event = np.searchsorted(events[:, MONTH], 12.0 * rows[0]) if len(rows) else 0
    for year, row in enumerate(rows):
        weights, births, forces = people[row].ravel(), mothers[row], exposure[row].ravel()
        for age in range(AGES):
            aged[age], aged[AGES + age] = (
                weights[age] * MID_AGES[age],
                weights[AGES + age] * MID_AGES[age],
            )
        for month in range(12):
            youngest -= 1
            cohorts[SUSCEPTIBLE, :, youngest + rates.maternal_months] = 1.0
            while event < len(events) and events[event, MONTH] == 12 * row + month:
                age, sex = int(events[event, AGE]), int(events[event, SEX])
                _vaccinate(cohorts[:, sex, youngest + age], events[event], rates)
                given = events[event, COVERAGE] * people[row, sex, age]
                record.doses[year, int(events[event, KIND] == CAMPAIGN)] += given
                event += 1
            counts[:] = 0.0
            for sex in range(2):
                for band in range(BANDS):
                    first, count = BAND_EDGES[band], BAND_EDGES[band + 1] - BAND_EDGES[band]
                    here, there = sex * length + youngest + first, sex * AGES + first
                    counts[band] += _weighted(weights, there, flat, here, count)
            for band in range(BANDS):
                shares[band] = counts[band] / sizes[row, band]
            _transmit(bands, shares, forces, seasons[month], rates, work)
            for band in range(BANDS):
                first, count = BAND_EDGES[band], BAND_EDGES[band + 1] - BAND_EDGES[band]
                chance = work[0, band]
                record.infections[year, band] += counts[band] * chance
                record.band_susceptible[year, band] += shares[band] * (1 - chance / 2) / 12
                if first < _OLDEST_MOTHER:
                    at_birth = first + rates.pregnancy_months
                    record.mothers_infected[year] += chance * _weighted(
                        births, at_birth, flat, youngest + first, count
                    )
                for sex in range(2):
                    here, there = sex * length + youngest + first, sex * AGES + first
                    record.age_at_infection[year] += chance * _weighted(
                        aged, there, flat, here, count
                    )
                    for i in range(count if month == 6 else 0):
                        record.susceptible[year, sex, first + i] = flat[here + i] * (1 - chance / 2)
                    _infect(flat, here, here + 2 * length, count, chance)
    state[:] = cohorts[:, :, :AGES]


@_compiled
def endemic(people: Array, sizes: Array, exposure: Array, rates: Rates) -> tuple[Array, Array]:
    """The steady state without vaccination, as `advance` takes it."""
    force, incidence = np.full(BANDS, 0.1), np.zeros(BANDS)
    state = np.zeros((5, 2, AGES))
    for _ in range(400):
        left = 1.0
        for band in range(BANDS):
            chance, total = -math.expm1(-force[band] / 12), 0.0
            for age in range(max(BAND_EDGES[band], rates.maternal_months), BAND_EDGES[band + 1]):
                total += left * (people[0, age] + people[1, age])
                left *= 1 - chance
                state[SUSCEPTIBLE, 0, age] = left
            incidence[band] = 12 * chance * total / sizes[band]
        before = force.copy()
        _force(
            exposure.ravel(), incidence / rates.recovery, rates.transmission, rates.imports, force
        )
        force = (force + before) / 2
        if np.abs(force - before).max() <= 1e-7 * force.max():
            break
    for age in range(rates.maternal_months, AGES):
        state[SUSCEPTIBLE, 1, age] = state[SUSCEPTIBLE, 0, age]
        state[INFECTED, 0, age] = state[INFECTED, 1, age] = 1 - state[SUSCEPTIBLE, 0, age]
    state[NEVER_REACHED] = 1.0
    bands = np.empty((2, BANDS))
    for band in range(BANDS):
        bands[0, band], bands[1, band] = (
            incidence[band] / rates.onset,
            incidence[band] / rates.recovery,
        )
    return state, bands
