"""What coverage is safe, what coverage eliminates, and in which years vaccination does harm."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.country.population.demography import AGES, FIRST_YEAR, Demography, in_bands
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import SAME, Settings
from rubella.country.vaccination.programme import FIRST_DOSE_AGE, SECOND_DOSE_AGE, Programme
from rubella.country.vaccination.strategies import routine
from rubella.jobs.threads import in_threads

TARGET = 1.0
"""CRS cases per 100,000 births."""
MAP_ROWS = 16
TIE = 1 + 1e-6
"""A burden within this factor of another does not exceed it."""


@dataclass(frozen=True, eq=False)
class CoverageMap:
    r0: Array
    coverage: Array
    ratio: Array
    """The burden with one dose over that with none, as [R0, coverage]."""
    burden: Array


@lru_cache(maxsize=128)
def one_dose(start: int, coverage: float) -> Programme:
    return Programme(routine(start, coverage, FIRST_DOSE_AGE))


def for_scanning(past: Moment) -> Moment:
    """Scans of coverage are coarse, so eight groups may take steps twice as long in them."""
    step = past.settings.step_days * (2 if past.settings.spread else 1)
    return replace(past, settings=replace(past.settings, step_days=step))


def _burden(past: Moment, years: int, coverage: float) -> float:
    return float(past.run(one_dose(past.year, coverage), years).burden.sum())


def minimum_safe_coverage(
    past: Moment, years: int, spacing: float = 0.02, halvings: int = 6
) -> float | None:
    """The least one-dose coverage at and above which the burden is no more than with none.

    The search goes down from 100%, since harm may come and go more than once on the way.
    """
    limit, safe = _burden(past, years, 0.0) * TIE, None
    for coverage in [*np.round(np.arange(1, spacing / 2, -spacing), 6), spacing / 4]:
        if _burden(past, years, coverage) > limit:
            break
        safe = float(coverage)
    else:
        return 0.0
    if safe is None:
        return None
    for _ in range(halvings):
        middle = (coverage + safe) / 2
        coverage, safe = (
            (middle, safe) if _burden(past, years, middle) > limit else (coverage, middle)
        )
    return float(np.ceil(safe * 1000 - 1e-9) / 1000)


def elimination_coverage(
    demography: Demography, settings: Settings, start: int, years: int, doses: int
) -> float | None:
    """The least coverage that holds R under 1 once every cohort has been offered the doses.

    It must do so with the populations of both the first and the last year.
    """
    rows = start - FIRST_YEAR + np.array([0, years - 1])
    ages, people = np.arange(AGES), demography.people[rows].sum(axis=1)
    # Shares of each band that are too young for a dose, have had one, and have had two.
    edges = (
        settings.maternal_months,
        FIRST_DOSE_AGE,
        SECOND_DOSE_AGE if doses == 2 else AGES,
        AGES,
    )
    stages = [
        in_bands(people * ((ages >= max(low, edges[0])) & (ages < high)))
        / demography.band_sizes[rows]
        for low, high in itertools.pairwise(edges)
    ]
    first, second = (
        0.0 if age < settings.maternal_months else efficacy
        for age, efficacy in (
            (FIRST_DOSE_AGE, settings.infant_efficacy),
            (SECOND_DOSE_AGE, settings.efficacy),
        )
    )

    def eliminates(c: float) -> bool:
        after_one = 1 - c * first
        nested = 1 - c + c * (1 - first) * (1 - second)
        after_two = nested if settings.second_dose_reach == SAME else after_one * (1 - c * second)
        susceptible = stages[0] + stages[1] * after_one + stages[2] * after_two
        return bool(settings.r0 * demography.reproduction(rows, susceptible).max() < 1)

    if not eliminates(1.0):
        return None
    low, high = -1, 1000
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if eliminates(middle / 1000) else (middle, high)
    return high / 1000


def first_year_held(years: Array, rate: Array) -> int | None:
    """The year from which the CRS rate stays under the target to the end."""
    above = np.flatnonzero(rate >= TARGET)
    first = above[-1] + 1 if len(above) else 0
    return int(years[first]) if first < len(years) else None


def raised_stretches(years: Array, burden: Array, baseline: Array) -> list[tuple[int, int]]:
    """The first and last year of each stretch with more than 1% over the burden without vaccine."""
    raised = burden > 1.01 * baseline + 1e-3 * baseline.mean()
    edges = np.flatnonzero(np.diff(np.concatenate([[False], raised, [False]])))
    return [(int(years[a]), int(years[b - 1])) for a, b in edges.reshape(-1, 2)]


def coverage_map(
    past: Moment, history: Programme, years: int, threads: int | None = None
) -> CoverageMap:
    settings, coverage = past.settings, np.append(np.arange(0, 70, 5), np.arange(70, 101, 2)) / 100
    r0 = np.linspace(min(2.0, settings.r0), min(max(12.0, 1.6 * settings.r0), 40.0), MAP_ROWS)
    r0[np.argmin(np.abs(r0 - settings.r0))] = settings.r0

    def row(value: float) -> list[float]:
        start = Moment.after(
            past.demography, replace(settings, r0=float(value)), history, past.year
        )
        return [_burden(for_scanning(start), years, c) for c in coverage]

    burden = np.array(list(in_threads(row, r0, threads)))
    with np.errstate(invalid="ignore", divide="ignore"):
        return CoverageMap(r0, coverage, burden / burden[:, :1], burden)


def coverages(start: Moment, years: int, **search: Any) -> list[float | None]:
    """The least that is safe, and the least that eliminates with one dose and with two."""
    eliminating = (
        elimination_coverage(start.demography, start.settings, start.year, years, doses)
        for doses in (1, 2)
    )
    return [minimum_safe_coverage(start, years, **search), *eliminating]
