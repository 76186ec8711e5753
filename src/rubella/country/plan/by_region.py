"""Each region's results under a strategy, and what a campaign in each would avert."""

from __future__ import annotations

from collections.abc import Sequence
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

BURDEN, OUTBREAK_YEAR = range(2)


def region_totals(run: Projection) -> Array:
    """As [`BURDEN` or `OUTBREAK_YEAR`, region]. The year is NaN where R never passes 1."""
    above = run.r_by_region > 1
    years = np.where(above.any(axis=0), FIRST_YEAR + run.rows[above.argmax(axis=0)], np.nan)
    return np.array([run.burden_by_region.sum(axis=0), years])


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


def with_campaigns(base: Programme, added: Sequence[Campaign]) -> Programme:
    return replace(base, campaigns=(*base.campaigns, *added))


def averted_by_region(
    place: Place, past: Moment, base: Programme, added: Sequence[Campaign], years: int
) -> Array:
    """What the campaigns would avert in each region if they were held in that one alone.

    A copy of each region has them, and runs beside the real ones. So what they spare the neighbours
    is left out.
    """
    placed, count = place.placed(with_campaigns(base, added)), len(past.regions)
    doses, campaigns = placed.coverages()
    without = campaigns * (np.arange(len(campaigns)) < len(base.campaigns))[:, None]
    both = InRegions(
        placed.doses,
        placed.campaigns,
        of_doses=np.tile(doses, 2),
        of_campaigns=np.hstack([without, campaigns]),
    )
    burden = past.with_copies().run(both, years).burden_by_region.sum(axis=0)
    return burden[:count] - burden[count:]


def doses_by_region(place: Place, campaigns: Sequence[Campaign], last_year: int) -> Array:
    assert place.regions
    coverages = place.placed(Programme((), tuple(campaigns))).coverages()[1]
    found = np.zeros(len(place.regions))
    for campaign, coverage in zip(campaigns, coverages, strict=True):
        if campaign.year <= last_year:
            ages, people = slice(campaign.min_age, campaign.max_age), place.demography.people
            for sex in SEXES[campaign.sex]:
                shares = place.regions.shares[:, sex, BAND_OF_AGE[ages]]
                found += coverage * (shares @ people[campaign.year - FIRST_YEAR, sex, ages])
    return found
