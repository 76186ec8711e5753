"""The programmes that are worth a run on all draws, from a space too large to list."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from rubella.base.arrays import Array
from rubella.country.plan.by_region import burdens_by_region, doses_by_region
from rubella.country.search.goal import Goal, spaced
from rubella.country.search.judging import cost_of
from rubella.country.search.screening import Screen
from rubella.country.search.space import Choice, Space
from rubella.jobs.threads import in_threads

SCREENED = 660
_FINALISTS, _REGIONAL_FINALISTS, _SHAPES = 48, 36, 24


@dataclass(eq=False)
class _Estimates:
    known: dict[Choice, tuple[float, float]] = field(default_factory=dict)
    """The cost and CRS of each."""

    def picked(self, pick: Callable[[Array, Array], list[int]]) -> list[Choice]:
        choices = list(self.known)
        return [choices[place] for place in pick(*np.array(list(self.known.values())).T)]

    def along_frontier(self, count: int) -> list[Choice]:
        return self.picked(lambda cost, crs: spaced(cost, crs, count))

    def finalists(self, goal: Goal, count: int) -> list[Choice]:
        near = self.picked(goal.contenders)[: count * 2 // 5]
        return list(dict.fromkeys([*near, *self.along_frontier(count - len(near))]))


def shortlist(
    space: Space,
    goal: Goal,
    screens: tuple[Screen, Screen],
    threads: int | None,
    advance: Callable[[float], None],
) -> list[Choice]:
    """`screens` are of the country as one and in its regions. `advance` is told the share done."""
    if not space.place.regions:
        return _walk(space, goal, screens[0], threads, advance).finalists(goal, _FINALISTS)
    national = _walk(space, goal, screens[0], threads, lambda share: advance(share / 3))
    shapes, found = national.finalists(goal, _SHAPES), _Estimates()
    # A campaign that is too dear for the country may be the best for a part of it.
    shapes = list(dict.fromkeys([*shapes, *national.along_frontier(_SHAPES // 2)]))
    each = in_threads(
        lambda shape: dict(_by_region(space, goal, screens[1], shape)), shapes, threads
    )
    for done, estimates in enumerate(each, 1):
        found.known |= estimates
        advance((1 + 2 * done / len(shapes)) / 3)
    return found.finalists(goal, _REGIONAL_FINALISTS)


def _walk(
    space: Space, goal: Goal, screen: Screen, threads: int | None, advance: Callable[[float], None]
) -> _Estimates:
    """Pareto local search: try the neighbours of the frontier, and of those nearest to winning."""
    request, place, found = space.request, space.place, _Estimates()

    def estimate(choice: Choice) -> tuple[float, float]:
        programme = place.averaged(space.programme(choice))
        scale = place.regions.births.sum() if place.regions else 1.0
        cost = cost_of(request, place.national, programme)
        return scale * cost, scale * screen.crs(programme, request.years).sum()

    def try_all(choices: Iterable[Choice], most: int) -> bool:
        new = [c for c in dict.fromkeys(choices) if c not in found.known]
        new = new[: max(most - len(found.known), 0)]
        for choice, result in zip(new, in_threads(estimate, new, threads), strict=True):
            found.known[choice] = result
            advance(len(found.known) / SCREENED)
        return bool(new)

    def around(choices: Iterable[Choice], reach: int) -> Iterator[Choice]:
        return (other for choice in choices for other in space.neighbours(choice, reach))

    axes = space.axes
    bare = [Choice(doses) for doses in axes["doses"]]
    full = Choice(*(values[-1] for values in axes.values()))
    full = space.tidy(full._replace(catch_up_year=axes["catch_up_year"][0]))
    try_all([*bare, full, *around([*bare, full], 1)], SCREENED)
    for count in (8, 16, 32, 64, SCREENED):
        while try_all(around(found.along_frontier(count), 1), SCREENED * (2 if goal else 3) // 3):
            pass
    for count in (3, 10, 30):
        while try_all(around(found.picked(goal.contenders)[:count], 2), SCREENED):
            pass
    return found


def _by_region(
    space: Space, goal: Goal, screen: Screen, shape: Choice
) -> Iterator[tuple[Choice, tuple[float, float]]]:
    """The programme itself, and with its campaigns only where they avert most for each dose."""
    request, place = space.request, space.place
    placed = place.placed(space.programme(shape))
    yield shape, (cost_of(request, place, placed), screen.crs(placed, request.years).sum())
    if not (shape.has_campaigns and space.chooses_regions and place.regions):
        return
    base = space.programme(shape._replace(catch_up_age=0, every=0))
    campaigns = space.campaigns(shape._replace(regions=tuple(range(len(place.regions)))))
    without, held = screen.mean(burdens_by_region(place, base, campaigns, request.years))
    price, rate = (
        (request.costs.campaign_dose, request.settings.discount) if request.costs else (1, 0)
    )
    prices = price * doses_by_region(place, campaigns, request.last_year, rate)
    averted, least = without - held, cost_of(request, place, place.placed(base))
    ranked = [
        int(r) for r in np.argsort(-averted / (prices + 1e-9), kind="stable") if averted[r] > 0
    ]
    sets = [ranked[:count] for count in range(1, len(ranked) + 1)]
    if goal.budget is not None:
        sets.append(_filling(ranked, prices, goal.budget - least))
    for some in filter(None, sets):
        totals = least + prices[some].sum(), without.sum() - averted[some].sum()
        yield shape._replace(regions=tuple(sorted(some))), totals


def _filling(ranked: list[int], prices: Array, money: float) -> list[int]:
    """Down the ranking, passing over any region that no longer fits."""
    chosen = []
    for region in ranked:
        if prices[region] <= money:
            chosen.append(region)
            money -= prices[region]
    return chosen
