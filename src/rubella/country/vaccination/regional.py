"""Coverage region by region, from the national programme and the figures known for each region."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from rubella.base.arrays import Array
from rubella.country.population.demography import FIRST_YEAR, YEARS
from rubella.country.vaccination.groups import with_mean
from rubella.country.vaccination.programme import Campaign, Dose, Programme

_FURTHEST = 0.005
"""Coverage nearer than this to none or all counts as this near, when a distance is taken."""


def _log_odds(coverage: Any) -> Array:
    return special.logit(np.clip(coverage, _FURTHEST, 1 - _FURTHEST))


@dataclass(frozen=True, eq=False)
class Figures:
    """The regions' coverage of one dose or campaign in one year."""

    dose: int
    """From 1, or 0 for a campaign."""
    year: int | None
    values: Array
    """NaN where a region has none."""
    national: float | None = None
    """The file's own figure for the country."""
    is_other_vaccine: bool = False

    def mean(self, sizes: Array) -> float:
        known = ~np.isnan(self.values)
        return float(np.average(self.values[known], weights=sizes[known]))

    def distances(self, sizes: Array) -> Array:
        centre = self.mean(sizes) if self.national is None else self.national
        return _log_odds(self.values) - _log_odds(centre)


@dataclass(frozen=True, eq=False, kw_only=True)
class InRegions(Programme):
    """A programme with the coverage that it has in each region."""

    of_doses: Array
    of_campaigns: Array

    def coverages(self) -> tuple[Array, Array]:
        return self.of_doses, self.of_campaigns

    def averaged(self, sizes: Array) -> Programme:
        """The national programme that gives as many doses."""
        doses, campaigns = (
            np.minimum(values @ sizes / sizes.sum(), 1.0) for values in self.coverages()
        )
        return Programme(
            tuple(
                Dose(dose.age, tuple(zip(YEARS.tolist(), by_year.tolist(), strict=True)), dose.sex)
                for dose, by_year in zip(self.doses, doses, strict=True)
            ),
            tuple(
                replace(campaign, coverage=float(coverage), regions=())
                for campaign, coverage in zip(self.campaigns, campaigns, strict=True)
            ),
        )


def dose_number(dose: Dose, programme: Programme) -> int:
    """Its place among the childhood doses of its time. Later doses follow the first."""
    if dose.age >= 60:
        return 1
    given = dose.by_year() > 0
    return 1 + len(
        {d.age for d in programme.doses if d.age < dose.age and (d.by_year()[given] > 0).any()}
    )


def _rounds(campaigns: Sequence[Campaign]) -> list[list[int]]:
    found: dict[object, list[int]] = defaultdict(list)
    for place, campaign in enumerate(campaigns):
        if not campaign.regions:
            found[campaign.round or place].append(place)
    return list(found.values())


