"""A user's own population by age, in place of the national one."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.country.population.demography import AGES, FIRST_YEAR, LAST_YEAR, Demography
from rubella.country.sources.age_tables import (
    ByAge,
    Schedules,
    country_tables,
    heading_year,
    read_schedules,
    through_years,
)
from rubella.country.sources.population_unit import checked_factor, stated_factor
from rubella.tables.ages import age_columns
from rubella.tables.grid import Source
from rubella.tables.reading import Account, Reading
from rubella.tables.table import Table
from rubella.tables.words import HEADERS, sex_named, words_of
from rubella.tables.years import year_columns, years_named

_ROLES = {"population": "both", "female": "female", "male": "male"}
_COUNT_WORDS = {word for role in _ROLES for header in HEADERS[role] for word in header.split()} | {
    "both"
}
_OTHER_WORDS = frozenset(
    {"number", "of", "and", "dan", "by", "menurut", "in", "dalam", "sex", "sexes", "jenis", "kelamin", "age", "umur", "group", "groups", "kelompok", "mid", "year", "tahun", "census", "sensus", "estimate", "estimated", "projected", "proyeksi", "thousand", "thousands", "ribu", "ribuan", "million", "millions", "juta", "jiwa", "orang", "000s", "x", "n"}
)  # fmt: skip


def _columns(table: Table) -> dict[int, str]:
    """Those that count people, with their sex. A header holds only words for people, a sex, a unit or a year."""
    if table.layout.publisher or _ROLES.keys() & table.reading.columns.keys():
        found = {c: sex for role, sex in _ROLES.items() if (c := table.find(role)) is not None}
        if chosen := [
            c for role in _ROLES.keys() & table.reading.columns.keys() for c in table.matching(role)
        ]:
            found = {
                c: sex
                for c, sex in found.items()
                if c in chosen or (sex != "both" and "population" not in table.reading.columns)
            }
    else:
        found = {}
        for column, header in enumerate(table.header):
            words = {word for word in words_of(header) - _OTHER_WORDS if not word.isdecimal()}
            if words and words <= _COUNT_WORDS and column not in table.matching("age"):
                roles = [
                    _ROLES[role] for role in ("female", "male") if column in table.matching(role)
                ]
                found[column] = (
                    roles[0] if roles else sex_named(" ".join(words - {"penduduk", "jumlah"}))
                )
    if not found or not table.reading.columns.keys() & _ROLES.keys():
        found |= {c: sex_named(table.heading(c)) for c in year_columns(table)}
    alike = defaultdict(list)
    for column, sex in found.items():
        alike[heading_year(table, column), sex].append(column)
    has_sexes = {"female", "male"} <= set(found.values())
    for (_, sex), columns in alike.items():
        if sex != "both" or not has_sexes:
            table.find("population" if sex == "both" else sex, columns)
    found = found or {table.need("population"): "both"}
    if any(
        "percent" in words_of(table.header[c]) or "persen" in words_of(table.header[c])
        for c in found
    ):
        raise table.error("the population is in per cent", "Give numbers of people.")
    return {c: sex for c, sex in found.items() if sex != "both" or not has_sexes}


def _year_in_title(table: Table, start: int) -> int:
    named = years_named(table.title) or years_named(table.sheet)
    if len(named) == 1 and FIRST_YEAR <= (year := min(named)) <= LAST_YEAR:
        table.account.note(say("The population's year, {year}, is from its title.", year=year))
        return year
    (table.account.cautions if named else table.account.remarks).append(
        say(
            "The population's file does not name one year, so it is taken as that of {year}. If it is not, add a column of years.",
            year=start,
        )
    )
    return start


def _by_year(table: Table, schedules: Schedules, start: int) -> dict[float, list[ByAge]]:
    """Females and males, or everyone."""
    found = {}
    for year in dict.fromkeys(year for year, _ in schedules):
        sexes = [sex for sex in ("female", "male") if (year, sex) in schedules]
        sexes = sexes if len(sexes) == 2 else ["both"]
        if (year, sexes[0]) not in schedules or (
            sexes == ["both"] and sex_named(table.title) != "both"
        ):
            raise table.error("only one sex is given", "Give both, or the total.")
        found[year or _year_in_title(table, start)] = [schedules[year, sex] for sex in sexes]
    return found


def ratios_to(table: Table, parts: list[ByAge], national: Array) -> Array:
    """To the national population, as [sex, month of age]."""
    ratios = []
    for part, theirs in zip(
        parts, national if len(parts) == 2 else [national.sum(axis=0)], strict=True
    ):
        edges, counts = part.edges, part.values
        if edges[0] or edges[-2] < 45 or counts[edges[:-1] < 75].min() <= 0:
            raise table.error(
                "the population must cover every age from 0, with its last group at 45 or over"
            )
        group = np.searchsorted(np.round(edges * 12), np.arange(AGES), side="right") - 1
        counts = np.append(counts[: group[-1]], counts[group[-1] :].sum())
        ratios.append(np.maximum(counts / np.bincount(group, theirs), 1e-12)[group])
    return np.broadcast_to(ratios, (2, AGES))


def with_population(
    demography: Demography,
    source: Source,
    reading: Reading,
    account: Account,
    code: str,
    start: int,
) -> Demography:
    """The national projection, scaled at each age to the user's counts. Births scale as the youngest."""
    known, sizes = dict[float, Array](), dict[float, float]()
    for table in reversed(country_tables(source, reading, account, code)):
        is_down = table.matching("age") or table.matching("min_age") or not age_columns(table)
        stated = stated_factor(table, _columns(table) if is_down else [])
        # In thousands, 1.450 may be either; only plain counts are sure to be whole.
        schedules = read_schedules(table, _columns, whole=stated in (None, 1), open_ended=True)
        years = _by_year(table, schedules, start)
        national = {year: demography.people[int(year) - FIRST_YEAR] for year in years}
        totals = {year: sum(part.values.sum() for part in parts) for year, parts in years.items()}
        nearest = min(years, key=lambda year: abs(year - start))
        factor = checked_factor(table, stated, totals[nearest], national[nearest].sum())
        for year, parts in years.items():
            known[year] = factor * ratios_to(table, parts, national[year])
            sizes[year] = factor * totals[year]
    shown = min(sizes, key=lambda year: abs(year - start))
    account.note(
        say(
            "The population is {people:,.0f} in {year}. Other years follow the national trend at each age.",
            people=sizes[shown],
            year=int(shown),
        )
    )
    if sizes[shown] < 200_000:
        account.cautions.append(
            say(
                "The population is only {people:,.0f}. If the file is in thousands, give --unit thousands. Chance matters in so small a place, and this model has none.",
                people=sizes[shown],
            )
        )
    people = demography.people * through_years(known)
    young = people[..., :60].sum(axis=(1, 2)) / demography.people[..., :60].sum(axis=(1, 2))
    return replace(demography, people=people, births=demography.births * young)
