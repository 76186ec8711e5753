"""What a sweep measures, for a batch of parameter sets at once."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from rubella.analysis.cycles import attractors
from rubella.analysis.r0.number import reproduction
from rubella.analysis.runs.trajectory import default_horizon, positive
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.sweeps.formula_measures import sampled_extremes
from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten, suggest
from rubella.engine.runs import Runs, check_tolerance
from rubella.engine.system import System
from rubella.jobs.tables import Columns
from rubella.model.model import Model

TOLERANCE = 1e-8
PERIODS = 1000
ERROR, ATTRACTOR, WARNING = "error", "attractor", "#warning"
_OF_MODEL = ("r0", "period", "lyapunov")
_OF_COMPARTMENT = ("final", "mean", "min", "max")
_SAMPLES, _SAMPLES_IN_A_PERIOD = (4000, 200_000), 100
_STRETCH = 2000  # forcing periods between two stops, to stay under the engine's limit on steps


@dataclass(frozen=True, eq=False)
class Measures:
    model: Model
    names: tuple[str, ...]
    until: float | None
    after: float
    tolerance: float

    @staticmethod
    def checked(
        model: Model, given: Sequence[str], until: float | None, after: float, tolerance: float
    ) -> Measures:
        given = [given] if isinstance(given, str) else given
        names = tuple(dict.fromkeys(_measure(model, name) for name in given))
        if not names:
            raise InputError("nothing is measured", "Name a measure, such as r0 or max:I.")
        if "period" in names and long_run(model).period is None:
            raise InputError("only a forced model has a period", "Measure min:X and max:X instead.")
        if {"r0", "period"} & set(names):
            structure_of(model).infected  # noqa: B018  (raises if none is marked)
        until = None if until is None else positive(until, "until")
        measures = Measures(model, names, until, after, check_tolerance(tolerance))
        if after and not 0 < after < measures.end:
            raise InputError(f"after = {after:g} is out of range", f"Give 0 to {measures.end:g}.")
        return measures

    @cached_property
    def end(self) -> float:
        return self.until or default_horizon(self.model)

    @cached_property
    def _period(self) -> float | None:
        run = long_run(self.model)
        return None if run.period is None else float(run.periods(self.model.vector))

    def _wanted(self, *kinds: str) -> list[int]:
        return [i for i, name in enumerate(self.model.compartments) if self._asks(name, kinds)]

    def _formulas(self, *kinds: str) -> dict[str, Any]:
        names = [name for name in self.model.definitions if self._asks(name, kinds)]
        return dict(zip(names, self.model.expand(map(sp.Symbol, names)), strict=True))

    def _asks(self, name: str, kinds: Sequence[str]) -> bool:
        return any(f"{kind}:{name}" in self.names for kind in kinds)

    def __call__(self, values: Mapping[str, Array]) -> Columns:
        """The measures, and in ERROR the cause for each set that failed."""
        model, vectors = self.model, self.model.vectors(values)
        starts = model.starts_with(vectors, values)
        errors, warnings = (np.full(len(vectors), "", dtype=object) for _ in range(2))
        found: Columns = {ERROR: errors, WARNING: warnings}
        if "r0" in self.names:
            number = reproduction(model, vectors, starts)
            found["r0"], errors[:] = number.r0, [str(reason) for reason in number.reasons]
        bad = ~((starts >= 0) & (starts < math.inf)).all(axis=1)
        starts[bad] = np.nan
        if self._wanted(*_OF_COMPARTMENT) or self._formulas(*_OF_COMPARTMENT):
            self._run(starts, vectors, found)
        if formulas := self._formulas("min", "max"):
            self._sample(formulas, starts, vectors, found)
        if {"period", "lyapunov"} & set(self.names):
            self._settle(starts, vectors, found)
        errors[bad] = "a starting value is below zero or not finite"
        extra = [ATTRACTOR] * ("period" in self.names)
        return {name: found[name] for name in (*self.names, *extra, ERROR, WARNING)}

    def _run(self, starts: Array, vectors: Array, found: Columns) -> None:
        model, watched = self.model, self._wanted("min", "max")
        means = {model.compartments[i]: model.states[i] for i in self._wanted("mean")}
        means |= self._formulas("mean")
        system = System.of(model).extended(list(means.values()))
        runs = Runs(
            system,
            np.hstack([starts, np.zeros((len(starts), len(means)))]),
            vectors,
            tolerance=self.tolerance,
            watched=tuple(watched),
            horizon=self.end,
            events=model.events,
        )
        size, begin = len(model.states), 0.0
        for end in filter(None, (self.after, self.end)):
            runs.reset_extremes()
            runs.state[:, size:] = 0.0
            stops = math.ceil((end - begin) / (_STRETCH * (self._period or math.inf))) or 1
            for stop in np.linspace(begin, end, stops + 1)[1:]:
                final = runs.advance([stop])[:, 0]
            begin = end
        for index, name in enumerate(model.compartments):
            found[f"final:{name}"] = final[:, index].copy()
        for name in self._formulas("final"):
            values = model.outputs([name], final[:, :size], self.end, vectors)[:, 0]
            found[f"final:{name}"] = np.where(runs.failed, np.nan, values)
        for column, name in enumerate(means, start=size):
            found[f"mean:{name}"] = final[:, column] / (self.end - self.after)
        for column, index in enumerate(watched):
            low, high = np.where(runs.failed, np.nan, runs.extremes[:, column].T)
            name = model.compartments[index]
            found[f"min:{name}"], found[f"max:{name}"] = low, high
        for index in map(int, np.flatnonzero(runs.failed)):
            found[ERROR][index] = runs.cause(index)
        below = final[:, :size] < -1e-9 * np.abs(final[:, :size]).max(axis=1, keepdims=True)
        found[WARNING][below.any(axis=1)] = "In some sets a compartment ends below zero."
        if (faint := runs.underflowed & ~runs.failed).any() and model.infected:
            is_open = not structure_of(model).is_closed
            faint[faint] = is_open & (reproduction(model, vectors[faint], starts[faint]).r0 > 1)
            found[WARNING][faint] = (
                "In some sets the infected fell below 1e-260 although R0 is above 1. The sweep lost track of "
                "them there, so later epidemics may be missing. `simulate` follows them."
            )
        if runs.warnings:
            found[WARNING][0] = str(runs.warnings[0])

    def _sample(
        self, formulas: dict[str, Any], starts: Array, vectors: Array, found: Columns
    ) -> None:
        model, span = self.model, self.end - self.after
        count = np.clip(_SAMPLES_IN_A_PERIOD * span / (self._period or math.inf), *_SAMPLES)
        # An epidemic may be over in the first thousandth of a long run.
        shares = np.union1d(np.linspace(0, 1, int(count) + 1), np.geomspace(1e-7, 1, 500))
        runs = Runs(System.of(model), starts, vectors, tolerance=self.tolerance, horizon=self.end, events=model.events)  # fmt: skip
        ends = sampled_extremes(model, list(formulas.values()), runs, self.after + span * shares)
        for kind, values in zip(("min", "max"), ends, strict=True):
            found |= {
                f"{kind}:{name}": column for name, column in zip(formulas, values.T, strict=True)
            }
        if model.events:
            found[WARNING][-1] = "With events, a formula's extremes are those at the sampled times."

    def _settle(self, starts: Array, vectors: Array, found: Columns) -> None:
        run = long_run(self.model)
        if self._period is None:
            periods, unit = PERIODS, np.full(len(vectors), self.end / PERIODS)
        else:
            periods = max(round(self.until / self._period), 12) if self.until else PERIODS
            unit = run.periods(vectors)
        settled = attractors.settle(run, starts, vectors, periods, unit, self.tolerance)
        found["period"] = np.where(settled.cycles > 0, settled.cycles * unit, np.nan)
        found["lyapunov"], found[ATTRACTOR] = settled.lyapunov, settled.kind
        for index, cause in settled.causes.items():
            found[ERROR][index] = cause


def _measure(model: Model, given: str) -> str:
    kind, colon, name = (part.strip() for part in given.partition(":"))
    if kind.lower() in _OF_MODEL and not colon:
        return kind.lower()
    if kind.lower() in _OF_COMPARTMENT and colon:
        return f"{kind.lower()}:{model.output(name)}"
    example = name or (model.infected or model.compartments)[-1]
    known = [*_OF_MODEL, *(f"{kind}:{example}" for kind in _OF_COMPARTMENT)]
    raise InputError(f"unknown measure '{shorten(given)}'", suggest(given, known))
