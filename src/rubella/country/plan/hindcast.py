"""The model's past beside the cases that were reported.

Reports are a lower bound, so they can show that the model is too low, and never that it is too high.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from rubella.base.arrays import Array
from rubella.country.plan.draws import bounds
from rubella.country.population.demography import FIRST_YEAR
from rubella.country.sources.reported_cases import Reported
from rubella.country.transmission.projection import Projection

BACKGROUND = 0.05
"""With no rubella, 1 to 3% as many cases are confirmed as are discarded. Above this, it circulates."""
_CHANCE = 0.001


@dataclass(frozen=True)
class PastYear:
    year: int
    confirmed: int | None
    discarded: int | None
    reported_crs: int | None
    infections: float
    crs: float | None
    """Like `infections`, the mean over the draws, or with none the value at the stated settings."""
    infections_interval: tuple[float, float] | None
    crs_interval: tuple[float, float] | None
    most_infections: float
    most_crs: float | None
    """In any draw. For CRS it is of that year or the one before, when the mother may have been infected."""
    too_many_confirmed: bool
    too_many_crs: bool

    @property
    def consistent(self) -> bool:
        return not (self.too_many_confirmed or self.too_many_crs)


def past_burden(past: Projection) -> Array:
    """As [infections or CRS, year from 1950]."""
    return np.array([past.infections, past.crs])


def _exceeds(count: int | None, most: float) -> bool:
    """Whether so many cases are beyond chance, as the model has means and reports have whole people."""
    return count is not None and count > 0 and bool(special.pdtrc(count - 1, most) < _CHANCE)


def hindcast(reported: Reported, runs: Sequence[Array], has_crs: bool) -> tuple[PastYear, ...]:
    """`runs` holds the `past_burden` of each draw, or of the one run."""
    infections, crs = np.transpose(runs, (1, 0, 2))
    found = []
    for year in (year for year in reported.years if year - FIRST_YEAR < crs.shape[1]):
        at, discarded = year - FIRST_YEAR, reported.count("discarded", year)
        confirmed, reported_crs = reported.count("confirmed", year), reported.count("crs", year)
        infected, affected = (tuple(bounds(values[:, at]).tolist()) for values in (infections, crs))
        most_infections = float(infections[:, at].max())
        most_crs = float(crs[:, max(at - 1, 0) : at + 1].max())
        found.append(
            PastYear(
                year=year,
                confirmed=confirmed,
                discarded=discarded,
                reported_crs=reported_crs if has_crs else None,
                infections=float(infections[:, at].mean()),
                crs=float(crs[:, at].mean()) if has_crs else None,
                infections_interval=infected if len(runs) > 1 else None,
                crs_interval=affected if len(runs) > 1 and has_crs else None,
                most_infections=most_infections,
                most_crs=most_crs if has_crs else None,
                too_many_confirmed=_exceeds(
                    confirmed, most_infections + BACKGROUND * (discarded or 0)
                ),
                too_many_crs=has_crs and _exceeds(reported_crs, most_crs),
            )
        )
    return tuple(found)
