"""Campaigns from a table, as shares of the whole country."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.country.population.demography import AGES, FIRST_YEAR, Demography
from rubella.country.sources.country_rows import with_years
from rubella.country.sources.publishers import vimc, who_campaigns
from rubella.country.sources.subjects import (
    BOTH,
    OTHER,
    RUBELLA,
    is_either_vaccine,
    protects,
    vaccine_named,
)
from rubella.country.vaccination.programme import SEXES, Campaign
from rubella.tables.ages import parse_ages
from rubella.tables.dates import month_number, to_date
from rubella.tables.numbers import is_missing
from rubella.tables.table import Table
from rubella.tables.words import key, sex_named, text_of, words_of

_ROUND_MONTHS = 36
_UNKNOWN_MONTH = 7


_NOT_HELD = frozenset(
    {"plan", "planned", "postponed", "cancelled", "canceled", "proposed", "tentative", "rencana", "direncanakan", "ditunda", "dibatalkan"}
)  # fmt: skip


@dataclass(frozen=True)
class Listed:
    """A campaign as a table lists it. Its coverage is of its own target, and any figure may be NaN."""

    campaign: Campaign
    target: float
    reached: float
    extent: str
    table: Table
    row: int


def _vaccine_objection(text: str, disease: str) -> str:
    if text and not protects(vaccine_named(text) or OTHER, disease):
        return say("the vaccine gives no immunity to this disease")
    is_unclear = disease == RUBELLA and is_either_vaccine(text)
    return say("it is not clear which vaccine was given") if is_unclear else ""


def _ages(
    is_exact: bool, row: int, lows: Array, highs: Array, texts: list[Any]
) -> tuple[int, int] | None:
    """In months. Lists write 'under 15' both as 14 Y and as 15 Y."""
    written = None
    with suppress(InputError):
        written = parse_ages("0+" if key(texts[row]) == "all ages" else texts[row])
    if np.isfinite(lows[row]) and np.isfinite(highs[row]):
        low = written.low if written and int(written.low) == lows[row] else lows[row]
        is_under = highs[row] % 1 or (highs[row] % 5 == 0 and highs[row] > low and not is_exact)
        high = highs[row] if is_under else highs[row] + 1
    elif written:
        is_under = written.step == 1 and written.high % 5 == 0 and not written.is_point
        low, high = written.low, written.high if is_under else written.end
    else:
        return None
    months = round(12 * low), min(round(12 * high), AGES)
    return months if 0 <= months[0] < months[1] else None


def _month(table: Table, cell: Any, year: int) -> int:
    """The month of a date in the campaign's own year. Excel shows a bare 2011 as a day in 1905."""
    with suppress(InputError):
        readings = {
            to_date(cell, day_first)
            for day_first in {"day-first": [True], "month-first": [False]}.get(
                table.reading.dates or "", [True, False]
            )
        }
        if len(readings) == 1 and (day := readings.pop()).year == year:
            return day.month
    with suppress(InputError):
        return month_number(cell)
    table.account.note(say("A campaign with no usable date was put in July."))
    return _UNKNOWN_MONTH


def _held(table: Table, disease: str) -> Table:
    """Without the campaigns that gave no immunity."""
    vaccines = table.texts("vaccine")
    if not table.matching("vaccine") and vaccine_named(wider := f"{table.sheet} {table.title}"):
        vaccines = [str(vaccine_named(wider)).replace(BOTH, "mr")] * len(table.rows)
    objections = [
        _vaccine_objection(vaccine, disease)
        or (say("the campaign was only planned") if words_of(status) & _NOT_HELD else "")
        for vaccine, status in zip(vaccines, table.texts("status"), strict=True)
    ]
    for row in (row for row, objection in enumerate(objections) if objection):
        table.leave_out(row, objections[row])
    if say("it is not clear which vaccine was given") in objections:
        table.account.remarks.append(
            say("Campaigns that gave either measles or combined vaccine were left out.")
        )
    return table.only(not objection for objection in objections)


