"""A population by year, sex and month of age, with its births and contacts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from rubella.base.arrays import Array
from rubella.country.population import un_2022
from rubella.country.population.borrowed import NEIGHBOURS, with_neighbours_help
from rubella.country.population.un_2024 import NationalData, national_data

FIRST_YEAR, LAST_YEAR = 1950, 2100
YEARS = np.arange(FIRST_YEAR, LAST_YEAR + 1)
AGES = 1200
"""Monthly cohorts, to age 100."""
BANDS = 16
BAND_EDGES = np.append(np.arange(BANDS, dtype=np.int64) * 60, AGES)
BAND_OF_AGE = np.repeat(np.arange(BANDS), np.diff(BAND_EDGES))
BAND_NAMES = [*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+"]
MID_AGES = (np.arange(AGES) + 0.5) / 12
FEMALE, MALE = 0, 1


@dataclass(frozen=True, eq=False)
class Demography:
    people: Array
    """At mid-year, as [year, sex, month of age]."""
    births: Array
    fertility: Array
    """The shape of the birth rate by the mother's month of age, for each year or for all."""
    contacts: Array

    @cached_property
    def band_sizes(self) -> Array:
        return in_bands(self.people.sum(axis=1))

    @cached_property
    def mothers(self) -> Array:
        """Each year's births, as shares by the mother's month of age."""
        births = self.fertility * self.people[:, FEMALE]
        return births / births.sum(axis=1, keepdims=True)

    def mothers_before(self, months: int) -> Array:
        """The same shares, by her age some months before the birth."""
        if months not in self._mothers_before:
            self._mothers_before[months] = np.roll(self.mothers, -months, axis=1)
        return self._mothers_before[months]

    @cached_property
    def _mothers_before(self) -> dict[int, Array]:
        return {}

    @cached_property
    def mixing(self) -> Array:
        return mixing_of(self.contacts, self.band_sizes)

    @cached_property
    def exposure(self) -> Array:
        return exposure_of(self.mixing, self.band_sizes)

    def reproduction(self, rows: Array, susceptible: Array) -> Array:
        """R over R0 in these years, given the susceptible share of each band."""
        roots = np.sqrt(np.maximum(susceptible, 0))
        return np.linalg.eigvalsh(self.mixing[rows] * roots[..., :, None] * roots[..., None, :])[
            ..., -1
        ]


def mixing_of(contacts: Array, band_sizes: Array) -> Array:
    """Each year's contacts, made reciprocal and symmetric, with a leading eigenvalue of 1.

    Entry ij is the contacts between two bands over the square root of their sizes' product.
    """
    totals, roots = band_sizes[:, :, None] * contacts, np.sqrt(band_sizes)
    symmetric = (totals + totals.transpose(0, 2, 1)) / roots[:, :, None] / roots[:, None, :]
    return symmetric / np.linalg.eigvalsh(symmetric)[:, -1, None, None]


def exposure_of(mixing: Array, band_sizes: Array) -> Array:
    """As [..., j, i]: the force on band i, at R0 = 1, from each unit of band j's prevalence."""
    roots = np.sqrt(band_sizes)
    return np.ascontiguousarray(mixing * roots[..., :, None] / roots[..., None, :])


def in_bands(monthly: Array) -> Array:
    return np.add.reduceat(monthly, BAND_EDGES[:-1], axis=-1)


def by_month(edges: Array, totals: Array) -> Array:
    """Group totals as smooth values by month of age that add up to them again."""
    running = np.cumsum(np.insert(totals, 0, 0.0, axis=-1), axis=-1)
    months = np.clip(np.arange(AGES + 1) / 12, edges[0], edges[-1])
    return np.maximum(np.diff(PchipInterpolator(edges, running, axis=-1)(months), axis=-1), 0.0)


def gamma_fertility(mean: float, deviation: float) -> Array:
    """A gamma curve that begins at age 15 and is cut off at 50."""
    past_15 = np.maximum(MID_AGES - 15, 1e-9)
    shape, scale = ((mean - 15) / deviation) ** 2, deviation**2 / (mean - 15)
    logs = np.where(
        (MID_AGES > 15) & (MID_AGES < 50), (shape - 1) * np.log(past_15) - past_15 / scale, -np.inf
    )
    return np.exp(logs - logs.max())


@lru_cache(maxsize=4)
def national(code: str, mothers: tuple[float, float] | None = None) -> Demography:
    """With its own fertility by age, or the standard curve with this mean and standard deviation."""
    data = with_neighbours_help(code) if code in NEIGHBOURS else national_data(code)
    people = _between_censuses(data)
    birth_rate = PchipInterpolator(data.years, data.birth_rate)(YEARS)
    return Demography(
        people=people,
        births=birth_rate * people.sum(axis=(1, 2)),
        fertility=gamma_fertility(*mothers)
        if mothers
        else by_month(un_2022.FERTILITY_EDGES, un_2022.fertility_rates(code)),
        contacts=data.contacts,
    )


def _between_censuses(data: NationalData) -> Array:
    """Each cohort is carried forward from one count and back from the next, and the two blended.

    Following cohorts, not age groups, keeps a large or small generation in its place.
    """
    groups = data.population[..., :-1].copy()
    groups[..., -1] += data.population[..., -1]  # the few over 100 join those over 95
    counted = by_month(np.arange(0.0, 101, 5), groups) + 1e-9
    hazards = data.death_rates[..., np.searchsorted(data.death_ages, MID_AGES) - 1] / 12
    people, ages = np.empty((len(YEARS), 2, AGES)), np.arange(AGES)
    people[data.years - FIRST_YEAR] = counted
    for index, (first, last) in enumerate(zip(data.years, data.years[1:], strict=False)):
        hazard = hazards[index : index + 2].mean(axis=0)
        alive = np.exp(hazard / 2 - np.cumsum(hazard, axis=-1))
        before, after = counted[index] / alive, counted[index + 1] / alive
        for year in range(first + 1, last):
            since, until = 12 * (year - first), 12 * (last - year)
            forward, back = (
                before[:, np.maximum(ages - since, 0)],
                after[:, np.minimum(ages + until, AGES - 1)],
            )
            # The old are carried forward only, and those not yet born back only.
            weight = np.full(AGES, since / (since + until))
            weight[AGES - 120 - until :], weight[:since] = 0.0, 1.0
            people[year - FIRST_YEAR] = alive * (weight * back + (1 - weight) * forward)
    return people
