"""The R0 at which the country model best fits a serosurvey."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize

from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.likelihood import DROP_95, binomial_deviance, interval_end
from rubella.base.messages import say
from rubella.country.plan.request import START
from rubella.country.population.demography import AGES, FIRST_YEAR, LAST_YEAR, Demography
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import LIMITS, Settings
from rubella.country.vaccination.programme import Programme
from rubella.tables.serosurvey import Serosurvey

_WORST_MISS = 0.15
_GRID = np.geomspace(1.0, LIMITS["r0"][1], 45)


@dataclass(frozen=True, eq=False)
class SurveyR0:
    year: int
    r0: float
    interval: tuple[float, float]
    widened: tuple[float, float]
    """Allowing for more scatter than the model explains. A plan uses this one."""
    deviance: float
    positive_by_month: Array
    warnings: tuple[str, ...]
    failure: str
    """Why the survey gives no R0, if it does not. The numbers then mean nothing."""


def estimate_r0(
    survey: Serosurvey,
    demography: Demography,
    settings: Settings,
    history: Programme,
    year: int | None,
    *,
    sensitivity: float = 1.0,
    specificity: float = 1.0,
) -> SurveyR0:
    warnings = []
    if year is None:
        year = survey.year or START - 1
        warnings.append(
            say(
                "The survey's year is not given, and was taken as {year}. R0 depends on it, above all after vaccination: give --survey-year.",
                year=year,
            )
            if survey.year is None
            else say("The survey's year was read from its file: {year}.", year=year)
        )
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise InputError(
            f"the survey's year {year} is out of range", f"Give {FIRST_YEAR} to {LAST_YEAR}."
        )
    people = demography.people[year - FIRST_YEAR]
    # A point age stands for the month on either side of it.
    reach = np.where(survey.high > survey.low, 0.0, 1.0)
    low, high = (
        np.clip(12 * a + s * reach, 0, AGES)
        for a, s in ((np.minimum(survey.low, 99.9), -1), (survey.high, 1))
    )
    months = np.arange(AGES)
    weights = np.clip(
        np.minimum(high[:, None], months + 1) - np.maximum(low[:, None], months), 0, 1
    ) * people.sum(axis=0)

    @cache
    def positive(r0: float) -> Array:
        past = Moment.after(demography, replace(settings, r0=r0), history, year)
        susceptible = (past.run(history, 1).record.susceptible[0] * people).sum(
            axis=0
        ) / people.sum(axis=0)
        return sensitivity * (1 - susceptible) + (1 - specificity) * susceptible

    def expected(r0: float) -> Array:
        return weights @ positive(float(r0)) / weights.sum(axis=1)

    def deviance(r0: float) -> float:
        return binomial_deviance(survey.positive, survey.total, expected(r0))

    on_grid = np.array([deviance(r0) for r0 in _GRID])
    at = int(np.argmin(on_grid))
    around = _GRID[max(at - 1, 0)], _GRID[min(at + 1, len(_GRID) - 1)]
    best = min(
        optimize.minimize_scalar(deviance, bounds=around, options={"xatol": 1e-5}).x,
        _GRID[at],
        key=deviance,
    )
    least = deviance(best)
    dispersion = max(least / max(len(survey.total) - 1, 1), 1.0)

    def ends(drop: float) -> tuple[float, float]:
        """Outbreaks after vaccination can give several dips, so the outermost one counts."""
        inside = [best, *_GRID[on_grid <= least + drop]]
        lower = interval_end(
            lambda r: deviance(r) - least, min(inside), _GRID[min(inside) > _GRID][::-1], drop
        )
        upper = interval_end(
            lambda r: deviance(r) - least, max(inside), _GRID[max(inside) < _GRID], drop
        )
        return lower or float(_GRID[0]), upper or float(_GRID[-1])

    interval, widened = ends(DROP_95), ends(DROP_95 * dispersion)
    failure = ""
    if _reaches_an_end(interval):
        lowest, highest = (
            float(np.average(expected(r0), weights=survey.total)) for r0 in _GRID[[0, -1]]
        )
        failure = _failure(survey, interval, lowest, highest, year, history.begins < year + 0.5)
    elif (miss := _typical_miss(survey, expected(best))) > _WORST_MISS:
        failure = say(
            "The serosurvey gives no R0: even the best, {r0:.3g}, misses its age groups by {points:.0f} percentage points. "
            "Check its ages, its year (--survey-year) and the vaccination history, and whether it stands for the whole country.",
            r0=best,
            points=100 * miss,
        )
    elif _reaches_an_end(widened):
        warnings.append(
            say(
                "The serosurvey does not bound R0: its interval reaches the end of the range 1 to 40."
            )
        )
    if dispersion > 2:
        warnings.append(
            say(
                "The country model fits the serosurvey poorly (deviance {deviance:.0f} for {count} age groups), so its R0 is less sure than any interval shows.",
                deviance=least,
                count=len(survey.total),
            )
        )
    return SurveyR0(
        year,
        float(best),
        interval,
        widened,
        least,
        positive(float(best)),
        tuple(warnings),
        failure,
    )


def _typical_miss(survey: Serosurvey, expected: Array) -> float:
    """The root mean square of the errors in the share positive, beyond what sampling explains."""
    squares = (survey.positive / survey.total - expected) ** 2 - expected * (
        1 - expected
    ) / survey.total
    return math.sqrt(max(np.average(squares, weights=survey.total), 0.0))


def _reaches_an_end(interval: tuple[float, float]) -> bool:
    return math.isclose(interval[0], _GRID[0]) or math.isclose(interval[1], _GRID[-1])


def _failure(
    survey: Serosurvey,
    interval: tuple[float, float],
    lowest: float,
    highest: float,
    year: int,
    is_vaccinated: bool,
) -> str:
    """`lowest` and `highest` are the shares positive that the model gives at the two ends of R0."""
    found = float(survey.positive.sum() / survey.total.sum())
    at_bottom, at_top = map(math.isclose, interval, _GRID[[0, -1]])
    if at_bottom and is_vaccinated and not (at_top and found > lowest + 0.05):
        return say(
            "The serosurvey gives no R0, as vaccination already explains it: with no transmission at all, {model:.0%} of "
            "those tested would be positive in {year}, and {found:.0%} were. Check the survey's country and year "
            "(--survey-year), or use one from before vaccination.",
            model=lowest,
            found=found,
            year=year,
        )
    if at_bottom and at_top:
        return say(
            "The serosurvey gives no R0: it fits both 1 and 40. It needs more people, or more ages."
        )
    if at_bottom:
        return say(
            "The serosurvey gives no R0: with only {found:.0%} positive, it fits best where there is no lasting transmission. "
            "Check the column of positives, and the unit of the ages.",
            found=found,
        )
    return say(
        "The serosurvey gives no R0: {found:.0%} are positive, and it sets no upper limit ({model:.0%} would be at an R0 of 40). "
        "It needs young children, or the vaccination that the model lacks (--coverage).",
        found=found,
        model=highest,
    )
