"""Chance: each region's infections, onsets and recoveries in a step become whole numbers.

The step's own flows are the means, and the infected keep their spread over bands and groups. Here a
vector's lanes are eight of the regions.
"""

from __future__ import annotations

from typing import Any

from rubella.country.population.demography import BANDS
from rubella.country.transmission.seir import HALVES, Epidemic, Region
from rubella.engine.chance import WORDS, Stream
from rubella.engine.llvm import WIDTH, Index, Memory, where
from rubella.engine.maths import maximum, minimum, total

TALLIES = 5


def _ratio(part: Any, whole: Any) -> Any:
    return where(whole > 1e-200, part / maximum(whole, 1e-200), 0.0)


def _chance(flow: Any, among: Any) -> Any:
    return minimum(maximum(_ratio(flow, among), 0.0), 0.5)


def _half_steps(infectious: Any, ill: Any, well: Any) -> Any:
    """Spent infectious. A case that begins and ends in one step lasts a third of it."""
    return 2.0 * infectious + ill - well + 2 / 3 * well * _ratio(ill, infectious + ill)


class WholePeople:
    def __init__(self, epidemic: Epidemic, work: Memory) -> None:
        """`work` has room for `TALLIES` rows of eight more than the regions, and is zero."""
        self.epidemic, self.program = epidemic, work.program
        rows = (work.at((epidemic.regions + WIDTH) * row) for row in range(TALLIES))
        # The last three hold counts after the step, and then the factors that make them whole.
        self.were_exposed, self.were_infectious, self.new, self.exposed, self.infectious = rows

    def begin(self, region: Region) -> None:
        self._count_infected(region, self.were_exposed, self.were_infectious)
        for place in range(0, self.epidemic.groups * BANDS, WIDTH):
            region.just_caught[place] = self.program.constant(0.0)
        for factor in (self.new, self.exposed, self.infectious):
            factor.put(region.number, self.program.constant(1.0))

    def count(self, region: Region) -> None:
        """After its step."""
        epidemic = self.epidemic

        def infections(half: int) -> Any:
            places = range(half, epidemic.groups * BANDS, BANDS)
            return epidemic.over_groups(
                [region.just_caught[p] * region.susceptible[p] for p in places]
            )

        self._count(region, self.new, [infections(half) for half in HALVES])
        self._count_infected(region, self.exposed, self.infectious)

    def draw(self) -> None:
        with self.program.range(0, self.epidemic.regions, WIDTH) as first:
            self._draw(first)
        with self.epidemic.each_region() as region:
            for start, factor in ((0, self.exposed), (BANDS, self.infectious)):
                for half in HALVES:
                    region.means[start + half] *= factor.broadcast(region.number)

    def settle(self, region: Region) -> None:
        """Brings its shares to the numbers drawn. This waits until they are next in the cache."""
        now, factors = region.now, (self.new, self.exposed, self.infectious)
        new, exposed, infectious = (factor.broadcast(region.number) for factor in factors)
        for place in range(0, self.epidemic.groups * BANDS, WIDTH):
            now.caught[place] = minimum(now.caught[place] + new * region.just_caught[place], 1.0)
            now.exposed[place] *= exposed
            now.infectious[place] *= infectious

    def _count_infected(self, region: Region, exposed: Memory, infectious: Memory) -> None:
        for start, tally in ((0, exposed), (BANDS, infectious)):
            self._count(region, tally, [region.means[start + half] for half in HALVES])

    def _count(self, region: Region, tally: Memory, shares: list[Any]) -> None:
        places = self.epidemic.places
        people = total(
            places.band_sizes[region.year * BANDS + half] * share
            for half, share in zip(HALVES, shares, strict=True)
        )
        tally.put(region.number, people.across() * places.sizes.broadcast(region.number))

    def _draw(self, first: Index) -> None:
        words = self.epidemic.places.streams.at(first * WORDS)
        stream = Stream([words[word * WIDTH] for word in range(WORDS)])
        exposed, infectious = self.were_exposed[first], self.were_infectious[first]
        infections, everywhere = self.new[first], exposed.equals(exposed)
        onsets = exposed + infections - self.exposed[first]
        recoveries = infectious + onsets - self.infectious[first]
        onset = _chance(onsets, exposed + infections)
        recovery = _chance(recoveries, infectious + onset * exposed)
        # Counts are whole already, except where a run begins or a year changes the population.
        exposed, infectious = (
            (n + stream.uniform(everywhere)).floor() for n in (exposed, infectious)
        )
        ill = stream.binomial(exposed, onset, everywhere)
        well = stream.binomial(infectious + ill, recovery, everywhere)
        # Infections follow the time that people were in fact infectious. Its mean alone would make
        # cases too alike, and outbreaks a fifth too likely.
        usual = _half_steps(infectious, onset * exposed, recovery * (infectious + onset * exposed))
        factor = where(usual > 0.0, _ratio(_half_steps(infectious, ill, well), usual), 1.0)
        caught = stream.poisson(infections * factor, everywhere)
        ill += stream.binomial(caught, onset, everywhere)
        self.were_exposed[first] = exposed = exposed + caught - ill
        self.were_infectious[first] = infectious = infectious + ill - well
        for tally, whole in (
            (self.new, caught),
            (self.exposed, exposed),
            (self.infectious, infectious),
        ):
            tally[first] = _ratio(whole, tally[first])
        for word, value in enumerate(stream.words):
            words[word * WIDTH] = value
