"""The cases that a country has reported, as yearly totals."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import shorten
from rubella.base.messages import listed, say, year_runs
from rubella.country.population.countries import countries
from rubella.country.sources.country_rows import needed_rows, with_years
from rubella.country.sources.publishers import known, who_cases
from rubella.country.sources.subjects import BOTH, RUBELLA, illness_named
from rubella.tables.dates import months_down
from rubella.tables.finding import Wanted, read_table
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import words_of
from rubella.tables.years import note_spans, year_columns

SERIES = ("confirmed", "discarded", "crs")
"""Discarded cases are suspected ones that proved to be neither measles nor rubella."""
_NOT_CASES = frozenset(
    {"coverage", "vaccine", "immunization", "percent", "rate", "per", "deaths", "suspected", "suspect", "hospitalised"}
)  # fmt: skip
_COUNTS = ("rubella", "measles", "cases", *SERIES)
WANTED = Wanted(
    ("year", "date", "month", "week", "code", "country", "disease", "indicator", *_COUNTS),
    [("year", "date"), _COUNTS],
    years_across=True,
    layouts=known.CASES,
)


@dataclass(frozen=True)
class Reported:
    counts: Mapping[str, Mapping[int, int]] = field(default_factory=dict)
    """For each of `SERIES`, by year. A year that is not there is missing, not zero."""
    source: str = ""
    is_included: bool = False
    """Or saved: the user did not name it for this plan."""
    is_provisional: bool = False

    @property
    def years(self) -> list[int]:
        return sorted({year for by_year in self.counts.values() for year in by_year})

    def count(self, series: str, year: int) -> int | None:
        return self.counts.get(series, {}).get(year)


def read_reported(
    code: str, files: Sequence[Source], disease: str, reading: Reading, account: Account
) -> Reported:
    """Where files give the same series for a year, the first one named is used."""
    counts, names = defaultdict[str, dict[int, int]](dict), []
    is_provisional = False
    for source in files:
        whole = read_table(source, WANTED, reading, account)
        names.append(os.path.basename(whole.grid.name))
        is_provisional = whole.layout is who_cases.MONTHLY
        table = months_down(needed_rows(whole, code))
        totals = {part[0]: _yearly(*part[1:]) for part in _columns(table, disease)}
        if not any(totals.values()):
            account.cautions.append(
                say(
                    "{file} gives no count of this disease for {country}.",
                    file=names[-1],
                    country=countries()[code],
                )
            )
        for series, by_year in totals.items():
            if by_year.keys() & counts[series].keys():
                account.note(say("Where files give the same year, the first one named is used."))
            counts[series] = by_year | counts[series]
    return Reported(
        {s: dict(sorted(counts[s].items())) for s in SERIES if counts[s]},
        str(listed(names)),
        is_provisional=is_provisional,
    )


def _series_of_rows(table: Table, disease: str) -> list[str | None] | None:
    """What each row counts, if a column says so, or else the title of a table with one series."""
    labels = [table.texts(role) for role in ("disease", "indicator") if table.matching(role)]
    texts = [" ".join(parts) for parts in zip(*labels, strict=True)]
    if not any(map(illness_named, texts)):
        if any(map(table.matching, ("rubella", "measles", "crs", "discarded"))):
            return None
        wider = [
            text for text in (table.sheet, table.title) if illness_named(text) not in (None, BOTH)
        ]
        if not wider and not table.matching("disease"):
            return None
        texts = wider[:1] * len(table.rows) or texts
    series = {disease: "confirmed", "discarded": "discarded"} | (
        {"crs": "crs"} if disease == RUBELLA else {}
    )
    return [
        None if words_of(text) & _NOT_CASES else series.get(illness_named(text) or "")
        for text in texts
    ]


def _columns(table: Table, disease: str) -> Iterator[tuple[str, Table, list[int], Array]]:
    """Each series, with its rows, its columns, and the year of each of those cells."""
    if (kinds := _series_of_rows(table, disease)) is not None:
        for series in dict.fromkeys(filter(None, kinds)):
            rows = table.only(kind == series for kind in kinds)
            yield series, *_dated(rows, _confirmed(rows, disease, required=True))
        return
    others = ("discarded", "crs") if disease == "rubella" else ("discarded",)
    found = {series: table.find(series) for series in others}
    found["confirmed"] = _confirmed(table, disease, required=found.get("crs") is None)
    _warn_of_unread(table, disease, set(found.values()))
    for series, column in found.items():
        if column is not None:
            yield series, *_dated(table, column)
    if _is_wide(table):
        raise table.error(
            "the years are across, but no column says what each row counts",
            "Add a column 'disease', with rubella or CRS in it.",
        )


def _warn_of_unread(table: Table, disease: str, read: set[int | None]) -> None:
    """Columns that name a series of which nothing was read. Beside one that was, they are its parts."""
    kinds = dict(enumerate(map(illness_named, table.header)))
    wanted = {"discarded", disease, *["crs"] * (disease == "rubella")}
    wanted -= {kinds[i] or disease for i in read if i is not None}
    if unread := [f"'{shorten(table.header[i])}'" for i, kind in kinds.items() if kind in wanted]:
        table.account.cautions.append(
            say(
                "These columns were not read: {names}. To use one, name it with --column confirmed=NAME, crs=NAME or discarded=NAME.",
                names=listed(unread),
            )
        )


def _is_wide(table: Table) -> bool:
    return not (table.matching("year") or table.matching("date")) and bool(year_columns(table))


def _confirmed(table: Table, disease: str, required: bool) -> int | None:
    if _is_wide(table):
        return None
    named = [role for role in ("confirmed", "cases") if role in table.reading.columns]
    candidates = (
        table.matching(named[0])
        if named
        else sorted({*table.matching(disease), *table.matching("confirmed")})
        # Beside a column of the other disease, plain 'cases' could be of either or both.
        or table.matching("cases")
        * (not table.matching("measles") and not table.matching("rubella"))
    )
    column = table.find("confirmed", candidates)
    return table.need("confirmed") if column is None and required else column


def _dated(table: Table, column: int | None) -> tuple[Table, list[int], Array]:
    if column is None:
        across = year_columns(table)
        note_spans(table, [table.header[c] for c in across])
        return table, list(across), np.tile(list(across.values()), (len(table.rows), 1))
    table, years = with_years(table)
    return table, [column], years[:, None]


def _yearly(table: Table, columns: list[int], years: Array) -> dict[int, int]:
    """Months, weeks or days add up. Two rows for one time may be parts or repeats, so they stop it."""
    values = np.column_stack([table.numbers(column, whole=True) for column in columns])
    times = [table.texts(role) for role in ("date", "month", "week", "day", "period")]
    totals, rows, seen = Counter[int](), Counter[int](), dict[tuple[object, ...], int]()
    for row, place in np.argwhere(np.isfinite(values)):
        year, value = int(years[row, place]), values[row, place]
        if value < 0 and table.layout is who_cases.MONTHLY:  # its totals are differences
            table.leave_out(row, say("a count is below zero"))
            continue
        if value < 0 or value % 1:
            name = table.header[columns[place]]
            raise table.error(f"'{name}' must be a whole number of cases", row=row)
        if (first := seen.setdefault((year, *(time[row] for time in times)), row)) != row:
            raise table.error(
                f"this time is also on line {table.lines[first]}, so the file holds more than one series",
                "Keep one row for each time, or choose rows with --where COLUMN=VALUE.",
                row,
            )
        totals[year] += int(value)
        rows[year] += 1
    usual = max(rows.values(), default=0)
    if short := [year for year in rows if rows[year] < 0.95 * usual]:
        table.account.note(
            say(
                "'{name}' covers only part of {years}.",
                name=table.header[columns[0]],
                years=year_runs(short),
            )
        )
    return dict(totals)
