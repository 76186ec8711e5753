"""Cycles of a model with no forcing, by shooting from the peak of one compartment."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from rubella.analysis.cycles.orbits import Orbit, PeriodMap
from rubella.analysis.equilibria.stability import ENDEMIC, Equilibrium
from rubella.analysis.structure.long_run import LongRun
from rubella.analysis.tools.matrices import eigenvalues, flow_with_monodromy, solve
from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.engine.runs import Runs
from rubella.engine.system import System

_SAMPLES = 4000


def without_the_trivial(multipliers: Array) -> Array:
    """One is always 1, for a shift along the cycle."""
    return np.delete(multipliers, np.abs(multipliers - 1).argmin())


def settled_cycle(run: LongRun, points: Sequence[Equilibrium]) -> tuple[Orbit | None, list[str]]:
    """The stable cycle that the run from the start settles on, if it does."""
    period_map, model = PeriodMap(run), run.model
    core, names = period_map.structure.core, period_map.names
    rates = [
        abs(v.imag) or abs(v) for p in points if p.kind == ENDEMIC for v in p.eigenvalues[:2] if v
    ]
    if len(period_map.totals.free) < 2 or not rates:
        return None, []
    stable = np.array([[p.state[n] for n in names] for p in points if p.stable]).reshape(
        -1, len(names)
    )
    lead, usual, now = _lead(period_map), 2 * math.pi / min(rates), 0.0
    runs, swings = Runs(System.of(model), model.start, model.vector, horizon=usual / 10), False
    for skipped, window in ((0, 2), (0, 8), (30, 20), (300, 100), (3000, 500)):
        now += skipped * usual
        times = now + np.linspace(0, window * usual, _SAMPLES)
        path, now = runs.advance(times)[0][:, core], times[-1]
        is_gone = not path[-1, period_map.spreading].sum() > 1e-250
        if runs.failed[0] or is_gone or (period_map.distance(stable, path[-1]) < 1e-3).any():
            return None, []
        if not skipped:  # most runs have come to rest by now
            continue
        level = path[:, lead]
        peaks = 1 + np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:]))
        swings = (
            len(peaks) > 2
            and np.ptp(level[_SAMPLES // 2 :]) > 0.9 * np.ptp(level) > 1e-4 * level.max()
        )
        for earlier in peaks[-2:-6:-1] if np.ptp(level) > 1e-4 * level.max() else ():
            found = _shoot(period_map, path[peaks[-1]], times[peaks[-1]] - times[earlier], lead)
            if found and period_map.distance(found[0], path).min() < 0.1:
                return _described(period_map, *found), []
    warning = say(
        "The run keeps swinging, but no stable cycle was confirmed. It may be slow to settle, or chaotic."
    )
    return None, [warning] * bool(swings)


def _lead(period_map: PeriodMap) -> int:
    """The compartment whose peak marks the start of a cycle."""
    return int(np.flatnonzero(period_map.spreading)[-1]) if period_map.spreading.any() else 0


def _shoot(
    period_map: PeriodMap, state: Array, period: float, lead: int
) -> tuple[Array, float, Array] | None:
    """Newton's method on the state and the period. None unless the cycle is stable."""
    system, totals, vector = period_map.system, period_map.totals, period_map.run.model.vector
    free, anchor, first = totals.free, state, period
    logs = period_map.spreading[free] & (state[free] > 0)
    with np.errstate(all="ignore"):
        for _ in range(25):
            (end,), (monodromy,) = flow_with_monodromy(system, state[None], vector, period)
            (slope, end_slope), (matrix, _) = system.linearize(np.array([state, end]), vector)
            z, image = state[free], end[free]
            scale = np.where(logs, z, np.abs(z) + 1e-4 * np.abs(state).max())
            image_scale = np.where(logs, image, scale)
            scaled = totals.restrict(monodromy) * scale / image_scale[:, None]
            residual = np.append(np.where(logs, np.log(image / z), (image - z) / scale), slope[lead] * period / state[lead])  # fmt: skip
            jacobian = np.block(
                [
                    [scaled - np.eye(len(free)), (end_slope[free] * period / image_scale)[:, None]],
                    [matrix[lead] @ totals.basis * scale * period / state[lead], np.zeros(1)],
                ]
            )
            change = solve(jacobian, -residual[:, None])[:, 0]
            if not np.isfinite(change).all() or not 0.5 < period / first < 2:
                return None
            if np.abs(residual).max() < 1e-9 and np.abs(change).max() < 1e-6:
                multipliers = eigenvalues(scaled)
                is_moving = np.abs(slope[free] * period / scale).max() > 1e-5
                is_stable = np.abs(without_the_trivial(multipliers)).max() < 1 - 1e-7
                return (state, period, multipliers) if is_moving and is_stable else None
            change /= max(2 * np.abs(change).max(), 1)
            state = totals.lift(
                np.where(logs, z * np.exp(change[:-1]), z + change[:-1] * scale), anchor
            )
            period *= math.exp(change[-1])
    return None


def _described(period_map: PeriodMap, state: Array, period: float, multipliers: Array) -> Orbit:
    return period_map.describe(state, np.append(without_the_trivial(multipliers), 1), 1, period)
