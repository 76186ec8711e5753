"""Each strategy's results: at the stated settings, and over the draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.country.plan import decisions
from rubella.country.plan.by_region import RegionOutcomes, region_totals
from rubella.country.plan.draws import bounds, interval
from rubella.country.plan.request import NONE, Costs
from rubella.country.plan.valuing import (
    USUAL_DISCOUNT,
    cost_per_daly,
    dalys_of,
    present_values,
    spending,
)
from rubella.country.population.demography import BAND_NAMES
from rubella.country.transmission.projection import Moment, Projection
from rubella.country.vaccination.programme import Programme

Numbers = dict[str, Any]
_WITH_BANDS = ("crs", "crs_per_100k", "infections", "mean_age", "women_susceptible", "r_effective")
EXPECTED = ("crs", "crs_per_100k", "worst_tenth_crs_per_100k", "infections", "deaths", "dalys")
"""These are also given as their means over the draws, with `expected_` before their names."""
PER_DALY = ("cost_per_daly_averted", "cost_per_daly_averted_at_3_percent")
_YEARS = ("first_year_under_target", "outbreak_year")


@dataclass(frozen=True, eq=False)
class Outcome:
    programme: Programme
    totals: Mapping[str, float]
    """Over the horizon. NaN where there is none, as for doses per case when no case is averted."""
    drawn: Mapping[str, Array]
    """The totals of each draw."""
    yearly: Mapping[str, Array]
    yearly_expected: Mapping[str, Array]
    yearly_intervals: Mapping[str, Array]
    """As [low or high, year]."""
    infections_by_age: Array
    susceptible: Array
    """As [year, sex, year of age]."""
    raises: bool
    chance_raises: float | None
    """The share of draws in which the burden is above that with no vaccination."""
    raised_years: tuple[tuple[int, int], ...]
    expected_raised_years: tuple[tuple[int, int], ...]
    spending: Array | None
    """Each year's, before discounting."""
    regions: RegionOutcomes | None

    @cached_property
    def expected(self) -> dict[str, float]:
        """The means over the draws. Near elimination they lie far above the run at the stated settings."""
        means = {k: float(v.mean()) for k, v in self.drawn.items() if k not in _YEARS}
        return dict(self.totals) | means

    @property
    def expected_columns(self) -> dict[str, float]:
        return {f"expected_{key}": self.expected[key] for key in EXPECTED if key in self.totals}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        return {
            key: tuple(bounds(values)) if key in _YEARS else interval(values)
            for key, values in self.drawn.items()
            if key not in ("births", "doses", "cost")
        }

    def to_dict(self, has_crs: bool) -> dict[str, Any]:
        absent = (f"{kind}{key}" for kind in ("", "expected_") for key in EXPECTED)
        totals: Numbers = dict.fromkeys(absent) | dict(self.totals) | self.expected_columns
        totals |= {key: int(totals[key]) for key in _YEARS if np.isfinite(totals.get(key, np.nan))}
        burden = "crs" if has_crs else "infections"
        totals |= {"regions": self.regions.to_list()} if self.regions else {}
        return totals | {
            "intervals": self.intervals,
            f"raises_{burden}": self.raises,
            f"chance_raises_{burden}": self.chance_raises,
            f"years_{burden}_raised": self.raised_years,
            "yearly": self.yearly,
            "infections_by_age": dict(
                zip(BAND_NAMES, self.infections_by_age.sum(axis=0), strict=True)
            ),
        }


@dataclass(frozen=True, eq=False)
class Comparison:
    """All strategies at one value of the settings."""

    totals: dict[str, Numbers]
    yearly: dict[str, Numbers]
    raises: dict[str, bool]
    regions: dict[str, Array]


def compare(runs: Mapping[str, Projection], costs: Costs | None) -> Comparison:
    baseline = runs[NONE].burden
    yearly = {name: _yearly(run, baseline, costs) for name, run in runs.items()}
    return Comparison(
        totals={name: _totals(run, yearly[name], baseline, costs) for name, run in runs.items()},
        yearly=yearly,
        raises={
            name: bool(run.burden.sum() > decisions.TIE * baseline.sum())
            for name, run in runs.items()
        },
        regions={name: region_totals(run) for name, run in runs.items()},
    )


def run_all(past: Moment, strategies: Mapping[str, Programme], years: int) -> dict[str, Projection]:
    return {name: past.run(one, years).without_cohorts() for name, one in strategies.items()}


def _spent(run: Projection, costs: Costs) -> Array:
    return spending(run.programme, run.end.regions, run.rows, costs)


