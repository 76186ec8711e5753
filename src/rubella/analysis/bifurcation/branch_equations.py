"""Equilibria, or periodic orbits, as a curve through the values of one parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from rubella.analysis.structure.long_run import LongRun
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.tools.matrices import eigenvalues, flow_with_monodromy, solve
from rubella.base.arrays import Array
from rubella.engine.runs import Runs
from rubella.model.terms import remainders

_LOG_UNIT = 8.0  # a factor of e^8 in the infected counts as much as the whole parameter range
_NUDGE = 1e-7


@dataclass(frozen=True, eq=False)
class Point:
    """A solution. Directions are in local coordinates, with the parameter's share last."""

    state: Array
    """The core compartments."""
    share: float
    """How far along the parameter's range it lies."""
    cycles: int = 1
    tangent: Array | None = None
    matrix: Array | None = None
    """The Jacobian, or the monodromy matrix, in local coordinates."""
    spectrum: Array | None = None


class Curve:
    """The equations that points satisfy. Empty infected compartments are held empty."""

    def __init__(self, run: LongRun, name: str, low: float, high: float) -> None:
        self.run, self.name, self.low, self.high = run, name, low, high
        self.model, self.forced = run.model, run.period is not None
        self.structure = structure_of(run.model)
        self.system, self.totals = self.structure.system, self.structure.reduction
        self.names = [state.name for state in self.system.states]
        spreading = self.structure.spreading if self.model.infected else []
        self.spreading = np.isin(self.names, spreading)
        # Where the susceptible are not written, no compartment shows how many people there are.
        is_implied = self.spreading.all() or remainders(self.model)
        self.least_size = self.structure.population if is_implied else 0.0
        self.is_logarithmic = low > 0 and high > 100 * low

    def value(self, share: float) -> float:
        if self.is_logarithmic:
            return self.low * math.exp(share * math.log(self.high / self.low))
        return self.low + share * (self.high - self.low)

    def share(self, value: float) -> float:
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def vectors(self, *shares: float) -> Array:
        return self.model.vectors({self.name: [self.value(share) for share in shares]})

    def logs(self, state: Array) -> Array:
        """Which free compartments are measured by their logarithm."""
        return (self.spreading & (state > 0))[self.totals.free]

    def held(self, state: Array) -> Array:
        return (self.spreading & (state == 0))[self.totals.free]

    def size(self, state: Array) -> float:
        return max(float(state.max()), self.least_size)

    def stays_empty(self, state: Array) -> bool:
        """Whether its empty infected compartments are empty at other values too, as when patches couple."""
        slopes = self.system.evaluate(
            self.system.rhs, state, self.model.vector, np.array([0.0, 0.37])
        )
        return not np.nan_to_num(slopes)[:, self.spreading & (state == 0)].any()

    def scales(self, state: Array) -> Array:
        free = state[self.totals.free]
        floor = 1e-3 * (self.size(np.abs(state)) or 1.0)
        return np.where(self.logs(state), _LOG_UNIT * free, np.abs(free) + floor)

    def move(self, point: Point, change: Array) -> Point:
        free, logs = point.state[self.totals.free], self.logs(point.state)
        growth = np.exp(_LOG_UNIT * np.where(logs, change[:-1], 0.0))
        free = np.where(logs, free * growth, free + change[:-1] * self.scales(point.state))
        share = point.share + float(change[-1])
        return Point(self.lift(free, self.vectors(share))[0], share, point.cycles)

    def offset(self, point: Point, other: Point) -> Array:
        """The change that moves `point` to `other`."""
        a, b = point.state[self.totals.free], other.state[self.totals.free]
        with np.errstate(all="ignore"):
            ratio = np.log(b / a) / _LOG_UNIT
        change = np.where(self.logs(point.state), ratio, (b - a) / self.scales(point.state))
        return np.append(change, other.share - point.share)

    def lift(self, free: Array, vectors: Array) -> Array:
        states = np.broadcast_to(free, (len(vectors), len(free)))
        if not self.totals.pivots:
            return states.copy()
        return self.totals.lift(states, self.model.starts(vectors)[:, self.structure.core])

    def derivatives(self, states: Array, vectors: Array, cycles: int = 1) -> tuple[Array, Array]:
        """The slopes, or the states after the cycles, and their derivative by the free states."""
        if self.forced:
            lengths = self.run.periods(vectors) * cycles
            image, matrix = flow_with_monodromy(self.system, states, vectors, lengths)
        else:
            image, matrix = self.system.linearize(states, vectors)
        return image[:, self.totals.free], self.totals.restrict(matrix)

    def linearize(self, point: Point) -> tuple[Array, Array, Array]:
        """The residual, its derivative by state and share, and the matrix that decides stability."""
        nudge = _NUDGE if point.share < 0.5 else -_NUDGE
        vectors = self.vectors(point.share, point.share + nudge)
        free, logs = point.state[self.totals.free], self.logs(point.state)
        images, matrices = self.derivatives(self.lift(free, vectors), vectors, point.cycles)
        scales = self.scales(point.state)
        matrix = matrices[0] * scales / scales[:, None]
        if self.forced:
            residuals = np.where(logs, np.log(images / free) / _LOG_UNIT, (images - free) / scales)
            slopes = matrix * np.where(logs, free / images[0], 1.0)[:, None] - np.eye(len(free))
        else:  # per head, the equations have no disease-free root to be drawn to
            residuals = images / scales
            slopes = matrix - np.diag(logs * _LOG_UNIT * residuals[0])
        slopes = np.column_stack([slopes, (residuals[1] - residuals[0]) / nudge])
        held = self.held(point.state)
        slopes[held] = np.eye(len(free), len(free) + 1)[held]
        return residuals[0], slopes, matrix

    def correct(self, guess: Point, normal: Array) -> Point | None:
        """The solution in the plane through `guess` across `normal`, by Newton's method."""
        point, previous = guess, math.inf
        with np.errstate(all="ignore"):
            for _ in range(12):
                residual, slopes, matrix = self.linearize(point)
                sides = np.zeros((len(normal), 2))
                sides[:-1, 0], sides[-1, 1] = -residual, 1.0
                change, tangent = solve(np.vstack([slopes, normal]), sides).T
                change[:-1][self.held(point.state)] = tangent[:-1][self.held(point.state)] = 0.0
                size = float(np.abs(change).max())
                if not size < min(0.5, 2 * previous + 1e-7):
                    return None
                # Rounding stalls the steps near a branch point, and on very unstable orbits.
                if size < 1e-11 or previous / 2 < size < 1e-7:
                    tangent /= np.linalg.norm(tangent)
                    spectrum = self._spectrum(matrix, self.held(point.state))
                    return replace(point, tangent=tangent, matrix=matrix, spectrum=spectrum)
                point, previous = self.move(point, change), size
        return None

    def pin(self, guess: Point) -> Point | None:
        """The solution at the guess's own parameter value."""
        return self.correct(guess, np.eye(len(self.totals.free) + 1)[-1])

    @staticmethod
    def _spectrum(matrix: Array, held: Array) -> Array:
        return np.concatenate([eigenvalues(matrix[np.ix_(part, part)]) for part in (held, ~held)])

    def margins(self, point: Point) -> Array:
        """For each eigenvalue, a pure number that is above zero if it makes the point unstable."""
        assert point.spectrum is not None
        sizes = np.abs(point.spectrum) + 1e-300
        return np.log(sizes) if self.forced else point.spectrum.real / sizes

    def unstable(self, point: Point) -> int:
        return int((self.margins(point) > 1e-10).sum())

    def visits(self, point: Point) -> Array:
        """The state after each forcing period of the orbit, or the equilibrium alone."""
        if point.cycles == 1:
            return point.state[None]
        vectors = self.vectors(point.share)
        runs = Runs(self.system, point.state, vectors, unit=self.run.periods(vectors))
        return runs.advance(np.arange(float(point.cycles)))[0]
