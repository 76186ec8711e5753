"""Routine doses and campaigns, and the list of vaccinations that they come to."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rubella.base.arrays import Array
from rubella.country.population.demography import (
    AGES,
    BAND_OF_AGE,
    FEMALE,
    FIRST_YEAR,
    LAST_YEAR,
    MALE,
    YEARS,
)

SEXES = {"both": (FEMALE, MALE), "female": (FEMALE,), "male": (MALE,)}
FIRST_DOSE_AGE, SECOND_DOSE_AGE = 9, 18
CHILDHOOD_DOSE, LATER_DOSE, CAMPAIGN = 0, 1, 2
COLUMNS = 7
MONTH, AGE, SEX, KIND, AFTER, BEFORE, BEFORE_AS_INFANT = range(COLUMNS)
"""Of `Schedule.events`. The last three are the coverage of a round after and before this phase,
and the part of that given under 12 months. A dose or campaign on its own has nothing before it."""
_MONTHS = 12 * len(YEARS)


@dataclass(frozen=True)
class Dose:
    age: int
    """In months."""
    coverage: tuple[tuple[int, float], ...]
    """Years in order, each with the coverage that holds until the next. Before them it is 0."""
    sex: str = "both"
    regions: tuple[str, ...] = ()
    """If any are named, it is given in those alone, and has its coverage in each."""

    def by_year(self) -> Array:
        years, values = zip((FIRST_YEAR - 1, 0.0), *self.coverage, strict=True)
        return np.array(values)[np.searchsorted(years, YEARS, side="right") - 1]


@dataclass(frozen=True)
class DoseAges:
    """A country's schedule for one disease, in months."""

    first: int
    second: int | None
    later: tuple[int, ...]
    with_second_measles: int | None
    """Set if its only dose is the second injection against measles."""
    year: int


@dataclass(frozen=True, order=True)
class Campaign:
    year: int
    month: int
    min_age: int
    max_age: int
    """In months. The campaign reaches those younger than this."""
    coverage: float
    """Of the whole population of those ages."""
    sex: str = "both"
    round: str = ""
    """Campaigns of one round cover different regions, so their coverages add up."""
    regions: tuple[tuple[str, float], ...] = ()
    """If any are named, it is held in those alone, each with its own coverage."""


