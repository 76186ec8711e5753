"""Where a plan is set: a country as one, or its regions, with the vaccination that they have had."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rubella.country.population.demography import Demography
from rubella.country.population.regions import Regions
from rubella.country.transmission.projection import Projection, past_of
from rubella.country.transmission.settings import LIMITS, Settings
from rubella.country.vaccination.programme import Programme
from rubella.country.vaccination.regional import RegionalCoverage

_LONGER_STEPS = 4
"""In draws with regions. It moves CRS by far less than chance does."""


@dataclass(frozen=True, eq=False)
class Place:
    demography: Demography
    history: Programme
    start: int
    regions: Regions | None = None
    coverage: RegionalCoverage | None = None

    def placed(self, programme: Programme) -> Programme:
        """With the coverage that it has in each region."""
        return self.coverage.of(programme) if self.coverage else programme

    @cached_property
    def _placed_history(self) -> Programme:
        return self.placed(self.history)

    def past(self, settings: Settings, luck: int | None = None) -> Projection:
        where = self.regions or self.demography
        return past_of(where, settings, self._placed_history, self.start, luck)

    def in_longer_steps(self, settings: Settings) -> Settings:
        step = min(settings.step_days * _LONGER_STEPS, LIMITS["step_days"][1])
        return replace(settings, step_days=step) if self.regions else settings

    def drawn_past(self, settings: Settings, seed: int, draw: int) -> Projection:
        """With regions, each draw has luck of its own, which all strategies share."""
        if not self.regions:
            return self.past(settings)
        luck = int(np.random.SeedSequence([seed, draw]).generate_state(1)[0])
        return self.past(self.in_longer_steps(settings), luck)

    # The country as one, for what is asked of it as a whole and takes many runs.

    @cached_property
    def national(self) -> Place:
        history = self.averaged(self.history)
        return Place(self.demography, history, self.start) if self.regions else self

    def averaged(self, programme: Programme) -> Programme:
        coverage = self.coverage
        return coverage.of(programme).averaged(coverage.sizes) if coverage else programme

    def as_one(self, settings: Settings) -> Settings:
        """The spread then holds the differences between regions too."""
        if not self.regions:
            return settings
        standing, births = self.regions.standing, self.regions.births
        between = np.average((standing - np.average(standing, weights=births)) ** 2, weights=births)
        return replace(settings, spread=math.sqrt(settings.spread**2 + between))
