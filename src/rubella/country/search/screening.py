"""A quick estimate of expected CRS, from a few draws that stand for all, to choose what is run in full."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rubella.base.arrays import Array
from rubella.country.plan.place import Place
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import LIMITS, Settings
from rubella.country.vaccination.programme import Programme
from rubella.jobs.threads import in_threads

_STRATA = 8


def _quick(settings: Settings) -> Settings:
    return replace(settings, step_days=LIMITS["step_days"][1])


@dataclass(frozen=True, eq=False)
class Screen:
    settings: Sequence[Settings]
    weights: Array
    pasts: Sequence[Moment]

    def mean(self, measure: Callable[[Moment], Array]) -> Array:
        return np.tensordot(self.weights, [measure(past) for past in self.pasts], 1)

    def crs(self, placed: Programme, years: int) -> Array:
        """Each year's."""
        return self.mean(lambda past: past.run(placed, years).crs)

    def in_regions(self, place: Place, threads: int | None) -> Screen:
        """The same draws, without chance."""
        pasts = in_threads(lambda one: place.past(_quick(one)).end, self.settings, threads)
        return replace(self, pasts=list(pasts)) if place.regions else self


def national_screen(
    place: Place,
    drawn: Sequence[Settings],
    references: Iterable[Programme],
    years: int,
    threads: int | None,
) -> Screen:
    """Means near elimination come from a few hard draws, so those are sampled more closely."""
    whole, programmes = place.national, [place.averaged(one) for one in references]

    def past(settings: Settings) -> Moment:
        return whole.past(_quick(place.as_one(settings))).end

    def burdens(settings: Settings) -> list[float]:
        start = past(settings)
        return [start.run(programme, years).crs.sum() for programme in programmes]

    crs = np.array(list(in_threads(burdens, drawn, threads))) + 1e-12
    hardness = (crs / crs.mean(axis=0)).mean(axis=1)
    order = np.argsort(hardness, kind="stable")
    mass = np.sqrt(hardness[order])
    stratum = ((mass.cumsum() - mass / 2) / mass.sum() * _STRATA).astype(int)
    chosen, weights = [], []
    for members in (order[stratum == one] for one in np.unique(stratum)):
        logs = np.log(crs[members])
        typical = members[np.square(logs - np.log(crs[members].mean(axis=0))).sum(axis=1).argmin()]
        chosen.append(drawn[typical])
        weights.append(hardness[members].sum() / hardness[typical] / len(drawn))
    return Screen(chosen, np.array(weights), list(in_threads(past, chosen, threads)))
