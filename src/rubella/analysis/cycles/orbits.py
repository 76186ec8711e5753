"""Periodic orbits of a forced model, by shooting."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rubella.analysis.structure.long_run import LongRun
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.tools.matrices import eigenvalues, flow_with_monodromy, solve, tidy_spectrum
from rubella.base.arrays import Array
from rubella.engine.runs import Runs


@dataclass(frozen=True, eq=False)
class Orbit:
    period: float
    """In the model's unit of time."""
    state: Mapping[str, float]
    """At a whole number of forcing periods, just after any pulse; or with no forcing, at a peak."""
    multipliers: tuple[complex, ...]
    stable: bool
    mean: Mapping[str, float]
    lowest: Mapping[str, float]
    highest: Mapping[str, float]


class PeriodMap:
    """What whole forcing periods do to the core compartments. Each row is one state."""

    def __init__(self, run: LongRun) -> None:
        self.run, self.structure = run, structure_of(run.model)
        self.system, self.totals = self.structure.system, self.structure.reduction
        self.names = [state.name for state in self.system.states]
        self.spreading = np.isin(self.names, self.structure.linearized[0])

    def distance(self, a: Array, b: Array) -> Array:
        """The largest difference: as a ratio for the infected, else as a share of the compartment."""
        with np.errstate(all="ignore"):
            floor = np.where(self.spreading, 1e-300, 1e-4 * np.abs(a).max(axis=-1, keepdims=True))
            return np.abs(np.log((np.abs(a) + floor) / (np.abs(b) + floor))).max(axis=-1)

    def shoot(self, states: Array, vectors: Array, cycles: Array | int) -> tuple[Array, Array]:
        """The orbits of so many periods near `states`, and their multipliers. NaN where none is.

        The infected are solved for in logarithms, as they may be 1e-30 between epidemics.
        """
        vectors = np.broadcast_to(vectors, (len(states), vectors.shape[-1]))
        lengths, free = self.run.periods(vectors) * cycles, self.totals.free
        states, anchors = states.copy(), states.copy()
        multipliers = np.full((len(states), len(free)), np.nan, dtype=complex)
        moving = np.asarray(np.isfinite(states).all(axis=1))
        with np.errstate(all="ignore"):
            for _ in range(30):
                if not moving.any():
                    break
                rows, x = np.flatnonzero(moving), states[moving]
                end, monodromy = flow_with_monodromy(self.system, x, vectors[rows], lengths[rows])
                z, image, matrix = x[:, free], end[:, free], self.totals.restrict(monodromy)
                logs = self.spreading[free] & (z > 0)
                scale = np.where(logs, z, np.abs(z) + 1e-4 * np.abs(x).max(axis=1, keepdims=True))
                image_scale = np.where(logs, image, scale)
                residual = np.where(logs, np.log(image / z), (image - z) / scale)
                scaled = matrix * scale[:, None, :] / image_scale[:, :, None]
                change = solve(scaled - np.eye(len(free)), -residual[..., None])[..., 0]
                done = np.abs(residual).max(axis=1) < 1e-9
                multipliers[rows[done]] = eigenvalues(scaled[done])
                longest = np.abs(change * np.where(logs, 1.0, 4.0)).max(axis=1, keepdims=True)
                change = np.nan_to_num(change) * (done[:, None] & (longest < 1e-5)) + np.where(
                    done[:, None], 0.0, change / np.maximum(longest / 2, 1)
                )
                stepped = np.where(logs, z * np.exp(change), np.maximum(z + change * scale, 0))
                states[rows] = self.totals.lift(np.where(z == 0, image, stepped), anchors[rows])
                moving[rows] = ~done & (
                    states[rows] >= -1e-9 * np.abs(x).max(axis=1, keepdims=True)
                ).all(axis=1)
        states[np.isnan(multipliers).any(axis=1)] = np.nan
        return states, multipliers

    def describe(self, state: Array, multipliers: Array, cycles: int, period: float = 0.0) -> Orbit:
        """`period` is given where no forcing sets it."""
        size, vector = len(state), self.run.model.vector
        length = (period or float(self.run.periods(vector))) * cycles
        system = self.system.extended(self.system.states)
        runs = Runs(system, np.append(state, np.zeros(size)), vector, watched=tuple(range(size)))
        sums = runs.advance([length])[0, 0, size:]
        everything = np.append(multipliers, np.ones(len(self.totals.pivots)))

        def named(values: Array) -> dict[str, float]:
            return dict(zip(self.names, map(float, values), strict=True))

        return Orbit(
            period=length,
            state=named(state),
            multipliers=tuple(sorted(tidy_spectrum(everything, 1e-12), key=abs, reverse=True)),
            stable=bool(np.abs(multipliers).max() < 1 + 1e-9),
            mean=named(sums / length),
            lowest=named(runs.extremes[0, :, 0]),
            highest=named(runs.extremes[0, :, 1]),
        )

    def annual_orbits(self, guesses: Array, vector: Array) -> list[tuple[Array, Array]]:
        """The distinct endemic orbits of one period that shooting finds from the guesses."""
        found: list[tuple[Array, Array]] = []
        for state, multipliers in zip(*self.shoot(guesses, vector, 1), strict=True):
            new = all(self.distance(state, other) > 1e-5 for other, _ in found)
            if new and state[self.spreading].sum() > 1e-200:
                found.append((state, multipliers))
        return found
