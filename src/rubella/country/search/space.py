"""The programmes that a country could run."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from rubella.base.messages import joined, say
from rubella.country.plan.file_search import EXTRAS, USUAL
from rubella.country.plan.place import Place
from rubella.country.plan.request import Request
from rubella.country.population.demography import FIRST_YEAR, LAST_YEAR
from rubella.country.vaccination.programme import (
    FIRST_DOSE_AGE,
    SECOND_DOSE_AGE,
    Campaign,
    Dose,
    Programme,
)
from rubella.country.vaccination.strategies import FOLLOW_UP_AGE, GIRLS_AGE, WOMEN_AGE, routine

_CATCH_UP_AGES, _CATCH_UP_DELAYS = (5, 10, 15, 20, 30, 40), (0, 2, 5, 9)
_INTERVALS, _RAISED = (3, 4, 5), (0.9, 0.95)
_EXTRA_AGES = {"girls": GIRLS_AGE, "women": WOMEN_AGE}
_EXTRA_NAMES = {"girls": say("girls"), "women": say("women")}


class Choice(NamedTuple):
    """One programme. 0 stands for none of a part."""

    doses: int
    coverage: float = 0.0
    """Of the routine doses, if it is not the present one."""
    catch_up_age: int = 0
    catch_up_year: int = 0
    every: int = 0
    until: int = 0
    extra: tuple[str, ...] = ()
    regions: tuple[int, ...] = ()
    """Where the campaigns are held, if they are not national."""

    @property
    def has_campaigns(self) -> bool:
        return bool(self.catch_up_age or self.every)


@dataclass(frozen=True, eq=False)
class Space:
    request: Request
    place: Place

    @cached_property
    def current(self) -> list[Dose]:
        """The childhood doses that are given at the start, the youngest first."""
        row = self.request.start - FIRST_YEAR
        doses = (d for d in self.place.history.doses if d.by_year()[row] and not d.regions)
        return sorted((d for d in doses if d.age < 120 and d.sex == "both"), key=lambda d: d.age)

    @property
    def present(self) -> float:
        """The first dose's coverage, or the target where there is none yet."""
        if not self.current:
            return self.request.target_coverage
        return float(self.current[0].by_year()[self.request.start - FIRST_YEAR])

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        request, limits = self.request, self.request.search
        start, last = request.start, request.last_year

        def given(values: Sequence[Any] | None, usual: Any) -> tuple[Any, ...]:
            return tuple(usual if values is None else values)

        is_priced = request.costs and request.costs.raised_dose is not None
        levels = given(limits.coverage, (c for c in _RAISED if is_priced and c > self.present))
        years = given(limits.catch_up_years, (start + d for d in _CATCH_UP_DELAYS if start + d <= last))  # fmt: skip
        stops = (start + request.years * third // 3 for third in (1, 2))
        ends = given(limits.follow_up_until, (*stops, last))
        extras = given(limits.extra, EXTRAS)
        return {
            "doses": given(limits.doses, (0, 1, 2)),
            "coverage": (0.0, *(level for level in levels if level and level != self.present)),
            "catch_up_age": (0, *given(limits.catch_up_ages, _CATCH_UP_AGES) * bool(years)),
            "catch_up_year": years or (0,),
            "every": (0, *given(limits.follow_up_every, _INTERVALS) * bool(ends)),
            "until": tuple(sorted({min(end, last) for end in ends})) or (0,),
            "extra": tuple(c for n in range(3) for c in itertools.combinations(extras, n)),
        }

    @property
    def chooses_regions(self) -> bool:
        return self.request.search.regions and len(self.place.regions or ()) > 1

    def tidy(self, choice: Choice) -> Choice:
        """The one way to write each programme."""
        if not choice.doses and self.request.search.doses is None:
            # Campaigns alone would often win, but no country could rest on them.
            choice = choice._replace(catch_up_age=0, every=0)
        choice = choice._replace(
            coverage=choice.coverage if choice.doses else 0.0,
            catch_up_year=choice.catch_up_year if choice.catch_up_age else 0,
        )
        first = (choice.catch_up_year or self.request.start) + choice.every
        if not choice.every or first > choice.until:
            return choice._replace(every=0, until=0)
        return choice

    def national(self) -> Iterator[Choice]:
        everything = (self.tidy(Choice(*parts)) for parts in itertools.product(*self.axes.values()))
        seen = set[Choice]()
        for choice in everything:
            if choice not in seen:
                seen.add(choice)
                yield choice

    def listed(self, most: int) -> list[Choice] | None:
        """Every programme, if there are no more than that."""
        count = len(self.place.regions or ()) if self.chooses_regions else 0

        def everywhere(choice: Choice) -> Iterator[Choice]:
            yield choice
            for size in range(1, (count + 1) * choice.has_campaigns):
                for some in itertools.combinations(range(count), size):
                    yield choice._replace(regions=some)

        found = list(
            itertools.islice((c for n in self.national() for c in everywhere(n)), most + 1)
        )
        return found if len(found) <= most else None

    def neighbours(self, choice: Choice, reach: int = 1) -> Iterator[Choice]:
        """With one part changed by so many steps, or left out."""
        axes = self.axes
        whole: Any = choice._replace(
            catch_up_year=choice.catch_up_year or axes["catch_up_year"][0],
            until=choice.until or axes["until"][-1],
        )
        for name, values in axes.items():
            at = values.index(getattr(whole, name))
            for place, value in enumerate(values):
                if abs(place - at) <= reach or name in ("every", "extra") or not (place and at):
                    yield self.tidy(whole._replace(**{name: value}))

    def keeps_current(self, choice: Choice) -> bool:
        return bool(self.current) and not choice.coverage and choice.doses >= len(self.current[:2])

    def own_part(self, choice: Choice) -> Programme:
        """What a plan file lists: all of it, or what it adds to the current programme."""
        start, level = self.request.start, self.request.target_coverage
        ages = [dose.age for dose in self.current] or [FIRST_DOSE_AGE]
        ages = [*ages, max(SECOND_DOSE_AGE, ages[0] + 6)][: choice.doses]
        added = ages[len(self.current) :] if self.keeps_current(choice) else ages
        extra = (_EXTRA_AGES[name] for name in choice.extra)
        doses = routine(start, choice.coverage or self.present, *added)
        return Programme(
            doses + routine(start, level, *extra, sex="female"), self.campaigns(choice)
        )

    def programme(self, choice: Choice) -> Programme:
        own = self.own_part(choice)
        return own.after(self.place.history) if self.keeps_current(choice) else own

    def campaigns(self, choice: Choice) -> tuple[Campaign, ...]:
        """Follow-ups that last to the end of the horizon go on after it."""
        request = self.request
        first = Campaign(request.start, 1, FIRST_DOSE_AGE, FOLLOW_UP_AGE, request.target_coverage)
        if choice.regions and self.place.regions:
            reach = tuple((self.place.regions.names[r], self.reach[r]) for r in choice.regions)
            first = replace(first, coverage=max(c for _, c in reach), regions=reach)
        catch_up = replace(first, year=choice.catch_up_year, max_age=12 * choice.catch_up_age)
        begin = (choice.catch_up_year or request.start) + choice.every
        end = LAST_YEAR if choice.until == request.last_year else choice.until
        years = range(begin, end + 1, choice.every) if choice.every else ()
        return (*[catch_up] * bool(choice.catch_up_age), *(replace(first, year=y) for y in years))

    @cached_property
    def usual_reach(self) -> list[float]:
        """Each region's coverage in a national campaign at the target."""
        request = self.request
        campaign = Campaign(
            request.start, 1, FIRST_DOSE_AGE, FOLLOW_UP_AGE, request.target_coverage
        )
        return self.place.placed(Programme((), (campaign,))).coverages()[1][0].round(4).tolist()

    @cached_property
    def reach(self) -> list[float]:
        if self.request.search.regions_reach == USUAL:
            return self.usual_reach
        return [self.request.target_coverage] * len(self.usual_reach)

    def name(self, choice: Choice) -> str:
        parts = [(say("no routine dose"), say("1 dose"), say("2 doses"))[choice.doses]]
        if self.keeps_current(choice) and choice.doses == len(self.current[:2]):
            parts = [say("current doses")]
        elif choice.doses:
            level = round(100 * (choice.coverage or self.present), 1)
            parts = [say("{doses} at {level:g}%", doses=parts[0], level=level)]
        parts += [_EXTRA_NAMES[name] for name in choice.extra]
        if choice.catch_up_age:
            facts = {"age": choice.catch_up_age, "year": choice.catch_up_year}
            parts.append(say("catch-up under {age} in {year}", **facts))
        if choice.every:
            facts = {"every": choice.every, "year": choice.until}
            parts.append(say("follow-ups every {every} years to {year}", **facts))
        name = joined(parts, " + ")
        if not (choice.regions and self.place.regions):
            return name
        if len(choice.regions) > 2:
            return say("{name}, in {count} regions", name=name, count=len(choice.regions))
        names = joined((self.place.regions.names[r] for r in choice.regions), " & ")
        return say("{name}, in {regions}", name=name, regions=names)
