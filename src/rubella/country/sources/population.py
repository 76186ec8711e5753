"""A user's own population by age, in place of the national one."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from rubella.base.messages import say
from rubella.country.population.demography import AGES, FIRST_YEAR, Demography
from rubella.country.sources.age_tables import amounts, country_table, groups_by_year, through_years
from rubella.tables.ages import age_groups
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import sex_named


def _people_per_unit(table: Table) -> float:
    headers = [table.account.columns.get(role, "") for role in ("population", "female", "male")]
    if re.search("%|percent|persen", " ".join(headers), re.I):
        raise table.error("the population is in per cent", "Give numbers of people.")
    text = " ".join([table.title, *headers]).casefold()
    for pattern, factor in (
        (r"thousand|ribu|(?<![\d.,])['’(]? ?000s?\b", 1e3),
        ("million|juta", 1e6),
    ):
        if re.search(pattern, text):
            table.account.note(
                say("Each unit of the population was read as {factor:,.0f} people.", factor=factor)
            )
            return factor
    return 1.0


def with_population(
    demography: Demography,
    source: Source,
    reading: Reading,
    account: Account,
    code: str,
    start: int,
) -> Demography:
    """The national projection, scaled at each age to the user's counts. Births scale as the youngest."""
    table, groups = age_groups(country_table(source, reading, account, code, "population"))
    # In thousands, 1.450 may be either; only plain counts are sure to be whole.
    whole = not re.search(
        "thousand|ribu|000|million|juta", " ".join([table.title, *table.header]), re.I
    )
    if table.matching("female") and table.matching("male"):
        parts = [
            (table, groups, amounts(table, table.need(sex), whole)) for sex in ("female", "male")
        ]
    else:
        counts, sexes = (
            amounts(table, table.need("population"), whole),
            np.array([sex_named(t) for t in table.texts("sex")]),
        )
        picks = (
            [sexes == "female", sexes == "male"]
            if {"female", "male"} <= set(sexes)
            else [sexes == "both"]
        )
        if not picks[0].any():
            raise table.error("only one sex is given", "Give both, or the total.")
        parts = [
            (table.only(p), [g for g, kept in zip(groups, p, strict=True) if kept], counts[p])
            for p in picks
        ]
    ratios, sizes, factor = [], dict[int, float](), _people_per_unit(table)
    for sex, part in enumerate(parts):
        known = {}
        for year, (edges, counts) in groups_by_year(*part, start, True).items():
            if (
                edges[0]
                or edges[-2] < 45
                or (counts.min() <= 0 and counts[edges[:-1] < 75].min() <= 0)
            ):
                raise table.error(
                    "the population must cover every age from 0, with its last group at 45 or over"
                )
            counts = counts * factor
            national = demography.people[
                year - FIRST_YEAR, [sex] if len(parts) == 2 else [0, 1]
            ].sum(axis=0)
            group = np.searchsorted(np.round(edges * 12), np.arange(AGES), side="right") - 1
            counts = np.append(counts[: group[-1]], counts[group[-1] :].sum())
            known[year] = np.maximum(counts / np.bincount(group, national), 1e-12)[group]
            sizes[year] = sizes.get(year, 0.0) + counts.sum()
        ratios.append(through_years(known))
    scale, last = np.stack(ratios, axis=1), max(sizes)
    account.note(
        say(
            "The population is {people:,.0f} in {year}. Other years follow the national trend at each age.",
            people=sizes[last],
            year=last,
        )
    )
    if sizes[last] < 200_000:
        account.cautions.append(
            say(
                "The population is only {people:,.0f}. If the file is in thousands, say so in its header. Chance matters in so small a place, and this model has none.",
                people=sizes[last],
            )
        )
    people = demography.people * scale
    young = people[..., :60].sum(axis=(1, 2)) / demography.people[..., :60].sum(axis=(1, 2))
    return replace(demography, people=people, births=demography.births * young)
