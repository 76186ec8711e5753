"""Doses and campaigns as a plan file writes them."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import say
from rubella.base.shares import share
from rubella.base.toml_reader import Key, TomlFile
from rubella.base.toml_writer import inline
from rubella.country.population.demography import AGES, FIRST_YEAR, LAST_YEAR
from rubella.country.vaccination.programme import SEXES, Campaign, Dose, Programme
from rubella.tables.ages import parse_ages

_MOST_ENTRIES = 2000


def check_year(year: Any, name: str = "year") -> int:
    if not (str(year).isdecimal() and len(str(year)) == 4 and FIRST_YEAR <= int(year) <= LAST_YEAR):
        raise InputError(
            f"{name} {shorten(str(year))} is out of range",
            f"The UN's figures run from {FIRST_YEAR} to {LAST_YEAR}.",
        )
    return int(year)


class ProgrammeReader:
    """`start` is the year that a dose or campaign takes if it names none. A history has no such year."""

    def __init__(self, file: TomlFile, start: int | None, notes: list[str]) -> None:
        self.file, self.start, self.notes = file, start, notes

    def read(self, key: Key) -> Programme:
        doses, campaigns = (
            len(self.file.items((*key, kind), dict)) for kind in ("doses", "campaigns")
        )
        if doses > 20 or campaigns > _MOST_ENTRIES:
            raise self.file.error(key, f"the limits are 20 doses and {_MOST_ENTRIES:,} campaigns")
        return Programme(
            tuple(self._dose((*key, "doses", i)) for i in range(doses)),
            tuple(c for i in range(campaigns) for c in self._campaigns((*key, "campaigns", i))),
        )

    def _required(self, key: Key, name: str, example: str, default: Any = None) -> Any:
        if (value := self.file.get((*key, name), object, default)) is None:
            raise self.file.error(key, f"'{name}' is missing", f"Add {name} = {example}.")
        return value

    def _age(self, key: Key, name: str, oldest: int = AGES - 1) -> int:
        given = self._required(key, name, '"9 months" or a number of years')
        with self.file.at(*key, name):
            is_number = isinstance(given, int | Decimal) and not isinstance(given, bool)
            ages = None if is_number else parse_ages(str(given))
            years = self.file.get((*key, name), float) if ages is None else ages.low
            if not 0 <= 12 * years <= oldest or (ages and not ages.is_point):
                raise InputError(
                    f"{name} {shorten(str(given))} is not possible",
                    "Give one age, from 0 to 100 years.",
                )
        # Doses are at 9 or 18 months far more often than years, except those for girls.
        could_be_months = years >= 6 if name == "age" else name == "min_age" and years in (6, 9)
        if is_number and could_be_months and self._sex(key) == "both":
            self.notes.append(
                say(
                    '{name} = {age:g} was read as {age:g} years. Write "{age:g} months" or "{age:g} years" to say which.',
                    name=name,
                    age=years,
                )
            )
        return round(12 * years)

    def _year(self, key: Key, name: str, default: int | None) -> int:
        with self.file.at(*key, name):
            return self._from_start(check_year(self._required(key, name, "2020", default), name))

    def _from_start(self, year: int) -> int:
        if self.start and year < self.start:
            raise InputError(
                f"{year} is before the plan starts in {self.start}",
                "Put past vaccination in [history].",
            )
        return year

    def _sex(self, key: Key) -> str:
        if (sex := self.file.get((*key, "sex"), str, "both")) not in SEXES:
            raise self.file.error(
                (*key, "sex"), f"unknown sex '{shorten(sex)}'", suggest(sex, SEXES)
            )
        return str(sex)

    def _share(self, key: Key, given: Any) -> float:
        with self.file.at(*key):
            return share(given, "coverage", self.notes)

    def _dose(self, key: Key) -> Dose:
        self.file.allow(key, ("age", "coverage", "sex", "from", "until", "regions"))
        given = self._required(key, "coverage", '"90%"')
        if isinstance(given, dict) and given:
            if "from" in self.file.get(key, dict):
                raise self.file.error(
                    (*key, "from"), "'from' does not go with coverage by year", "Remove it."
                )
            with self.file.at(*key, "coverage"):
                years = {
                    self._from_start(check_year(y)): self._share((*key, "coverage", y), c)
                    for y, c in given.items()
                }
        else:
            years = {self._year(key, "from", self.start): self._share((*key, "coverage"), given)}
        if (until := self._year(key, "until", LAST_YEAR)) < max(years):
            raise self.file.error(
                (*key, "until"),
                f"until = {until} is before {max(years)}",
                "Give the last year of the dose.",
            )
        years |= {until + 1: 0.0} if until < LAST_YEAR else {}
        coverage = tuple(sorted(years.items()))
        return Dose(self._age(key, "age"), coverage, self._sex(key), self._regions(key))

    def _regions(self, key: Key) -> tuple[str, ...]:
        names = self.file.items((*key, "regions"), str)
        if not names and "regions" in self.file.get(key, dict):
            raise self.file.error(
                (*key, "regions"), "no region is named", "Leave out 'regions' to mean all."
            )
        return tuple(dict.fromkeys(names))

    def _reach(self, key: Key) -> tuple[float, tuple[tuple[str, float], ...]]:
        """A campaign's coverage, and that of each region if it is held only in some."""
        given, names = self._required(key, "coverage", '"90%"'), self._regions(key)
        if not (isinstance(given, dict) and given):
            coverage = self._share((*key, "coverage"), given)
            return coverage, tuple((name, coverage) for name in names)
        if names:
            raise self.file.error(
                (*key, "regions"), "'regions' does not go with coverage by region", "Remove it."
            )
        each = {name: self._share((*key, "coverage", name), c) for name, c in given.items()}
        return max(each.values()), tuple(each.items())

    def _campaigns(self, key: Key) -> list[Campaign]:
        self.file.allow(
            key,
            (
                "year",
                "month",
                "min_age",
                "max_age",
                "coverage",
                "sex",
                "round",
                "every",
                "until",
                "regions",
            ),
        )
        low, high = self._age(key, "min_age"), self._age(key, "max_age", AGES)
        if low >= high:
            raise self.file.error(
                (*key, "max_age"),
                "max_age must be above min_age",
                "The campaign reaches those younger than max_age.",
            )
        month, every = (
            self.file.get((*key, "month"), int, 1),
            self.file.get((*key, "every"), int, 200),
        )
        if not 1 <= month <= 12 or every < 1:
            name = "every" if every < 1 else "month"
            raise self.file.error(
                (*key, name),
                f"'{name}' is out of range",
                "Give a month from 1 to 12, and whole years between campaigns.",
            )
        first, last = self._year(key, "year", self.start), self._year(key, "until", LAST_YEAR)
        if last < first:
            raise self.file.error((*key, "until"), f"until = {last} is before {first}")
        coverage, regions = self._reach(key)
        group = str(self.file.get((*key, "round"), object, ""))
        return [
            Campaign(
                year,
                month,
                low,
                high,
                coverage,
                self._sex(key),
                f"{group} +{year - first}" if group and year > first else group,
                regions,
            )
            for year in range(first, last + 1, every)
        ]


def _age(months: int, is_plain: bool = False) -> Any:
    if months % 12:
        return f"{months} months"
    return months // 12 if is_plain or months < 72 else f"{months // 12} years"


def _reach(campaign: Campaign) -> dict[str, Any]:
    each = dict(campaign.regions)
    if len(set(each.values())) > 1:
        return {"coverage": each, "regions": None}
    return {"regions": list(each)}


def programme_text(programme: Programme) -> str:
    doses = [
        {
            "age": _age(d.age),
            "coverage": dict(d.coverage),
            "sex": d.sex.removeprefix("both"),
            "regions": d.regions,
        }
        for d in programme.doses
    ]
    campaigns = [
        vars(c)
        | {
            "min_age": _age(c.min_age),
            "max_age": _age(c.max_age, is_plain=True),
            "sex": c.sex.removeprefix("both"),
        }
        | _reach(c)
        for c in programme.campaigns
    ]
    return "".join(
        f"{name} = [\n" + "".join(f"  {inline(row)},\n" for row in rows) + "]\n"
        for name, rows in (("doses", doses), ("campaigns", campaigns))
        if rows
    )
