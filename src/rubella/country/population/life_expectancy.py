"""Life expectancy at birth, from the UN's death rates."""

from __future__ import annotations

import numpy as np

from rubella.country.population.borrowed import NEIGHBOURS, with_neighbours_help
from rubella.country.population.demography import MID_AGES
from rubella.country.population.un_2024 import national_data


def life_expectancy(code: str, year: int) -> float:
    data = with_neighbours_help(code) if code in NEIGHBOURS else national_data(code)
    hazards = data.death_rates[..., np.searchsorted(data.death_ages, MID_AGES) - 1] / 12
    alive = np.exp(hazards / 2 - np.cumsum(hazards, axis=-1))
    return float(np.interp(year, data.years, alive.mean(axis=1).sum(axis=-1) / 12))
