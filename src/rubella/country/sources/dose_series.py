"""From figures of coverage to the doses that were given, each checked against the others."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rubella.base.messages import listed, say, year_runs
from rubella.country.sources.routine_doses import Entry
from rubella.country.vaccination.introductions import Introduction
from rubella.country.vaccination.programme import FIRST_DOSE_AGE, SECOND_DOSE_AGE, Dose, DoseAges
from rubella.tables.reading import Account

Series = dict[int, float]
_SLACK = 0.05  # by which a second dose may pass the first, as they are of different cohorts


@dataclass(frozen=True)
class RoutineCoverage:
    year: int
    dose: int
    coverage: float
    age_months: int


def by_series(entries: Sequence[Entry], account: Account) -> dict[tuple[bool, int], Series]:
    """By whether it is of measles alone, and its dose. The first file to give a year wins."""
    chosen: dict[tuple[bool, int, int], Entry] = {}
    for entry in entries:
        first = chosen.setdefault((entry.is_measles_only, entry.dose, entry.year), entry)
        if first.table.grid is not entry.table.grid:
            account.note(say("Where files give the same year, the first one named is used."))
        elif first.coverage != entry.coverage:
            raise entry.table.error(
                f"dose {entry.dose} in {entry.year} is also on line {first.table.lines[first.row]}, with another value",
                "Remove one, or choose rows with --where COLUMN=VALUE.",
                entry.row,
            )
    found: dict[tuple[bool, int], Series] = {(m, d): {} for m in (False, True) for d in (1, 2)}
    for (is_measles, dose, year), entry in sorted(chosen.items(), key=lambda item: item[0]):
        found[is_measles, dose][year] = entry.coverage
    return found


def routine_coverage(
    entries: Sequence[Entry],
    schedule: DoseAges | None,
    known: Introduction | None,
    account: Account,
) -> tuple[RoutineCoverage, ...]:
    series = by_series(entries, account)
    first, second, measles = series[False, 1], series[False, 2], (series[True, 1], series[True, 2])
    if not (first or second):
        return ()
    if known and first:
        paused = {year for year in known.without if min(first) < year < max(first)} - first.keys()
        first = dict(sorted((first | dict.fromkeys(paused, 0.0)).items()))
        account.cautions += _before_introduction(entries, known)
    late = _with_second_measles(first, *measles, schedule, account)
    second = dict(sorted((_carried(first, *measles, late, account) | second).items()))
    if above := [
        y
        for y, value in second.items()
        if value > first.get(y, 0 if y < min(first, default=9999) else 1) + _SLACK
    ]:
        account.remarks.append(
            say(
                "The second dose is above the first in {years}. That can be so when it is given to older children; otherwise check the file.",
                years=year_runs(above),
            )
        )
    young, old, late_age = _ages(entries, schedule, account)
    account.cautions += _gaps({1: first, 2: second})
    return (
        *(
            RoutineCoverage(y, 1, value, late_age if y in late else young)
            for y, value in first.items()
        ),
        *(RoutineCoverage(y, 2, value, old) for y, value in second.items()),
    )


def _before_introduction(entries: Sequence[Entry], known: Introduction) -> Iterator[str]:
    """A table of measles coverage that does not say so."""
    since = known.year or (known.none_until or 0) + 1
    if early := [
        e.year for e in entries if not e.names_vaccine and e.coverage > 0.2 and e.year < since - 2
    ]:
        yield say(
            "The files give rubella vaccine in {years}, when WHO lists none there. Check that they are not of measles vaccine.",
            years=year_runs(early),
        )


def _with_second_measles(
    first: Series, measles_1: Series, measles_2: Series, schedule: DoseAges | None, account: Account
) -> set[int]:
    """The years in which the only rubella dose was the second injection against measles."""
    same = {year for year, value in first.items() if value and measles_2.get(year) == value}
    is_late = {
        y: y in same for y in first if y in measles_1 and (y in same) != (measles_1[y] == first[y])
    }
    if not is_late and schedule and schedule.with_second_measles:
        late = set(first)
    elif is_late:
        # Where all three agree, the nearest year that tells them apart decides.
        late = {y for y in same if is_late[_nearest(is_late, y)]}
        # A single year among the others is chance.
        late = late if len(late) > 1 or all(is_late.values()) else set()
    else:
        late = set()
        if (
            not schedule
            and not measles_1
            and same == first.keys() & measles_2.keys()
            and len({first[y] for y in same}) > 1
        ):
            account.cautions.append(
                say(
                    "The first rubella dose equals the second measles dose in every year, so they may be one injection. "
                    "They were counted as two. Add the first measles dose (MCV1), or WHO's schedule, to tell."
                )
            )
    if late:
        account.remarks.append(
            say(
                "In {years} rubella vaccine came only with the second measles dose, so it counts as one dose, at that age.",
                years=year_runs(late),
            )
        )
    return late


def _carried(
    first: Series, measles_1: Series, measles_2: Series, late: set[int], account: Account
) -> Series:
    """The second measles dose carries rubella once the first does, and no further than it has spread."""
    if not (given := [year for year, value in first.items() if value]):
        return {}
    carried, is_spreading, lowered = {}, True, []
    for year in range(given[0], max([*measles_2, 0]) + 1):
        if year in first and year in measles_1:
            is_spreading = first[year] < measles_1[year] - 0.005
        elif year in first:
            is_spreading = (
                is_spreading and year < given[0] + 3 and first[year] < measles_2.get(year, 0)
            )
        nearest = _nearest(first, year)
        if year in measles_2 and nearest not in late:
            most = first[nearest] if is_spreading or not first[nearest] else 1.0
            carried[year] = min(measles_2[year], most)
            lowered += [year] * (0 < most < measles_2[year])
    if carried:
        account.note(
            say(
                "The second measles dose counts only from the year in which the first rubella dose begins."
            )
        )
    if lowered:
        account.remarks.append(
            say(
                "In {years} rubella vaccine was still being introduced, so the second dose was lowered to the first.",
                years=year_runs(lowered),
            )
        )
    return carried


def _ages(
    entries: Sequence[Entry], schedule: DoseAges | None, account: Account
) -> tuple[int, int, int]:
    """Of the first dose, of the second, and of a first that comes with the second against measles."""
    own = [
        next(
            (
                round(12 * e.age)
                for e in entries
                if e.dose == dose and e.age >= 0.5 and (dose == 2 or not e.is_measles_only)
            ),
            None,
        )
        for dose in (1, 2)
    ]
    late = schedule and schedule.with_second_measles
    first = own[0] or (schedule.first if schedule and not late else FIRST_DOSE_AGE)
    usual = SECOND_DOSE_AGE if first < SECOND_DOSE_AGE else first + 12
    second = own[1] or late or (schedule and schedule.second) or usual
    account.note(
        say(
            "Routine doses are at {first} and {second} months, from WHO's schedule for {year}, which is taken to hold for every year.",
            first=first,
            second=second,
            year=schedule.year,
        )
        if schedule and not own[0]
        else say(
            "Routine doses are taken to be given at {first} and {second} months.",
            first=first,
            second=second,
        )
    )
    if schedule and schedule.later:
        account.remarks.append(
            say(
                "WHO's schedule has further doses, at the age of {ages}. No coverage is known for them, so they are left out. "
                "Some are only for girls or women. Add them to a plan file's [history].",
                ages=listed(f"{months / 12:.2g}" for months in schedule.later),
            )
        )
    return first, second, own[0] or second


def _gaps(doses: Mapping[int, Series]) -> Iterator[str]:
    for dose, years in doses.items():
        if years and (gaps := set(range(min(years), max(years))) - years.keys()):
            yield say(
                "Dose {dose} has no value for {years}. A plan draws a straight line across.",
                dose=dose,
                years=year_runs(gaps),
            )


def as_doses(routine: Sequence[RoutineCoverage]) -> tuple[Dose, ...]:
    """One for each age, with a straight line across missing years, since missing is not zero."""
    by_age: dict[int, Series] = defaultdict(dict)
    for dose in (1, 2):
        if not (rows := {row.year: row for row in routine if row.dose == dose}):
            continue
        years, ages = range(min(rows), max(rows) + 1), set[int]()
        values = np.interp(years, list(rows), [row.coverage for row in rows.values()]).round(6)
        for year, value in zip(years, values, strict=True):
            age = rows[_nearest(rows, year)].age_months
            for earlier in ages - {age}:  # the dose has moved
                by_age[earlier].setdefault(year, 0.0)
            by_age[age][year] = float(value) or by_age[age].get(year, 0.0)
            ages.add(age)
    return tuple(Dose(age, tuple(sorted(by_age[age].items()))) for age in sorted(by_age))


def _nearest(years: Iterable[int], year: int) -> int:
    return min(years, key=lambda known: abs(known - year))
