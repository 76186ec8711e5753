"""A country's vaccination history, from the files in which it is published."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from rubella.base.errors import InputError
from rubella.base.files import StrPath
from rubella.base.messages import say
from rubella.base.results import Result
from rubella.country.population.countries import countries, find_country
from rubella.country.population.demography import Demography, national
from rubella.country.sources.campaigns import Listed, national_campaigns
from rubella.country.sources.dose_series import RoutineCoverage, as_doses, routine_coverage
from rubella.country.sources.saved.rows import SavedRows
from rubella.country.sources.saved.store import saved_rows
from rubella.country.sources.subjects import RUBELLA
from rubella.country.sources.vaccination_file import Contents, read_vaccination
from rubella.country.transmission.settings import check_disease
from rubella.country.vaccination.introductions import introduction
from rubella.country.vaccination.programme import (
    FIRST_DOSE_AGE,
    SECOND_DOSE_AGE,
    Campaign,
    Programme,
)
from rubella.tables.grid import Source, as_list, name_of, path_of
from rubella.tables.reading import Account, Reading


@dataclass(frozen=True, kw_only=True, eq=False)
class Coverage(Result):
    country: str
    routine: tuple[RoutineCoverage, ...]
    campaigns: tuple[Campaign, ...]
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
                "age_months",
            ],
        )

    @property
    def programme(self) -> Programme:
        return Programme(as_doses(self.routine), self.campaigns)

    @property
    def dose_ages(self) -> tuple[int, int]:
        """In months, in the latest year."""
        ages = {1: FIRST_DOSE_AGE, 2: SECOND_DOSE_AGE} | {
            r.dose: r.age_months for r in self.routine
        }
        return ages[1], ages[2]

    @property
    def has_routine_table(self) -> bool:
        return bool(self.routine)

    def _content(self) -> dict[str, Any]:
        return {
            "country": self.country,
            "routine": [vars(row) for row in self.routine],
            "campaigns": [
                vars(c) | {"min_age": c.min_age / 12, "max_age": c.max_age / 12}
                for c in self.campaigns
            ],
            "sources": self.names,
            **self.account.to_dict(),
        }


def coverage(
    country: str,
    files: Source | Sequence[Source] = (),
    *,
    disease: str = "rubella",
    reading: Reading | None = None,
) -> Coverage:
    """What these files, or else the saved ones, say of a country's routine doses and campaigns.

    The first to give a year wins. The ages of doses may come from a saved schedule.
    """
    code, sources, reading = find_country(country), as_list(files), reading or Reading()
    check_disease(disease)
    own, saved = (
        read_files(code, sources, reading, disease),
        read_saved(code, saved_rows(code, disease), disease),
    )
    if not own and not saved:
        raise InputError(
            f"no file is named, and none is saved for {countries()[code]}",
            "Name one, or use `rubella data add FILE` or `rubella data download`.",
        )
    read = history_of(code, national(code), disease, own or saved, [*own, *saved])
    read.account.check_followed(reading, ", ".join(map(name_of, sources)))
    return replace(read, inputs=tuple(map(path_of, sources)))


def read_files(
    code: str, sources: Sequence[Source], reading: Reading, disease: str, may_lack: bool = False
) -> list[Contents]:
    """Unless `may_lack`, one of them must have the country."""
    files = [read_vaccination(code, source, reading, disease, Account()) for source in sources]
    if files and files[0].absence and all(file.absence for file in files) and not may_lack:
        raise files[0].absence
    for file in files:
        if file.absence:
            text = say("{file} has no row of {country}.", file=file.name, country=countries()[code])
            (file.account.notes if file.omits_the_idle else file.account.cautions).append(text)
    return files


def read_saved(code: str, saved: Sequence[SavedRows], disease: str) -> list[Contents]:
    return [
        replace(
            read_vaccination(code, *rows.opened(), disease, Account()),
            name=rows.source.label,
            is_saved=True,
        )
        for rows in saved
        if rows.source.kind != "cases"
    ]


def history_of(
    code: str,
    demography: Demography,
    disease: str,
    files: Sequence[Contents],
    context: Sequence[Contents],
) -> Coverage:
    """`context` may give the schedule and the first year."""
    account, entries, held = Account(), [e for file in files for e in file.entries], list[Listed]()
    used, seen = list[Contents](), set[tuple[bool, int, int]]()
    for file in files:
        figures, count = {(e.is_measles_only, e.dose, e.year) for e in file.entries}, len(held)
        earlier = {one.campaign.year for one in held}
        for one in file.campaigns:
            if one.campaign.year in earlier:
                one.table.leave_out(one.row, say("an earlier file gives that year"))
            else:
                held.append(one)
        used += [file] * (bool(figures - seen) or len(held) > count)
        seen |= figures
    scheduled = next((file for file in context if file.schedule), None)
    introduced = next((file for file in context if file.introduction and disease == RUBELLA), None)
    known = (
        introduced.introduction
        if introduced
        else introduction(code)
        if disease == RUBELLA
        else None
    )
    routine = routine_coverage(entries, scheduled.schedule if scheduled else None, known, account)
    campaigns = national_campaigns(held, demography)
    used += filter(None, (scheduled, introduced) * bool(routine))
    whole = Account()
    for part in (
        *(file.account for file in (*files, *used) if file in used or not file.is_saved),
        account,
    ):
        whole.include(part)
    whole.left_out = list(dict.fromkeys(whole.left_out))
    whole.columns = {role: name for file in files for role, name in file.account.columns.items()}
    if files and not routine and any(entry.is_measles_only for entry in entries):
        whole.cautions.append(
            say(
                "The coverage for {country} is of measles vaccine alone, so it gives no doses against rubella.",
                country=countries()[code],
            )
        )
    elif not routine and not campaigns and not all(f.schedule or f.introduction for f in files):
        whole.cautions.append(
            say(
                "These files give no vaccination against this disease for {country}.",
                country=countries()[code],
            )
        )
    return Coverage(
        country=countries()[code],
        routine=routine,
        campaigns=tuple(campaigns),
        account=whole,
        names=tuple(dict.fromkeys(file.name for file in used or files)),
        inputs=(),
        warnings=tuple(whole.warnings),
    )
