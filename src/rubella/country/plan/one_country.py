"""Make the plan for one country: run its strategies at the stated settings and for each draw."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.results import Progress, unique
from rubella.country.plan import cautions, decisions
from rubella.country.plan.draws import bounds, draw_settings
from rubella.country.plan.hindcast import hindcast, past_burden
from rubella.country.plan.immunity import Immunity, susceptible_at
from rubella.country.plan.outcomes import Comparison, compare, outcome, run_all
from rubella.country.plan.request import Request
from rubella.country.plan.result import DECISIONS, Plan
from rubella.country.plan.user_data import Inputs, gather
from rubella.country.transmission.projection import past_of
from rubella.country.transmission.settings import Settings
from rubella.jobs.threads import in_threads


@dataclass(frozen=True, eq=False)
class _Draw:
    """The little that is kept of each draw."""

    past: Array
    susceptible: Array
    comparison: Comparison
    coverages: list[float | None]


def _draw(inputs: Inputs, settings: Settings) -> _Draw:
    request = inputs.request
    past = past_of(inputs.demography, settings, request.history.programme, request.start)
    return _Draw(
        past=past_burden(past),
        susceptible=susceptible_at(past.end),
        comparison=compare(run_all(past.end, request.strategies, request.years), request.costs),
        coverages=decisions.coverages(
            decisions.for_scanning(past.end), request.years, spacing=0.1, halvings=4
        ),
    )


def make_plan(request: Request, threads: int | None, progress: Progress) -> Plan:
    progress(0, request.draws + 1)
    inputs = gather(request)
    request, demography = inputs.request, inputs.demography
    past = past_of(demography, request.settings, request.history.programme, request.start)
    runs = run_all(past.end, request.strategies, request.years)
    central, drawn = compare(runs, request.costs), list[_Draw]()
    settings = draw_settings(request.settings, request.ranges, request.draws, request.seed)
    for draw in in_threads(partial(_draw, inputs), settings, threads):
        drawn.append(draw)
        progress(len(drawn), request.draws + 1)
    outcomes = {name: outcome(name, runs, central, [d.comparison for d in drawn]) for name in runs}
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
