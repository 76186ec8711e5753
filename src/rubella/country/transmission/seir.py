"""A month of SEIR between the age bands of linked groups and regions, by the midpoint rule.

Here a vector's lanes are eight of the bands, so that one group costs less than eight.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from rubella.country.population.demography import BANDS
from rubella.country.transmission.arguments import Places, Rates
from rubella.engine.llvm import WIDTH, Cell, Index, Memory, where
from rubella.engine.maths import total

HALVES = range(0, BANDS, WIDTH)
_BLOCK = WIDTH * BANDS
SHARED_WORK, REGION_WORK = 4 * _BLOCK + 2 * BANDS, 3 * _BLOCK + 4 * BANDS
_START, _MIDDLE = 0, BANDS


class Stage(NamedTuple):
    """Shares, as [group, band]."""

    caught: Memory
    """Of those who were susceptible when the month began."""
    exposed: Memory
    infectious: Memory


class Region(NamedTuple):
    number: Index
    now: Stage
    susceptible: Memory
    just_caught: Memory
    """In the last step, if that is kept apart."""
    means: Memory
    """Over its groups, as [exposed or infectious, band]."""
    year: Index
    """Its place in the arrays by age structure and year."""


@dataclass
class Epidemic:
    groups: int
    regions: Index
    infected: Memory
    """As [region, exposed or infectious, group, band]."""
    work: Memory
    """`SHARED_WORK`, and `REGION_WORK` for each region."""
    rates: Rates
    places: Places
    group_sizes: Memory
    year: Index
    years: Index

    def __post_init__(self) -> None:
        self.felt, *middle, self.pool = (self.work.at(i * _BLOCK) for i in range(5))
        self.program, self.middle = self.work.program, Stage(*middle)
        self.prevalence = self.work.at(SHARED_WORK)
        self.means = self.prevalence.at(self.regions * (2 * BANDS))

    def region(self, number: Index) -> Region:
        size = self.groups * BANDS
        caught, susceptible, just_caught = (
            self.means.at(self.regions * (2 * BANDS + i * size) + number * size) for i in range(3)
        )
        infected, means = self.infected.at(number * (2 * size)), self.means.at(number * (2 * BANDS))
        year = self.places.structure.index(number) * self.years + self.year
        now = Stage(caught, infected, infected.at(size))
        return Region(number, now, susceptible, just_caught, means, year)

    @contextmanager
    def each_region(self) -> Iterator[Region]:
        with self.program.range(0, self.regions) as number:
            yield self.region(number)

    def begin(self, region: Region, susceptible: Memory) -> None:
        """From the `susceptible` shares, as [band, group]."""
        with self.program.range(0, self.groups) as group:
            for half in HALVES:
                place = group * BANDS + half
                region.susceptible[place] = susceptible.gather(group + half * WIDTH, WIDTH)
                region.now.caught[place] = self.program.constant(0.0)
        self._average(region)

    def look_around(self) -> None:
        """Each region's prevalence and the country's, now and in half a step.

        The second does not depend on new infections, so each region can take its whole step at once.
        """
        rates, zero = self.rates, self.program.constant(0.0)
        pool = {stage + half: Cell(zero) for stage in (_START, _MIDDLE) for half in HALVES}
        with self.each_region() as region:
            for half in HALVES:
                exposed, now = region.means[half], region.means[BANDS + half]
                soon = now + rates.step * 0.5 * (rates.onset * exposed - rates.recovery * now)
                weight = self.places.pool_weights[region.number * BANDS + half]
                for place, share in ((_START + half, now), (_MIDDLE + half, soon)):
                    self.prevalence[region.number * (2 * BANDS) + place] = share
                    pool[place].set(pool[place].get() + weight * share)
        for place, share in pool.items():
            self.pool[place] = share.get()

    def step(self, region: Region, seasons: Memory, keep_apart: bool) -> None:
        """With `keep_apart`, the step's own infections go to `just_caught` and are not yet added."""
        self._mix(region, region.now, _START, seasons.broadcast(0))
        self._move(region, region.now, self.middle, self.rates.step * 0.5, False)
        self._mix(region, self.middle, _MIDDLE, seasons.broadcast(1))
        self._move(region, self.middle, region.now, self.rates.step, keep_apart)
        self._average(region)

    def end(self, region: Region, chance: Memory) -> None:
        """To the month's `chance` of infection, as [band, group]."""
        now = region.now
        with self.program.range(0, self.groups * BANDS, WIDTH) as place:
            # Subnormal numbers are very slow, and mean nobody.
            is_gone = now.exposed[place] + now.infectious[place] < 1e-200
            for shares in (now.exposed, now.infectious):
                shares[place] = where(is_gone, 0.0, shares[place])
        with self.program.range(0, BANDS) as band:
            chance[band * WIDTH] = now.caught.gather(band, BANDS if self.groups > 1 else 0)

    def over_groups(self, by_group: list[Any]) -> Any:
        if self.groups == 1:
            return by_group[0]
        return total(self.group_sizes.broadcast(g) * share for g, share in enumerate(by_group))

    def _average(self, region: Region) -> None:
        for first, shares in ((0, region.now.exposed), (BANDS, region.now.infectious)):
            for half in HALVES:
                by_group = [shares[group * BANDS + half] for group in range(self.groups)]
                region.means[first + half] = self.over_groups(by_group)

    def _mix(self, region: Region, at: Stage, stage: int, transmission: Any) -> None:
        """Each group feels its own prevalence, the country's, and that of the regions it is linked to."""
        places, number = self.places, region.number
        pooled = places.pooled.broadcast(number)
        outside = {half: Cell(pooled * self.pool[stage + half]) for half in HALVES}
        links = places.first_link.index(number), places.first_link.index(number + 1)
        with self.program.range(*links) as link:
            other = self.prevalence.at(places.link_regions.index(link) * (2 * BANDS) + stage)
            for half, felt in outside.items():
                felt.set(felt.get() + places.link_shares.broadcast(link) * other[half])
        local = transmission * places.local.broadcast(number)
        for half, felt in outside.items():
            shared = transmission * felt.get()
            for place in range(half, self.groups * BANDS, BANDS):
                self.felt[place] = shared + local * at.infectious[place]

    def _move(self, region: Region, at: Stage, to: Stage, length: Any, keep_apart: bool) -> None:
        """From now, with the slopes of the stage `at`."""
        now, rates, exposure = (
            region.now,
            self.rates,
            self.places.exposure.at(region.year * BANDS**2),
        )
        together = min(self.groups, 2)  # two groups share each load of the matrix
        with self.program.range(0, self.groups * BANDS, together * BANDS) as first:
            for place, force in self._forces(first, together, exposure):
                caught = force * (1.0 - at.caught[place])
                onsets = rates.onset * at.exposed[place]
                recoveries = rates.recovery * at.infectious[place]
                if keep_apart:
                    region.just_caught[place] = length * caught
                else:
                    to.caught[place] = now.caught[place] + length * caught
                infections = caught * region.susceptible[place]
                to.exposed[place] = now.exposed[place] + length * (infections - onsets)
                to.infectious[place] = now.infectious[place] + length * (onsets - recoveries)

    def _forces(self, first: Index, groups: int, exposure: Memory) -> list[tuple[Index, Any]]:
        forces = {(group, half): self.rates.imports for group in range(groups) for half in HALVES}
        for band in range(BANDS):
            column = {half: exposure[band * BANDS + half] for half in HALVES}
            for group in range(groups):
                felt = self.felt.broadcast(first + (group * BANDS + band))
                for half in HALVES:
                    forces[group, half] += column[half] * felt
        return [(first + (group * BANDS + half), force) for (group, half), force in forces.items()]
