"""Campaigns from a table, as shares of the whole country."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten
from rubella.base.messages import say
from rubella.country.population.demography import AGES, FIRST_YEAR, LAST_YEAR, Demography
from rubella.country.sources.publishers import vimc, who_campaigns
from rubella.country.sources.publishers.layout import Layout, layout_of
from rubella.country.vaccination.programme import SEXES, Campaign
from rubella.tables.ages import parse_ages
from rubella.tables.dates import month_number, to_date
from rubella.tables.table import Table
from rubella.tables.words import key, sex_named, text_of

_ROUND_MONTHS = 36
_UNKNOWN_MONTH = 7


@dataclass(frozen=True)
class Found:
    campaign: Campaign
    is_regional: bool
    table: Table
    row: int


def _vaccine_objection(vaccine: str, disease: str) -> str:
    words = set(vaccine.split())
    combined = any(re.match(r"m?mr|rcv|rubel", word) for word in words)
    plain = bool(words & {"measles", "campak", "mcv", "mv"})
    if not words or (
        disease == "measles" and (plain or any(w.startswith(("mr", "mmr")) for w in words))
    ):
        return ""
    if disease == "measles" or not combined:
        return say("the vaccine gives no immunity to this disease")
    both_named = any(word.startswith("rubel") for word in words)
    return say("it is not clear which vaccine was given") if plain and not both_named else ""


def _ages(
    layout: Layout, row: int, lows: Array, highs: Array, texts: list[Any]
) -> tuple[int, int] | None:
    """In months. Lists write 'under 15' both as 14 Y and as 15 Y."""
    written = None
    with suppress(InputError):
        written = parse_ages("0+" if key(texts[row]) == "all ages" else texts[row])
    if np.isfinite(lows[row]) and np.isfinite(highs[row]):
        low = written.low if written and int(written.low) == lows[row] else lows[row]
        is_under = highs[row] % 1 or (
            highs[row] % 5 == 0 and highs[row] > low and not layout.has_exact_ages
        )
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


def read_campaigns(table: Table, years: Array, demography: Demography, disease: str) -> list[Found]:
    def optional(role: str, whole: bool = False) -> Array:
        column = table.find(role)
        return (
            np.full(len(table.rows), np.nan)
            if column is None
            else table.numbers(column, whole=whole)
        )

    def raw(*roles: str) -> list[Any]:
        column = next((c for role in roles if (c := table.find(role)) is not None), None)
        return [""] * len(table.rows) if column is None else table.cells(column)

    layout = layout_of(table, vimc.LAYOUT, who_campaigns.LAYOUT)
    column = table.find("coverage")
    stated = (
        np.full(len(table.rows), np.nan)
        if column is None
        else table.shares([column], layout.unit)[:, 0]
    )
    reached, target = optional("reached", True), optional("target", not layout.has_national_targets)
    lows, highs, age_texts, when = (
        optional("min_age"),
        optional("max_age"),
        raw("age"),
        raw("date", "month"),
    )
    vaccines, statuses, extents, sexes = map(table.texts, ("vaccine", "status", "extent", "sex"))
    found, comments = [], table.texts("comment")
    for row, year in enumerate(map(int, years)):
        ages = _ages(layout, row, lows, highs, age_texts)
        objection = _vaccine_objection(vaccines[row], disease)
        if re.match("plan|postpon|cancel|rencana", statuses[row]):
            objection = objection or say("the campaign was only planned")
        if objection or ages is None:
            text = shorten(text_of(age_texts[row]))
            table.leave_out(
                row, objection or say("the ages '{ages}' are not understood", ages=text)
            )
            continue
        sex = (
            sex_named(sexes[row])
            if sexes[row]
            else who_campaigns.sex_in_comment(comments[row], table)
        )
        people = demography.people[
            min(year, LAST_YEAR) - FIRST_YEAR, SEXES[sex], ages[0] : ages[1]
        ].sum()
        count = reached[row] if np.isfinite(reached[row]) else target[row] * stated[row]
        is_regional = extents[row] not in ("", "national", "nasional")
        if not layout.has_national_targets:
            is_regional |= np.fmax(target[row], count) < (0.5 if extents[row] else 0.8) * people
        coverage = count / people if is_regional or np.isnan(stated[row]) else stated[row]
        if np.isnan(coverage):
            table.leave_out(row, say("the number reached is missing"))
            continue
        if coverage < 0 or (coverage > 2 and not is_regional and np.isnan(count)):
            raise table.error(
                f"a coverage of {coverage:.0%} is not possible",
                "Check the column, or give --unit.",
                row,
            )
        if is_regional:
            table.account.note(
                say(
                    "A campaign in part of the country counts as the number reached over the UN's national population of those ages."
                )
            )
        if coverage > 1:
            table.account.note(say("Coverage over 100% was taken as 100%."))
        campaign = Campaign(
            year, _month(table, when[row], year), *ages, round(min(float(coverage), 1.0), 6), sex
        )
        is_phase = is_regional or (not extents[row] and coverage < layout.phase_below)
        found.append(Found(campaign, is_phase, table, row))
    return found


def in_rounds(found: list[Found]) -> list[Campaign]:
    """Regional campaigns within three years of a first one are its phases, and add up."""
    campaigns, first = [], None
    for item in sorted(found, key=lambda item: item.campaign):
        campaign = item.campaign
        if item.is_regional:
            if (
                first is None
                or 12 * (campaign.year - first.year) + campaign.month - first.month >= _ROUND_MONTHS
            ):
                first = campaign
            campaign = replace(campaign, round=str(first.year))
        campaigns.append(campaign)
    rounds = [campaign.round for campaign in campaigns]
    return [c if rounds.count(c.round) > 1 else replace(c, round="") for c in campaigns]
