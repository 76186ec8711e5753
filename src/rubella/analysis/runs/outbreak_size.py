"""The peak and final size of an epidemic in a closed population."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from rubella.analysis.structure.roles import Structure
from rubella.engine.runs import Runs
from rubella.engine.system import System

_DOUBLINGS = 16
_POINTS = 400


@dataclass(frozen=True)
class Outbreak:
    peak: float
    """The most people in the infected compartments at one time."""
    peak_time: float | None
    """None where their number only levels off."""
    final_size: float | None
    """All infections, with those at the start, as a share of the population. None if they go on."""
    population: float


def outbreak(structure: Structure, horizon: float) -> Outbreak | None:
    """None where nobody starts infected, or where events move people outside the equations."""
    model, population = structure.model, structure.population
    if model.events or not model.start[structure.positions(structure.infected)].any():
        return None
    infected = structure.positions(
        set(structure.infected) & set(structure.people) or structure.infected
    )
    seeded = float(model.start[infected].sum())
    system = System.of(model).extended([sp.Add(*structure.new_infections)])
    runs = Runs(system, np.append(model.start, 0.0), model.vector)
    times, states = np.zeros(1), runs.state.copy()
    for doubling in range(-6, _DOUBLINGS):
        later = np.linspace(times[-1], horizon * 2.0**doubling, _POINTS)[1:]
        times, states = np.append(times, later), np.vstack([states, runs.advance(later)[0]])
        if runs.failed.any():
            return None
        total = states[:, infected].sum(axis=1)
        over = total[-1] < 1e-12 * total.max() and total[-1] <= total[-2]
        if doubling >= 0 and (
            over or np.ptp(total[-_POINTS:]) < 1e-9 * total[-1] or times[-1] > 200 * horizon
        ):
            break
    final_size = float(states[-1, -1] + seeded) / population if over else None
    if total[-1] > (1 - 1e-7) * total.max():
        return Outbreak(float(total.max()), None, final_size, population)
    for _ in range(2):
        top = int(np.argmax(total))
        before = max(top - 1, 0)
        start, times = (
            states[before],
            np.linspace(times[before], times[min(top + 1, len(times) - 1)], _POINTS),
        )
        states = Runs(system, start, model.vector, time=times[0]).advance(times)[0]
        total = states[:, infected].sum(axis=1)
    return Outbreak(float(total.max()), float(times[np.argmax(total)]), final_size, population)