@dataclass(frozen=True, eq=False)
class RegionalCoverage:
    names: tuple[str, ...]
    sizes: Array
    """Births, as shares that add up to 1."""
    history: Programme
    figures: tuple[Figures, ...] = ()
    spellings: Mapping[str, int] = field(default_factory=dict)
    """The region that each name in a dose or campaign means, if it is not one of `names`."""

    def place(self, name: str) -> int:
        return self.spellings[name] if name in self.spellings else self.names.index(name)

    def of(self, programme: Programme) -> InRegions:
        """What the history holds keeps the history's coverage. The rest keeps its national mean."""
        doses = [self._dose(dose, programme) for dose in programme.doses]
        return InRegions(
            programme.doses,
            programme.campaigns,
            programme.kept,
            of_doses=programme.replacing(np.reshape(doses, (-1, len(YEARS), len(self.names)))),
            of_campaigns=self._campaigns(programme.campaigns),
        )

    def dose_distances(self, number: int, year: int | None = None) -> Array:
        """From each region's nearest year, or its latest. Without one it follows the earlier dose."""
        found = self.dose_distances(number - 1, year) if number > 1 else np.zeros(len(self.names))
        for figures in self._furthest_first(number, year):
            found = np.where(np.isnan(figures.values), found, figures.distances(self.sizes))
        return found

    @cached_property
    def campaign_distances(self) -> Array:
        """From the latest campaign held in each region, or else from its first dose."""
        latest = np.full(len(self.names), np.nan)
        for figures in self._furthest_first(0, None):
            latest = np.where((figures.values > 0) | np.isnan(latest), figures.values, latest)
        if np.isnan(latest).all():
            return self.dose_distances(1)
        distances = Figures(0, None, latest).distances(self.sizes)
        return np.where(np.isnan(latest), self.dose_distances(1), distances)

    @property
    def standing(self) -> Array:
        has_doses = any(figures.dose == 1 for figures in self.figures)
        return self.dose_distances(1) if has_doses else self.campaign_distances

    def in_history(self, figures: Figures) -> tuple[int, float] | None:
        """The year and national coverage that they replace. If none, they only set distances."""
        if figures.is_other_vaccine:
            return None
        if not figures.dose:
            held = [c for c in self.history.campaigns if not c.regions]
            year = figures.year or max((c.year for c in held), default=0)
            rounds = (
                [self.history.campaigns[i] for i in r] for r in _rounds(self.history.campaigns)
            )
            totals = [sum(c.coverage for c in r) for r in rounds if year in {c.year for c in r}]
            return (year, min(totals[0], 1.0)) if totals else None
        for dose in sorted(self.history.doses, key=lambda dose: -dose.coverage[-1][0]):
            year = figures.year or dose.coverage[-1][0]
            national = float(dose.by_year()[year - FIRST_YEAR])
            is_same = dose.age < 60 and dose_number(dose, self.history) == figures.dose
            if is_same and national and not dose.regions:
                return year, national
        return None

    def _furthest_first(self, number: int, year: int | None) -> list[Figures]:
        def gap(figures: Figures) -> tuple[int, bool]:
            own = figures.year or self._last_year
            return abs(own - (year or YEARS[-1])), figures.is_other_vaccine

        return sorted((f for f in self.figures if f.dose == number), key=gap, reverse=True)

    @cached_property
    def _last_year(self) -> int:
        years = [d.coverage[-1][0] for d in self.history.doses] + [
            f.year or 0 for f in self.figures
        ]
        return max(years, default=0)

    def _shifted(self, national: Array, distances: Array) -> Array:
        levels, places = np.unique(national, return_inverse=True)
        return with_mean(levels, distances, self.sizes)[places]

    def _dose(self, dose: Dose, programme: Programme) -> Array:
        national = dose.by_year()
        if dose.regions:
            named = np.isin(np.arange(len(self.names)), [self.place(n) for n in dose.regions])
            return national[:, None] * named
        if dose not in self.history.doses:
            return self._shifted(national, self.dose_distances(dose_number(dose, programme)))
        if dose not in self._past_doses:
            self._past_doses[dose] = self._past_dose(dose)
        return self._past_doses[dose]

    @cached_property
    def _past_doses(self) -> dict[Dose, Array]:
        return {}

    def _past_dose(self, dose: Dose) -> Array:
        national, number = dose.by_year(), dose_number(dose, self.history)
        found = np.zeros((len(YEARS), len(self.names)))
        own = {f: known for f in self.figures if dose.age < 60 and (known := self.in_history(f))}
        for row in np.flatnonzero(national):
            year = int(YEARS[row])
            if year > self._last_year and national[row] == national[row - 1]:
                found[row] = found[row - 1]
                continue
            found[row] = self._shifted(national[row : row + 1], self.dose_distances(number, year))[
                0
            ]
            for figures in filter(own.__contains__, self._furthest_first(number, year)):
                values, then = figures.values, own[figures][1]
                if national[row] != then:
                    values = special.expit(
                        _log_odds(national[row]) + _log_odds(values) - _log_odds(then)
                    )
                found[row] = np.where(np.isnan(values), found[row], values)
        return found

    def _campaigns(self, campaigns: Sequence[Campaign]) -> Array:
        found = np.zeros((len(campaigns), len(self.names)))
        for place, campaign in enumerate(campaigns):
            for name, coverage in campaign.regions:
                found[place, self.place(name)] = coverage
        for places in _rounds(campaigns):
            found[places] = self._round([campaigns[place] for place in places])
        return found

    def _round(self, phases: Sequence[Campaign]) -> Array:
        """A region with a figure for one phase had no part in those that it has none for."""
        national = np.array([phase.coverage for phase in phases], float)
        if not (whole := national.sum()):
            return np.zeros((len(phases), len(self.names)))
        shifted = self._shifted(np.array([min(whole, 1.0)]), self.campaign_distances)
        given = np.full((len(phases), len(self.names)), np.nan)
        for figures in self._furthest_first(0, None):
            year = (self.in_history(figures) or [None])[0]
            parts = national * [p.year == year and p in self.history.campaigns for p in phases]
            if parts.any():
                values = np.outer(parts / parts.sum(), figures.values)
                given = np.where((parts > 0)[:, None] & ~np.isnan(values), values, given)
        estimated = (national / min(whole, 1.0))[:, None] * shifted
        return np.where(np.isnan(given).all(axis=0), np.minimum(estimated, 1), np.nan_to_num(given))
