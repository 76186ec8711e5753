"""A country's vaccination history, from the files in which it is published."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rubella.base.errors import InputError, shorten
from rubella.base.files import StrPath
from rubella.base.messages import listed, say
from rubella.base.results import Result
from rubella.country.population.countries import countries, find_country
from rubella.country.population.demography import Demography, national
from rubella.country.sources.campaigns import Found, in_rounds, read_campaigns
from rubella.country.sources.country_rows import rows_of, with_years
from rubella.country.sources.publishers import wuenic
from rubella.country.sources.routine_doses import Entry, merged, read_routine
from rubella.country.transmission.settings import check_disease
from rubella.country.vaccination.programme import (
    FIRST_DOSE_AGE,
    SECOND_DOSE_AGE,
    Campaign,
    Dose,
    Programme,
)
from rubella.tables.finding import Wanted, read_tables
from rubella.tables.grid import Source, as_list, path_of
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import key

_ROLES = ("year", "coverage", "second", "dose", "vaccine", "code", "country", "category", "activity", "extent", "status", "target", "reached", "age", "min_age", "max_age", "date")  # fmt: skip
_ROUTINE = frozenset({"routine", "rutin", "imunisasi rutin"})


@dataclass(frozen=True)
class RoutineCoverage:
    year: int
    dose: int
    coverage: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Coverage(Result):
    country: str
    routine: tuple[RoutineCoverage, ...]
    campaigns: tuple[Campaign, ...]
    dose_ages: tuple[int, int]
    """In months."""
    has_routine_table: bool
    account: Account
    names: tuple[str, ...]
    inputs: tuple[StrPath | None, ...]

    @cached_property
    def table(self) -> pd.DataFrame:
        content = self._content()
        rows = [
            {"kind": kind} | row
            for kind, key in (("routine", "routine"), ("campaign", "campaigns"))
            for row in content[key]
        ]
        return pd.DataFrame(
            rows,
            columns=[
                "kind",
                "year",
                "month",
                "dose",
                "min_age",
                "max_age",
                "sex",
                "coverage",
                "round",
            ],
        )

    @property
    def programme(self) -> Programme:
        """With a straight line across missing years, since missing is not zero."""
        doses = []
        for dose, age in enumerate(self.dose_ages, start=1):
            if known := {row.year: row.coverage for row in self.routine if row.dose == dose}:
                years = range(min(known), max(known) + 1)
                values = np.interp(years, list(known), list(known.values())).round(6)
                doses.append(Dose(age, tuple(zip(years, map(float, values), strict=True))))
        return Programme(tuple(doses), self.campaigns)

    def _content(self) -> dict[str, Any]:
        return {
            "country": self.country,
            "routine": [vars(row) for row in self.routine],
            "campaigns": [
                vars(c) | {"min_age": c.min_age / 12, "max_age": c.max_age / 12}
                for c in self.campaigns
            ],
            **self.account.to_dict(),
        }


def coverage(
    country: str,
    files: Source | Sequence[Source],
    *,
    disease: str = "rubella",
    reading: Reading | None = None,
) -> Coverage:
    """What these files say of a country's routine doses and campaigns. The first to give a year wins."""
    code = find_country(country)
    check_disease(disease)
    return read_coverage(
        code,
        national(code),
        files,
        disease,
        reading or Reading(),
    )


def read_coverage(
    code: str,
    demography: Demography,
    files: Source | Sequence[Source],
    disease: str,
    reading: Reading,
) -> Coverage:
    account, entries, found, names, has_routine = (
        Account(),
        list[Entry](),
        list[Found](),
        [],
        False,
    )
    for source in as_list(files):
        earlier = {item.campaign.year for item in found}
        for whole in _tables(source, reading, account, disease):
            names.append(os.path.basename(whole.grid.name))
            is_list = _is_campaign_list(whole)
            table = _one_scenario(rows_of(whole, code))
            has_routine |= not is_list and (bool(table.rows) or not whole.matching("activity"))
            is_campaign = [
                is_list or bool(re.match("campaign|sia|kampanye", t))
                for t in table.texts("activity")
            ]
            if not table.matching("extent"):
                is_campaign = [
                    flag and not _ROUTINE & set(map(key, row))
                    for flag, row in zip(is_campaign, table.rows, strict=True)
                ]
                has_routine |= not all(is_campaign)
            if (part := table.only(not flag for flag in is_campaign)).rows:
                entries += read_routine(part, disease)
            if (part := table.only(is_campaign)).rows:
                for item in read_campaigns(*with_years(part), demography, disease):
                    if item.campaign.year in earlier:
                        item.table.leave_out(item.row, say("an earlier file gives that year"))
                    else:
                        found.append(item)
    chosen, warnings = merged(entries, account), []
    if not chosen and not found:
        warnings.append(
            say(
                "These files give no vaccination against this disease for {country}.",
                country=countries()[code],
            )
        )
    ages = [
        next((round(12 * e.age) for e in chosen if e.dose == dose and e.age >= 0.5), usual)
        for dose, usual in ((1, FIRST_DOSE_AGE), (2, SECOND_DOSE_AGE))
    ]
    if chosen:
        account.note(
            say(
                "Routine doses are taken to be given at {first} and {second} months.",
                first=ages[0],
                second=ages[1],
            )
        )
    for dose in (1, 2):
        years = {entry.year for entry in chosen if entry.dose == dose}
        if years and (gaps := sorted(set(range(min(years), max(years))) - years)):
            warnings.append(
                say(
                    "Dose {dose} has no value for {years}. A plan draws a straight line across.",
                    dose=dose,
                    years=listed(map(str, gaps)),
                )
            )
    return Coverage(
        country=countries()[code],
        routine=tuple(RoutineCoverage(e.year, e.dose, e.coverage) for e in chosen),
        campaigns=tuple(in_rounds(found)),
        dose_ages=(ages[0], ages[1]),
        has_routine_table=has_routine,
        account=account,
        names=tuple(dict.fromkeys(names)),
        inputs=tuple(map(path_of, as_list(files))),
        warnings=(*account.warnings, *warnings),
    )


def _is_campaign_list(table: Table) -> bool:
    if table.matching("activity"):
        return False
    return any(map(table.matching, ("extent", "reached", "max_age"))) or bool(
        table.matching("age")
        and not table.matching("dose")
        and any("-" in str(c) or "–" in str(c) for c in table.cells(table.matching("age")[0]))
    )


def _tables(source: Source, reading: Reading, account: Account, disease: str) -> list[Table]:
    names, needs = wuenic.SHEETS[disease], (("coverage", "second", "reached"), ("year", "date"))
    wanted = Wanted(_ROLES, needs, years_across=True, sheet_names=names)
    tables = read_tables(source, wanted, reading, account)
    # A workbook may have one sheet of routine doses and one of campaigns.
    kinds = {t.sheet if key(t.sheet) in names else _is_campaign_list(t) for t in tables}
    if not tables or len(kinds) < len(tables):
        name = str(path_of(source) or getattr(source, "name", ""))
        cause = (
            "more than one sheet holds coverage"
            if tables
            else "no sheet holds a year and a coverage"
        )
        raise InputError(
            cause, "Choose with --sheet, and name the columns with --column.", file=name
        )
    return tables


def _one_scenario(table: Table) -> Table:
    if len(scenarios := set(table.texts("scenario"))) > 1:
        name = table.header[table.need("scenario")]
        raise table.error(
            f"the file holds {len(scenarios)} scenarios",
            f"Choose one with --where {shorten(name)}=NAME.",
        )
    return table
