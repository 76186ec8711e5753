"""How a brief names and describes strategies, and rounds their results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.messages import listed, say, some
from rubella.country.plan.by_region import COMMON
from rubella.country.plan.draws import bounds
from rubella.country.plan.outcomes import Outcome
from rubella.country.plan.request import CURRENT, NONE, Request
from rubella.country.plan.result import Plan
from rubella.country.population.demography import FIRST_YEAR, YEARS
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


def known_labels(request: Request) -> dict[str, str]:
    known: dict[str, str] = {
        **BUILT_IN,
        "none": say("No vaccination"),
        "routine": say("One dose at {coverage}", coverage=percent(request.routine)),
    }
    if not request.history.programme:
        known["current"] = say("Current programme (none)")
    return known | {name: say("{name}", name=name) for name in request.own}


def labels(plan: Plan) -> dict[str, str]:
    known = known_labels(plan.request)
    return {name: known[name] for name in plan.strategies}


def description(programme: Programme, start: int, end: int) -> str:
    return listed(_parts(programme, start, end)) or say("no doses")


def _parts(programme: Programme, start: int, end: int) -> Iterator[str]:
    for dose, national in zip(programme.doses, _national(programme), strict=True):
        values = national[start - FIRST_YEAR : end + 1 - FIRST_YEAR]
        low, high = percent(values.min()), percent(values.max())
        coverage = low if low == high else say("{low} to {high}", low=low, high=high)
        text = say(
            "a dose for {who} at {age} ({coverage})",
            who=_WHO[dose.sex],
            age=age(dose.age),
            coverage=coverage,
        )
        if values.any() or not programme.kept:
            yield _only_in(text, dose.regions)
    alike: dict[Any, list[str]] = {}
    named = list[str]()
    for c in (c for c in programme.campaigns if start <= c.year <= end):
        alike.setdefault((c.sex, c.min_age, c.max_age, c.coverage, c.regions), []).append(
            str(c.year)
        )
    for (sex, youngest, oldest, share, regions), years in alike.items():
        low, high = percent(min((c for _, c in regions), default=share)), percent(share)
        text = say(
            "a campaign for {who} from {low} to under {high} ({coverage}) in {years}",
            who=_WHO[sex],
            low=age(youngest),
            high=age(oldest),
            coverage=low if low == high else say("{low} to {high}", low=low, high=high),
            years=", ".join(years if len(years) < 5 else [*years[:2], "…", years[-1]]),
        )
        names = [name for name, _ in regions]
        if len(names) > 3 and names == named:
            yield say("{what}, in the same regions", what=text)
        else:
            yield _only_in(text, named := names)


def _national(programme: Programme) -> Array:
    """Each dose's coverage by year. A dose for some regions leaves the nation's as it is."""
    given = np.reshape([dose.by_year() for dose in programme.doses], (-1, len(YEARS)))
    is_regional = np.array([bool(dose.regions) for dose in programme.doses], bool)[:, None]
    return np.where(is_regional, given, programme.replacing(given * ~is_regional))


def _only_in(text: str, regions: Sequence[str]) -> str:
    return (
        say("{what}, only in {regions}", what=text, regions=some(regions, 40)) if regions else text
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
    return bool(found.yearly["infections"][before].mean() > COMMON * max(usual, births))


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
