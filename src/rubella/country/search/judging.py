"""Programmes' costs, and their CRS in each draw, exactly as `plan` finds them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rubella.base.arrays import Array
from rubella.country.plan.draws import draw_settings
from rubella.country.plan.place import Place
from rubella.country.plan.request import Request
from rubella.country.plan.valuing import present_values, spending
from rubella.country.population.demography import FIRST_YEAR
from rubella.country.population.regions import Regions
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import Programme


def doses_of(request: Request, place: Place, placed: Programme) -> float:
    regions = place.regions or Regions.whole(place.demography)
    return float(
        placed.schedule.doses(place.demography.people, regions.shares)[_rows(request)].sum()
    )


def cost_of(request: Request, place: Place, placed: Programme) -> float:
    """Without prices, its doses."""
    if not request.costs:
        return doses_of(request, place, placed)
    regions = place.regions or Regions.whole(place.demography)
    spent = spending(placed, regions, _rows(request), request.costs)
    return float(present_values(spent, request.settings.discount).sum())


def _rows(request: Request) -> Array:
    return request.start - FIRST_YEAR + np.arange(request.years)


def settings_of(request: Request, seed: int) -> list[Settings]:
    return draw_settings(request.settings, request.ranges, request.draws, seed) or [
        request.settings
    ]


@dataclass(frozen=True, eq=False)
class Trial:
    """All programmes in one draw. It holds no file, so that it can go to a cluster."""

    place: Place
    placed: Sequence[Programme]
    years: int
    settings: Sequence[Settings]
    seed: int | None
    """None for the one run at the stated settings."""

    def __call__(self, index: int) -> Array:
        """CRS as [programme, year]."""
        place, settings = self.place, self.settings[index]
        past = place.past(settings) if self.seed is None else place.drawn_past(settings, self.seed, index)  # fmt: skip
        return np.array([past.end.run(programme, self.years).crs for programme in self.placed])
