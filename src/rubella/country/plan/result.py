"""The plan for one country, as its tables and JSON."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.results import Result
from rubella.country.plan import decisions
from rubella.country.plan.burden_table import burden_table
from rubella.country.plan.campaign_yield import CampaignYield, campaign_yield
from rubella.country.plan.decisions import CoverageMap
from rubella.country.plan.drivers import Driver, drivers
from rubella.country.plan.file_writer import write_request
from rubella.country.plan.hindcast import PastYear
from rubella.country.plan.immunity import Immunity
from rubella.country.plan.outcomes import EXPECTED, Outcome, run_all
from rubella.country.plan.request import CURRENT, NONE, Request
from rubella.country.plan.user_data import Inputs
from rubella.country.population.countries import countries
from rubella.country.population.demography import BAND_NAMES
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import INDEPENDENT, SAME
from rubella.jobs.threads import in_threads

DECISIONS = ("minimum_safe_coverage", "elimination_one_dose", "elimination_two_doses")


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(Result):
    inputs: Inputs
    past: Moment
    strategies: Mapping[str, Outcome]
    immunity: Immunity
    hindcast: tuple[PastYear, ...]
    intervals: Mapping[str, tuple[float, float]]
    """Of the `DECISIONS`. An end of infinity means that no coverage is enough."""
    decisive_warnings: tuple[str, ...]
    """Those of `warnings` that could change the decision."""
    threads: int | None = None

    @property
    def request(self) -> Request:
        return self.inputs.request

    @property
    def plan_file(self) -> str:
        """The text of a plan file that gives these results."""
        return write_request(self.request)

    @cached_property
    def _as_one(self) -> Moment:
        place = self.inputs.place
        if not place.regions:
            return self.past
        return place.national.past(place.as_one(self.request.settings)).end

    @cached_property
    def _coverages(self) -> list[float | None]:
        return decisions.coverages(self._as_one, self.request.years)

    @property
    def minimum_safe_coverage(self) -> float | None:
        """Of one routine dose. 0 if no coverage raises the burden, None if even 100% does."""
        return self._coverages[0]

    @property
    def elimination_one_dose(self) -> float | None:
        """Needed in every district. None if 100% is not enough."""
        return self._coverages[1]

    @property
    def elimination_two_doses(self) -> float | None:
        return self._coverages[2]

    @property
    def has_vaccinated(self) -> bool:
        return self.request.history.programme.begins < self.request.start

    @property
    def headline(self) -> str:
        """The strategy that goes on as now."""
        return CURRENT if self.request.history.programme else NONE

    @property
    def best(self) -> str:
        """The strategy with the least expected burden."""
        key = self.request.settings.burden
        return min(self.strategies, key=lambda name: self.strategies[name].expected[key])

    @cached_property
    def drivers_by_strategy(self) -> dict[str, tuple[Driver, ...]]:
        """Of the headline strategy and the best."""
        known = {CURRENT: self.request.history.programme, **self.request.strategies}
        chosen = {name: known[name] for name in (self.headline, self.best)}
        return drivers(self.request, self.inputs.place, chosen, self.threads)

    def stated_burden(self, name: str) -> float:
        """At the stated settings, also of a current programme that is not among those compared."""
        if name in self.strategies:
            return self.strategies[name].totals[self.request.settings.burden]
        current = self.inputs.place.placed(self.request.history.programme)
        return float(self.past.run(current, self.request.years).burden.sum())

    @property
    def drivers(self) -> tuple[Driver, ...]:
        return self.drivers_by_strategy[self.headline]

    @cached_property
    def coverage_map(self) -> CoverageMap:
        return decisions.coverage_map(
            self._as_one, self.inputs.place.national.history, self.request.years, self.threads
        )

    @cached_property
    def by_reach(self) -> dict[str, dict[str, float]]:
        """Each strategy's burden if all later doses reach the same people, or all are independent."""
        request, place = self.request, self.inputs.place
        strategies = {name: found.programme for name, found in self.strategies.items()}

        def burdens(reach: str) -> dict[str, float]:
            settings = replace(request.settings, second_dose_reach=reach, campaign_reach=reach)
            runs = run_all(
                place.past(place.in_longer_steps(settings)).end, strategies, request.years
            )
            return {name: float(run.burden.sum()) for name, run in runs.items()}

        reaches = SAME, INDEPENDENT
        return dict(zip(reaches, in_threads(burdens, reaches, self.threads), strict=True))

    @cached_property
    def campaign_yield(self) -> CampaignYield | None:
        place = self.inputs.place
        return campaign_yield(self.request, place, self.threads) if place.regions else None

    @cached_property
    def regions(self) -> pd.DataFrame:
        """A row per strategy and region. It is empty without regions."""
        parts = {name: one.regions.table for name, one in self.strategies.items() if one.regions}
        return _by_strategy(parts) if parts else pd.DataFrame()

    def burden_table(self, strategy: str) -> pd.DataFrame:
        """By year and age, in the columns of the Vaccine Impact Modelling Consortium."""
        if not self.request.settings.has_crs:
            raise InputError("the burden table is for rubella only")
        if strategy not in self.strategies:
            raise InputError(
                f"unknown strategy '{shorten(strategy)}'", suggest(strategy, self.strategies)
            )
        return burden_table(self.request, self.past.regions, self.strategies[strategy])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per strategy, over the whole horizon."""
        rows = [
            {
                "strategy": name,
                **_with_ends(found.totals, found.intervals),
                "raises": found.raises,
                "chance_raises": found.chance_raises,
                **found.expected_columns,
            }
            for name, found in self.strategies.items()
        ]
        return pd.DataFrame(rows).replace(np.inf, np.nan)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """A row per strategy and year."""
        parts = [
            {"strategy": name, **_with_ends(found.yearly, found.yearly_intervals)}
            | {f"expected_{k}": v for k, v in found.yearly_expected.items() if k in EXPECTED}
            for name, found in self.strategies.items()
        ]
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)

    @cached_property
    def infections_by_age(self) -> pd.DataFrame:
        parts = [
            {
                "strategy": name,
                "year": found.yearly["year"],
                **{
                    f"age {b}": c
                    for b, c in zip(BAND_NAMES, found.infections_by_age.T, strict=True)
                },
            }
            for name, found in self.strategies.items()
        ]
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)

    def _content(self) -> dict[str, Any]:
        request, survey, history = self.request, self.inputs.survey, self.request.history
        return {
            "country": countries()[request.code],
            "iso3": request.code,
            "name": request.name,
            "start": request.start,
            "years": request.years,
            "r0": request.settings.r0,
            "settings": asdict(request.settings),
            "ranges": request.ranges,
            "draws": request.draws,
            "seed": request.seed,
            "history": {"source": history.source, "last_year": history.last_year}
            if history.programme
            else None,
            "serology": survey
            and {"year": survey.year, "r0": survey.r0, "interval": survey.widened},
            "strategies": {
                name: found.to_dict(request.settings.has_crs)
                for name, found in self.strategies.items()
            },
            **{name: getattr(self, name) for name in DECISIONS},
            "intervals": self.intervals,
            "immunity": self.immunity.to_dict(),
            "drivers": [vars(driver) for driver in self.drivers],
            "drivers_strategy": self.headline,
            "hindcast": [vars(year) | {"consistent": year.consistent} for year in self.hindcast],
            "campaign_by_region": self.campaign_yield
            and self.campaign_yield.table.to_dict("records"),
            "reported_source": request.reported.source or None,
            **self.inputs.account.to_dict(),
        }


def _by_strategy(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, names=["strategy"]).reset_index(level=0).reset_index(drop=True)


def _with_ends(values: Mapping[str, Any], intervals: Mapping[str, Any]) -> dict[str, Any]:
    columns = {}
    for name, value in values.items():
        columns[name] = value
        if name in intervals:
            columns[f"{name}_low"], columns[f"{name}_high"] = intervals[name]
    return columns
