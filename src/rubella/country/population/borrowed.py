"""Countries with only the UN's rounded population of both sexes. The rest comes from a neighbour."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rubella.country.population import un_2022
from rubella.country.population.un_2024 import NationalData, national_data

NEIGHBOURS = {
    "COK": "WSM", "DMA": "LCA", "FSM": "KIR", "GRD": "VCT", "KNA": "ATG", "MHL": "KIR",
    "NRU": "KIR", "PLW": "PHL", "SMR": "ITA", "SOM": "ETH", "TUV": "KIR",
}  # fmt: skip


def with_neighbours_help(code: str) -> NationalData:
    """Its own ages and births, with the neighbour's contacts, sex ratios and death rates."""
    neighbour = national_data(NEIGHBOURS[code])
    rows, theirs = neighbour.years - 1950, neighbour.population.sum(axis=1) + 1e-9
    counted = people = 1000 * un_2022.population_in_thousands(code)[rows]
    # Rounding makes whole age groups of a small country vanish. Within its 500 people either way,
    # each group takes the size that the neighbour's ages suggest.
    for _ in range(20):
        scale = people.sum(axis=1, keepdims=True) / theirs.sum(axis=1, keepdims=True)
        people = np.clip(scale * theirs, counted - 500, counted + 500)
    population = neighbour.population * (people / theirs)[:, None]
    births = (population[:, 0, 2:11] * un_2022.fertility_rates(code)[rows]).sum(axis=1)
    return replace(neighbour, population=population, birth_rate=births / people.sum(axis=1))
