"""What CRS and doses come to: deaths, DALYs and costs."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rubella.base.arrays import Array
from rubella.country.plan.request import Costs
from rubella.country.population.demography import FIRST_YEAR
from rubella.country.population.life_expectancy import life_expectancy
from rubella.country.population.regions import Regions
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import SEXES, Programme

USUAL_DISCOUNT = 0.03
# Simons and others, Risk Analysis 2016;36:1332, for four groups of countries by income. The life
# expectancies that stand for the groups are MRTransmissionModel's.
_LIFE_EXPECTANCIES, _DALYS = (62, 66, 74, 79), (29.2, 27.8, 22.9, 19.2)


def usual_dalys(years_of_life: float) -> float:
    return round(float(np.interp(years_of_life, _LIFE_EXPECTANCIES, _DALYS)), 1)


def with_national_burden(settings: Settings, code: str, start: int) -> Settings:
    if not settings.has_crs:
        return settings
    years = settings.life_expectancy or round(life_expectancy(code, start), 1)
    dalys = usual_dalys(years) if settings.dalys_per_case is None else settings.dalys_per_case
    return replace(settings, life_expectancy=years, dalys_per_case=dalys)


def present_values(yearly: Array, rate: float) -> Array:
    """In the first year."""
    return yearly / (1 + rate) ** np.arange(yearly.shape[-1])


def dalys_of(crs: Array, settings: Settings, rate: float) -> Array:
    """Of each year's cases. A case's DALYs are spread evenly over a life, and discounted there too."""
    decay = math.log1p(rate) * (settings.life_expectancy or 0)
    each = (settings.dalys_per_case or 0) * (-math.expm1(-decay) / decay if decay else 1.0)
    return present_values(crs * each, rate)


def cost_per_daly(spent: Array, crs_averted: Array, settings: Settings, rate: float) -> float:
    """From each year's figures. NaN if nothing is averted."""
    averted = dalys_of(crs_averted, settings, rate).sum()
    return float(present_values(spent, rate).sum() / averted) if averted > 1e-9 else math.nan


def spending(placed: Programme, regions: Regions, rows: Array, costs: Costs) -> Array:
    """Each year's, before discounting."""
    doses = placed.schedule.doses(regions.demography.people, regions.shares)[rows]
    spent = doses @ [costs.routine_dose, costs.campaign_dose]
    if costs.raised_dose is None:
        return spent
    extra = _doses_above(placed, regions, rows, costs.raised_above or 0.0)
    return spent + extra * (costs.raised_dose - costs.routine_dose)


def _doses_above(placed: Programme, regions: Regions, rows: Array, level: float) -> Array:
    """Childhood doses that go beyond a coverage: the nation's, or a named region's."""
    found = np.zeros(len(rows))
    for dose, given in zip(placed.doses, placed.coverages()[0], strict=True):
        if dose.age < 60:
            where = np.broadcast_to(given[rows] > 0, (len(rows), len(regions)))
            children = regions.demography.people[..., dose.age][rows][:, SEXES[dose.sex]].sum(
                axis=1
            )
            above = np.maximum(dose.by_year()[rows] - level, 0)
            found += above * 12 * children * (where @ regions.shares[..., 0].mean(axis=1))
    return found


def present_coverage(history: Programme, start: int) -> float:
    """The highest of the national childhood doses, or 0."""
    national = (dose for dose in history.doses if dose.age < 60 and not dose.regions)
    return max((float(dose.by_year()[start - FIRST_YEAR]) for dose in national), default=0.0)
