"""Tell what a file holds, cut it up by country, and read each part as a plan will."""

from __future__ import annotations

import datetime
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import listed, say
from rubella.country.population.countries import countries
from rubella.country.sources import reported_cases
from rubella.country.sources.country_rows import no_rows, place_columns, places
from rubella.country.sources.dose_series import by_series
from rubella.country.sources.saved.rows import (
    KINDS,
    Lines,
    SavedSource,
    head_text,
    opened,
    rows_text,
)
from rubella.country.sources.saved.store import Checked
from rubella.country.sources.subjects import (
    BOTH,
    CASE_WORDS,
    COVERAGE_WORDS,
    MEASLES,
    RUBELLA,
    dose_named,
    vaccine_named,
)
from rubella.country.sources.vaccination_file import (
    is_campaign_list,
    read_vaccination,
    vaccination_tables,
)
from rubella.tables.finding import read_table
from rubella.tables.grid import Source, name_of
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import text_of, words_of

_STAMP = re.compile(r"(?:created|exported|updated)\D{0,12}(\d{4}-\d\d-\d\d)\b", re.I)
_MOST_CAUTIONS = 5


def check_file(
    source: Source, kind: str | None, code: str | None, reading: Reading, account: Account
) -> Checked:
    """`code` names the country of a file that names none, or the only one to keep."""
    if kind not in (None, *KINDS):
        raise InputError(f"unknown kind '{shorten(str(kind))}'", suggest(str(kind), KINDS))
    kind, tables = _kind_and_tables(source, kind, reading)
    account.found |= tables[0].account.found
    name, grid = shorten(os.path.basename(name_of(source)), 120), tables[0].grid
    tops, parts = Lines(), defaultdict[str, Lines](dict)
    for table in tables:
        rows = grid.sheets[table.sheet]()
        tops[table.sheet] = [(n, row) for n, row in enumerate(rows[: table.head], 1) if row]
        for line, place in zip(table.lines, _places(table, code, account), strict=True):
            if place and code in (None, place):
                parts[place].setdefault(table.sheet, []).append((line, rows[line - 1]))
    if not parts:
        raise (
            no_rows(tables[0], code)
            if code
            else tables[0].error("no row is of a country that is known")
        )
    head, texts = (
        head_text(tops, grid.separator, reading),
        {c: rows_text(p) for c, p in parts.items()},
    )
    found = _series(name, kind, _diseases(tables), head, texts, account)
    stamp = _STAMP.search(" ".join(f"{table.title} {table.footer}" for table in tables))
    saved = SavedSource(
        name=name,
        kind=kind,
        countries=len(parts),
        last_year=max(found.values()),
        diseases=tuple(dict.fromkeys(series.split()[0] for series in found)),
        dated=stamp[1] if stamp else "",
        saved=datetime.datetime.now().isoformat(),
    )
    if not any(series.startswith(RUBELLA) and MEASLES not in series for series in found):
        account.cautions.append(
            say("{file} is of measles alone. By itself it gives no history of rubella.", file=name)
        )
    return Checked(saved, frozenset(found), head, texts)


def _labels(tables: Sequence[Table]) -> set[str]:
    """All that the tables say of their subject."""
    roles = ("vaccine", "disease", "indicator")
    texts = {text for table in tables for text in (table.title, table.sheet, *table.header)}
    return texts | {
        text_of(x)
        for t in tables
        for role in roles
        for c in t.matching(role)
        for x in set(t.cells(c))
    }


def _kind_and_tables(
    source: Source, asked: str | None, reading: Reading
) -> tuple[str, list[Table]]:
    def of_cases() -> list[Table]:
        return [read_table(source, reported_cases.WANTED, reading, Account())]

    if asked == "cases":
        return asked, of_cases()
    try:
        tables = vaccination_tables(source, reading, Account())
    except InputError:
        with suppress(InputError):
            if not asked and _names_cases(tables := of_cases()):
                return "cases", tables
        raise
    if not tables[0].layout.kind and not asked:
        words, labels = words_of(" ".join(_labels(tables))), _labels(tables)
        is_coverage = bool(
            words & COVERAGE_WORDS
            or any(vaccine_named(text) and dose_named(text) for text in labels)
            or any(
                map(tables[0].matching, ("vaccine", "reached", "coverage"))
                if not tables[0].layout.publisher
                else ()
            )
        )
        if is_coverage == _names_cases(tables, is_coverage):
            raise tables[0].error(
                "it is not clear what this file holds",
                "Coverage, campaigns, cases, introductions and schedules can be saved. Say which with --kind.",
            )
        if not is_coverage:
            return "cases", of_cases()
    kind = tables[0].layout.kind or (
        "campaigns" if all(map(is_campaign_list, tables)) else "coverage"
    )
    if asked not in (None, kind) and {asked, kind} != {"coverage", "campaigns"}:
        raise tables[0].error(
            f"this file does not hold {asked} in a layout that is known", "Use WHO's export."
        )
    return kind, tables


