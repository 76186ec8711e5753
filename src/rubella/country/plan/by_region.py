"""Each region's results under a strategy, and what a campaign in each would avert."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rubella.base.arrays import Array
from rubella.country.plan.draws import bounds
from rubella.country.plan.place import Place
from rubella.country.population.demography import BAND_OF_AGE, FIRST_YEAR
from rubella.country.transmission.projection import Moment, Projection
from rubella.country.vaccination.programme import SEXES, Campaign, Programme
from rubella.country.vaccination.regional import InRegions

BURDEN, OUTBREAK_YEAR, IS_CIRCULATING = range(3)
COMMON = 0.15
"""Infections for each birth. With more, R hovers at 1, and the year it passes 1 means nothing."""


def region_totals(run: Projection) -> Array:
    """As [one of the three above, region]. The year is NaN where R never passes 1."""
    above = run.r_by_region > 1
    years = np.where(above.any(axis=0), FIRST_YEAR + run.rows[above.argmax(axis=0)], np.nan)
    before = ~(FIRST_YEAR + run.rows[:, None] > years)
    infections = (run.infections_in_regions.sum(axis=2) * before).sum(axis=0)
    is_circulating = infections > COMMON * (run.births_by_region * before).sum(axis=0)
    return np.array([run.burden_by_region.sum(axis=0), years, is_circulating])


@dataclass(frozen=True, eq=False)
class RegionOutcomes:
    names: tuple[str, ...]
    key: str
    """What the burden counts: crs or infections."""
    births: Array
    stated: Array
    """As `region_totals` gives them."""
    drawn: Array
    """The same for each draw."""

    @property
    def expected(self) -> Array:
        return self.drawn[:, BURDEN].mean(axis=0) if len(self.drawn) else self.stated[BURDEN]

    @property
    def expected_rate(self) -> Array:
        return 1e5 * self.expected / self.births

    @cached_property
    def table(self) -> pd.DataFrame:
        key, burden = self.key, self.stated[BURDEN]
        columns = {
            "name": self.names,
            key: burden,
            "births": self.births,
            f"{key}_per_100k": 1e5 * burden / self.births,
            "outbreak_year": pd.array(self.stated[OUTBREAK_YEAR], dtype="Int64"),
            "circulating": self.stated[IS_CIRCULATING] > 0,
            f"expected_{key}": self.expected,
            f"expected_{key}_per_100k": self.expected_rate,
        }
        if len(self.drawn):
            columns[f"{key}_low"], columns[f"{key}_high"] = bounds(self.drawn[:, BURDEN])
            columns["chance_of_outbreak"] = np.isfinite(self.drawn[:, OUTBREAK_YEAR]).mean(axis=0)
        return pd.DataFrame(columns)

    def to_list(self) -> list[dict[str, object]]:
        absent = dict.fromkeys(("name", "crs", "births", "crs_per_100k"))
        return [absent | row for row in self.table.to_dict("records")]


def burdens_by_region(
    place: Place, base: Programme, added: Sequence[Campaign], years: int
) -> Callable[[Moment], Array]:
    """From a past, each region's burden without the campaigns, and with them in that region alone.

    A copy of each region has them, and runs beside the real ones. So what they spare the neighbours
    is left out.
    """
    placed = place.placed(replace(base, campaigns=(*base.campaigns, *added)))
    doses, campaigns = placed.coverages()
    without = campaigns * (np.arange(len(campaigns)) < len(base.campaigns))[:, None]
    both = InRegions(
        placed.doses,
        placed.campaigns,
        of_doses=np.tile(doses, 2),
        of_campaigns=np.hstack([without, campaigns]),
    )
    return lambda past: (
        past.with_copies().run(both, years).burden_by_region.sum(axis=0).reshape(2, -1)
    )


def doses_by_region(
    place: Place, campaigns: Sequence[Campaign], last_year: int, discount: float = 0.0
) -> Array:
    assert place.regions
    coverages = place.placed(Programme((), tuple(campaigns))).coverages()[1]
    found = np.zeros(len(place.regions))
    for campaign, coverage in zip(campaigns, coverages, strict=True):
        if campaign.year <= last_year:
            ages, people = slice(campaign.min_age, campaign.max_age), place.demography.people
            for sex in SEXES[campaign.sex]:
                shares = place.regions.shares[:, sex, BAND_OF_AGE[ages]]
                doses = coverage * (shares @ people[campaign.year - FIRST_YEAR, sex, ages])
                found += doses / (1 + discount) ** (campaign.year - place.start)
    return found