def _per_case(spent: Any, averted: Any) -> Any:
    return np.where(averted > 1e-9, spent / np.maximum(averted, 1e-9), np.nan)


def _yearly(run: Projection, baseline: Array, costs: Costs | None) -> Numbers:
    settings, averted, doses = run.end.settings, baseline - run.burden, run.doses
    has_crs = settings.has_crs
    values = {"year": run.end.year - len(run.rows) + np.arange(len(run.rows)), "births": run.births}
    if has_crs:
        values |= {"crs": run.crs, "crs_per_100k": 1e5 * run.crs / run.births}
    values |= {
        "infections": run.infections,
        "mean_age": run.mean_age,
        "women_susceptible": run.women_susceptible,
        "r_effective": run.r_effective,
        "doses": doses.sum(axis=1),
        "crs_averted" if has_crs else "infections_averted": averted,
    }
    # By year, what is spent and averted is counted from the start, as doses pay off later.
    values["doses_per_case_averted"] = _per_case(doses.sum(axis=1).cumsum(), averted.cumsum())
    if costs:
        values["cost"] = present_values(_spent(run, costs), settings.discount)
        values["cost_per_case_averted"] = _per_case(values["cost"].cumsum(), averted.cumsum())
    if has_crs:
        values["deaths"] = run.crs * settings.deaths_per_case
        values["dalys"] = dalys_of(run.crs, settings, settings.discount)
    return values


def _totals(run: Projection, yearly: Numbers, baseline: Array, costs: Costs | None) -> Numbers:
    summed = ("crs", "births", "infections", "doses", "crs_averted", "infections_averted", "cost")
    totals = {name: yearly[name].sum() for name in summed if name in yearly}
    totals |= {
        name: values[-1] for name, values in yearly.items() if name.endswith("per_case_averted")
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        totals["relative_to_none"] = run.burden.sum() / baseline.sum()
        totals["mean_age"] = run.age_at_infection.sum() / run.infections.sum()
    if "crs" in totals:
        totals["crs_per_100k"] = 1e5 * totals["crs"] / totals["births"]
        totals["worst_tenth_crs_per_100k"] = 1e5 * run.worst_tenth_crs.sum() / totals["births"]
        totals["first_year_under_target"] = (
            decisions.first_year_held(yearly["year"], yearly["crs_per_100k"]) or np.nan
        )
    totals["outbreak_year"] = next(iter(yearly["year"][yearly["r_effective"] > 1]), np.nan)
    if "crs" in totals:
        settings, averted = run.end.settings, yearly["crs_averted"]
        totals |= {name: yearly[name].sum() for name in ("deaths", "dalys")}
        totals["dalys_averted"] = dalys_of(averted, settings, settings.discount).sum()
        for name, rate in zip(PER_DALY, (settings.discount, USUAL_DISCOUNT), strict=True):
            if costs:
                totals[name] = cost_per_daly(_spent(run, costs), averted, settings, rate)
    return {name: float(value) for name, value in totals.items()}


def outcome(
    name: str,
    runs: Mapping[str, Projection],
    central: Comparison,
    draws: Sequence[Comparison],
    costs: Costs | None,
) -> Outcome:
    run, totals, yearly = runs[name], central.totals[name], central.yearly[name]
    by_year = {
        key: np.array([draw.yearly[name][key] for draw in draws or [central]])
        for key in _WITH_BANDS
        if key in yearly
    }
    burden = run.end.settings.burden
    usual = np.mean([draw.yearly[NONE][burden] for draw in draws or [central]], axis=0)
    regions = RegionOutcomes(
        run.end.regions.names,
        burden,
        run.births_by_region.sum(axis=0),
        central.regions[name],
        np.array([draw.regions[name] for draw in draws]),
    )
    return Outcome(
        spending=_spent(run, costs) if costs else None,
        regions=regions if any(regions.names) else None,
        programme=run.programme,
        totals=totals,
        drawn={
            key: np.array([draw.totals[name][key] for draw in draws]) for key in totals if draws
        },
        yearly=yearly,
        yearly_expected={key: values.mean(axis=0) for key, values in by_year.items()},
        yearly_intervals={key: bounds(values) for key, values in by_year.items() if draws},
        infections_by_age=run.infections_by_band,
        susceptible=run.susceptible_by_age,
        raises=central.raises[name],
        chance_raises=float(np.mean([draw.raises[name] for draw in draws])) if draws else None,
        expected_raised_years=tuple(
            decisions.raised_stretches(yearly["year"], by_year[burden].mean(axis=0), usual)
        ),
        raised_years=tuple(
            decisions.raised_stretches(yearly["year"], run.burden, runs[NONE].burden)
        ),
    )
