"""What is assumed about the disease, the vaccine, the evenness of coverage and mothers' ages."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import say
from rubella.base.shares import share
from rubella.base.toml_reader import finite_number

SAME, INDEPENDENT = "same", "independent"
NATIONAL, STANDARD = "national", "standard"
DAYS = 365.25


@dataclass(frozen=True, kw_only=True)
class Settings:
    disease: str = "rubella"
    r0: float = 5.0
    latent_days: float = 10.0
    infectious_days: float = 11.0
    maternal_months: float = 6.0
    infant_efficacy: float = 0.93
    efficacy: float = 0.97
    seasonality: float = 0.0
    imports: float = 1e-6
    crs_risk: float = 0.65
    crs_weeks: float = 16.0
    spread: float = 1.0
    """The standard deviation of the log-odds of coverage between groups. 0 is even coverage."""
    link: float = 0.01
    """The share of a group's contacts that is with the country at large."""
    fertility: str = NATIONAL
    """The UN's rates by age for the country, or the standard curve of the next two."""
    mother_age: float = 28.0
    mother_age_sd: float = 6.3
    second_dose_reach: str = SAME
    """Whether routine doses under age 5 go first to the children whom earlier doses reached."""
    campaign_reach: str = INDEPENDENT
    """The same for campaigns, and for doses from age 5."""
    step_days: float = 1.0
    deaths_per_case: float = 0.24
    dalys_per_case: float | None = None
    """Before discounting. This and the next are the country's unless they are given."""
    life_expectancy: float | None = None
    discount: float = 0.0
    """A year, for costs and DALYs."""

    @property
    def has_crs(self) -> bool:
        return self.disease == "rubella"

    @property
    def burden(self) -> str:
        """What vaccination is judged by."""
        return "crs" if self.has_crs else "infections"

    @property
    def mothers(self) -> tuple[float, float] | None:
        return (self.mother_age, self.mother_age_sd) if self.fertility == STANDARD else None


DISEASES = {
    "rubella": Settings(),
    "measles": Settings(
        disease="measles",
        r0=12.0,
        latent_days=10.0,
        infectious_days=8.0,
        infant_efficacy=0.85,
        efficacy=0.95,
    ),
}
LIMITS = {
    "r0": (0.1, 40.0),
    "latent_days": (1.0, 60.0),
    "infectious_days": (1.0, 60.0),
    "maternal_months": (0.0, 24.0),
    "infant_efficacy": (0.0, 1.0),
    "efficacy": (0.0, 1.0),
    "seasonality": (0.0, 1.0),
    "imports": (0.0, 0.1),
    "crs_risk": (0.0, 1.0),
    "crs_weeks": (1.0, 40.0),
    "spread": (0.0, 5.0),
    "link": (0.0, 1.0),
    "mother_age": (18.0, 40.0),
    "mother_age_sd": (2.0, 10.0),
    "step_days": (0.01, 4.0),
    "deaths_per_case": (0.0, 1.0),
    "dalys_per_case": (0.0, 100.0),
    "life_expectancy": (10.0, 110.0),
    "discount": (0.0, 0.2),
}
SHARES = ("infant_efficacy", "efficacy", "seasonality", "crs_risk", "link", "deaths_per_case")
OF_CRS = ("deaths_per_case", "dalys_per_case", "life_expectancy")
SPREAD_IN_A_REGION = 0.7
CHOICES = {
    "second_dose_reach": (SAME, INDEPENDENT),
    "campaign_reach": (SAME, INDEPENDENT),
    "fertility": (NATIONAL, STANDARD),
}
CURVE = ("mother_age", "mother_age_sd")
UNCERTAIN = ("r0", "infant_efficacy", "efficacy", "crs_risk", "spread", "link")


def check_disease(name: str) -> str:
    if name not in DISEASES:
        raise InputError(f"unknown disease '{shorten(name)}'", suggest(name, DISEASES))
    return name


def default_range(name: str, value: float) -> tuple[float, float]:
    """An assumed 95% range around a value: 3 to 8 for an R0 of 5."""
    if name == "r0":
        ends = (
            (1 + (value - 1) * 0.5, 1 + (value - 1) * 1.75)
            if value > 1
            else (0.8 * value, 1.25 * value)
        )
        return max(ends[0], LIMITS[name][0]), min(ends[1], LIMITS[name][1])
    if name == "spread":
        return value / 2, min(2 * value, LIMITS[name][1])
    if value in (0, 1):
        return value, value
    if name == "link":  # 0.3% to 10% for 1%
        low, high = (value * f / (1 - value + value * f) for f in (0.3, 11))
        return min(float(f"{low:.2g}"), value), max(float(f"{high:.2g}"), value)
    odds, factor = value / (1 - value), 2.0 if name == "crs_risk" else 2.3
    low, high = (round(o / (1 + o), 2) for o in (odds / factor, odds * factor))
    return min(max(low, 0.001), value), max(min(high, 0.999), value)


def setting(name: str, given: Any, notes: list[str]) -> Any:
    """One setting's value, checked."""
    if name in CHOICES:
        if given not in CHOICES[name]:
            raise InputError(f"{name} must be '{CHOICES[name][0]}' or '{CHOICES[name][1]}'")
        return given
    if name not in LIMITS:
        raise InputError(f"unknown setting '{shorten(name)}'", suggest(name, [*LIMITS, *CHOICES]))
    if name == "link" and str(given).strip() == "1":
        notes.append(say("link 1 was read as 100%. For one contact in a hundred, write 1%."))
    if name in SHARES:
        return share(given, name, notes)
    if name == "discount" and isinstance(given, str) and given.strip().endswith("%"):
        given = share(given, name, notes)
    if isinstance(given, str):
        from rubella.model.expression import parse_number

        given = parse_number(given)
    value, (low, high) = finite_number(given, name), LIMITS[name]
    if not low <= value <= high:
        example = " For three per cent, write 3% or 0.03." * (name == "discount")
        raise InputError(
            f"{name} = {value:g} is out of range", f"Give {low:g} to {high:g}.{example}"
        )
    if name == "maternal_months" and not math.isclose(value, round(value)):
        raise InputError("maternal_months must be a whole number")
    return value
