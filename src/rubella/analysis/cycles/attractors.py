"""What a run settles on, and its largest Lyapunov exponent, for many runs at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rubella.analysis.cycles.orbits import PeriodMap
from rubella.analysis.r0.number import reproduction
from rubella.analysis.structure.long_run import LongRun
from rubella.analysis.structure.roles import structure_of
from rubella.base.arrays import Array
from rubella.engine.runs import Runs
from rubella.engine.system import System

PERIODIC, CHAOTIC, QUASI_PERIODIC = "periodic", "chaotic", "quasi-periodic"
DIES_OUT, UNDETERMINED, FAILED = "disease-free", "undetermined", "failed"
LONGEST_CYCLE = 32
_BLOCKS = 10
_SHORTEST_VERDICT = 200  # periods needed to call a run chaotic or quasi-periodic


@dataclass
class Attractors:
    """One entry per run."""

    kind: Array
    cycles: Array
    """The period in forcing periods, or 0."""
    lyapunov: Array
    error: Array
    """The standard error of the exponent; 0 where it comes from Floquet multipliers."""
    recent: Array
    """The core compartments at the last whole periods, as [run, period, compartment]."""
    multipliers: Array
    causes: dict[int, str]


def settle(
    run: LongRun,
    starts: Array,
    vectors: Array,
    periods: int,
    unit: Array | None = None,
    tolerance: float = 1e-9,
) -> Attractors:
    """Run for so many periods (or `unit`s of time), of which the first quarter is discarded."""
    structure = structure_of(run.model)
    unit = run.periods(vectors) if unit is None else unit
    length = max((periods - periods // 4) // _BLOCKS, 1)
    skipped = max(periods - length * _BLOCKS, 0)
    events = run.original.events if run.model.pulses else ()
    first = Runs(
        System.of(run.original), starts, vectors, unit=unit, tolerance=tolerance, events=events
    )
    states = first.advance(np.linspace(0, skipped, skipped // 500 + 2))[:, -1, structure.core]
    causes = {int(i): first.cause(int(i)) for i in np.flatnonzero(first.failed)}

    size, totals = len(structure.core), structure.reduction
    direction = np.random.default_rng(6).uniform(0.5, 1, size) * (states + 1e-300)
    runs = Runs(
        structure.system.with_tangent,
        np.hstack([states, direction]),
        vectors,
        unit=unit,
        tolerance=tolerance,
        horizon=periods,
    )
    kept = min(2 * LONGEST_CYCLE, length * _BLOCKS)
    recent = np.empty((len(states), kept, size))
    growth, levels = np.zeros(len(states)), np.zeros((_BLOCKS, len(states)))
    low, high = (
        np.full((_BLOCKS, *states.shape), np.inf),
        np.full((_BLOCKS, *states.shape), -np.inf),
    )
    with np.errstate(all="ignore"):
        for index in range(length * _BLOCKS):
            tangent = runs.state[:, size:][:, totals.free] @ totals.basis.T
            norm = np.abs(tangent).max(axis=1)
            runs.state[:, size:] = tangent / norm[:, None]
            growth += np.log(norm) if index else 0.0
            block, now = index // length, runs.advance([index + 1.0])[:, 0, :size]
            levels[block] += growth / length
            low[block], high[block] = np.minimum(low[block], now), np.maximum(high[block], now)
            recent[:, (index - length * _BLOCKS) % kept] = now
        # Differences of block means cancel most of the swing within each epidemic cycle.
        slopes = np.diff(levels[1:], axis=0) / (length * unit)
    causes = {int(i): runs.cause(int(i)) for i in np.flatnonzero(runs.failed)} | causes
    result = Attractors(
        kind=np.full(len(states), UNDETERMINED, dtype=object),
        cycles=np.zeros(len(states), dtype=int),
        lyapunov=slopes.mean(axis=0),
        error=slopes.std(axis=0, ddof=1) / np.sqrt(len(slopes)),
        recent=recent,
        multipliers=np.full((len(states), len(totals.free)), np.nan, dtype=complex),
        causes=causes,
    )
    if run.period is not None and run.model.infected:
        if periods >= _SHORTEST_VERDICT:
            _judge_aperiodic(result, slopes, low, high, length * unit)
        period_map = PeriodMap(run)
        _confirm_periodic(result, period_map, vectors)
        _confirm_extinct(result, period_map, vectors)
    result.kind[list(causes)] = FAILED
    return result


def _judge_aperiodic(
    result: Attractors, slopes: Array, low: Array, high: Array, span: Array
) -> None:
    exponent, error = result.lyapunov, result.error
    with np.errstate(all="ignore"):
        stretched = exponent * span * len(slopes) > 10
        result.kind[(exponent > 3 * error) & stretched & (slopes[-2:].sum(axis=0) > 0)] = CHAOTIC
        middle, late = (
            high[part].max(axis=0) - low[part].min(axis=0) for part in (slice(3, 6), slice(7, None))
        )
        steady = (np.abs(late - middle) <= 0.02 * late).all(axis=1) & (late > 1e-3 * high[-1]).any(
            axis=1
        )
        neutral = (np.abs(exponent) * span * len(slopes) < 0.5) & steady
    result.kind[neutral] = QUASI_PERIODIC


def _confirm_periodic(result: Attractors, period_map: PeriodMap, vectors: Array) -> None:
    """A run is periodic if it has come close to an orbit that shooting shows to be stable."""
    recent, last = result.recent, result.recent[:, -1].copy()
    for cycles in range(1, min(LONGEST_CYCLE, recent.shape[1] // 2) + 1):
        gaps = period_map.distance(recent[:, -cycles:], recent[:, -2 * cycles : -cycles]).max(
            axis=1
        )
        rows = np.flatnonzero((gaps < 0.05) & (result.cycles == 0))
        if not len(rows):
            continue
        orbits, multipliers = period_map.shoot(last[rows], vectors[rows], cycles)
        radius = np.abs(multipliers).max(axis=1)
        good = (radius < 1) & (period_map.distance(orbits, last[rows]) < 0.2)
        if not good.any():
            continue
        rows, orbits, unit = rows[good], orbits[good], period_map.run.periods(vectors[rows[good]])
        path = Runs(period_map.system, orbits, vectors[rows], unit=unit).advance(
            np.arange(1.0, cycles + 1)
        )
        # A slow spiral can look like a longer cycle than the orbit that it closes in on.
        least = 1 + np.argmax(period_map.distance(path, orbits[:, None]) < 1e-5, axis=1)
        if (shorter := least < cycles).any():
            again = period_map.shoot(orbits[shorter], vectors[rows[shorter]], least[shorter])
            multipliers[np.flatnonzero(good)[shorter]] = again[1]
        result.kind[rows], result.cycles[rows] = PERIODIC, least
        result.lyapunov[rows], result.error[rows] = np.log(radius[good]) / (cycles * unit), 0.0
        result.recent[rows, -1], result.multipliers[rows] = orbits, multipliers[good]


def _confirm_extinct(result: Attractors, period_map: PeriodMap, vectors: Array) -> None:
    infected = result.recent[:, :, period_map.spreading].sum(axis=2)
    rare = infected.max(axis=1) <= 1e-8 * np.maximum(
        result.recent[:, -1].sum(axis=1), period_map.structure.population
    )
    rows = np.flatnonzero(rare & ((result.cycles == 0) | (infected[:, -1] < 1e-250)))
    if len(rows):
        below = reproduction(period_map.run.original, vectors[rows]).r0 < 1
        dies = below | period_map.structure.is_closed
        result.kind[rows] = np.where(dies, DIES_OUT, UNDETERMINED)
        result.cycles[rows] = dies