def read_campaigns(table: Table, disease: str) -> Iterator[Listed]:
    def optional(role: str, read: Callable[[int], Array]) -> Array:
        column = table.find(role)
        return np.full(len(table.rows), np.nan) if column is None else read(column)

    def share(column: int) -> Array:
        if all(map(is_missing, table.cells(column))):
            return np.full(len(table.rows), np.nan)
        return table.shares([column], table.layout.unit)[:, 0]

    def count(column: int) -> Array:
        return table.numbers(column, whole=not is_modelled)

    def raw(*roles: str) -> list[Any]:
        column = next((c for role in roles if (c := table.find(role)) is not None), None)
        return [""] * len(table.rows) if column is None else table.cells(column)

    if not (table := _held(table, disease)).rows:
        return
    (table, years), is_modelled = with_years(table), table.layout is vimc.LAYOUT
    stated, surveyed = optional("coverage", share), optional("survey", share)
    reached, target = optional("reached", count), optional("target", count)
    lows, highs = optional("min_age", table.numbers), optional("max_age", table.numbers)
    age_texts, when = raw("age"), raw("date", "month")
    extents, sexes, comments = map(table.texts, ("extent", "sex", "comment"))
    for row, year in enumerate(map(int, years)):
        if (ages := _ages(is_modelled, row, lows, highs, age_texts)) is None:
            text = shorten(text_of(age_texts[row]))
            _lose(table, row, say("the ages '{ages}' are not understood", ages=text))
            continue
        coverage, people = stated[row], reached[row]
        if 0 < surveyed[row] <= 1:
            aimed_at = target[row] if np.isfinite(target[row]) else people / (coverage or np.nan)
            coverage, people = surveyed[row], aimed_at * surveyed[row]
            table.account.remarks.append(
                say(
                    "The campaign of {year} counts at a survey's {coverage:.0%} of its target, in place of the doses reported.",
                    year=year,
                    coverage=coverage,
                )
            )
        people = people if np.isfinite(people) else target[row] * coverage
        if coverage < 0 or people < 0 or (coverage > 2 and np.isnan(people)):
            raise table.error(
                f"a coverage of {coverage:.0%} is not possible",
                "Check the column, or give --unit.",
                row,
            )
        sex = (
            sex_named(sexes[row])
            if sexes[row]
            else who_campaigns.sex_in_comment(comments[row], table)
        )
        campaign = Campaign(year, _month(table, when[row], year), *ages, float(coverage), sex)
        yield Listed(campaign, target[row], people, extents[row], table, row)


def _lose(table: Table, row: int, reason: str) -> None:
    table.leave_out(row, reason)
    table.account.remarks.append(
        say(
            "{file} has campaigns without ages or numbers, which were left out. `rubella coverage` lists them.",
            file=os.path.basename(table.grid.name),
        )
    )


def _national(listed: Listed, demography: Demography) -> tuple[Campaign, bool] | None:
    """As a share of the whole country, and whether it is one phase of a round."""
    campaign, table, extent = listed.campaign, listed.table, listed.extent
    cohorts = demography.people[campaign.year - FIRST_YEAR, SEXES[campaign.sex]]
    people = cohorts[:, campaign.min_age : campaign.max_age].sum()
    is_regional = extent not in ("", "national", "nasional")
    is_regional |= np.fmax(listed.target, listed.reached) < (0.5 if extent else 0.8) * people
    coverage = (
        listed.reached / people if is_regional or np.isnan(campaign.coverage) else campaign.coverage
    )
    if np.isnan(coverage):
        _lose(table, listed.row, say("the number reached is missing"))
        return None
    if is_regional:
        table.account.note(
            say(
                "A campaign in part of the country counts as the number reached over the UN's national population of those ages."
            )
        )
    if is_regional and extent in ("", "national", "nasional"):
        table.account.remarks.append(
            say(
                "The campaign of {year} has a target well below the country's population of those ages, so it counts as {coverage:.1%} of the country.",
                year=campaign.year,
                coverage=coverage,
            )
        )
    if coverage > 1:
        table.account.remarks.append(say("Coverage over 100% was taken as 100%."))
    is_phase = is_regional or (table.layout is vimc.LAYOUT and coverage < vimc.PHASE_BELOW)
    return replace(campaign, coverage=round(min(float(coverage), 1.0), 6)), bool(is_phase)


def national_campaigns(listed: Iterable[Listed], demography: Demography) -> list[Campaign]:
    """Regional campaigns within three years of a first one are its phases, and add up."""
    campaigns, first = [], None
    for campaign, is_phase in sorted(filter(None, (_national(one, demography) for one in listed))):
        if is_phase:
            if (
                first is None
                or 12 * (campaign.year - first.year) + campaign.month - first.month >= _ROUND_MONTHS
            ):
                first = campaign
            campaign = replace(campaign, round=str(first.year))
        campaigns.append(campaign)
    rounds = [campaign.round for campaign in campaigns]
    return [c if rounds.count(c.round) > 1 else replace(c, round="") for c in campaigns]
