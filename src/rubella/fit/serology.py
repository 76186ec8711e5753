"""The force of infection from a serosurvey, by a catalytic model (Muench, 1959)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.files import StrPath
from rubella.base.likelihood import binomial_deviance, interval_end
from rubella.base.messages import say
from rubella.base.results import Result
from rubella.base.shares import share
from rubella.tables.grid import Source, name_of, path_of
from rubella.tables.reading import Reading
from rubella.tables.serosurvey import Serosurvey, read_serosurvey

if TYPE_CHECKING:
    from rubella.country.plan.file_reader import PlanLike
    from rubella.country.plan.serosurvey_r0 import SurveyR0

_HIGHEST = 20.0  # a year; beyond it everyone is infected within weeks
LIFETIME = 75.0


@dataclass(frozen=True, eq=False)
class Catalytic:
    edges: Array
    """Where each rate begins. The first is the end of maternal protection."""
    sensitivity: float
    specificity: float

    def susceptible(self, rates: Array, low: Array, high: Array) -> Array:
        """The mean share over each span of ages, or the share at a point."""
        ends = np.append(self.edges[1:], np.inf)
        first, last = (np.clip(age[:, None], self.edges, ends) for age in (low, high))
        before = np.append(0, np.cumsum(rates[:-1] * np.diff(self.edges)))
        at_first = np.exp(-before - rates * (first - self.edges))
        spans = (at_first * (last - first) * special.exprel(-rates * (last - first))).sum(axis=1)
        points = np.exp(-(first - self.edges) @ rates) * (low >= self.edges[0])
        return np.where(high > low, spans / np.maximum(high - low, 1e-300), points)

    def positive(self, rates: Array, low: Array, high: Array) -> Array:
        susceptible = self.susceptible(rates, low, high)
        return self.sensitivity * (1 - susceptible) + (1 - self.specificity) * susceptible

    def mean_age(self, rates: Array) -> float:
        """With several rates the last may be near zero, so only infections by LIFETIME count."""
        start = float(self.edges[0])
        if len(rates) == 1:
            return start + 1 / rates[0] if rates[0] else np.inf
        mean, left = self.susceptible(rates, np.array([start, LIFETIME]), np.full(2, LIFETIME))
        return start + (LIFETIME - start) * (mean - left) / (1 - left) if left < 1 else np.inf


@dataclass(frozen=True, kw_only=True, eq=False)
class SerologyFit(Result):
    survey: Serosurvey
    curve: Catalytic
    rates: tuple[float, ...]
    """Per year, for each span of ages."""
    intervals: tuple[tuple[float, float], ...]
    deviance: float
    p_value: float | None
    """The chance of so large a deviance if the model were true."""
    country: str | None
    country_fit: SurveyR0 | None
    inputs: tuple[StrPath | None, ...]

    @property
    def force_of_infection(self) -> float | tuple[float, ...]:
        return self.rates[0] if len(self.rates) == 1 else self.rates

    @property
    def interval(self) -> Any:
        return self.intervals[0] if len(self.rates) == 1 else self.intervals

    @property
    def mean_age(self) -> float:
        return self.curve.mean_age(np.array(self.rates))

    @property
    def r0(self) -> float | None:
        return self.country_fit.r0 if self.country_fit else None

    @cached_property
    def table(self) -> pd.DataFrame:
        s = self.survey
        fitted = self.curve.positive(np.array(self.rates), s.low, s.high)
        columns = {"min_age": s.low, "max_age": s.high, "positive": s.positive, "total": s.total}
        return pd.DataFrame(columns | {"observed": s.positive / s.total, "fitted": fitted})

    def _content(self) -> dict[str, Any]:
        ends = [self.curve.mean_age(np.array([rate])) for rate in self.intervals[0][::-1]]
        content = {
            "force_of_infection": self.force_of_infection,
            "interval": self.interval,
            "breaks": self.curve.edges[1:],
            "mean_age": self.mean_age,
            "mean_age_interval": ends if len(self.rates) == 1 else None,
            "deviance": self.deviance,
            "degrees_of_freedom": len(self.survey.total) - len(self.rates),
            "p_value": self.p_value,
            "tested": int(self.survey.total.sum()),
            "data": self.table.to_dict("records"),
        }
        if self.country:
            content |= dict.fromkeys(("r0", "r0_interval", "r0_interval_widened", "r0_deviance"))
        if fit := self.country_fit:
            content |= {
                "r0": fit.r0,
                "r0_interval": fit.interval,
                "r0_interval_widened": fit.widened,
                "r0_deviance": fit.deviance,
            }
        return content | self.survey.account.to_dict()


def fit_serology(
    data: Source,
    *,
    breaks: Sequence[float] = (),
    maternal_months: float = 0.0,
    sensitivity: float | str = 1.0,
    specificity: float | str = 1.0,
    completed_years: bool = False,
    country: PlanLike | None = None,
    survey_year: int | None = None,
    coverage: Source | Sequence[Source] | None = None,
    history: bool = True,
    reading: Reading | None = None,
) -> SerologyFit:
    """Fit a force of infection that is constant, or that changes at the ages in `breaks`.

    With `country`, a name or plan file, also estimate the country model's R0 in `survey_year`.
    """
    notes = list[str]()
    sensitivity = share(sensitivity, "sensitivity", notes)
    specificity = share(specificity, "specificity", notes)
    if not (0 < sensitivity <= 1 and 0 < specificity <= 1 and sensitivity + specificity > 1):
        raise InputError(
            "the sensitivity or specificity is out of range",
            "Give shares up to 1 that add up to more than 1.",
        )
    edges = np.array([maternal_months / 12, *breaks], dtype=float)
    if not (
        0 <= maternal_months <= 24
        and (np.diff(edges) > 0).all()
        and edges[-1] < LIFETIME
        and len(edges) <= 20
    ):
        raise InputError(
            "the ages are out of range",
            "Give 0 to 24 maternal months, and up to 19 rising breaks after that, under 75 years.",
        )
    if country is None and (survey_year is not None or coverage):
        raise InputError("the survey's year and coverage need a country", "Add --country.")
    reading, known = reading or Reading(), None
    if country is None:
        survey = read_serosurvey(data, reading, completed_years)
    else:
        from rubella.country.plan.cautions import about_history
        from rubella.country.plan.file_reader import read_request
        from rubella.country.plan.serosurvey_r0 import estimate_r0
        from rubella.country.plan.user_data import country_survey, gather

        given = {"coverage": coverage, "history": None if history else False}
        known = gather(
            read_request(country, given | {"serology": [], "cases": [], "reported": False})
        )
        survey = country_survey(data, reading, known.request.code, completed_years)
    survey.account.check_followed(reading, name_of(data))
    if edges[-1] >= survey.high.max():
        raise InputError(
            f"nobody in the survey is older than {edges[-1]:g}", "Give breaks within its ages."
        )
    curve = Catalytic(edges, sensitivity, specificity)
    rates, intervals, deviance = _fit(curve, survey)
    freedom = len(survey.total) - len(rates)
    p_value = float(special.chdtrc(freedom, deviance)) if freedom > 0 else None
    warnings, place, country_fit, inputs = (
        _warnings(survey, curve, intervals, p_value),
        None,
        None,
        [path_of(data)],
    )
    if known is not None:
        request = known.request
        year = request.survey_year if survey_year is None else survey_year
        country_fit = estimate_r0(
            survey,
            known.demography,
            request.settings,
            request.history.programme,
            year,
            sensitivity=sensitivity,
            specificity=specificity,
        )
        place, inputs = request.name, [*inputs, *known.paths]
        survey.account.notes += known.account.notes
        warnings += [
            *request.outdated,
            *about_history(request),
            *known.warnings,
            *known.account.remarks,
        ]
        warnings += [country_fit.failure] if country_fit.failure else country_fit.warnings
        if request.history.programme.begins < country_fit.year + 0.5:
            warnings.append(
                say(
                    "Some people were vaccinated before the survey. R0 allows for that, but the force of infection does not, and is too high."
                )
            )
    return SerologyFit(
        survey=survey,
        curve=curve,
        rates=tuple(map(float, rates)),
        intervals=intervals,
        deviance=deviance,
        p_value=p_value,
        country=place,
        country_fit=None if country_fit is None or country_fit.failure else country_fit,
        inputs=tuple(inputs),
        warnings=(*notes, *survey.account.warnings, *warnings),
    )


def _fit(
    curve: Catalytic, survey: Serosurvey
) -> tuple[Array, tuple[tuple[float, float], ...], float]:
    def deviance(rates: Array) -> float:
        return binomial_deviance(
            survey.positive, survey.total, curve.positive(rates, survey.low, survey.high)
        )

    def least(start: Array, fixed: int | None = None) -> Any:
        # In square roots, rates are of like scale and can still reach zero.
        limits = [
            (x, x) if i == fixed else (0, _HIGHEST**0.5) for i, x in enumerate(np.sqrt(start))
        ]
        first = [x if i == fixed else np.clip(x, 0.03, 1.5) for i, x in enumerate(np.sqrt(start))]
        options = {"ftol": 1e-14, "gtol": 1e-8}
        return optimize.minimize(
            lambda x: deviance(x**2), first, jac="3-point", bounds=limits, options=options
        )

    size, grid = len(curve.edges), np.append(0, np.geomspace(1e-6, _HIGHEST, 60))
    at = int(np.argmin([deviance(np.full(size, rate)) for rate in grid]))
    around = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    level = optimize.minimize_scalar(
        lambda rate: deviance(np.full(size, rate)), bounds=around, options={"xatol": 1e-12}
    ).x
    best = min(np.full(size, grid[at]), np.full(size, level), key=deviance)
    best = best if size == 1 else min(best, least(best).x ** 2, key=deviance)
    lowest, intervals = deviance(best), []
    for index, value in enumerate(best):

        def rise(rate: float, index: int = index) -> float:
            rates = np.where(np.arange(size) == index, rate, best)
            return float(deviance(rates) if size == 1 else least(rates, index).fun) - lowest

        lower = interval_end(rise, value, value * np.array([0.7, 0.3, 0.0]))
        upper = interval_end(rise, value, grid[grid > value][1::3])
        intervals.append((lower or 0.0, np.inf if upper is None else upper))
    return best, tuple(intervals), lowest


def _warnings(
    survey: Serosurvey,
    curve: Catalytic,
    intervals: Sequence[tuple[float, float]],
    p_value: float | None,
) -> list[str]:
    warnings = [
        say("The data set no upper limit on the force of infection from age {age:g}.", age=age)
        for age, (_, high) in zip(curve.edges, intervals, strict=True)
        if np.isinf(high)
    ]
    if p_value is None:
        warnings.append(
            say("There are no more age groups than rates, so the fit cannot be tested.")
        )
    elif p_value < 0.05:
        warnings.append(
            say(
                "The model fits poorly (p = {p:.2g}), so its intervals are too narrow. Try --breaks, "
                "--maternal-months or --sensitivity.",
                p=p_value,
            )
        )
    if survey.low.min() < 0.75 and not curve.edges[0]:
        warnings.append(
            say(
                "The survey has infants, whose antibodies may be their mothers'. Try --maternal-months 6."
            )
        )
    return warnings
