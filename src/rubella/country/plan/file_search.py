"""What a plan file's [search] lets `optimize` try."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.shares import share
from rubella.base.toml_reader import TomlFile

EXTRAS = ("girls", "women")
TARGET, USUAL = "target", "usual"
_MOST = 40


@dataclass(frozen=True)
class SearchLimits:
    """None stands for the usual choices. An empty list leaves that part out."""

    doses: tuple[int, ...] | None = None
    coverage: tuple[float, ...] | None = None
    catch_up_years: tuple[int, ...] | None = None
    catch_up_ages: tuple[int, ...] | None = None
    follow_up_every: tuple[int, ...] | None = None
    follow_up_until: tuple[int, ...] | None = None
    extra: tuple[str, ...] | None = None
    regions: bool = True
    regions_reach: str = TARGET
    """Whether a campaign for chosen regions has the target coverage in each, or what is usual there."""


def _one_of(choices: tuple[str, ...]) -> Callable[[Any], str]:
    def check(given: Any) -> str:
        if given not in choices:
            raise InputError(
                f"unknown choice '{shorten(str(given))}'", suggest(str(given), choices)
            )
        return str(given)

    return check


def _whole(low: int, high: int) -> Callable[[Any], int]:
    def check(given: Any) -> int:
        if type(given) is not int or not low <= given <= high:
            raise InputError(
                f"{shorten(str(given))} is out of range",
                f"Give whole numbers from {low} to {high}.",
            )
        return given

    return check


def read_search(file: TomlFile, start: int, last_year: int, notes: list[str]) -> SearchLimits:
    checks: dict[str, Callable[[Any], Any]] = {
        "doses": _whole(0, 2),
        "coverage": lambda given: share(given, "coverage", notes),
        "catch_up_years": _whole(start, last_year),
        "catch_up_ages": _whole(1, 100),
        "follow_up_every": _whole(1, 20),
        "follow_up_until": _whole(start, 2100),
        "extra": _one_of(EXTRAS),
    }
    file.allow(("search",), (*checks, "regions", "regions_reach"))
    found: dict[str, Any] = {"regions": file.get(("search", "regions"), bool, True)}
    with file.at("search", "regions_reach"):
        reach = file.get(("search", "regions_reach"), str, TARGET)
        found["regions_reach"] = _one_of((TARGET, USUAL))(reach)
    for name, check in checks.items():
        if (given := file.get(("search", name), object)) is not None:
            given = given if isinstance(given, list) else [] if given is False else [given]
            with file.at("search", name):
                if len(given) > _MOST or (name == "doses" and not given):
                    raise InputError(f"'{name}' must have 1 to {_MOST} values")
                found[name] = tuple(sorted(set(map(check, given))))
    return SearchLimits(**found)
