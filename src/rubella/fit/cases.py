"""Fit a model's parameters and starting values to a series of cases."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rubella.analysis.r0.number import reproduction
from rubella.base.arrays import Array
from rubella.base.errors import ComputationError, InputError, RubellaError, shorten, suggest
from rubella.base.files import StrPath
from rubella.base.messages import listed, say
from rubella.base.results import Progress, Result, check_seed, no_progress
from rubella.base.shares import share
from rubella.fit.noise import LIKELIHOODS, NEGATIVE_BINOMIAL, NORMAL, POISSON, Noise
from rubella.fit.observation import Prediction, model_times, observed_formula, unknowns_of
from rubella.fit.plausibility import beyond_the_population, on_bounds
from rubella.fit.search import Search
from rubella.model.doubts import doubts
from rubella.model.loading import ModelLike, load
from rubella.model.model import Model
from rubella.model.writer import write_model
from rubella.tables.grid import Source, path_of
from rubella.tables.reading import Reading
from rubella.tables.series import Series, read_series

STARTS = 16
_SCREENED = 16  # points tried for each start that is followed


@dataclass(frozen=True)
class Estimate:
    value: float
    interval: tuple[float, float] | None
    """95%, by profile likelihood. An end that the data do not set is the value's own min or max."""
    identified: bool | None


@dataclass(frozen=True, kw_only=True, eq=False)
class CaseFit(Result):
    model: Model
    """With the fitted values."""
    observe: str
    likelihood: str
    estimates: Mapping[str, Estimate]
    log_likelihood: float
    series: Series
    times: Array
    fitted: Array
    fitted_range: Array
    """The lowest and highest fitted value over the ends of all the intervals."""
    residuals: Array
    """Deviance residuals, in standard deviations."""
    scatter: float
    """The standard deviation, the negative binomial's size, or for Poisson the dispersion."""
    inputs: tuple[StrPath | None, ...]
    nearby: Mapping[str, Array]
    """Values at each end of each axis of the 95% ellipsoid, as [side, axis]. Empty if there is none."""

    @cached_property
    def r0(self) -> float | None:
        if not self.model.infected:
            return None
        with suppress(RubellaError):
            return value if math.isfinite(value := float(reproduction(self.model).r0[0])) else None
        return None

    @cached_property
    def r0_interval(self) -> tuple[float, float] | None:
        """An approximate 95% interval, by the delta method on its logarithm."""
        if not (self.r0 and self.nearby):
            return None
        values = {name: ends.ravel() for name, ends in self.nearby.items()}
        vectors = self.model.vectors(values)
        ends = reproduction(self.model, vectors, self.model.starts_with(vectors, values)).r0
        with np.errstate(all="ignore"):
            reach = np.exp(np.linalg.norm(np.diff(np.log(ends).reshape(2, -1), axis=0)) / 2)
        return (self.r0 / float(reach), self.r0 * float(reach)) if np.isfinite(reach) else None

    @property
    def explained(self) -> float:
        """The share of the counts' variance that the fit explains."""
        counts = self.series.values
        return float(
            1 - np.sum((counts - self.fitted) ** 2) / (len(counts) * counts.var() or np.nan)
        )

    @property
    def autocorrelation(self) -> float:
        centred = self.residuals - self.residuals.mean()
        return float(centred[1:] @ centred[:-1] / (centred @ centred or np.nan))

    @property
    def model_file(self) -> str:
        lines = [f"# Fitted by {self.likelihood} likelihood. Estimates, with their 95% intervals:"]
        for name, found in self.estimates.items():
            ends = (
                f" ({found.interval[0]:.6g} to {found.interval[1]:.6g})" if found.interval else ""
            )
            lines.append(
                f"#   {name} = {found.value:.6g}{ends}"
                + ", not identified" * (found.identified is False)
            )
        return "\n".join([*lines, write_model(self.model)])

    @cached_property
    def table(self) -> pd.DataFrame:
        """`low` and `high` hold 95% of counts if the fit is right."""
        low, high = Noise(self.likelihood, self.series.values).band(
            self.fitted, self.scatter, self.scatter
        )
        columns = {"t": self.times, "observed": self.series.values, "fitted": self.fitted}
        return pd.DataFrame(columns | {"low": low, "high": high, "residual": self.residuals})

    def _content(self) -> dict[str, Any]:
        scatter = {NORMAL: "standard_deviation", POISSON: "dispersion", NEGATIVE_BINOMIAL: "size"}
        return {
            "model": self.model.name,
            "observe": self.observe,
            "likelihood": self.likelihood,
            "estimates": {name: vars(found) for name, found in self.estimates.items()},
            "r0": self.r0,
            "r0_interval": self.r0_interval,
            "log_likelihood": self.log_likelihood,
            "aic": 2 * (len(self.estimates) + (self.likelihood != POISSON) - self.log_likelihood),
            scatter[self.likelihood]: self.scatter,
            "variance_explained": self.explained,
            "autocorrelation": self.autocorrelation,
            "observations": len(self.times),
            "data": self.table.to_dict("records"),
            **self.series.account.to_dict(),
        }


