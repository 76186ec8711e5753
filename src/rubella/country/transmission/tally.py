"""Counts a region's susceptible in each band, month by month.

Most cohorts stay in one band all year and get no dose, so their stored shares do not change. They
are counted in January for all twelve months, which spares many regions most reads of memory.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from rubella.country.population.demography import AGES, BANDS, FEMALE, MALE
from rubella.engine.llvm import WIDTH, Cell, Index, Memory

KINDS = 3
"""People, people weighted by age, and mothers."""
WORK = BANDS * 12 * KINDS * WIDTH


@dataclass
class Tally:
    susceptible: Memory
    """From this month's newborn on, as [month of age, sex, group]."""
    people: Memory
    births: Memory
    mid_ages: Memory
    own_ages: Memory
    steady: Memory
    """The counts of the unchanging cohorts, as [month, band, kind, group]."""

    def of_all(self, band: Index, ages: tuple[Index, Index]) -> list[Any]:
        return self._count(band, [ages])

    def look_ahead(self, band: Index, ages: tuple[Index, Index]) -> None:
        """In January."""
        with band.program.range(0, 12) as month:
            counts = self._count(band, [(ages[0] + month, ages[1] - 11 + month)], month)
            for kind, count in enumerate(counts):
                self.steady[self._place(month, band, kind)] = count

    def of_steady(self, band: Index, ages: tuple[Index, Index], month: Index) -> list[Any]:
        ends = self._count(band, [(ages[0], ages[0] + month), (ages[1] - 11 + month, ages[1])])
        return [count + self.steady[self._place(month, band, k)] for k, count in enumerate(ends)]

    def _place(self, month: Index, band: Index, kind: int) -> Any:
        return ((month * BANDS + band) * KINDS + kind) * WIDTH

    def _count(self, band: Index, spans: list[Any], months_ahead: Index | int = 0) -> list[Any]:
        program = band.program
        women, men = (self.own_ages.broadcast(band + sex * BANDS) for sex in (FEMALE, MALE))
        count, by_age, mothers = (Cell(program.constant(0.0)) for _ in range(KINDS))
        for span in spans:
            with program.range(*span) as age:
                cohort = self.susceptible.at((age - months_ahead) * (2 * WIDTH))
                female, male = cohort[FEMALE * WIDTH] * women, cohort[MALE * WIDTH] * men
                both = female * self.people.broadcast(age) + male * self.people.broadcast(
                    age + AGES
                )
                count.set(count.get() + both)
                by_age.set(by_age.get() + both * self.mid_ages.broadcast(age))
                mothers.set(mothers.get() + female * self.births.broadcast(age))
        return [cell.get() for cell in (count, by_age, mothers)]
