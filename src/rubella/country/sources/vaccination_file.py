"""What one file says of a country's vaccination: doses, campaigns, their ages or their first year."""

from __future__ import annotations

import os
from dataclasses import dataclass, field

from rubella.base.errors import InputError, shorten
from rubella.country.sources.campaigns import Listed, read_campaigns
from rubella.country.sources.country_rows import no_rows, rows_of
from rubella.country.sources.publishers import known, who_introductions, who_schedule, wuenic
from rubella.country.sources.routine_doses import Entry, read_routine, vaccine_columns
from rubella.country.sources.subjects import vaccine_named
from rubella.country.vaccination.introductions import Introduction
from rubella.country.vaccination.programme import DoseAges
from rubella.tables.finding import Wanted, read_tables, which_sheet
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import key, words_of

WANTED = Wanted(
    ("year", "period", "coverage", "second", "dose", "vaccine", "indicator", "code", "country", "category", "activity", "extent", "status", "target", "reached", "age", "min_age", "max_age", "date"),
    (("coverage", "second", "reached"), ("year", "period", "date")),
    years_across=True,
    sheet_names=wuenic.SHEETS,
    layouts=known.VACCINATION,
    also=lambda table: bool(table.matching("year") and vaccine_columns(table)),
)  # fmt: skip
_ROUTINE = frozenset({"routine", "rutin", "imunisasi rutin"})
_CAMPAIGN = frozenset(
    {"campaign", "campaigns", "sia", "kampanye", "catchup", "catch", "followup", "follow", "mopup", "mop", "speedup", "outbreak", "ori", "bian", "nid", "snid"}
)  # fmt: skip


@dataclass(eq=False)
class Contents:
    name: str
    account: Account
    entries: list[Entry] = field(default_factory=list)
    campaigns: list[Listed] = field(default_factory=list)
    schedule: DoseAges | None = None
    introduction: Introduction | None = None
    absence: InputError | None = None
    """If the country is not in the file."""
    is_saved: bool = False
    omits_the_idle: bool = False
    """It lists only the countries that held a campaign."""


def vaccination_tables(source: Source, reading: Reading, account: Account) -> list[Table]:
    """A workbook may have a sheet for each vaccine, and one of campaigns."""
    tables = read_tables(source, WANTED, reading, account)
    kinds = [
        key(t.sheet) if vaccine_named(t.sheet) else (t.layout.kind, is_campaign_list(t))
        for t in tables
    ]
    if len(set(kinds)) < len(tables):
        raise which_sheet([table.sheet for table in tables], tables[0].grid)
    return tables


def read_vaccination(
    code: str, source: Source, reading: Reading, disease: str, account: Account
) -> Contents:
    tables = vaccination_tables(source, reading, account)
    contents, is_there = Contents(os.path.basename(tables[0].grid.name), account), False
    for whole in tables:
        if not (table := _one_scenario(rows_of(whole, code))).rows:
            continue
        is_there = True
        if table.layout is who_schedule.LAYOUT:
            contents.schedule = who_schedule.read_schedule(table, disease)
        elif table.layout is who_introductions.LAYOUT:
            contents.introduction = who_introductions.read_introduction(table, code)
        else:
            is_campaign = _campaign_rows(table, is_campaign_list(whole))
            if (part := table.only(not flag for flag in is_campaign)).rows:
                contents.entries += read_routine(part, disease)
            if (part := table.only(is_campaign)).rows:
                contents.campaigns += read_campaigns(part, disease)
    if not is_there:
        contents.absence = no_rows(tables[0], code)
        contents.omits_the_idle = tables[0].layout.kind == "campaigns"
    return contents


def is_campaign_list(table: Table) -> bool:
    if table.layout.publisher:
        return table.layout.kind == "campaigns"
    return any(map(table.matching, ("extent", "reached", "max_age"))) or bool(
        table.matching("age")
        and not table.matching("dose")
        and any("-" in str(c) or "–" in str(c) for c in table.cells(table.matching("age")[0]))
    )


def _campaign_rows(table: Table, is_list: bool) -> list[bool]:
    """Each row's own word for its activity decides, and otherwise the look of the table."""
    if table.layout.kind == "campaigns":
        return [True] * len(table.rows)
    columns = table.matching("activity")
    words = [
        set().union(*(words_of(row[c]) for c in columns if c < len(row))) for row in table.rows
    ]
    return [
        bool(said & _CAMPAIGN) or (is_list and not (said | set(map(key, row))) & _ROUTINE)
        for said, row in zip(words, table.rows, strict=True)
    ]


def _one_scenario(table: Table) -> Table:
    if len(scenarios := set(table.texts("scenario"))) > 1:
        name = table.header[table.need("scenario")]
        raise table.error(
            f"the file holds {len(scenarios)} scenarios",
            f"Choose one with --where {shorten(name)}=NAME.",
        )
    return table
