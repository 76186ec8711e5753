"""One search: shortlist, run on all draws, choose, and check the choice."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.base.results import Progress, unique
from rubella.country.plan import cautions
from rubella.country.plan.decisions import TARGET
from rubella.country.plan.draws import few_draws_warning, interval
from rubella.country.plan.request import CURRENT, NONE, Request
from rubella.country.plan.user_data import Inputs
from rubella.country.plan.valuing import dalys_of
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR
from rubella.country.search import verdict
from rubella.country.search.goal import Goal, frontier
from rubella.country.search.judging import Trial, cost_of, doses_of, settings_of
from rubella.country.search.result import Entry, Optimum, Option, Recheck
from rubella.country.search.screening import Screen, national_screen
from rubella.country.search.shortlist import shortlist
from rubella.country.search.space import Space
from rubella.country.vaccination.programme import Programme
from rubella.country.vaccination.strategies import built_in
from rubella.jobs.spreading import spread
from rubella.jobs.threads import in_threads

LISTED = 64
"""A space of no more programmes is run whole."""
_YEARS_AFTER, _RIVALS, _RESAMPLES, _STEPS = 10, 6, 1000, 1000
# The shares of the progress bar at which screening, the runs in full and the recheck end.
_SCREENED, _JUDGED = 0.3, 0.85


def _standard(request: Request) -> Iterator[Entry]:
    """All of them, whatever the plan compares, so that none can beat the result."""
    history = request.history.programme
    yield Entry(NONE, Programme(), Programme(), False, True)
    if history:
        yield Entry(CURRENT, history, Programme(), True, True)
    for name, one in (
        built_in(request.start, request.target_coverage) | request.strategies
    ).items():
        if name not in (NONE, CURRENT):
            yield Entry(name, one, request.own.get(name, one), name in request.keeping, True)


@dataclass(frozen=True, eq=False)
class Search:
    inputs: Inputs
    budget: float | None
    target: float | None
    threads: int | None
    scheduler: str | None
    progress: Progress

    def run(self) -> Optimum:
        request, place = self.inputs.request, self.inputs.place
        space, births = Space(request, place), self._births(0, request.years)
        goal = Goal(self.budget, None if self.target is None else self.target * births / 1e5)
        entries = list(_standard(request))
        references = (entry.programme for entry in entries)
        drawn = settings_of(request, request.seed)
        national = national_screen(place, drawn, references, request.years, self.threads)
        screens = national, national.in_regions(place, self.threads)
        listed = space.listed(LISTED)
        choices = listed or shortlist(
            space, goal, screens, self.threads, self._between(0, _SCREENED)
        )
        entries += (
            Entry(
                space.name(c), space.programme(c), space.own_part(c), space.keeps_current(c), False
            )
            for c in choices
        )
        entries = _distinct(entries)
        placed = [place.placed(entry.programme) for entry in entries]
        options = self._options(
            entries, placed, self._trials(placed, request.seed, _SCREENED, _JUDGED)
        )
        cost, crs = np.array([[one.cost, one.expected_crs] for one in options]).T
        front = frontier(cost, crs)
        later = in_threads(lambda i: self._with_later(options[i], placed[i], screens[1]), front, self.threads)  # fmt: skip
        for index, option in zip(front, list(later), strict=True):
            options[index] = option
        chosen = goal.best(cost, crs) if goal else None
        if chosen is not None and goal.most_crs is None and not cost[chosen] and not chosen:
            chosen = None
        recheck = None
        if chosen is not None and request.draws:
            rivals = list(dict.fromkeys([chosen, *goal.contenders(cost, crs)]))[: _RIVALS + 1]
            recheck = self._recheck(goal, [options[i] for i in rivals], [placed[i] for i in rivals])
        self.progress(_STEPS, _STEPS)
        best, found = None if chosen is None else options[chosen], [options[i] for i in front]
        standard = [option for option in options if option.entry.is_standard]
        decisive = unique(
            [
                *request.outdated,
                *self.inputs.warnings,
                *cautions.about_inputs(request),
                *cautions.start_has_passed(request),
                *(verdict.about_best(space, best, standard, recheck) if best else ()),
            ]
        )
        return Optimum(
            inputs=self.inputs,
            budget=self.budget,
            target=self.target,
            frontier=found,
            standard=standard,
            best=best,
            reason=None if best else verdict.no_best(space, found, self.budget, self.target),
            recheck=recheck,
            tried=len(options),
            is_exhaustive=listed is not None,
            decisive_warnings=decisive,
            warnings=unique(
                [*decisive, *request.notes, *self.inputs.account.remarks, *self._lesser()]
            ),
        )

    def _between(self, first: float, last: float) -> Callable[[float], None]:
        return lambda share: self.progress(int(_STEPS * (first + (last - first) * share)), _STEPS)

    def _births(self, first: int, last: int) -> float:
        place = self.inputs.place
        births = place.demography.births[place.start - FIRST_YEAR :][first:last].sum()
        return float(births * (place.regions.births.sum() if place.regions else 1))

    def _trials(self, placed: Sequence[Programme], seed: int, first: float, last: float) -> Array:
        """CRS as [draw, programme, year]."""
        request, done, advance = self.inputs.request, itertools.count(1), self._between(first, last)
        drawn = settings_of(request, seed)
        trial = Trial(
            self.inputs.place, placed, request.years, drawn, seed if request.draws else None
        )
        return np.array(
            spread(trial, len(drawn), self.threads, self.scheduler, lambda: advance(next(done) / len(drawn)))
        )  # fmt: skip

    def _options(self, entries: list[Entry], placed: list[Programme], crs: Array) -> list[Option]:
        request, place, found = self.inputs.request, self.inputs.place, []
        totals, births = crs.sum(axis=2), self._births(0, request.years)
        dalys = dalys_of(crs.mean(axis=0), request.settings, request.settings.discount).sum(axis=1)
        for index, (entry, programme) in enumerate(zip(entries, placed, strict=True)):
            cost, averted = cost_of(request, place, programme), dalys[0] - dalys[index]
            mean = float(totals[:, index].mean())
            found.append(
                Option(
                    entry,
                    cost=cost,
                    doses=doses_of(request, place, programme),
                    expected_crs=mean,
                    interval=interval(totals[:, index]) if request.draws else None,
                    crs_per_100k=1e5 * mean / births,
                    dalys=float(dalys[index]),
                    cost_per_daly_averted=float(cost / averted) if averted > 1e-9 else math.nan,
                )
            )
        return found

    def _with_later(self, option: Option, placed: Programme, screen: Screen) -> Option:
        """An outbreak is put off if the rate after the horizon is twice that in it, and at its end."""
        request, years = self.inputs.request, self.inputs.request.years
        if not (after := min(_YEARS_AFTER, LAST_YEAR - request.last_year)):
            return option
        crs = screen.crs(placed, years + after)
        spans = (0, years), (max(years - _YEARS_AFTER, 0), years), (years, years + after)
        *within, later = (1e5 * crs[a:b].sum() / self._births(a, b) for a, b in spans)
        is_put_off = later > max(2 * max(within), TARGET)
        return replace(option, later_crs_per_100k=float(later), delays_outbreak=bool(is_put_off))

    def _recheck(self, goal: Goal, rivals: list[Option], placed: list[Programme]) -> Recheck:
        """The winner is the first of the rivals."""
        request, cost = self.inputs.request, np.array([option.cost for option in rivals])
        seed = (request.seed + 1) % 2**63
        crs = self._trials(placed, seed, _JUDGED, 1).sum(axis=2)
        generator = np.random.default_rng(seed)
        means = (crs[generator.integers(len(crs), size=len(crs))].mean(axis=0) for _ in range(_RESAMPLES))  # fmt: skip
        bar = crs.min(axis=1) if goal.most_crs is None else goal.most_crs
        winner = goal.best(cost, crs.mean(axis=0))
        return Recheck(
            draws=len(crs),
            rivals=len(rivals) - 1,
            expected_crs=float(crs[:, 0].mean()),
            wins=float(np.mean([goal.best(cost, mean) == 0 for mean in means])),
            draws_won=float(np.mean(crs[:, 0] <= bar)),
            winner=None if winner is None else rivals[winner].name,
        )

    def _lesser(self) -> Iterator[str]:
        request = self.inputs.request
        if request.last_year == LAST_YEAR:
            yield say(
                "The UN's figures end in 2100, so outbreaks after the horizon are not looked for."
            )
        if not request.draws:
            yield say("With no draws, a programme can win by luck at the one value of R0.")
        yield from few_draws_warning(request.draws)


def _distinct(entries: list[Entry]) -> list[Entry]:
    """A searched programme may be a standard one, and two sets of regions may have one name."""
    found, names = list[Entry](), set[str]()
    for entry in entries:
        parts = entry.programme.doses, entry.programme.campaigns
        if entry.is_standard or all(
            parts != (e.programme.doses, e.programme.campaigns) for e in found
        ):
            others = (
                say("{name} ({number})", name=entry.name, number=n) for n in itertools.count(2)
            )
            name = next(n for n in itertools.chain([entry.name], others) if n not in names)
            names.add(name)
            found.append(replace(entry, name=name))
    return found
