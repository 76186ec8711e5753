"""One month of the country model, as machine code: age, vaccinate, transmit, record.

A vector's lanes are the coverage groups. Cohorts stay in their places, and the window of living
ages slides over them. Infection does not touch them either: each band keeps the share that has
escaped since January, and a cohort's susceptible share is its stored one times that.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.country.population.demography import AGES, BANDS, FEMALE, MALE
from rubella.country.transmission import seir, tally, whole_people
from rubella.country.transmission.arguments import (
    Cohorts,
    Counts,
    Doses,
    Given,
    Places,
    Rates,
    Record,
)
from rubella.country.transmission.compiled import aligned, compiled
from rubella.country.transmission.dose import give_dose
from rubella.country.vaccination.programme import AGE, COLUMNS, SEX
from rubella.engine.llvm import WIDTH, Index, Program
from rubella.engine.maths import maximum

_BY_BAND = BANDS * WIDTH
_TALLIES = 5
_JULY = 6


class _Month:
    """Writes the program. Its methods run once, and what they write runs every month."""

    def __init__(self, groups: int, has_chance: bool) -> None:
        parts = (Given, Places, Doses, Cohorts, Record)
        self.program = Program(sum(len(part._fields) for part in parts) + 6, len(Counts._fields))
        arrays = iter(self.program.arrays)
        made: list[Any] = [part._make(islice(arrays, len(part._fields))) for part in parts]
        self.given, self.places, self.doses, self.all_cohorts, self.kept = made
        self.infected, self.tallies, self.steady, self.chance, *self.work = arrays
        self.counts, self.one = Counts(*self.program.counts), self.program.constant(1.0)
        self.rates = Rates(*map(self.given.rates.broadcast, range(len(Rates._fields))))
        self.groups, self.has_chance = groups, has_chance

    def write(self) -> Program:
        with self.program.range(0, self.counts.years) as self.year:
            self.row = self.given.rows.index(self.year)
            self.epidemic = seir.Epidemic(
                self.groups,
                self.counts.regions,
                self.infected,
                self.work[0],
                self.rates,
                self.places,
                self.given.group_sizes,
                self.year,
                self.counts.years,
            )
            self.whole = whole_people.WholePeople(self.epidemic, self.work[1])
            with self.program.range(0, 12) as self.month:
                self.program.return_if_stopped()
                self.newborn = (self.counts.years - self.year) * 12 - self.month - 1
                with self._regions():
                    with self.program.if_equal(self.month, 0):
                        self._settle_escapes(self.newborn + 1)
                    self.region = self.epidemic.region(self.number)
                    self.age()
                    self.vaccinate()
                    self.count_susceptible()
                self.transmit()
                with self._regions():
                    self.record()
        with self._regions():
            self._settle_escapes(0)
        return self.program

    @contextmanager
    def _regions(self) -> Iterator[None]:
        """Points the other methods at each region in turn."""
        with self.program.range(0, self.counts.regions) as self.number:
            number, length = self.number, (self.counts.years * 12 + AGES) * (2 * WIDTH)
            self.cohorts = Cohorts(*(shares.at(number * length) for shares in self.all_cohorts))
            # Each is by band. The tallies are of the susceptible: as people, as a share, weighted
            # by age, and as mothers.
            self.escaped, self.people, self.share, self.ages, self.mothers = (
                self.tallies.at((number * _TALLIES + i) * _BY_BAND) for i in range(_TALLIES)
            )
            yield

    def age(self) -> None:
        """A cohort joins the next band, and another loses its mothers' protection."""
        susceptible = self.cohorts.susceptible
        with self.program.range(1, BANDS) as band:
            edge = self.given.band_edges.index(band)
            change = self.escaped[(band - 1) * WIDTH] / self.escaped[band * WIDTH]
            for place in self._both_sexes(edge):
                susceptible[place] *= change
        for place in self._both_sexes(self.counts.maternal_months):
            susceptible[place] = 1.0 / self.escaped[0]

    def vaccinate(self) -> None:
        now, starts = self.row * 12 + self.month, self.doses.first_of_month
        with self.program.range(starts.index(now), starts.index(now + 1)) as number:
            event = self.doses.events.at(number * COLUMNS)
            age = event.index(AGE)
            place = self._place(age, event.index(SEX))
            years, unprotected_from = map(
                self.given.mid_ages.broadcast, (age, self.counts.maternal_months)
            )
            cohort = Cohorts(*(shares.at(place) for shares in self.cohorts))
            doses = self.doses._replace(levels=self.doses.levels.at(self.number * WIDTH))
            stages = years < 1.0, years >= unprotected_from
            give_dose(cohort, event, doses, self.counts.regions * WIDTH, self.rates, *stages)

    def count_susceptible(self) -> None:
        number = self.number
        counting = tally.Tally(
            susceptible=self.cohorts.susceptible.at(self.newborn * (2 * WIDTH)),
            people=self.given.people.at(self.row * (2 * AGES)),
            births=self.given.mothers.at(self.row * AGES),
            mid_ages=self.given.mid_ages,
            own_ages=self.places.ages.at(self.places.structure.index(number) * (2 * BANDS)),
            steady=self.steady.at(number * tally.WORK),
        )
        first_steady = self.doses.first_steady_band.index(self.row)
        with self._bands(0, first_steady) as (band, ages):
            self._keep_counts(band, counting.of_all(band, ages))
        with self._bands(first_steady) as (band, ages):
            with self.program.if_equal(self.month, 0):
                counting.look_ahead(band, ages)
            self._keep_counts(band, counting.of_steady(band, ages, self.month))
        self.epidemic.begin(self.region, self.share)
        if self.has_chance:
            self.whole.begin(self.region)

    def _keep_counts(self, band: Index, counts: list[Any]) -> None:
        here = band * WIDTH
        for kept, count in zip((self.people, self.ages, self.mothers), counts, strict=True):
            kept[here] = count * self.escaped[here]
        size = self.places.band_sizes.broadcast(self.region.year * BANDS + band)
        self.share[here] = self.people[here] / size

    def transmit(self) -> None:
        steps = self.counts.steps
        with self.program.range(0, steps) as step:
            seasons = self.given.seasons.at((self.month * steps + step) * 2)
            self.epidemic.look_around()
            with self.epidemic.each_region() as region:
                if self.has_chance:
                    self.whole.settle(region)
                self.epidemic.step(region, seasons, keep_apart=self.has_chance)
                if self.has_chance:
                    self.whole.count(region)
            if self.has_chance:
                self.whole.draw()

    def record(self) -> None:
        region = self.epidemic.region(self.number)
        if self.has_chance:
            self.whole.settle(region)
        self.epidemic.end(region, self.chance)
        kept, entry = self.kept, self.year * self.counts.regions + self.number
        with self._bands() as (band, ages):
            here = band * WIDTH
            chance, there = self.chance[here], entry * _BY_BAND + here
            at_mid_month = 1.0 - chance * 0.5
            kept.infections[there] += self.people[here] * chance
            kept.band_susceptible[there] += self.share[here] * at_mid_month / 12.0
            kept.age_at_infection[entry * WIDTH] += self.ages[here] * chance
            kept.mothers_infected[entry * WIDTH] += self.mothers[here] * chance
            with self.program.if_equal(self.month, _JULY):
                self._record_ages(band, ages, self.escaped[here] * at_mid_month)
            # The floor keeps a year's product, by which `age` divides, above zero.
            self.escaped[here] *= maximum(1.0 - chance, 1e-20)

    def _record_ages(self, band: Index, ages: tuple[Index, Index], escaped: Any) -> None:
        regional = self.places.weights.at(self.number * (2 * BANDS) + band)
        weights = [escaped * self.given.group_sizes[0] * regional.broadcast(i) for i in (0, BANDS)]
        with self.program.range(*ages) as age:
            for sex, place in enumerate(self._both_sexes(age)):
                share = (self.cohorts.susceptible[place] * weights[sex]).across()
                so_far = self.kept.susceptible.at((self.year * 2 + sex) * AGES + age)
                so_far.put(0, so_far.broadcast(0) + share)

    def _settle_escapes(self, newborn: Index | int) -> None:
        """After December, the stored shares become the true ones."""
        with self._bands() as (band, ages):
            escaped = self.escaped[band * WIDTH]
            self.escaped[band * WIDTH] = self.one
            with self.program.range(*ages) as age:
                for sex in (FEMALE, MALE):
                    self.cohorts.susceptible[((age + newborn) * 2 + sex) * WIDTH] *= escaped

    @contextmanager
    def _bands(
        self, first: Index | int = 0, stop: Index | int = BANDS
    ) -> Iterator[tuple[Index, tuple[Index, Index]]]:
        """Each band, with its first month of age and the next band's."""
        with self.program.range(first, stop) as band:
            yield band, (self.given.band_edges.index(band), self.given.band_edges.index(band + 1))

    def _place(self, age: Index, sex: Index | int) -> Any:
        return ((self.newborn + age) * 2 + sex) * WIDTH

    def _both_sexes(self, age: Index) -> list[Index]:
        return [self._place(age, sex) for sex in (FEMALE, MALE)]


def _program(groups: int, has_chance: bool) -> Program:
    return _Month(groups, has_chance).write()


def advance(
    start: Cohorts, infected: Array, given: Given, places: Places, doses: Doses, counts: Counts
) -> tuple[Cohorts, Array, Record]:
    """The cohorts and the infected after these years, and their record.

    `infected` is [region, exposed or infectious, group, band], with one group while all are alike.
    """
    regions = counts.regions
    cohorts, record = start.with_unborn(12 * counts.years), Record.empty(counts.years, regions)
    now = aligned(*infected.shape)
    now[:] = infected
    work = (
        aligned(regions * _TALLIES * _BY_BAND),
        aligned(regions * tally.WORK),
        aligned(_BY_BAND),
        aligned(seir.SHARED_WORK + regions * seir.REGION_WORK),
        np.zeros(whole_people.TALLIES * (regions + WIDTH)),
    )
    work[0][:] = 1.0  # all have escaped so far
    run = compiled(_program, infected.shape[2], places.streams.size > 0)
    arrays = *given, *places, *doses, *cohorts, *record, now, *work
    run(*(array.ctypes.data for array in arrays), *counts)
    return Cohorts(*(shares[:, :AGES] for shares in cohorts)), now, record
