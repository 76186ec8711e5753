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

from rubella.base.arrays import Array
from rubella.country.population.demography import AGES, BANDS, FEMALE, MALE
from rubella.country.transmission import seir
from rubella.country.transmission.arguments import Cohorts, Counts, Doses, Given, Rates, Record
from rubella.country.transmission.compiled import aligned, compiled
from rubella.country.transmission.dose import give_dose
from rubella.country.vaccination.programme import AGE, COLUMNS, SEX
from rubella.engine.llvm import WIDTH, Cell, Index, Program
from rubella.engine.maths import maximum

_BY_BAND = BANDS * WIDTH
_TALLIES = 6
_JULY = 6


class _Month:
    """Writes the program. Its methods run once, and what they write runs every month."""

    def __init__(self, groups: int) -> None:
        parts = (Given, Doses, Cohorts, Record)
        self.program = Program(sum(len(part._fields) for part in parts) + 2, len(Counts._fields))
        arrays = iter(self.program.arrays)
        self.given: Any = Given(*islice(arrays, len(Given._fields)))
        self.doses: Any = Doses(*islice(arrays, len(Doses._fields)))
        self.cohorts: Any = Cohorts(*islice(arrays, len(Cohorts._fields)))
        self.kept: Any = Record(*islice(arrays, len(Record._fields)))
        infected, work = arrays
        self.counts, self.one = Counts(*self.program.counts), self.program.constant(1.0)
        self.rates = Rates(*map(self.given.rates.broadcast, range(len(Rates._fields))))
        # Each is by band. The tallies are of the susceptible: as people, as a share, weighted by
        # age, and as mothers.
        self.escaped, self.chance, self.people, self.share, self.ages, self.mothers = (
            work.at(i * _BY_BAND) for i in range(_TALLIES)
        )
        self.epidemic = seir.Epidemic(
            groups, infected, work.at(_TALLIES * _BY_BAND), self.rates, self.given.group_sizes
        )

    def write(self) -> Program:
        with self.program.range(0, self.counts.years) as self.year:
            self.row = self.given.rows.index(self.year)
            with self._bands() as (band, _):
                self.escaped[band * WIDTH] = self.one
            with self.program.range(0, 12) as self.month:
                self.newborn = (self.counts.years - self.year) * 12 - self.month - 1
                self.age()
                self.vaccinate()
                self.transmit()
                self.record()
            self._settle_escapes()
        return self.program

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
            give_dose(cohort, event, self.doses, self.rates, years < 1.0, years >= unprotected_from)

    def transmit(self) -> None:
        self._count_susceptible()
        self.epidemic.month(
            susceptible=self.share,
            exposure=self.given.exposure.at(self.row * BANDS**2),
            seasons=self.given.seasons.at(self.month * self.counts.steps * 2),
            steps=self.counts.steps,
            chance=self.chance,
        )

    def record(self) -> None:
        kept = self.kept
        with self._bands() as (band, ages):
            here, year = band * WIDTH, self.year * WIDTH
            chance, there = self.chance[here], self.year * _BY_BAND + here
            at_mid_month = 1.0 - chance * 0.5
            kept.infections[there] += self.people[here] * chance
            kept.band_susceptible[there] += self.share[here] * at_mid_month / 12.0
            kept.age_at_infection[year] += self.ages[here] * chance
            kept.mothers_infected[year] += self.mothers[here] * chance
            weights = self.escaped[here] * at_mid_month * self.given.group_sizes[0]
            with self.program.if_equal(self.month, _JULY), self.program.range(*ages) as age:
                for sex, place in enumerate(self._both_sexes(age)):
                    national = (self.cohorts.susceptible[place] * weights).across()
                    kept.susceptible.put((self.year * 2 + sex) * AGES + age, national)
            # The floor keeps a year's product, by which `age` divides, above zero.
            self.escaped[here] *= maximum(1.0 - chance, 1e-20)

    def _count_susceptible(self) -> None:
        people = self.given.people.at(self.row * (2 * AGES))
        births = self.given.mothers.at(self.row * AGES)
        with self._bands() as (band, ages):
            count, by_age, mothers = (Cell(self.program.constant(0.0)) for _ in range(3))
            with self.program.range(*ages) as age:
                female, male = (self.cohorts.susceptible[place] for place in self._both_sexes(age))
                both = female * people.broadcast(age) + male * people.broadcast(age + AGES)
                count.set(count.get() + both)
                by_age.set(by_age.get() + both * self.given.mid_ages.broadcast(age))
                mothers.set(mothers.get() + female * births.broadcast(age))
            here = band * WIDTH
            for tally, total in (
                (self.people, count),
                (self.ages, by_age),
                (self.mothers, mothers),
            ):
                tally[here] = total.get() * self.escaped[here]
            size = self.given.band_sizes.broadcast(self.row * BANDS + band)
            self.share[here] = self.people[here] / size

    def _settle_escapes(self) -> None:
        """At the end of a year, the stored shares become the true ones."""
        self.newborn = (self.counts.years - self.year - 1) * 12
        with self._bands() as (band, ages):
            escaped = self.escaped[band * WIDTH]
            with self.program.range(*ages) as age:
                for place in self._both_sexes(age):
                    self.cohorts.susceptible[place] *= escaped

    @contextmanager
    def _bands(self) -> Iterator[tuple[Index, tuple[Index, Index]]]:
        """Each band, with its first month of age and the next band's."""
        with self.program.range(0, BANDS) as band:
            yield band, (self.given.band_edges.index(band), self.given.band_edges.index(band + 1))

    def _place(self, age: Index, sex: Index | int) -> Any:
        return ((self.newborn + age) * 2 + sex) * WIDTH

    def _both_sexes(self, age: Index) -> list[Index]:
        return [self._place(age, sex) for sex in (FEMALE, MALE)]


def _program(groups: int) -> Program:
    return _Month(groups).write()


def advance(
    start: Cohorts, infected: Array, given: Given, doses: Doses, counts: Counts
) -> tuple[Cohorts, Array, Record]:
    """The cohorts and the infected after these years, and their record.

    `infected` is [exposed or infectious, group, band], with one group while all are alike.
    """
    cohorts, record = start.with_unborn(12 * counts.years), Record.empty(counts.years)
    now, work = aligned(*infected.shape), aligned(_TALLIES * _BY_BAND + seir.WORK)
    now[:] = infected
    run = compiled(_program, infected.shape[1])
    run(*(array.ctypes.data for array in (*given, *doses, *cohorts, *record, now, work)), *counts)
    return Cohorts(*(shares[:AGES] for shares in cohorts)), now, record