def fit_cases(
    model: ModelLike,
    data: Source,
    observe: str,
    estimate: Sequence[str],
    *,
    likelihood: str | None = None,
    reporting: float | str = 1.0,
    population: float | None = None,
    first: str | float | None = None,
    last: str | float | None = None,
    origin: str | float | None = None,
    starts: int = STARTS,
    seed: int = 0,
    intervals: bool = True,
    reading: Reading | None = None,
    progress: Progress = no_progress,
) -> CaseFit:
    """Estimate parameters, starting values and `reporting` from the rows from `first` to `last`.

    `observe` is a compartment or a formula, for prevalence; or a flow such as "S->E", or
    "incidence" for all new infections, summed over each reporting interval. `population` scales a
    model that is written in fractions. The likelihood is negative-binomial for counts, else normal.
    """
    model, notes = load(model), list[str]()
    reporting = share(reporting, "reporting", notes)
    if likelihood not in (None, *LIKELIHOODS):
        raise InputError(
            f"unknown likelihood '{shorten(str(likelihood))}'",
            suggest(str(likelihood), LIKELIHOODS),
        )
    if not (
        0 < reporting <= 1
        and 1 <= starts <= 4096
        and (population is None or 0 < population < math.inf)
    ):
        raise InputError(
            "give a reporting fraction above 0 and up to 1, a population above 0, and 1 to 4,096 starts"
        )
    formula, is_rate = observed_formula(model, observe)
    unknowns = unknowns_of(
        model, estimate.split(",") if isinstance(estimate, str) else estimate, reporting
    )
    series = read_series(data, reading or Reading(), observe).between(first, last)
    noise = _noise(series, likelihood, len(unknowns), model, population)
    if is_rate and re.search("cumul|kumul|akumul", series.name, re.I):
        raise InputError(
            f"'{shorten(series.name)}' is cumulative, but a flow is compared with new cases",
            "Give the new cases, or observe a compartment that adds them up.",
        )
    if is_rate and len(series.values) > 5 and (np.diff(series.values) >= 0).all():
        series.account.cautions.append(
            say("The counts never fall. If they are cumulative, give the new cases instead.")
        )
    begins, ends = model_times(model, series, is_rate, origin)
    series.account.note(
        say(
            "{count} values of '{column}' were fitted as {observe}, summed over each interval.",
            count=len(ends),
            column=series.name,
            observe=observe,
        )
        if is_rate
        else say(
            "{count} values of '{column}' were fitted as {observe} at each time.",
            count=len(ends),
            column=series.name,
            observe=observe,
        )
    )
    prediction = Prediction(
        model, formula, is_rate, begins, ends, unknowns, reporting, population or 1.0
    )
    steps = itertools.count()
    search = Search(prediction, noise, lambda: progress(99 * (n := next(steps)) // (n + 150), 100))
    best, lowest, warnings = _optimum(search, len(unknowns), starts, check_seed(seed))
    limits = is_limit = None
    for _ in range(8 * intervals):
        limits, is_limit, better = search.profile(best, lowest, noise.drop(len(unknowns)))
        if better is None:
            break
        (best,), (lowest,) = search.descend(better[None])
        limits = is_limit = None
    if intervals and limits is None:
        warnings.append(
            say(
                "The search kept finding better fits, so there are no intervals. Try more --starts."
            )
        )
    progress(100, 100)
    estimates = _estimates(prediction, best, limits, is_limit)
    curves = prediction(np.vstack([best, *([] if limits is None else limits)]))
    residuals, scatter = _scatter(noise, curves[0], len(unknowns))
    values = {n: e.value for n, e in estimates.items() if n in (*model.parameters, *model.initial)}
    nearby = {}
    if all(estimate.identified for estimate in estimates.values()):
        nearby = prediction.values(search.ellipsoid(best, noise.drop(len(unknowns))))
    fit = CaseFit(
        model=replace(
            model.with_values(values), claims=(), figures=(), until=float(ends[-1]) or None
        ),
        observe=observe,
        likelihood=noise.kind,
        estimates=estimates,
        log_likelihood=-float(lowest) / 2,
        series=series,
        times=ends,
        fitted=curves[0],
        fitted_range=np.array([np.nanmin(curves, axis=0), np.nanmax(curves, axis=0)]),
        residuals=residuals,
        scatter=scatter,
        inputs=(*model.paths, path_of(data)),
        nearby={name: ends for name, ends in nearby.items() if name in values},
    )
    found = {name: estimate.value for name, estimate in estimates.items()}
    reported = (
        found.get("reporting", reporting) if "reporting" not in model.parameters else reporting
    )
    impossible = (
        *doubts(model),
        *beyond_the_population(
            fit.model, series.values, is_rate, observe, population or 1.0, reported
        ),
        *on_bounds(unknowns, found),
    )
    return replace(
        fit, warnings=(*notes, *series.account.warnings, *impossible, *warnings, *_diagnosis(fit))
    )


def _noise(
    series: Series, likelihood: str | None, unknowns: int, model: Model, population: float | None
) -> Noise:
    counts = series.values
    is_whole = not (counts % 1).any()
    if likelihood not in (None, NORMAL) and not is_whole:
        raise InputError(
            f"a {likelihood} likelihood needs whole counts", "Use --likelihood normal."
        )
    if len(counts) <= unknowns + 1:
        raise InputError(
            f"{len(counts)} values are too few to estimate {unknowns}",
            "Estimate fewer, or give more rows.",
        )
    if population is None and model.start.sum() < 1.5 and counts.max() > 2:
        raise InputError(
            "the model is in fractions, but the data are in people", "Give --population N."
        )
    return Noise(likelihood or (NEGATIVE_BINOMIAL if is_whole else NORMAL), counts)


def _optimum(search: Search, size: int, starts: int, seed: int) -> tuple[Array, float, list[str]]:
    """From the file's values, and from the best of many points around them, near and far."""
    points = np.zeros((1, size))
    if starts > 1:
        generator = np.random.default_rng(seed)
        spreads = generator.choice([0.3, 1.0, 2.5], (_SCREENED * starts, 1))
        tried = spreads * generator.standard_normal((_SCREENED * starts, size))
        costs = np.concatenate(
            [search.costs(part) for part in np.array_split(tried, -(-len(tried) // 512))]
        )
        points = np.vstack([points, tried[np.argsort(costs)[: starts - 1]]])
    points, costs = search.descend(points)
    if not np.isfinite(lowest := costs.min()):
        raise ComputationError(
            "the model could not be run from any start; try `rubella simulate` on it"
        )
    # Of equally good fits, the nearest to the file's values is the least arbitrary.
    ties = np.flatnonzero(costs < lowest + 1e-6)
    best = ties[np.argmin(np.abs(points[ties]).sum(axis=1).round(2))]
    alone = starts > 1 and (costs < lowest + 0.5).sum() == 1
    warnings = [
        say("Only one start reached the best fit, so a better one may exist. Try more --starts.")
    ] * int(alone)
    return points[best], float(costs[best]), list(warnings)


def _estimates(
    prediction: Prediction, best: Array, limits: Array | None, is_limit: Array | None
) -> dict[str, Estimate]:
    estimates = {}
    for i, unknown in enumerate(prediction.unknowns):
        value = float(unknown(best[i]))
        if limits is None or is_limit is None:
            estimates[unknown.name] = Estimate(value, None, None)
        else:
            low, high = np.where(
                is_limit[:, i], unknown(limits[:, i, i]), [unknown.low, unknown.high]
            )
            estimates[unknown.name] = Estimate(
                value, (float(low), float(high)), bool(is_limit[:, i].all())
            )
    return estimates


def _scatter(noise: Noise, fitted: Array, estimated: int) -> tuple[Array, float]:
    with np.errstate(all="ignore"):
        size = noise.size(fitted[None])[0]
    residuals, freedom = noise.residuals(fitted, size), len(fitted) - estimated
    if noise.kind == NORMAL:
        deviation = math.sqrt(residuals @ residuals / freedom)
        return residuals / (deviation or 1.0), deviation
    return residuals, float(residuals @ residuals / freedom if noise.kind == POISSON else size[0])


def _diagnosis(fit: CaseFit) -> list[str]:
    warnings, count = [], len(fit.times)
    if unsure := [name for name, found in fit.estimates.items() if found.identified is False]:
        warnings.append(
            say(
                "The data cannot identify {names}: values up to an end of the allowed range fit about as well. "
                "Fix a value from other knowledge, and estimate the rest.",
                names=listed(unsure),
            )
        )
    if fit.likelihood == POISSON and fit.scatter > 1 + 2.5 * math.sqrt(2 / count):
        warnings.append(
            say(
                "The counts scatter {ratio:.2g} times as much as Poisson counts do, so the intervals are too "
                "narrow. Use --likelihood negative-binomial.",
                ratio=fit.scatter,
            )
        )
    if fit.autocorrelation > max(2 / math.sqrt(count), 0.2):
        warnings.append(
            say(
                "Neighbouring residuals are alike (autocorrelation {value:.2f}): the model misses part of the "
                "pattern, and the intervals are too narrow.",
                value=fit.autocorrelation,
            )
        )
    if fit.explained < 0.5:
        warnings.append(say("The fit explains less than half of the variance in the data."))
    return warnings
