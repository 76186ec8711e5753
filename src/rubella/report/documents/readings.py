"""What was understood of users' files, and the report of coverage files."""

from __future__ import annotations

import os
from collections import defaultdict
from functools import partial
from typing import TYPE_CHECKING

from rubella.base.messages import runs_of, say, term
from rubella.report.document import Block, Code, Document, Picture, Table
from rubella.report.figures import plans
from rubella.report.numerals import Numeral

if TYPE_CHECKING:
    from rubella.country.sources.coverage import Coverage
    from rubella.country.sources.saved.commands import SavedData
    from rubella.country.vaccination.programme import Campaign
    from rubella.tables.reading import Account


def percent(share: float | None) -> Numeral | None:
    return None if share is None else Numeral(f"{100 * share:.1f}".removesuffix(".0") + "%")


def age(months: int) -> str:
    return (
        say("{count} months", count=months)
        if months % 12 or months < 24
        else say("{count} years", count=months // 12)
    )


def account_blocks(account: Account) -> list[Block]:
    blocks: list[Block] = list(account.notes)
    if account.columns:
        blocks.append(
            say(
                "Columns: {columns}.",
                columns=", ".join(f"{role} = '{name}'" for role, name in account.columns.items()),
            )
        )
    rows: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row in account.left_out:
        rows[os.path.basename(row.file), row.reason].append(row.row)
    listing = [[Code(file), Code(_runs(lines)), reason] for (file, reason), lines in rows.items()]
    return [*blocks, Table([say("File"), say("Rows"), say("Why")], listing, say("Rows left out"))]


def _runs(lines: list[int]) -> str:
    """1-3, 7."""
    known = set(lines)
    runs = [str(a) if a == b else f"{a}-{b}" for a, b in runs_of(known)]
    return ", ".join(runs[:25]) + (f", … ({len(known)})" if len(runs) > 25 else "")


def campaign_table(campaigns: tuple[Campaign, ...]) -> Table:
    rows = [
        [
            f"{c.year}-{c.month:02d}",
            say("{low} to under {high}", low=age(c.min_age), high=age(c.max_age)),
            term(c.sex),
            percent(c.coverage),
            Code(c.round),
        ]
        for c in campaigns
    ]
    header = [
        say("Start"),
        say("Ages"),
        say("Sex"),
        say("National coverage"),
        say("Adds up within round"),
    ]
    return Table(header, rows, say("Campaigns"))


def of_coverage(read: Coverage) -> Document:
    given = {(row.year, row.dose): row.coverage for row in read.routine}
    years = sorted({year for year, _ in given})
    rows = [[year, percent(given.get((year, 1))), percent(given.get((year, 2)))] for year in years]
    lead: list[Block] = [
        say(
            "Years with routine coverage: {years}. Campaigns: {count}.",
            years=len(years),
            count=len(read.campaigns),
        ),
        Table([say("Year"), say("First dose"), say("Second dose")], rows, say("Routine doses")),
        campaign_table(read.campaigns),
        *account_blocks(read.account),
    ]
    if years or read.campaigns:
        lead.append(
            Picture(
                "coverage",
                say("The coverage that was read."),
                partial(plans.history, read=read),
                3.0,
            )
        )
    return Document(
        title=say("Vaccination in {place}", place=read.country),
        lead=lead,
        warnings=read.warnings,
        tables={"coverage": lambda: read.table},
        inputs=read.inputs,
    )


KIND_NAMES = {
    "coverage": say("coverage"),
    "campaigns": say("campaigns"),
    "cases": say("reported cases"),
    "introductions": say("introductions"),
    "schedules": say("schedules"),
}


def of_saved(saved: SavedData) -> Document:
    rows = [
        [Code(s.name), KIND_NAMES[s.kind], s.countries, s.last_year, s.dated or None, s.saved[:10]]
        for s in saved.sources
    ]
    header = [
        say("Name"),
        say("Kind"),
        say("Countries"),
        say("Last year"),
        say("Dated"),
        say("Saved"),
    ]
    where = (
        say("It is kept in {folder}.", folder=str(saved.folder))
        if rows
        else say("Nothing is saved. Use `rubella data add FILE` or `rubella data download`.")
    )
    return Document(
        title=say("Saved data"),
        lead=[*saved.changes, Table(header, rows), where],
        warnings=saved.warnings,
    )
