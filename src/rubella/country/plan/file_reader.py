"""Read a plan file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.files import StrPath, decode, read_bytes
from rubella.base.messages import say
from rubella.base.results import check_seed
from rubella.base.shares import share
from rubella.base.toml_reader import SIZE_LIMIT, TomlFile
from rubella.base.toml_writer import assignments
from rubella.country.plan import request as r
from rubella.country.plan.file_data import read_data
from rubella.country.plan.file_programmes import ProgrammeReader, check_year
from rubella.country.plan.file_search import read_search
from rubella.country.plan.file_settings import (
    as_in_format_1,
    format_1_warning,
    read_costs,
    read_settings,
)
from rubella.country.plan.request import Request
from rubella.country.population.countries import countries, find_country
from rubella.country.population.demography import LAST_YEAR
from rubella.country.sources.reported_cases import SERIES, Reported
from rubella.country.sources.saved.store import saved_rows
from rubella.country.transmission.settings import DISEASES, SPREAD_IN_A_REGION, check_disease
from rubella.country.vaccination.history import History
from rubella.country.vaccination.introductions import introduction
from rubella.country.vaccination.programme import Programme
from rubella.country.vaccination.strategies import built_in

FORMAT = 2
PlanLike = StrPath | Mapping[str, Any]
_KEYS = ("format", "country", "name", "disease", "start", "years", "target_coverage", "routine", "compare", "draws", "seed", "settings", "costs", "search", "data", "history", "reported", "strategy")  # fmt: skip
_BUILT_IN = (r.CURRENT, *built_in(r.START, r.COVERAGE))
_FOR_WOMEN = ("schoolgirls", "children-and-women")


def read_request(source: PlanLike, given: Mapping[str, Any]) -> Request:
    """From a country's name, a plan file, or a mapping with its keys. What is `given` comes first."""
    if isinstance(source, Mapping):
        # An empty history says that there was none, and would otherwise not be written.
        text = assignments(source) + "[history]\n" * (source.get("history") == {})
        return _Reader(TomlFile(text, "plan"), given, None).read()
    name = os.fspath(source)
    if not (name.lower().endswith(".toml") or os.path.isfile(name) or not isinstance(source, str)):
        return read_request({"country": find_country(name)}, given)
    text, encoding = decode(read_bytes(name, limit=SIZE_LIMIT), name)
    reader = _Reader(TomlFile(text, name), given, Path(name))
    if encoding == "cp1252":
        reader.notes.append(
            say(
                "The plan file is not UTF-8, and was read as Windows-1252. Check the letters in its names."
            )
        )
    return reader.read()


def _included(code: str) -> TomlFile | None:
    path = files("rubella.country.vaccination") / "histories" / f"{code}.toml"
    return TomlFile(path.read_text(encoding="utf-8"), path.name) if path.is_file() else None


def shipped_history(code: str, disease: str = "rubella", is_old: bool = False) -> History:
    if disease != "rubella" or not (file := _included(code)):
        return History()
    history = _history(file, [])
    if is_old and (doses := ProgrammeReader(file, None, []).read(("format-1",)).doses):
        return replace(history, programme=replace(history.programme, doses=doses))
    return history


def _reported(file: TomlFile) -> Reported:
    file.allow(("reported",), ("source", *SERIES))
    counts = dict[str, dict[int, int]]()
    for series in SERIES:
        for year in file.get(("reported", series), dict, {}):
            with file.at("reported", series, year):
                if (count := file.get(("reported", series, year), int)) < 0:
                    raise InputError("a count is below zero", "Leave out a year that is missing.")
                counts.setdefault(series, {})[check_year(year)] = count
    return Reported(counts, file.get(("reported", "source"), str, ""))


def _history(file: TomlFile, notes: list[str]) -> History:
    file.allow(("history",), ("source", "doses", "campaigns"))
    return History(
        ProgrammeReader(file, None, notes).read(("history",)),
        file.get(("history", "source"), str, ""),
    )