@dataclass(frozen=True, eq=False)
class Schedule:
    events: Array
    """A row for each vaccination of one cohort, in order of time. Coverages are places in `levels`."""
    levels: Array
    """As [level, region], with one region if all are alike."""
    first_of_month: Array

    @cached_property
    def first_band_without(self) -> Array:
        """For each year, the band above the oldest who get a dose, and at least the second."""
        bands = np.ones(len(YEARS), np.int64)
        np.maximum.at(bands, self.events[:, MONTH] // 12, BAND_OF_AGE[self.events[:, AGE]] + 1)
        return bands

    def doses(self, people: Array, shares: Array) -> Array:
        """As [year, routine or campaign], for the nation's `people` and the regions' shares of them."""
        month, age, sex, kind, after, before, _ = self.events.T
        levels = np.broadcast_to(self.levels, (len(self.levels), len(shares)))
        reached, band = np.einsum("lr,rsb->lsb", levels, shares), BAND_OF_AGE[age]
        coverage = reached[after, sex, band] - reached[before, sex, band]
        places = month // 12 * 2 + (kind == CAMPAIGN)
        given = coverage * people[month // 12, sex, age]
        return np.bincount(places, given, 2 * len(YEARS)).reshape(-1, 2)


class _Levels:
    """Numbers each distinct list of the regions' coverages. Number 0 is none anywhere."""

    def __init__(self, regions: int) -> None:
        self.values, self._numbers = list[Array](), dict[bytes, int]()
        self.number(np.zeros(regions))

    def number(self, coverage: Array) -> int:
        number = self._numbers.setdefault(coverage.tobytes(), len(self.values))
        if number == len(self.values):
            self.values.append(coverage)
        return number

    def after_phase(self, earlier: Array, is_infant: Array, coverage: Array) -> Array:
        """A round's coverage of each cohort, and the part given to infants, with one more phase."""
        kinds = (earlier[0] * len(self.values) + earlier[1]) * 2 + is_infant
        _, firsts, places = np.unique(kinds, return_index=True, return_inverse=True)
        found = []
        for first in firsts:
            reached, as_infant = (self.values[level] for level in earlier[:, first])
            added = np.clip(1 - reached, 0, coverage)
            found.append(
                [self.number(reached + added), self.number(as_infant + added * is_infant[first])]
            )
        return np.array(found, dtype=np.int64).reshape(-1, 2)[places].T


@dataclass(frozen=True)
class Programme:
    doses: tuple[Dose, ...] = ()
    campaigns: tuple[Campaign, ...] = ()
    kept: int = 0
    """The first so many doses are the current ones, which go on unless another takes their place."""

    def __bool__(self) -> bool:
        return any(c for dose in self.doses for _, c in dose.coverage) or any(
            c.coverage for c in self.campaigns
        )

    @property
    def begins(self) -> float:
        """The time of its first dose, in years, or infinity."""
        months = self.schedule.events[:1, MONTH]
        return FIRST_YEAR + int(months[0]) / 12 if len(months) else math.inf

    def coverages(self) -> tuple[Array, Array]:
        """Of the doses as [dose, year, region], and of the campaigns as [campaign, region]."""
        return (
            self.replacing(
                np.reshape([dose.by_year() for dose in self.doses], (-1, len(YEARS), 1))
            ),
            np.reshape([float(campaign.coverage) for campaign in self.campaigns], (-1, 1)),
        )

    def replacing(self, coverages: Array) -> Array:
        """Where and when it is given, a dose takes the place of a kept or a national one at its age."""
        for (old, earlier), (new, later) in itertools.permutations(enumerate(self.doses), 2):
            is_same = (earlier.age, earlier.sex) == (later.age, later.sex)
            is_kept, is_new = old < self.kept, new >= self.kept
            is_narrower = bool(later.regions) and not earlier.regions and is_kept != is_new
            if is_same and ((is_kept and is_new) or is_narrower):
                coverages[old] *= coverages[new] == 0
        return coverages

    def after(self, current: Programme) -> Programme:
        """On top of the current programme."""
        return Programme(
            current.doses + self.doses, current.campaigns + self.campaigns, len(current.doses)
        )

    @cached_property
    def schedule(self) -> Schedule:
        of_doses, of_campaigns = self.coverages()
        levels = _Levels(of_doses.shape[-1])
        blocks = [*self._routine(of_doses, levels), *self._in_campaigns(of_campaigns, levels)]
        events = np.vstack([np.empty((0, COLUMNS), np.int64), *blocks]).astype(np.int64)
        events = events[events[:, AFTER] != events[:, BEFORE]]
        events = events[np.argsort(events[:, MONTH], kind="stable")]
        starts = np.searchsorted(events[:, MONTH], np.arange(_MONTHS + 1)).astype(np.int64)
        return Schedule(events, np.array(levels.values), starts)

    def _routine(self, coverages: Array, levels: _Levels) -> Iterator[Array]:
        for dose, by_year in zip(self.doses, coverages, strict=True):
            level = np.repeat([levels.number(coverage) for coverage in by_year], 12)
            months, kind = np.flatnonzero(level), CHILDHOOD_DOSE if dose.age < 60 else LATER_DOSE
            for sex in SEXES[dose.sex]:
                yield _rows(months, dose.age, sex, kind, level[months], 0, 0)

    def _in_campaigns(self, coverages: Array, levels: _Levels) -> Iterator[Array]:
        def unreached() -> Array:
            return np.zeros((2, 2, _MONTHS + AGES), np.int64)

        rounds: dict[str, Array] = defaultdict(unreached)
        pairs = sorted(zip(self.campaigns, coverages, strict=True), key=lambda pair: pair[0])
        for campaign, coverage in (pair for pair in pairs if pair[0].year <= LAST_YEAR):
            month = 12 * (campaign.year - FIRST_YEAR) + campaign.month - 1
            ages = np.arange(campaign.min_age, min(campaign.max_age, AGES))
            born = month - ages + AGES - 1
            reached = rounds[campaign.round] if campaign.round else unreached()
            for sex in SEXES[campaign.sex]:
                earlier = reached[sex][:, born]
                reached[sex][:, born] = after = levels.after_phase(earlier, ages < 12, coverage)
                yield _rows(month, ages, sex, CAMPAIGN, after[0], *earlier)


def _rows(*columns: Array | int) -> Array:
    return np.column_stack(np.broadcast_arrays(*columns))
