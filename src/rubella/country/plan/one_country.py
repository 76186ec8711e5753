"""The plan for one country: its strategies compared, and the decisions that follow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rubella.base.messages import listed, say
from rubella.base.results import Progress, Result, unique
from rubella.country.plan import decisions
from rubella.country.plan.decisions import CoverageMap
from rubella.country.plan.draws import bounds, draw_settings, few_draws_warning
from rubella.country.plan.file_writer import write_request
from rubella.country.plan.outcomes import Comparison, Outcome, compare, outcome, run_all
from rubella.country.plan.request import CURRENT, NONE, Request
from rubella.country.plan.user_data import Inputs, gather
from rubella.country.population.countries import countries
from rubella.country.population.demography import BAND_NAMES
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import INDEPENDENT, SAME, Settings
from rubella.jobs.threads import in_threads

DECISIONS = ("minimum_safe_coverage", "elimination_one_dose", "elimination_two_doses")


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(Result):
    inputs: Inputs
    past: Moment
    strategies: Mapping[str, Outcome]
    minimum_safe_coverage: float | None
    """Of one routine dose. 0 if no coverage raises the burden, None if even 100% does."""
    elimination_one_dose: float | None
    elimination_two_doses: float | None
    """None if 100% is not enough."""
    intervals: Mapping[str, tuple[float, float]]
    """Of those three. An end of infinity means that no coverage is enough."""
    threads: int | None = None

    @property
    def request(self) -> Request:
        return self.inputs.request

    @property
    def plan_file(self) -> str:
        """The text of a plan file that gives these results."""
        return write_request(self.request)

    @cached_property
    def coverage_map(self) -> CoverageMap:
        return decisions.coverage_map(
            self.past, self.request.history.programme, self.request.years, self.threads
        )

    @cached_property
    def by_reach(self) -> dict[str, dict[str, float]]:
        """Each strategy's burden if all later doses reach the same people, or all are independent."""
        request, found = self.request, {}
        for reach in (SAME, INDEPENDENT):
            settings = replace(request.settings, second_dose_reach=reach, campaign_reach=reach)
            past = Moment.after(
                self.inputs.demography, settings, request.history.programme, request.start
            )
            found[reach] = {
                n: float(run.burden.sum())
                for n, run in run_all(past, request.strategies, request.years).items()
            }
        return found

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per strategy, over the whole horizon."""
        rows = [
            {
                "strategy": name,
                **_with_ends(found.totals, found.intervals),
                "raises": found.raises,
                "chance_raises": found.chance_raises,
            }
            for name, found in self.strategies.items()
        ]
        return pd.DataFrame(rows).replace(np.inf, np.nan)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """A row per strategy and year."""
        parts = [
            {"strategy": name, **_with_ends(found.yearly, found.yearly_intervals)}
            for name, found in self.strategies.items()
        ]
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)

    @cached_property
    def infections_by_age(self) -> pd.DataFrame:
        parts = [
            {
                "strategy": name,
                "year": found.yearly["year"],
                **{
                    f"age {b}": c
                    for b, c in zip(BAND_NAMES, found.infections_by_age.T, strict=True)
                },
            }
            for name, found in self.strategies.items()
        ]
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)

    def _content(self) -> dict[str, Any]:
        request, survey, history = self.request, self.inputs.survey, self.request.history
        return {
            "country": countries()[request.code],
            "iso3": request.code,
            "name": request.name,
            "start": request.start,
            "years": request.years,
            "r0": request.settings.r0,
            "settings": asdict(request.settings),
            "ranges": request.ranges,
            "draws": request.draws,
            "seed": request.seed,
            "history": {"source": history.source, "last_year": history.last_year}
            if history.programme
            else None,
            "serology": survey
            and {"year": survey.year, "r0": survey.r0, "interval": survey.widened},
            "strategies": {
                name: found.to_dict(request.settings.has_crs)
                for name, found in self.strategies.items()
            },
            **{name: getattr(self, name) for name in DECISIONS},
            "intervals": self.intervals,
            **self.inputs.account.to_dict(),
        }


def _with_ends(values: Mapping[str, Any], intervals: Mapping[str, Any]) -> dict[str, Any]:
    columns = {}
    for name, value in values.items():
        columns[name] = value
        if name in intervals:
            columns[f"{name}_low"], columns[f"{name}_high"] = intervals[name]
    return columns


def make_plan(request: Request, threads: int | None, progress: Progress) -> Plan:
    progress(0, request.draws + 1)
    inputs = gather(request)
    request, demography = inputs.request, inputs.demography
    strategies, history, years = request.strategies, request.history.programme, request.years

    def coverages(past: Moment, **search: Any) -> list[float | None]:
        eliminating = (
            decisions.elimination_coverage(demography, past.settings, request.start, years, n)
            for n in (1, 2)
        )
        return [decisions.minimum_safe_coverage(past, years, **search), *eliminating]

    def one_draw(settings: Settings) -> tuple[Comparison, list[float | None]]:
        past = Moment.after(demography, settings, history, request.start)
        return compare(run_all(past, strategies, years), request.costs), coverages(
            past, spacing=0.1, halvings=4
        )

    past = Moment.after(demography, request.settings, history, request.start)
    runs = run_all(past, strategies, years)
    central, drawn = compare(runs, request.costs), []
    for result in in_threads(
        one_draw,
        draw_settings(request.settings, request.ranges, request.draws, request.seed),
        threads,
    ):
        drawn.append(result)
        progress(len(drawn), request.draws + 1)
    comparisons = [comparison for comparison, _ in drawn]
    outcomes = {
        name: outcome(name, programme, runs, central, comparisons)
        for name, programme in strategies.items()
    }
    ends: Any = (
        bounds(np.array([values for _, values in drawn], dtype=float)).round(2).T if drawn else []
    )
    safe, one_dose, two_doses = coverages(past)
    progress(request.draws + 1, request.draws + 1)
    return Plan(
        inputs=inputs,
        past=past,
        strategies=outcomes,
        minimum_safe_coverage=safe,
        elimination_one_dose=one_dose,
        elimination_two_doses=two_doses,
        intervals={
            name: (float(low), float(high))
            for name, (low, high) in zip(DECISIONS, ends, strict=False)
        },
        threads=threads,
        warnings=unique(
            [
                *urgent_warnings(request, outcomes),
                *request.notes,
                *inputs.warnings,
                *_cautions(request, outcomes),
            ]
        ),
    )


def urgent_warnings(request: Request, outcomes: Mapping[str, Outcome]) -> list[str]:
    warnings = []
    if request.history_was_dropped and not request.history.programme:
        warnings.append(
            say("As asked, {place} is treated as never vaccinated.", place=request.name)
        )
    elif not request.history.programme:
        warnings.append(
            say(
                "No vaccination history is given for {place}, so it is treated as never vaccinated. If it has "
                "vaccinated, these numbers do not describe it: supply WHO/UNICEF coverage with --coverage FILE, "
                "or a [history] in a plan file.",
                place=request.name,
            )
        )
    for name, found in outcomes.items():
        if found.raises:
            facts = {"name": name, "rise": found.totals["relative_to_none"] - 1}
            warnings.append(
                say(
                    "The strategy '{name}' raises CRS: {rise:.0%} more than with no vaccination.",
                    **facts,
                )
                if request.settings.has_crs
                else say(
                    "The strategy '{name}' raises infections: {rise:.0%} more than with no vaccination.",
                    **facts,
                )
            )
    return warnings


def _cautions(request: Request, outcomes: Mapping[str, Outcome]) -> list[str]:
    warnings, last = [], request.history.last_year
    if request.history.programme.doses and last and last < request.start - 1:
        warnings.append(
            say("The history ends in {year}. Its last coverage is taken to go on.", year=last)
        )
    usual = outcomes[NONE].yearly["infections"].mean()
    building = [
        f"'{name}'"
        for name, found in outcomes.items()
        if found.yearly["r_effective"][-1] > 1.02
        and found.yearly["infections"][-3:].mean() < 0.01 * usual
        and (name != CURRENT or found.programme)
    ]
    if building:
        warnings.append(
            say(
                "Under {names}, infection is rare at the end but the effective R is above 1, so an outbreak "
                "is building up after the last year.",
                names=listed(building),
            )
        )
    return [*warnings, *few_draws_warning(request.draws)]
