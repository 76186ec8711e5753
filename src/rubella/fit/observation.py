"""What a model predicts for a series of cases, as a function of the values being estimated."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy import special

from rubella.analysis.structure.roles import structure_of
from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten, suggest
from rubella.base.messages import say
from rubella.engine.runs import Runs
from rubella.engine.system import System
from rubella.model.expression import parse
from rubella.model.model import Model
from rubella.model.time_units import DAYS, unit_named
from rubella.tables.series import Series

REPORTING, INCIDENCE = "reporting", "incidence"


def observed_formula(model: Model, observe: str) -> tuple[sp.Expr, bool]:
    """The formula, and whether it is a rate to be summed over each interval."""
    if observe.strip() == INCIDENCE and INCIDENCE not in (*model.initial, *model.definitions):
        return sp.Add(
            *model.expand(flow.rate for flow in structure_of(model).infection_flows)
        ), True
    if not re.search("->|→", observe):
        known = [*model.initial, *model.parameters, *model.definitions]
        return model.expand([parse(observe, known)])[0], False
    rates = []
    for part in re.split("[+,]", observe):
        ends = [
            model.compartment(end.strip()) if end.strip() else None
            for end in re.split("->|→", part)
        ]
        matching = [
            rate
            for flow, rate in zip(model.flows, model.rates, strict=True)
            if [flow.source, flow.target] == ends
        ]
        if not matching:
            arrows = dict.fromkeys(flow.arrow.replace(" → ", "->") for flow in model.flows)
            raise InputError(
                f"the model has no flow '{shorten(part.strip())}'", suggest("", arrows)
            )
        rates += matching
    return sp.Add(*rates), True


def model_times(
    model: Model, series: Series, is_rate: bool, origin: str | float | None
) -> tuple[Array, Array]:
    """Each interval's start and end on the model's clock."""
    unit, note = unit_named(model.time_unit), series.account.note
    if series.calendar and not unit:
        raise InputError(
            "the data have dates, but the model has no unit of time",
            'Add time_unit = "day", "week", "month" or "year" to its file.',
        )
    scale = DAYS[series.unit] / DAYS[unit] if unit and series.unit else 1.0
    first = float((series.starts if is_rate else series.ends)[0])
    # A row's date is the end of its day. Only counts by day or month start before their date.
    lead = is_rate and series.counts_whole_days()
    if origin is not None:
        zero = series.moment(origin)
        if series.calendar == "date" and not lead and len(str(origin).strip()) > 4:
            zero = min(zero + 1, max(zero, first))
        if zero > first:
            raise InputError(
                "the data begin before the origin", "Give an earlier --origin, or a later --from."
            )
    else:
        zero = first if series.calendar or first < 0 else 0.0
    if origin is None and first - zero > max(
        (series.ends[-1] - first) / 2, 5 * (series.ends[0] - series.starts[0])
    ):
        series.account.cautions.append(
            say(
                "The model starts at time 0, long before the data. If its starting values are for the first row, give --origin."
            )
        )
    when = (
        datetime.date.fromordinal(round(zero) + lead).isoformat()
        if series.calendar == "date"
        else round(zero, 4)
    )
    note(say("The model's time 0 is {when} in the file. --origin changes that.", when=when))
    if scale != 1:
        note(say("Times were converted to the model's unit: {unit}.", unit=model.time_unit))
    return (series.starts - zero) * scale, (series.ends - zero) * scale


@dataclass(frozen=True)
class Unknown:
    """A value to estimate, on a scale without limits on which 0 is the file's value."""

    name: str
    first: float
    low: float
    high: float

    @staticmethod
    def of(name: str, value: float, low: float, high: float) -> Unknown:
        if low == high:
            raise InputError(f"{name} cannot be estimated, as its min and max are equal")
        low = 0.0 if math.isinf(low) and value > 0 else low  # rates stay positive unless told
        margin = 0.02 * (high - low) if math.isfinite(high - low) else 1.0
        return Unknown(
            name,
            low + margin if value <= low else high - margin if value >= high else value,
            low,
            high,
        )

    def __call__(self, z: Array) -> Array:
        first, low, high = self.first, self.low, self.high
        if math.isfinite(high - low):
            return low + (high - low) * special.expit(
                z + special.logit((first - low) / (high - low))
            )
        if math.isfinite(low):
            return low + (first - low) * np.exp(z)
        return (
            high - (high - first) * np.exp(-z)
            if math.isfinite(high)
            else first + max(abs(first), 1) * np.sinh(z / 2)
        )


def unknowns_of(model: Model, names: Sequence[str], reporting: float) -> tuple[Unknown, ...]:
    values, found = (
        model.values | dict(zip(model.compartments, map(float, model.start), strict=True)),
        {},
    )
    for given in names:
        if given == REPORTING and REPORTING not in values:
            found[given] = Unknown.of(given, reporting if reporting < 1 else 0.5, 0.0, 1.0)
            continue
        name = model.settable(given)
        value = values[name] or (1e-4 * float(model.start.sum()) if name in model.initial else 0.0)
        found[name] = Unknown.of(name, value, model.bounds(name).min, model.bounds(name).max)
    if not found:
        raise InputError(
            "nothing is estimated", "Name parameters or compartments, as --estimate beta,gamma."
        )
    return tuple(found.values())


@dataclass(frozen=True, eq=False)
class Prediction:
    model: Model
    formula: sp.Expr
    is_rate: bool
    starts: Array
    ends: Array
    unknowns: tuple[Unknown, ...]
    reporting: float
    population: float

    @cached_property
    def _system(self) -> System:
        return System.of(self.model).extended([self.formula] * self.is_rate)

    @cached_property
    def _stops(self) -> tuple[Array, Array]:
        stops, places = np.unique(
            np.round([self.starts, self.ends][not self.is_rate :], 10), return_inverse=True
        )
        return np.maximum(stops, 0), places.reshape(-1, len(self.ends))

    def values(self, points: Array) -> dict[str, Array]:
        return {unknown.name: unknown(points[..., i]) for i, unknown in enumerate(self.unknowns)}

    def __call__(self, points: Array) -> Array:
        """The expected counts, as [point, row]. A run that fails gives NaN."""
        model, values, (stops, places) = self.model, self.values(points), self._stops
        vectors, size = model.vectors(values), len(model.states)
        states = model.starts_with(vectors, values)
        states[(states < 0).any(axis=1)] = np.nan
        if self.is_rate:
            states = np.hstack([states, np.zeros((len(points), 1))])
        path = Runs(self._system, states, vectors, tolerance=1e-9, events=model.events).advance(
            stops
        )
        if self.is_rate:
            means = path[:, places[1], size] - path[:, places[0], size]
        elif self.formula in model.states:
            means = path[:, places[0], model.states.index(self.formula)]
        else:
            means = model.evaluate([self.formula], path, stops, vectors[:, None])[:, places[0], 0]
        is_ours = REPORTING in values and REPORTING not in (*model.parameters, *model.initial)
        return means * (
            self.population * (values[REPORTING][:, None] if is_ours else self.reporting)
        )
