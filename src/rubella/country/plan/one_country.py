"""Make the plan for one country: run its strategies at the stated settings and for each draw."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.results import Progress, unique
from rubella.country.plan import cautions, decisions
from rubella.country.plan.draws import bounds, draw_settings
from rubella.country.plan.hindcast import hindcast, past_burden
from rubella.country.plan.immunity import Immunity, susceptible_at
from rubella.country.plan.outcomes import Comparison, compare, outcome, run_all
from rubella.country.plan.place import Place
from rubella.country.plan.request import Costs, Request
from rubella.country.plan.result import DECISIONS, Plan
from rubella.country.plan.user_data import gather
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import Programme
from rubella.jobs.spreading import spread


@dataclass(frozen=True, eq=False)
class _Draw:
    """The little that is kept of each draw."""

    past: Array
    susceptible: Array
    comparison: Comparison
    coverages: list[float | None]


@dataclass(frozen=True, eq=False)
class _Draws:
    """It holds no file, so that it can go to a cluster."""

    place: Place
    strategies: Mapping[str, Programme]
    years: int
    costs: Costs | None
    seed: int
    settings: Sequence[Settings]

    def __call__(self, index: int) -> _Draw:
        place, settings = self.place, self.settings[index]
        past = place.drawn_past(settings, self.seed, index)
        whole = place.national.past(place.as_one(settings)) if place.regions else past
        return _Draw(
            past=past_burden(past),
            susceptible=susceptible_at(past.end),
            comparison=compare(run_all(past.end, self.strategies, self.years), self.costs),
            coverages=decisions.coverages(
                decisions.for_scanning(whole.end), self.years, spacing=0.1, halvings=4
            ),
        )


def make_plan(
    request: Request, threads: int | None, progress: Progress, scheduler: str | None = None
) -> Plan:
    progress(0, request.draws + 1)
    inputs = gather(request)
    request, demography, place = inputs.request, inputs.demography, inputs.place
    past, done = place.past(request.settings), itertools.count(1)
    strategies = {name: place.placed(one) for name, one in request.strategies.items()}
    runs = run_all(past.end, strategies, request.years)
    central = compare(runs, request.costs)
    settings = draw_settings(request.settings, request.ranges, request.draws, request.seed)
    drawn = spread(
        _Draws(place, strategies, request.years, request.costs, request.seed, settings),
        request.draws,
        threads,
        scheduler,
        lambda: progress(next(done), request.draws + 1),
    )
    compared = [draw.comparison for draw in drawn]
    outcomes = {name: outcome(name, runs, central, compared, request.costs) for name in runs}
    ends: Any = bounds(np.array([d.coverages for d in drawn], float)).round(2).T if drawn else []
    pasts = [draw.past for draw in drawn] or [past_burden(past)]
    beside_reports = hindcast(request.reported, pasts, request.settings.has_crs)
    decisive = unique(
        [*request.outdated, *inputs.warnings, *cautions.decisive(request, outcomes, beside_reports)]
    )
    progress(request.draws + 1, request.draws + 1)
    return Plan(
        inputs=inputs,
        past=past.end,
        strategies=outcomes,
        immunity=Immunity.at(past.end, [draw.susceptible for draw in drawn]),
        hindcast=beside_reports,
        intervals={
            name: (float(low), float(high))
            for name, (low, high) in zip(DECISIONS, ends, strict=False)
        },
        threads=threads,
        decisive_warnings=decisive,
        warnings=unique(
            [
                *decisive,
                *request.notes,
                *inputs.account.remarks,
                *cautions.lesser(request, demography, outcomes),
            ]
        ),
    )
