"""The true value of each quantity that a claim can name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rubella.analysis.cycles.orbits import PeriodMap
from rubella.analysis.equilibria.search import find_equilibria
from rubella.analysis.equilibria.stability import DISEASE_FREE, ENDEMIC, Equilibrium
from rubella.analysis.r0.number import elasticities, reproduction
from rubella.analysis.runs.outbreak_size import outbreak
from rubella.analysis.runs.trajectory import default_horizon
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.threshold.threshold import threshold
from rubella.model.model import Model

FLAT = 0.1
"""A quantity is flat in a parameter if its elasticity is smaller than this."""
KINDS = {"disease_free": DISEASE_FREE, "endemic": ENDEMIC}


@dataclass(frozen=True)
class Fact:
    value: Any
    state: Mapping[str, float] = field(default_factory=dict)
    """What compartments stand for in a claimed formula."""
    level: float | None = None
    """The mean over an orbit, where that differs from `value`."""


class Facts:
    def __init__(self, model: Model) -> None:
        self.model, self.run = model, long_run(model)

    @cached_property
    def r0(self) -> float:
        return float(reproduction(self.model).r0[0])

    @cached_property
    def equilibria(self) -> list[Equilibrium]:
        averaged = self.run.averaged
        found = find_equilibria(structure_of(averaged), reproduction(averaged), 0.0)[0]
        return sorted(found, key=lambda equilibrium: not equilibrium.stable)

    def of(self, quantity: str) -> list[Fact]:
        """Each value that the quantity has: none, one, or one for each of several states."""
        head, _, rest = quantity.partition(".")
        if head in KINDS and rest in self.model.definitions:
            return list(self._of_formula(KINDS[head], rest))
        if head in KINDS:
            return self._at_states(KINDS[head], rest)
        if head == "trend":
            return self._trend(*rest.split(".", 1))
        if head == "threshold":
            found = threshold(self.model, rest)
            return [Fact(v) for v in sorted(found.all_values, key=lambda v: v != found.value)]
        if head == "bifurcation":
            return [Fact(kind) for kind in self._bifurcations(rest)]
        if head == "time_unit":
            return [Fact(self.model.time_unit)] if self.model.time_unit else []
        state = reproduction(self.model).states[0]
        value = self._number(head, rest)
        named = dict(zip(self.model.compartments, map(float, state), strict=True))
        return [Fact(value, named)] if np.isfinite(value) else []

    def _number(self, head: str, rest: str) -> float:
        if head == "final_size":
            structure = structure_of(self.model)
            found = (
                outbreak(structure, default_horizon(self.model)) if structure.is_closed else None
            )
            return np.nan if found is None or found.final_size is None else found.final_size
        if head == "elasticity":
            return elasticities(self.model)[rest]
        return self.r0 if head == "r0" else float(reproduction(self.run.averaged).r0[0])

    def _at_states(self, kind: str, what: str) -> list[Fact]:
        states = [e for e in self.equilibria if e.kind == kind]
        if self.run.period is None or what == "eigenvalues":
            if what in ("eigenvalues", "stable"):
                return [Fact(getattr(e, what), e.state) for e in states]
            return [Fact(e.state[what], e.state) for e in states if what in e.state]
        if kind == DISEASE_FREE:
            values = map(float, reproduction(self.model).states[0])
            state = dict(zip(self.model.compartments, values, strict=True))
            return [Fact(self.r0 < 1 if what == "stable" else state[what], state)] * bool(states)
        period_map = PeriodMap(self.run)
        guesses = np.array([[e.state[name] for name in period_map.names] for e in states])
        found = period_map.annual_orbits(guesses, self.model.vector) if states else []
        orbits = [period_map.describe(*orbit, 1) for orbit in found]
        if what == "stable":
            return [Fact(orbit.stable) for orbit in orbits]
        return [Fact(o.state[what], o.state, o.mean[what]) for o in orbits if what in o.state]

    def _of_formula(self, kind: str, name: str) -> Iterator[Fact]:
        first = self.model.compartments[structure_of(self.run.model).core[0]]
        for fact in self._at_states(kind, first):
            state = np.array([fact.state.get(other, np.nan) for other in self.model.compartments])
            if np.isfinite(value := float(self.model.outputs([name], state)[0])):
                yield Fact(value, fact.state)

    def _trend(self, name: str, quantity: str) -> list[Fact]:
        present, levels = self.model.values[name], []
        bounds, step = self.model.parameters[name], 1e-3 * (abs(present) or 1.0)
        ends = max(present - step, bounds.min), min(present + step, bounds.max)
        for value in ends:
            for fact in Facts(self.model.with_values({name: value})).of(quantity)[:1]:
                levels.append(fact.value if fact.level is None else fact.level)
        if len(levels) < 2:
            return []
        change = (levels[1] - levels[0]) / (max(map(abs, levels)) or 1.0)
        return [Fact(change / (ends[1] - ends[0]) * (abs(present) or 1.0))]

    def _bifurcations(self, name: str) -> list[str]:
        from rubella.analysis.bifurcation.bifurcate import bifurcate

        bounds, crossing = self.model.parameters[name], threshold(self.model, name).value
        reach = 4 * max(abs(bounds.value), abs(crossing or 0.0)) or 1.0
        low = max(bounds.min, 0.0 if bounds.value >= 0 else -reach)
        found = bifurcate(self.model, name, low, min(bounds.max, reach), orbit_diagram=False)
        return list(dict.fromkeys(point.kind for point in found.points))
