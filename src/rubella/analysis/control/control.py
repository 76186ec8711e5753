"""The public `control` function."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from rubella.analysis.control.problem import Problem
from rubella.analysis.control.search import Found, Search
from rubella.analysis.runs.trajectory import Simulation, positive
from rubella.analysis.tools.time_limit import Budget
from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.base.results import Progress, Result, no_progress, unique
from rubella.engine.runs import Runs
from rubella.engine.system import System
from rubella.model.doubts import doubts
from rubella.model.loading import ModelLike, load
from rubella.model.model import Model
from rubella.model.printing import to_text

if TYPE_CHECKING:
    import pandas as pd

BUDGET = 60.0
_AGREES = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Control(Result):
    problem: Problem
    cost: float
    """From a separate run, by the adaptive stepper, under the controls as they are returned."""
    times: Array
    controls: Mapping[str, Array]
    """They are straight between the times."""
    run: Simulation
    adjoints: Array
    constant_cost: float
    constant_controls: Mapping[str, float]
    uncontrolled: Simulation
    """With each control as near to zero as its bounds allow."""
    uncontrolled_cost: float
    converged: bool

    @property
    def model(self) -> Model:
        return self.problem.model

    @cached_property
    def table(self) -> pd.DataFrame:
        adjoints = {
            a.name: column for a, column in zip(self.problem.adjoints, self.adjoints.T, strict=True)
        }
        return self.run.table.assign(**self.controls, **adjoints)

    def _content(self) -> dict[str, Any]:
        problem, names = self.problem, self.model.compartments
        formulas = {name: problem.formula(name) for name in self.controls}
        return {
            "model": self.model.name,
            **{
                key: getattr(self, key)
                for key in ("cost", "constant_cost", "uncontrolled_cost", "converged")
            },
            "t": self.times,
            "controls": self.controls,
            "states": dict(zip(names, self.run.states.T, strict=True)),
            "constant_controls": self.constant_controls,
            "hamiltonian": to_text(problem.hamiltonian),
            "adjoint_equations": {n: to_text(f) for n, f in problem.adjoint_equations.items()},
            "switching": {name: to_text(slope) for name, slope in problem.switching.items()},
            "formulas": {name: None if f is None else to_text(f) for name, f in formulas.items()},
        }


def control(
    model: ModelLike,
    vary: Mapping[str, tuple[float, float]],
    minimize: str,
    *,
    until: float | None = None,
    budget: float = BUDGET,
    progress: Progress = no_progress,
) -> Control:
    """The parameters of `vary`, as functions of time within their bounds, that minimise the integral of a formula.

    After `budget` seconds the search returns what it has, and says that it did not converge.
    """
    problem = Problem.checked(load(model), vary, minimize, until)
    found = Search(problem, Budget(positive(budget, "budget"), progress)).run()
    best, model = found.best, problem.model
    best.grid(best.knots)  # its adjoints are then those of these controls
    times, idle = best.grid.times, np.clip(0, *problem.ends)
    paths = _runs(
        problem, times, np.array(np.broadcast_arrays(best.knots, found.constant.knots, idle))
    )
    cost, constant_cost, idle_cost = map(float, paths[:, -1, -1])
    doubted = list(_doubts(found, cost))
    below = (paths[0, :, :-1] < -1e-9 * np.abs(paths[0, :, :-1]).max(axis=0)).any(axis=0)
    warnings = [*doubted, *doubts(model)]
    if below.any():
        name = model.compartments[below.argmax()]
        warnings.append(
            say("Under these controls {name} falls below zero. Narrow their bounds.", name=name)
        )
    if found.has_rivals:
        warnings.append(
            say(
                "Other starts ended at higher costs, so there are local minima, and a lower one may exist."
            )
        )
    progress(100, 100)
    return Control(
        problem=problem,
        cost=cost,
        times=times,
        controls=dict(zip(problem.bounds, best.knots.T, strict=True)),
        run=Simulation(model=model, times=times, states=paths[0, :, :-1]),
        adjoints=best.grid.adjoints[:, :-1].copy(),
        constant_cost=constant_cost,
        constant_controls=dict(zip(problem.bounds, found.constant.knots[0].tolist(), strict=True)),
        uncontrolled=Simulation(model=model, times=times, states=paths[2, :, :-1]),
        uncontrolled_cost=idle_cost,
        converged=not doubted,
        warnings=unique(warnings),
    )


def _runs(problem: Problem, times: Array, knots: Array) -> Array:
    """For each set of knots, as [set, time, compartment and then the cost]. A control is a state here."""
    model, count = problem.model, len(problem.controls)
    system = System.of(model).extended([problem.cost_rate])
    size, kept = len(system.states), [c not in problem.controls for c in model.constants]
    slopes = system.new_states(count)
    constants = (*(c for c in model.constants if c not in problem.controls), *slopes)
    driven = System.shared((*system.states, *problem.controls), constants, (*system.rhs, *slopes))
    start, vector = (
        np.append(model.start, np.zeros(1 + count)),
        np.append(model.vector[kept], np.zeros(count)),
    )
    runs = Runs(driven, np.tile(start, (len(knots), 1)), vector, horizon=problem.until)
    rates, paths = np.diff(knots, axis=1) / np.diff(times)[:, None], np.tile(start[:size], (len(knots), len(times), 1))  # fmt: skip
    # Stretches in which no control bends are run in one go.
    bends = np.flatnonzero(np.diff(rates, axis=1).any(axis=(0, 2))) + 1
    controls_now, rates_now = runs.state[:, size:], runs.vectors[:, -count:]
    for first, last in pairwise([0, *bends.tolist(), len(times) - 1]):
        controls_now[:], rates_now[:] = knots[:, first], rates[:, first]
        paths[:, first + 1 : last + 1] = runs.advance(times[first + 1 : last + 1])[..., :size]
    if runs.failed[0]:
        runs.require()
    return paths


def _doubts(found: Found, cost: float) -> Iterator[str]:
    if not found.is_stationary:
        yield say(
            "The search did not converge: a change of the controls may still save {share:.2g} of the cost.",
            share=found.best.gap,
        )
    elif not found.change <= _AGREES:
        yield say(
            "The search did not converge: making the times closer still moved the cost by {share:.2g} of itself.",
            share=found.change,
        )
    if not abs(cost - found.best.cost) <= _AGREES * abs(cost):
        yield say(
            "The search did not converge: its own cost is {own:.6g}, and a separate run gives {cost:.6g}.",
            own=found.best.cost,
            cost=cost,
        )
