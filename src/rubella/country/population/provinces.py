"""The provinces that are known for a country, with their shares of its people and their centres."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from rubella.country.population.countries import included
from rubella.country.population.un_2024 import first_level_areas


@dataclass(frozen=True)
class Province:
    name: str
    other_names: tuple[str, ...]
    share: float
    """0 if its population is not known."""
    centre: tuple[float, float]
    """Longitude and latitude."""


@lru_cache(maxsize=8)
def provinces(code: str) -> tuple[Province, ...]:
    areas, others = first_level_areas(code), included("provinces").get(code, {})
    spelt, total = {name.casefold(): name for name in others}, sum(area[1] for area in areas)
    found = []
    for name, people, longitude, latitude in areas:
        name = spelt.get(name.casefold(), name)
        share = people / total if total else 0.0
        found.append(Province(name, tuple(others.get(name, ())), share, (longitude, latitude)))
    return tuple(found)