class _Reader:
    def __init__(self, file: TomlFile, given: Mapping[str, Any], path: Path | None) -> None:
        self.file, self.path, self.notes = file, path, list[str]()
        self.given = {name: value for name, value in given.items() if value is not None}

    def _top(self, name: str, kind: type, default: Any, check: Any) -> Any:
        if name in self.given:
            return check(self.given[name])
        with self.file.at(name):
            value = self.file.get((name,), kind, default)
            return None if value is None else check(value)

    def read(self) -> Request:
        file = self.file
        file.check_format(FORMAT)
        file.allow((), _KEYS)
        for name in sorted(self.given.keys() & {"costs", "search"}):
            # An empty list is not written, so false stands for it.
            table = {k: False if v in ([], ()) else v for k, v in self.given[name].items()}
            added = TomlFile(assignments(table), name).data
            file.data[name] = file.get((name,), dict, {}) | added
        if (code := self._top("country", str, None, find_country)) is None:
            raise file.error(
                (), "the plan names no country", 'Add country = "Indonesia" at the top.'
            )
        disease = self._top("disease", str, "rubella", check_disease)
        usual_start = self.given.get("usual_start", r.START)
        start = self._top("start", int, usual_start, lambda year: check_year(year, "the start"))
        years = self._top(
            "years", int, min(r.HORIZON, LAST_YEAR + 1 - start), lambda n: _horizon(start, n)
        )
        is_old = file.get(("format",), int, FORMAT) == 1
        defaults = as_in_format_1(DISEASES[disease]) if is_old else DISEASES[disease]
        data = read_data(file, self.given, self.path)
        if "regions" in data and not is_old:
            defaults = replace(defaults, spread=SPREAD_IN_A_REGION)
        settings, ranges = read_settings(file, self.given, defaults, self.notes)
        own, dropped = self._strategies(start, years), False
        if self.given.get("history", file.data.get("history")) is False:
            history, dropped = History(), True
        elif file.data.get("history", True) is True:
            history = shipped_history(code, disease, is_old)
        else:
            history, known = _history(file, self.notes), shipped_history(code, disease).programme
            if (known.doses and not history.programme.doses) or (
                known.campaigns and not history.programme.campaigns
            ):
                self.notes.append(
                    say(
                        "The plan's [history] replaces all of the included one, and lacks its routine doses or its campaigns."
                    )
                )
        usual = (
            [r.CURRENT]
            if own
            else [n for n in _BUILT_IN if settings.has_crs or n not in _FOR_WOMEN]
        )
        survey_year = self.given.get("survey_year", file.get(("data", "survey_year"), int))
        is_national = not dropped and "population" not in data
        has_own_history = dropped or file.data.get("history", True) is not True
        kinds = [
            *["coverage", "campaigns"] * (not has_own_history),
            *["schedules", "introductions"] * (not has_own_history or "coverage" in data),
            *["cases"]
            * (
                is_national
                and file.data.get("reported", True) is True
                and self.given.get("reported", True)
            ),
        ]
        saved = saved_rows(code, disease) if kinds else ()
        return Request(
            code=code,
            name=file.get(("name",), str, countries()[code]),
            start=start,
            years=years,
            settings=settings,
            ranges=ranges,
            history=history,
            history_was_dropped=dropped,
            reported=self._reported(code, is_national and settings.has_crs),
            compare=self._top("compare", list, usual, lambda names: _compared(names, own)),
            own=own,
            keeping=frozenset(
                name
                for index, name in enumerate(own)
                if file.get(("strategy", index, "keep_current"), bool, False)
            ),
            target_coverage=self._top(
                "target_coverage",
                object,
                r.COVERAGE,
                lambda c: share(c, "target_coverage", self.notes),
            ),
            routine=self._top("routine", object, None, lambda c: share(c, "routine", self.notes)),
            costs=read_costs(file, self.notes),
            search=read_search(file, start, start + years - 1, self.notes),
            draws=self._top("draws", int, r.DRAWS, _draws),
            seed=self._top("seed", int, 0, check_seed),
            data=data,
            survey_year=survey_year,
            notes=tuple(dict.fromkeys(self.notes)),
            outdated=format_1_warning(settings) if is_old else (),
            introduction=introduction(code),
            saved=tuple(rows for rows in saved if rows.source.kind in kinds),
            path=self.path,
        )

    def _reported(self, code: str, is_national: bool) -> Reported:
        """The included cases are a whole country's, under its real history."""
        entry = self.file.data.get("reported", True)
        if entry is not True:
            return Reported() if entry is False else _reported(self.file)
        if is_national and (file := _included(code)):
            return replace(_reported(file), is_included=True)
        return Reported()

    def _strategies(self, start: int, years: int) -> dict[str, Programme]:
        own: dict[str, Programme] = {}
        entries = self.file.items(("strategy",), dict)
        if len(entries) > r.STRATEGY_LIMIT:
            raise self.file.error(
                ("strategy",), f"more than the limit of {r.STRATEGY_LIMIT} strategies"
            )
        for index in range(len(entries)):
            key = ("strategy", index)
            self.file.allow(key, ("name", "doses", "campaigns", "keep_current"))
            name = self.file.get((*key, "name"), str, f"strategy {index + 1}").strip()
            has_routine = "routine" in self.given or "routine" in self.file.data
            if not name or name in (*own, r.NONE, r.CURRENT, *[r.ROUTINE] * has_routine):
                raise self.file.error(
                    (*key, "name"),
                    f"the name '{shorten(name)}' is empty or taken",
                    "Choose another.",
                )
            own[name] = programme = ProgrammeReader(self.file, start, self.notes).read(key)
            firsts = [d.coverage[0][0] for d in programme.doses] + [
                c.year for c in programme.campaigns
            ]
            if firsts and min(firsts) >= start + years:
                raise self.file.error(
                    key,
                    f"this strategy begins after the plan ends in {start + years - 1}",
                    "Give more years.",
                )
        return own


def _horizon(start: int, years: int) -> int:
    if not 1 <= years <= LAST_YEAR + 1 - start:
        cause = (
            f"{years} years from {start} end after {LAST_YEAR}"
            if years > 0
            else f"{years} years is no time"
        )
        raise InputError(cause, f"Give 1 to {LAST_YEAR + 1 - start} years.")
    return int(years)


def _draws(count: int) -> int:
    if count and not 10 <= count <= r.DRAW_LIMIT:
        raise InputError(
            f"{count} draws is out of range", f"Give 10 to {r.DRAW_LIMIT:,}, or 0 for no intervals."
        )
    return int(count)


def _compared(names: list[Any], own: Mapping[str, Programme]) -> tuple[str, ...]:
    for name in names:
        if name not in (r.NONE, *_BUILT_IN):
            raise InputError(
                f"unknown strategy '{shorten(str(name))}'", suggest(str(name), _BUILT_IN)
            )
        if name in own:
            raise InputError(
                f"'{name}' is also the name of one of the plan's own strategies", "Rename that one."
            )
    return tuple(name for name in dict.fromkeys(names) if name != r.NONE)
