"""The whole analysis of one model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

import sympy as sp

from rubella.analysis.algebra import LARGE, Algebra
from rubella.analysis.cycles.limit_cycles import settled_cycle
from rubella.analysis.cycles.orbits import Orbit
from rubella.analysis.cycles.seasons import PERIODS, Seasons, analyze_seasons
from rubella.analysis.equilibria.search import find_equilibria
from rubella.analysis.equilibria.stability import Equilibrium, persistence_warnings
from rubella.analysis.proofs.global_stability import GlobalStability
from rubella.analysis.r0.effective import effective_r
from rubella.analysis.r0.number import Reproduction, elasticities, reproduction
from rubella.analysis.runs.outbreak_size import Outbreak, outbreak
from rubella.analysis.runs.trajectory import Simulation, trajectory
from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.base.errors import ComputationError, InputError
from rubella.base.messages import say
from rubella.base.results import Result, unique
from rubella.engine.system import System
from rubella.model.calculus import substitute
from rubella.model.functions import TIME
from rubella.model.loading import ModelLike, load
from rubella.model.model import Flow, Model
from rubella.model.printing import to_text

BUDGET = 12.0
_LEAST_PROOF = 0.5  # seconds for showing that no equilibrium is missed


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis(Result):
    model: Model
    r0: float | None
    """For a forced model, the periodic R0. None where it is not defined; a warning says why."""
    r0_formula: sp.Expr | None
    """For a forced model, the formula of the averaged R0."""
    r0_averaged: float | None
    r_effective: float | None
    """At the starting values."""
    new_infections: tuple[Flow, ...]
    equilibria: tuple[Equilibrium, ...]
    """For a forced model, those of the model with its rates averaged."""
    equilibria_complete: bool
    """Whether exact arithmetic shows that there is no other endemic state."""
    elasticities: Mapping[str, float]
    outbreak: Outbreak | None
    global_stability: GlobalStability
    seasons: Seasons | None
    cycle: Orbit | None
    """The stable cycle that a model with no forcing settles on."""
    simulation: Simulation | None

    def _content(self) -> dict[str, Any]:
        content: dict[str, Any] = {
            "model": self.model.name,
            "values": self.model.values,
            "r0": self.r0,
            "r_effective": self.r_effective,
            "in_shares": long_run(self.model).in_shares,
            "r0_formula": None if self.r0_formula is None else to_text(self.r0_formula),
            "new_infections": [
                {"from": flow.source, "to": flow.target, "rate": to_text(flow.rate)}
                for flow in self.new_infections
            ],
            "equilibria": [equilibrium.to_dict() for equilibrium in self.equilibria],
            "equilibria_complete": self.equilibria_complete,
            "elasticities": self.elasticities,
            "outbreak": self.outbreak and vars(self.outbreak),
            "global_stability": self.global_stability.to_dict(),
            "orbit": self.cycle and vars(self.cycle),
        }
        if long_run(self.model).period is not None:
            seasons = self.seasons
            content["r0_averaged"] = self.r0_averaged
            for key in ("attractor", "period_years", "lyapunov", "lyapunov_error"):
                content[key] = seasons and getattr(seasons, key)
            for key in ("orbit", "annual_orbit"):
                content[key] = seasons and getattr(seasons, key) and vars(getattr(seasons, key))
        return content


def analyze(
    model: ModelLike, *, until: float | None = None, budget: float = BUDGET, periods: int = PERIODS
) -> Analysis:
    """R0, equilibria, stability and a run to `until`.

    `budget` is the seconds allowed for formulas, or 0 for none; the numbers do not depend on it. A forced
    model is run for `periods` periods to see what it settles on, or not at all for 0. With 0,
    an unforced model is not searched for a cycle either.
    """
    model = load(model)
    if not 0 <= budget < math.inf or not (periods == 0 or 10 <= periods <= 1_000_000):
        raise InputError("the budget must be zero or more, and periods 0 or from 10 to 1,000,000")
    run = long_run(model)
    structure, number = structure_of(run.averaged), reproduction(model)
    averaged = number if run.period is None else reproduction(run.averaged)
    equilibria, complete, search_warnings = find_equilibria(
        structure, averaged, max(budget / 6, _LEAST_PROOF) * (len(structure.core) <= LARGE)
    )
    if run.in_shares:  # where the total has its own equation, a part can come out above it
        equilibria = [
            e for e in equilibria if all(e.state.get(n, 0) <= 1 + 1e-6 for n in structure.people)
        ]
    warnings = [*structure.warnings, *run.notes, *_r0_warnings(model, number, equilibria)]
    r0, r0_averaged = (None if math.isnan(n.r0[0]) else float(n.r0[0]) for n in (number, averaged))
    with ThreadPoolExecutor(1) as pool:  # the algebra goes on while LLVM compiles for the runs
        algebra = Algebra(run, averaged, equilibria, complete, budget)
        working = pool.submit(copy_context().run, algebra.worked_out)
        simulation, epidemic, seasons, run_warnings = _runs(
            model, number, equilibria, until, periods
        )
        cycle = None
        if run.period is None and not run.refusal and periods and simulation:
            cycle, unsettled = settled_cycle(run, equilibria)
            run_warnings += unsettled
        algebra = working.result()
    warnings += [*search_warnings, *algebra.warnings, *run_warnings]
    warnings += [
        say(
            "In the formulas, {name} is the mean of {term}: {value:.6g}.",
            name=name,
            term=p.about,
            value=p.value,
        )
        for name, p in run.averaged.parameters.items()
        if name not in model.parameters and budget
    ]
    return Analysis(
        model=model,
        r0=r0,
        r0_formula=algebra.r0_formula,
        r0_averaged=None if run.period is None else r0_averaged,
        r_effective=None if math.isnan(effective := effective_r(model)[0]) else float(effective),
        new_infections=tuple(structure_of(model).infection_flows),
        equilibria=tuple(algebra.equilibria),
        global_stability=algebra.global_stability,
        cycle=cycle,
        equilibria_complete=complete,
        elasticities=elasticities(model) if r0 else {},
        outbreak=epidemic,
        seasons=seasons,
        simulation=simulation,
        warnings=unique(warnings),
    )


def _runs(
    model: Model,
    number: Reproduction,
    equilibria: list[Equilibrium],
    until: float | None,
    periods: int,
) -> tuple[Simulation | None, Outbreak | None, Seasons | None, list[str]]:
    run, warnings = long_run(model), list[str]()
    simulation = seasons = epidemic = None
    try:
        simulation = trajectory(model, until=until)
        warnings += simulation.warnings
        if structure_of(run.averaged).is_closed:
            epidemic = outbreak(structure_of(model), float(simulation.times[-1]))
        if run.period is not None and periods:
            seasons = analyze_seasons(run, equilibria, number.states[0], periods)
            warnings += seasons.warnings
    except ComputationError as error:
        warnings.append(say("The model could not be run: {cause}.", cause=str(error)))
    return simulation, epidemic, seasons, warnings


def _r0_warnings(model: Model, number: Reproduction, equilibria: list[Equilibrium]) -> list[str]:
    run, r0 = long_run(model), number.r0[0]
    warnings = [number.reasons[0]] if number.reasons[0] else []
    if not structure_of(model).infection_flows:
        warnings.append(
            say(
                "No term was recognised as a new infection. Check 'infected', or give [new_infections]."
            )
        )
    warnings += number.warnings
    floors = [model.compartments[i] for i in System.of(model).floors]
    if held := [name for name in floors if name in model.infected]:
        warnings.append(
            say(
                "A rate jumps where {name} is zero, which R0 and the disease-free state's eigenvalues leave out. A fixed capacity ends small outbreaks whatever R0 is.",
                name=held[0],
            )
        )
    if r0 < 1:
        warnings += persistence_warnings(equilibria)
    if model.depends_on_time and run.period is None:
        early = reproduction(
            model.transformed(lambda rates: substitute(rates, {TIME: sp.S.Zero}))
        ).r0[0]
        if math.isfinite(early) and not math.isclose(early, r0, rel_tol=1e-6):
            warnings.append(say("With the rates at t = 0, R0 would be {r0:.5g}.", r0=early))
    return warnings
