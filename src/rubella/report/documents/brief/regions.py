"""Where the burden lies, where an outbreak can come first, and where a campaign does most good."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from rubella.base.messages import joined, listed, say, some
from rubella.country.plan.by_region import IS_CIRCULATING, OUTBREAK_YEAR, RegionOutcomes
from rubella.country.plan.campaign_yield import DRAWS
from rubella.country.plan.result import Plan
from rubella.report.document import Block, Code, Picture, Table
from rubella.report.documents.brief.wording import BUILT_IN, burden, rounded, spanning
from rubella.report.documents.readings import age, percent
from rubella.report.figures import regions as figures
from rubella.report.numerals import Numeral

_MOST_ROWS = 40


def _shown(plan: Plan) -> tuple[str, RegionOutcomes | None]:
    """The current programme. Before any vaccine regions hardly differ, so it is then a new one."""
    wanted = [*[plan.headline] * plan.has_vaccinated, *plan.request.own, "two-doses", plan.best]
    name = next(name for name in wanted if name in plan.strategies)
    return name, plan.strategies[name].regions


def _rate_name(plan: Plan) -> str:
    if plan.request.settings.has_crs:
        return say("CRS per 100,000 births")
    return say("Infections per 100,000 births")


def findings(plan: Plan, names: Mapping[str, str]) -> list[str]:
    (name, found), gain = _shown(plan), plan.campaign_yield
    if not (found and gain and len(found.names) > 1):
        return []
    order = np.argsort(-found.expected, kind="stable")[: min(3, len(found.names) - 1)]
    if np.ptp(found.expected_rate) <= 1e-6 * found.expected_rate.max():
        return [say("Under '{name}', all regions have the same rate.", name=names[name])]
    highest = int(found.expected_rate.argmax())
    parts = [
        say(
            "Under '{name}', the most cases are in {regions}: {share:.0%} of them, with {births:.0%} of the births. "
            "The highest rate is in {region}: {rate} per 100,000 births.",
            name=names[name],
            regions=listed(found.names[region] for region in order),
            share=found.expected[order].sum() / found.expected.sum(),
            births=found.births[order].sum() / found.births.sum(),
            region=found.names[highest],
            rate=rounded(found.expected_rate[highest], 0.1),
        )
    ]
    if best := [region for region in gain.ranking[: len(order)] if gain.averted[region] > 0]:
        parts.append(
            say(
                "A catch-up campaign that reaches {level:.0%} averts most per dose in {regions}.",
                level=gain.campaign.coverage,
                regions=listed(found.names[region] for region in best),
            )
        )
    return [joined(parts, " ")]


def blocks(plan: Plan, names: Mapping[str, str]) -> Iterator[Block]:
    (name, found), atlas = _shown(plan), plan.inputs.atlas
    if not (found and atlas):
        return
    label, rate, count = names[name], _rate_name(plan), min(len(found.names), _MOST_ROWS)
    if atlas.outlines or len(atlas.centres) > 1:
        caption = say("Each region's expected rate under '{name}'.", name=label)
        if not atlas.outlines:
            caption = joined([caption, *_about_circles(found, atlas.centres)], " ")
        draw = partial(figures.on_map, atlas=atlas, found=found, measure=rate)
        yield Picture("regions-map", caption, draw, figures.map_height(atlas))
    bars = partial(figures.ranked, found=found, most=count, titles=(burden(plan)[1], rate))
    caption = say("The regions by expected cases under '{name}'.", name=label)
    if plan.request.draws:
        caption = joined([caption, say("Lines hold 95% of the draws.")], " ")
    yield Picture("regions-ranked", caption, bars, 0.8 + 0.15 * count)
    if count < len(found.names):
        yield say(
            "The bars and tables show {count} of the {total} regions. All are in regions.csv.",
            count=count,
            total=len(found.names),
        )
    yield _by_cases(plan, found, label)
    yield _by_outbreak(found, label)
    yield from _campaigns(plan)


def _about_circles(found: RegionOutcomes, centres: Mapping[int, object]) -> Iterator[str]:
    yield say("Circles stand at the regions' centres, and their areas follow the births.")
    if absent := [name for region, name in enumerate(found.names) if region not in centres]:
        yield say("No centre is known for {names}.", names=some(absent))


def _by_cases(plan: Plan, found: RegionOutcomes, label: str) -> Table:
    key, table = found.key, found.table
    rows = [
        [
            Code(row["name"]),
            rounded(row["births"] / plan.request.years),
            spanning(
                row[f"expected_{key}"],
                (row[f"{key}_low"], row[f"{key}_high"]) if plan.request.draws else None,
            ),
            rounded(row[f"expected_{key}_per_100k"], 0.1),
            *([Numeral(f"{row['chance_of_outbreak']:.0%}")] if plan.request.draws else []),
        ]
        for row in table.nlargest(_MOST_ROWS, f"expected_{key}").to_dict("records")
    ]
    header = [say("Region"), say("Births a year"), burden(plan)[1], say("Per 100,000 births")]
    header += [say("Draws in which R passes 1")] * bool(plan.request.draws)
    return Table(header, rows, say("The regions by cases, under '{name}'", name=label))


def _by_outbreak(found: RegionOutcomes, label: str) -> Table:
    groups = defaultdict[float, list[str]](list)
    for region in np.argsort(-found.expected_rate, kind="stable"):
        year = np.nan_to_num(found.stated[OUTBREAK_YEAR, region], nan=math.inf)
        groups[0 if found.stated[IS_CIRCULATING, region] else year].append(found.names[region])
    words = {0: say("still circulating"), math.inf: say("not in the horizon")}
    rows = [[words.get(y) or Code(int(y)), some(groups[y], _MOST_ROWS)] for y in sorted(groups)]
    caption = say(
        "The regions by their first possible outbreak, under '{name}' at the stated settings",
        name=label,
    )
    return Table([say("Outbreak possible from"), say("Regions")], rows, caption)


def _campaigns(plan: Plan) -> Iterator[Block]:
    if not (gain := plan.campaign_yield):
        return
    rows = [
        [Code(name), rounded(doses), rounded(averted, 0.1), rounded(each, 0.1)]
        for name, doses, averted, each in gain.table.head(_MOST_ROWS).itertuples(index=False)
    ]
    header = [say("Region"), say("Doses"), say("Cases averted"), say("Per million doses")]
    yield Table(header, rows, say("Where a catch-up campaign averts most per dose"))
    method = say(
        "Each row is one campaign in that region alone, added to '{name}' in {year}, that reaches {coverage} of those from {low} to under {high}. "
        "What it spares other regions is left out. Where coverage has been low, a campaign may well reach fewer.",
        name=BUILT_IN[gain.base],
        year=gain.campaign.year,
        coverage=percent(gain.campaign.coverage),
        low=age(gain.campaign.min_age),
        high=age(gain.campaign.max_age),
    )
    drawn = say(
        "The figures are means of {count} draws without chance.",
        count=min(DRAWS, plan.request.draws),
    )
    yield joined([method, *[drawn] * bool(plan.request.draws)], " ")
