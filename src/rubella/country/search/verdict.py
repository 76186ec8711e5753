"""Why there is no best programme, or what a reader must know of the one that there is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rubella.base.messages import say, some
from rubella.country.plan.draws import significant
from rubella.country.plan.request import CURRENT, Request
from rubella.country.population.demography import FIRST_YEAR
from rubella.country.search.result import Option, Recheck
from rubella.country.search.space import Space

_FAR_ABOVE = 0.1


def amount(cost: float, request: Request) -> str:
    costs, shown = request.costs, significant(cost, 3)
    if not costs:
        return say("{count:,.0f} doses", count=shown)
    return say("{count:,.0f}{currency}", count=shown, currency=f" {costs.currency}".rstrip())


def no_best(
    space: Space, frontier: Sequence[Option], budget: float | None, target: float | None
) -> str:
    if budget is None and target is None:
        return say("Give a budget or a target, and one programme is chosen from the frontier.")
    if target is None:
        if len(frontier) == 1:
            return say("No programme that was tried leaves less CRS than no vaccination.")
        return say(
            "The budget buys nothing that lowers CRS. The cheapest programme found that does is '{name}', at {cost}.",
            name=frontier[1].name,
            cost=amount(frontier[1].cost, space.request),
        )
    if meeting := next((one for one in frontier if one.crs_per_100k <= target), None):
        return say(
            "The target cannot be met within the budget. The cheapest programme that meets it is '{name}', at {cost}.",
            name=meeting.name,
            cost=amount(meeting.cost, space.request),
        )
    return say(
        "The target is out of reach: the least CRS found is {rate:.2g} per 100,000 births, with '{name}'. "
        "Less would take higher or more even coverage.",
        rate=frontier[-1].crs_per_100k,
        name=frontier[-1].name,
    )


def about_best(
    space: Space, best: Option, standard: Sequence[Option], recheck: Recheck | None
) -> Iterator[str]:
    request, row = space.request, space.request.start - FIRST_YEAR
    if best.delays_outbreak:
        yield say(
            "The best programme only puts an outbreak off: CRS rises from {within:.2g} per 100,000 births up to {year} to {later:.2g} in the ten years after. Search with more years.",
            within=best.crs_per_100k,
            later=best.later_crs_per_100k,
            year=request.last_year,
        )
    doses = (d for d in best.entry.programme.doses if d.age < 120 and not d.regions)
    highest = max((float(dose.by_year()[row]) for dose in doses), default=0.0)
    if space.current and not highest:
        yield say(
            "The best programme stops the routine doses of children. The search counts CRS alone: not measles, which the same injection prevents, nor rubella in men and children."
        )
    elif len({d.age for d in best.entry.programme.doses if d.age < 120}) < len(space.current[:2]):
        yield say(
            "The best programme drops the second dose. The search counts CRS alone, and measles needs that dose. To keep it, set doses = 2 under [search]."
        )
    elif not highest and best.cost:
        yield say(
            "The best programme has no routine dose for children. The search counts CRS alone, and takes each dose to be given as planned."
        )
    current = next((one for one in standard if one.name == CURRENT and one.cost), None)
    if current and best.expected_crs > current.expected_crs:
        yield say(
            "The best programme leaves more CRS than the current one, which takes {cost}. A budget is for all vaccination over the horizon, not for what is added.",
            cost=amount(current.cost, space.request),
        )
    is_priced = request.costs and request.costs.raised_dose is not None
    if space.current and highest > space.present + 0.005 and not is_priced:
        yield say(
            "The best programme raises routine coverage from {present:.0%} to {raised:.0%} at the usual price of a dose. The last children cost the most: give raised_dose under [costs].",
            present=space.present,
            raised=highest,
        )
    if not space.current and highest and request.search.coverage is None:
        yield say(
            "New routine doses are taken to reach {level:.0%}. If the first dose against measles reaches fewer, set target_coverage.",
            level=highest,
        )
    yield from _hopeful_regions(space, best)
    if recheck and recheck.wins < 0.5:
        yield say(
            "On fresh draws the choice is close: it is made again only {wins:.0%} of the time. Programmes beside it on the frontier are about as good.",
            wins=recheck.wins,
        )


def _hopeful_regions(space: Space, best: Option) -> Iterator[str]:
    if best.entry.is_standard or not space.place.regions:
        return
    reach = {n: c for campaign in best.entry.own_part.campaigns for n, c in campaign.regions}
    usual = dict(zip(space.place.regions.names, space.usual_reach, strict=True))
    if hopeful := [name for name in reach if reach[name] > usual[name] + _FAR_ABOVE]:
        yield say(
            "Its campaigns are taken to reach {level:.0%} even where a national one would reach far fewer: {names}. "
            'To search with what is usual there, set regions_reach = "usual" under [search] in a plan file.',
            level=space.request.target_coverage,
            names=some(
                [f"{n} ({usual[n]:.0%})" for n in sorted(hopeful, key=usual.__getitem__)], 5
            ),
        )
