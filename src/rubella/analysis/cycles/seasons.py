"""The long-run behaviour of one forced model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rubella.analysis.cycles import attractors
from rubella.analysis.cycles.orbits import Orbit, PeriodMap
from rubella.analysis.equilibria.stability import ENDEMIC, Equilibrium
from rubella.analysis.structure.long_run import LongRun
from rubella.base.arrays import Array
from rubella.base.errors import ComputationError
from rubella.base.messages import say
from rubella.model.time_units import DAYS

PERIODS = 2000
_YEARS = {name: days / DAYS["year"] for name, days in DAYS.items()}


@dataclass(frozen=True, eq=False)
class Seasons:
    attractor: str
    """periodic, quasi-periodic, chaotic, disease-free or undetermined."""
    period_years: float | None
    lyapunov: float
    lyapunov_error: float
    orbit: Orbit | None
    """The orbit that the run settles on."""
    annual_orbit: Orbit | None
    """The endemic orbit that repeats with the forcing, stable or not."""
    recent: Array
    warnings: tuple[str, ...]


def analyze_seasons(
    run: LongRun, equilibria: list[Equilibrium], disease_free: Array, periods: int
) -> Seasons:
    model, period_map = run.original, PeriodMap(run)
    found = attractors.settle(run, model.start[None], model.vector[None], periods, tolerance=1e-10)
    if found.causes:
        raise ComputationError(found.causes[0])
    kind, cycles, recent = found.kind[0], int(found.cycles[0]), found.recent[0]
    orbit, annual, warnings = None, None, []
    if kind == attractors.PERIODIC:
        orbit = period_map.describe(recent[-1], found.multipliers[0], cycles)
    elif kind == attractors.DIES_OUT and not period_map.structure.is_closed:
        states, multipliers = period_map.shoot(
            disease_free[None, period_map.structure.core], model.vector, 1
        )
        if np.isfinite(states).all():
            orbit = period_map.describe(states[0], multipliers[0], 1)
    if kind == attractors.PERIODIC and cycles == 1:
        annual = orbit
    elif kind != attractors.DIES_OUT:
        means = [
            [e.state[name] for name in period_map.names] for e in equilibria if e.kind == ENDEMIC
        ]
        guesses = np.vstack(
            [*means, recent[np.argsort(period_map.distance(recent[:-1], recent[1:]))[:4]]]
        )
        orbits = period_map.annual_orbits(guesses, model.vector)
        annual = period_map.describe(*orbits[0], 1) if orbits else None
    if kind == attractors.UNDETERMINED:
        warnings.append(
            say(
                "A run of {periods} periods is too short to tell what the model settles on, and "
                "its Lyapunov exponent is unsure. Try more periods.",
                periods=periods,
            )
        )
    if period_map.system.jumps_with_state:
        warnings.append(
            say(
                "A rate jumps with the state, which the multipliers and Lyapunov exponent leave out."
            )
        )
    years = _YEARS.get(model.time_unit.lower().removesuffix("s"))
    return Seasons(
        attractor=kind,
        period_years=round(orbit.period * years, 2) if orbit and years else None,
        lyapunov=float(found.lyapunov[0]),
        lyapunov_error=float(found.error[0]),
        orbit=orbit,
        annual_orbit=annual,
        recent=recent,
        warnings=tuple(warnings),
    )