def _names_cases(tables: Sequence[Table], is_coverage: bool = False) -> bool:
    """A column that is called only 'rubella' counts cases, unless the table is of coverage."""
    words = words_of(" ".join(_labels(tables)))
    return bool(
        words & {*CASE_WORDS, "crs"}
        or (not is_coverage and any(map(tables[0].matching, (RUBELLA, MEASLES))))
    )


def _diseases(tables: Sequence[Table]) -> list[str]:
    """A table that names no disease is of rubella."""
    has_measles = {MEASLES, BOTH} & set(map(vaccine_named, _labels(tables)))
    return [RUBELLA, MEASLES] if has_measles else [RUBELLA]


def _places(table: Table, code: str | None, account: Account) -> Sequence[str | None]:
    found = places(table)
    if code and (found is None or not any(found)):
        if found is not None:
            raise no_rows(table, code)
        return [code] * len(table.rows)
    if found is None:
        raise table.error("no column names the country", "Say whose it is with --country NAME.")
    if "" in found:
        account.cautions.append(
            say(
                "{file} has {count} rows that name no place. They were left out.",
                file=table.place,
                count=found.count(""),
            )
        )
    names = table.cells(place_columns(table)[-1])
    if others := sorted(
        {shorten(text_of(n), 30) for n, place in zip(names, found, strict=True) if place is None}
    ):
        account.note(
            say(
                "Other places in {file} were left out: {names}.",
                file=os.path.basename(table.grid.name),
                names=listed(
                    [*others[:3], *[say("{count} more", count=len(others) - 3)] * (len(others) > 3)]
                ),
            )
        )
    return found


def _series(
    name: str, kind: str, diseases: list[str], head: str, parts: dict[str, str], account: Account
) -> dict[str, int]:
    """The last year of each thing that the file holds. A country that cannot be read stops it."""
    found, failures, cautions = dict[str, int](), dict[str, InputError](), dict[str, str]()
    for disease in diseases:
        for code, rows in parts.items():
            own = Account()
            try:
                for series, year in _read(code, kind, disease, *opened(name, head, rows), own):
                    found[f"{disease} {series}"] = max(year, found.get(f"{disease} {series}", 0))
            except InputError as error:
                failures.setdefault(disease, error)
            if disease == RUBELLA and kind == "coverage":
                cautions = dict.fromkeys(own.cautions, countries()[code]) | cautions
    for disease, failure in failures.items():
        # A table of one disease may have no column for the other.
        if not found or failure.line or any(series.startswith(disease) for series in found):
            raise failure
    if not found:
        raise InputError(f"the file holds no {kind} of rubella or measles", file=name)
    account.cautions += [
        say("{place}: {text}", place=place, text=text)
        for text, place in list(cautions.items())[-_MOST_CAUTIONS:]
    ]
    return found


def _read(
    code: str, kind: str, disease: str, part: Source, reading: Reading, account: Account
) -> Iterator[tuple[str, int]]:
    if kind == "cases":
        counts = reported_cases.read_reported(code, [part], disease, reading, account).counts
        yield from ((series, max(years)) for series, years in counts.items())
        return
    contents = read_vaccination(code, part, reading, disease, account)
    for (is_measles, dose), years in by_series(contents.entries, account).items():
        yield from [(f"{MEASLES} {dose}" if is_measles else str(dose), max(years))] if years else []
    yield from (("campaigns", listed.campaign.year) for listed in contents.campaigns)
    if contents.schedule:
        yield "schedule", contents.schedule.year
    if contents.introduction and disease == RUBELLA:
        yield "introduction", contents.introduction.last_year
