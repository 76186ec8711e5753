"""Where a catch-up campaign averts most for each dose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rubella.base.arrays import Array
from rubella.country.plan.by_region import burdens_by_region, doses_by_region
from rubella.country.plan.draws import draw_settings
from rubella.country.plan.place import Place
from rubella.country.plan.request import CURRENT, Request
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import FIRST_DOSE_AGE, Campaign
from rubella.country.vaccination.strategies import CATCH_UP_AGE, built_in
from rubella.jobs.threads import in_threads

DRAWS = 12


@dataclass(frozen=True, eq=False)
class CampaignYield:
    names: tuple[str, ...]
    base: str
    """The strategy that it is added to."""
    campaign: Campaign
    doses: Array
    averted: Array

    @property
    def per_million(self) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nan_to_num(1e6 * self.averted / self.doses)

    @property
    def ranking(self) -> Array:
        return np.argsort(-self.per_million, kind="stable")

    @property
    def table(self) -> pd.DataFrame:
        """The best first."""
        columns = {"name": self.names, "doses": self.doses, "averted": self.averted}
        table = pd.DataFrame(columns | {"averted_per_million_doses": self.per_million})
        return table.iloc[self.ranking].reset_index(drop=True)


def campaign_yield(request: Request, place: Place, threads: int | None) -> CampaignYield:
    """Over a few draws without chance, whose noise would hide the differences between regions."""
    assert place.regions
    level, names = request.target_coverage, place.regions.names
    campaign = Campaign(
        request.start, 1, FIRST_DOSE_AGE, CATCH_UP_AGE, level, regions=tuple((n, level) for n in names)
    )  # fmt: skip
    name = CURRENT if place.history.doses else "two-doses"
    base = {CURRENT: place.history, **built_in(request.start, level)}[name]
    burdens = burdens_by_region(place, base, [campaign], request.years)

    def averted(settings: Settings) -> Array:
        without, held = burdens(place.past(place.in_longer_steps(settings)).end)
        return without - held

    drawn = draw_settings(request.settings, request.ranges, min(DRAWS, request.draws), request.seed)
    mean = np.mean(list(in_threads(averted, drawn or [request.settings], threads)), axis=0)
    doses = doses_by_region(place, [campaign], request.last_year)
    return CampaignYield(names, name, campaign, doses, mean)
