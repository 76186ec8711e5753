"""The state, or the yearly cycle, that a population settles on when nobody is infected."""

from __future__ import annotations

import numpy as np

from rubella.analysis.structure.roles import Structure
from rubella.analysis.tools.matrices import flow_with_monodromy, solve_keeping_totals
from rubella.base.arrays import Array
from rubella.engine.runs import Runs


def disease_free_states(
    structure: Structure, vectors: Array, starts: Array, periods: Array | None = None
) -> tuple[Array, Array]:
    """The disease-free state for each parameter vector, and whether it settled there.

    `starts` are the all-susceptible populations, which also fix any conserved totals. A run
    that does not settle keeps its start.
    """
    system, healthy = structure.healthy_system.as_run, structure.healthy
    states = starts.copy()
    if not healthy:
        return states, np.ones(len(states), dtype=bool)
    first = starts[:, healthy]
    forced = periods if system.is_forced else None

    def linearize(x: Array) -> tuple[Array, Array]:
        if forced is None:
            return system.linearize(x, vectors)
        end, monodromy = flow_with_monodromy(system, x, vectors, forced)
        return end - x, monodromy - np.eye(len(healthy))

    x = first
    if not system.is_linear:  # Newton's method alone might find an unstable state
        sizes = np.abs(np.linalg.eigvals(np.nan_to_num(system.linearize(x, vectors)[1])))
        slowest = np.where(sizes > 1e-9 * sizes.max(axis=1, keepdims=True), sizes, np.inf).min(
            axis=1
        )
        span = np.where(np.isfinite(slowest), 100 / slowest, 1.0)
        unit = span if forced is None else forced * np.clip(np.ceil(span / forced), 1, 2000)
        x = Runs(system, x, vectors, unit=unit, tolerance=1e-8).advance([1.0])[:, 0]
    noise = 1e-13 if forced is None else 1e-10
    for _ in range(30):
        residual, matrix = linearize(x)
        change = solve_keeping_totals(matrix, -residual, noise)
        x = x + change
        size = np.abs(x).max(axis=1, keepdims=True)
        if not (np.abs(change) > 100 * noise * size).any():
            break
    x = np.where(
        np.abs(x) < 1e-14 * np.maximum(size, np.abs(first).max(axis=1, keepdims=True)), 0.0, x
    )
    residual, matrix = linearize(x)
    terms = np.abs(matrix).max(axis=(1, 2)) * size[:, 0] + (0 if forced is None else size[:, 0])
    settled = (np.abs(residual).max(axis=1) <= 1e-8 * terms) & (x >= -1e-9 * size).all(axis=1)
    if not structure.healthy_system.floors:  # a fixed capacity can empty a compartment for good
        settled &= x.any(axis=1) | ~first.any(axis=1)
        if forced is None:  # one group may grow without end while another is steady
            growth = np.linalg.eigvals(np.nan_to_num(matrix, posinf=0, neginf=0)).real.max(axis=1)
            settled &= growth <= 1e-6 * np.abs(matrix).max(axis=(1, 2))
    states[np.ix_(settled, healthy)] = np.maximum(x[settled], 0.0)
    return states, settled
