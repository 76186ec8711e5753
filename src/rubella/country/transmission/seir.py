"""A month of SEIR between the age bands of linked groups, by the midpoint rule.

Here a vector's lanes are eight of the bands, so that one group costs less than eight.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from rubella.country.population.demography import BANDS
from rubella.country.transmission.arguments import Rates
from rubella.engine.llvm import WIDTH, Index, Memory, where
from rubella.engine.maths import total

WORK = 6 * WIDTH * BANDS
_HALVES = range(0, BANDS, WIDTH)


class _Stage(NamedTuple):
    """Shares, as [group, band]."""

    caught: Memory
    """Of those who were susceptible when the month began."""
    exposed: Memory
    infectious: Memory


@dataclass
class Epidemic:
    groups: int
    infected: Memory
    """As [exposed or infectious, group, band]."""
    work: Memory
    rates: Rates
    group_sizes: Memory

    def __post_init__(self) -> None:
        caught, *middle, self.susceptible, self.felt = (
            self.work.at(start) for start in range(0, WORK, WIDTH * BANDS)
        )
        self.now = _Stage(caught, self.infected, self.infected.at(self.groups * BANDS))
        self.middle, self.program = _Stage(*middle), self.work.program

    def month(
        self,
        *,
        susceptible: Memory,
        exposure: Memory,
        seasons: Memory,
        steps: Index,
        chance: Memory,
    ) -> None:
        """From the `susceptible` shares to their `chance` of infection, both as [band, group]."""
        program, now = self.program, self.now
        with program.range(0, self.groups) as group:
            for half in _HALVES:
                self.susceptible[group * BANDS + half] = susceptible.gather(
                    group + half * WIDTH, WIDTH
                )
                now.caught[group * BANDS + half] = program.constant(0.0)
        with program.range(0, steps) as step:
            self._mix(now, seasons.broadcast(step * 2))
            self._move(now, self.middle, exposure, self.rates.step * 0.5)
            self._mix(self.middle, seasons.broadcast(step * 2 + 1))
            self._move(self.middle, now, exposure, self.rates.step)
        with program.range(0, self.groups * BANDS, WIDTH) as place:
            # Subnormal numbers are very slow, and mean nobody.
            is_gone = now.exposed[place] + now.infectious[place] < 1e-200
            for shares in (now.exposed, now.infectious):
                shares[place] = where(is_gone, 0.0, shares[place])
        with program.range(0, BANDS) as band:
            chance[band * WIDTH] = now.caught.gather(band, BANDS if self.groups > 1 else 0)

    def _mix(self, at: _Stage, transmission: Any) -> None:
        """Each group feels its own prevalence and, through the link, the country's."""
        for half in _HALVES:
            own = [at.infectious[group * BANDS + half] for group in range(self.groups)]
            if self.groups == 1:
                self.felt[half] = transmission * own[0]
                continue
            national = total(self.group_sizes.broadcast(g) * share for g, share in enumerate(own))
            shared = transmission * self.rates.link * national
            local = transmission * (1.0 - self.rates.link)
            for group, share in enumerate(own):
                self.felt[group * BANDS + half] = shared + local * share

    def _move(self, at: _Stage, to: _Stage, exposure: Memory, length: Any) -> None:
        """From now, with the slopes of the stage `at`."""
        now, rates = self.now, self.rates
        together = min(self.groups, 2)  # two groups share each load of the matrix
        with self.program.range(0, self.groups * BANDS, together * BANDS) as first:
            for place, force in self._forces(first, together, exposure):
                caught = force * (1.0 - at.caught[place])
                onsets = rates.onset * at.exposed[place]
                slopes = _Stage(
                    caught,
                    caught * self.susceptible[place] - onsets,
                    onsets - rates.recovery * at.infectious[place],
                )
                for target, start, slope in zip(to, now, slopes, strict=True):
                    target[place] = start[place] + length * slope

    def _forces(self, first: Index, groups: int, exposure: Memory) -> list[tuple[Index, Any]]:
        forces = {(group, half): self.rates.imports for group in range(groups) for half in _HALVES}
        for band in range(BANDS):
            column = {half: exposure[band * BANDS + half] for half in _HALVES}
            for group in range(groups):
                felt = self.felt.broadcast(first + (group * BANDS + band))
                for half in _HALVES:
                    forces[group, half] += column[half] * felt
        return [(first + (group * BANDS + half), force) for (group, half), force in forces.items()]
