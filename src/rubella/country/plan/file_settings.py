"""A plan's settings, their ranges and its prices, from its file and from what is given beside it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.shares import share
from rubella.base.toml_reader import TomlFile
from rubella.country.plan.request import Costs
from rubella.country.transmission.settings import (
    CHOICES,
    CURVE,
    LIMITS,
    NATIONAL,
    STANDARD,
    UNCERTAIN,
    Settings,
    default_range,
    setting,
)

Range = tuple[float, float]


def as_in_format_1(usual: Settings) -> Settings:
    return replace(usual, spread=0.0, fertility=STANDARD)


def format_1_warning(settings: Settings) -> tuple[str, ...]:
    if settings.spread:
        text = say(
            "This plan file says format = 1, so mothers' ages follow the standard curve. To upgrade it, write format = 2 and remove any mother_age and mother_age_sd."
        )
        return (text,) if settings.fertility == STANDARD else ()
    return (
        say(
            "This plan file says format = 1, so it keeps even coverage and the standard curve of mothers' ages. Even coverage can "
            "understate CRS a thousandfold. To upgrade it, write format = 2 and remove any mother_age and mother_age_sd."
        ),
    )


def read_settings(
    file: TomlFile, given: Mapping[str, Any], usual: Settings, notes: list[str]
) -> tuple[Settings, dict[str, Range]]:
    def checked(name: str, value: float, ends: Any) -> Range:
        low, high = (setting(name, end, notes) for end in ends)
        if not low <= value <= high:
            raise InputError(
                f"{name} = {value:g} is outside its range, {low:g} to {high:g}",
                "Give a range around it.",
            )
        return low, high

    file.allow(("settings",), [*LIMITS, *CHOICES])
    values, ranges = {}, {}
    for name, entry in file.get(("settings",), dict, {}).items():
        with file.at("settings", name):
            if isinstance(entry, dict) and name in UNCERTAIN:
                file.allow(("settings", name), ("value", "low", "high"))
                values[name] = setting(name, entry.get("value", getattr(usual, name)), notes)
                ends = zip(("low", "high"), default_range(name, values[name]), strict=True)
                ranges[name] = checked(name, values[name], [entry.get(k, end) for k, end in ends])
            else:
                values[name] = setting(name, entry, notes)
    with file.at("settings", "fertility"):
        values = _with_fertility(values)
    changes = dict(given.get("settings", {})) | {k: given[k] for k in ("r0",) if k in given}
    changes = _with_fertility({name: setting(name, v, notes) for name, v in changes.items()})
    settings = replace(usual, **values | changes)
    ranges = {name: ends for name, ends in ranges.items() if name not in changes}
    if "r0_range" in given:
        ranges["r0"] = checked("r0", settings.r0, given["r0_range"])
    ranges = {n: ranges.get(n) or default_range(n, getattr(settings, n)) for n in UNCERTAIN}
    unused = ["crs_risk"] * (not settings.has_crs) + ["spread", "link"] * (not ranges["spread"][1])
    return settings, {name: ends for name, ends in ranges.items() if name not in unused}


def read_costs(file: TomlFile, notes: list[str]) -> Costs | None:
    names = ("routine_dose", "campaign_dose", "raised_dose")
    file.allow(("costs",), (*names, "raised_above", "currency"))
    *prices, raised = (file.get(("costs", name), float) for name in names)
    known, above = [price for price in prices if price is not None], None
    if min([*known, raised or 0]) < 0:
        raise file.error(("costs",), "a price is below zero")
    if (given := file.get(("costs", "raised_above"), object)) is not None:
        with file.at("costs", "raised_above"):
            above = share(given, "raised_above", notes)
    if (raised is None and above is not None) or (raised is not None and not known):
        missing = "raised_dose" if raised is None else "routine_dose"
        raise file.error(("costs",), f"'{missing}' is missing", "Add its price.")
    currency = file.get(("costs", "currency"), str, "")
    return Costs(known[0], known[-1], currency, raised, above) if known else None


def _with_fertility(values: dict[str, Any]) -> dict[str, Any]:
    """A mean or deviation of mothers' ages asks for the curve that they belong to."""
    if not (named := [name for name in CURVE if name in values]):
        return values
    if values.get("fertility") == NATIONAL:
        raise InputError(
            f"{named[0]} has no effect with fertility = '{NATIONAL}'",
            f"Remove it, or write fertility = '{STANDARD}'.",
        )
    return values | {"fertility": STANDARD}
