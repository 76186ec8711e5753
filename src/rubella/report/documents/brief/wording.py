"""How a brief names and describes strategies, and rounds their results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rubella.base.messages import listed, say
from rubella.country.plan.draws import bounds
from rubella.country.plan.outcomes import Outcome
from rubella.country.plan.request import CURRENT, NONE
from rubella.country.plan.result import Plan
from rubella.country.population.demography import FIRST_YEAR
from rubella.country.transmission.settings import SHARES
from rubella.country.vaccination.programme import Programme
from rubella.report.documents.readings import age, percent
from rubella.report.numerals import Numeral, numeral

_WHO = {"both": say("everyone"), "female": say("females"), "male": say("males")}


BUILT_IN = {
    "current": say("Current programme"),
    "one-dose": say("One dose"),
    "two-doses": say("Two doses"),
    "catch-up": say("Two doses and catch-up"),
    "follow-up": say("Two doses and regular campaigns"),
    "schoolgirls": say("Schoolgirls only"),
    "children-and-women": say("Children and women"),
}


def labels(plan: Plan) -> dict[str, str]:
    request = plan.request
    known: dict[str, str] = {
        **BUILT_IN,
        "none": say("No vaccination"),
        "routine": say("One dose at {coverage}", coverage=percent(request.routine)),
    }
    if not request.history.programme:
        known["current"] = say("Current programme (none)")
    return {
        name: say("{name}", name=name) if name in request.own else known[name]
        for name in plan.strategies
    }


def description(programme: Programme, start: int, end: int) -> str:
    return listed(_parts(programme, start, end)) or say("no doses")


def _parts(programme: Programme, start: int, end: int) -> Iterator[str]:
    for dose in programme.doses:
        values = dose.by_year()[start - FIRST_YEAR : end + 1 - FIRST_YEAR]
        low, high = percent(values.min()), percent(values.max())
        coverage = low if low == high else say("{low} to {high}", low=low, high=high)
        yield say(
            "a dose for {who} at {age} ({coverage})",
            who=_WHO[dose.sex],
            age=age(dose.age),
            coverage=coverage,
        )
    alike: dict[Any, list[str]] = {}
    for c in (c for c in programme.campaigns if start <= c.year <= end):
        alike.setdefault((c.sex, c.min_age, c.max_age, c.coverage), []).append(str(c.year))
    for (sex, youngest, oldest, share), years in alike.items():
        yield say(
            "a campaign for {who} from {low} to under {high} ({coverage}) in {years}",
            who=_WHO[sex],
            low=age(youngest),
            high=age(oldest),
            coverage=percent(share),
            years=", ".join(years if len(years) < 5 else [*years[:2], "…", years[-1]]),
        )


def rounded(value: float, smallest: float = 1.0) -> Numeral:
    """Two digits, which is all that the inputs support."""
    if not math.isfinite(value):
        return Numeral("–")
    return (
        Numeral(f"<{smallest:g}")
        if 0 < value < smallest
        else numeral(round(value) if smallest == 1 and abs(value) < 10 else value, 2)
    )


def spanning(value: float, ends: Any, show: Callable[[float], str] = rounded) -> str:
    """With its interval, if it has one whose ends differ from it as they are shown."""
    if ends is None:
        return show(value)
    low, high = (show(end) if math.isfinite(end) else Numeral("∞") for end in ends)
    if low == high == show(value):
        return low
    return say("{value} ({low} to {high})", value=show(value), low=low, high=high)


def expected(outcome: Outcome, key: str, smallest: float = 1.0) -> str:
    show = partial(rounded, smallest=smallest)
    return spanning(outcome.expected[key], outcome.intervals.get(key), show)


def burden(plan: Plan) -> tuple[str, str]:
    """What strategies are judged by: its key, and its name."""
    key = plan.request.settings.burden
    return key, say("CRS cases") if key == "crs" else say("infections")


def averted(plan: Plan, name: str) -> tuple[float, Any]:
    """How much less is expected than under the current programme, and the interval, draw by draw."""
    key, current, other = burden(plan)[0], plan.strategies[CURRENT], plan.strategies[name]
    ends = bounds(current.drawn[key] - other.drawn[key]) if current.drawn else None
    return current.expected[key] - other.expected[key], ends


def is_circulating(plan: Plan, name: str) -> bool:
    """Whether infection stays common until R passes 1. It then hovers there, and the year means nothing."""
    found, usual = plan.strategies[name], plan.strategies[NONE].yearly["infections"].mean()
    before = ~(found.yearly["year"] > found.totals["outbreak_year"])
    births = found.yearly["births"].mean()
    return bool(found.yearly["infections"][before].mean() > 0.15 * max(usual, births))


def setting_value(name: str, value: float) -> str | None:
    return percent(value) if name in SHARES else numeral(value, 3)


def coverage_needed(plan: Plan, key: str) -> str:
    """Rounded up, so that the figure given is enough."""

    def needed(share: float | None) -> str:
        if share is None or math.isinf(share):
            return say("more than 100%")
        return Numeral(f"{math.ceil(round(100 * share, 6))}%")

    if key not in plan.intervals:
        return needed(getattr(plan, key))
    low, high = map(needed, plan.intervals[key])
    return say("{value} ({low} to {high})", value=needed(getattr(plan, key)), low=low, high=high)
