"""The direction of a Hopf point, and the branch of cycles that is born there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rubella.analysis.bifurcation.branch_equations import Curve, Point
from rubella.analysis.cycles.limit_cycles import without_the_trivial
from rubella.analysis.tools.matrices import eigenvalues, flow_with_monodromy, solve
from rubella.analysis.tools.time_limit import Budget
from rubella.base.arrays import Array
from rubella.engine.runs import Runs

SUPERCRITICAL, SUBCRITICAL = "supercritical", "subcritical"
_MOST_POINTS, _LONGEST_PERIOD, _MOST_UNSTABLE = 400, 30, 1e6
_NUDGE, _CRAWL = 1e-6, 8


class _Linearised:
    """At a Hopf point, in coordinates in which each compartment has a size near 1."""

    def __init__(self, curve: Curve, point: Point) -> None:
        self.curve, self.point = curve, point
        self.sizes = np.abs(point.state[curve.totals.free]) + 1e-9 * np.abs(point.state).max()
        self.matrix = self.at(np.zeros(len(self.sizes)))
        values, vectors = np.linalg.eig(self.matrix)
        place = np.where(values.imag > 0, np.abs(values.real / values), np.inf).argmin()
        self.frequency, self.right = float(values[place].imag), vectors[:, place]
        self.left = np.linalg.inv(vectors)[place]

    def at(self, shift: Array) -> Array:
        state = self.point.state + self.curve.totals.basis @ (shift * self.sizes)
        matrix = self.curve.derivatives(state[None], self.curve.vectors(self.point.share))[1][0]
        return matrix * self.sizes / self.sizes[:, None]

    def lyapunov(self, step: float) -> float:
        """The first Lyapunov coefficient, but for a positive factor (Kuznetsov, Elements, eq. 5.39)."""
        q, size = self.right, len(self.right)

        def slope(way: Array) -> Array:
            return (self.at(step * way) - self.at(-step * way)) / (2 * step)

        def bend(way: Array) -> Array:
            return (self.at(step * way) - 2 * self.matrix + self.at(-step * way)) / step**2

        along = slope(q.real) + 1j * slope(q.imag)
        mean = np.linalg.lstsq(self.matrix, along @ q.conj())[0]
        twice = np.linalg.solve(2j * self.frequency * np.eye(size) - self.matrix, along @ q)
        cubic = (bend(q.real) + bend(q.imag)) @ q
        return float((self.left @ (cubic - 2 * along @ mean + along.conj() @ twice)).real)


def direction(curve: Curve, point: Point) -> str | None:
    """None where the coefficient is lost in rounding."""
    linear = _Linearised(curve, point)
    fine, coarse = linear.lyapunov(1e-3), linear.lyapunov(4e-3)
    if not abs(fine) > max(5 * abs(fine - coarse), 1e-7 * linear.frequency):
        return None
    return SUPERCRITICAL if fine < 0 else SUBCRITICAL


@dataclass(frozen=True, eq=False)
class Cycle:
    point: Point
    """At the peak of the leading compartment."""
    period: float
    tangent: Array
    """In the curve's local coordinates, then the parameter's share, then the period's logarithm."""
    growth: float = 1.0
    """The largest multiplier but the trivial one."""


@dataclass(eq=False)
class CyclePath:
    cycles: list[Cycle]
    ends_at: Point | None = None
    """Another Hopf point."""
    is_lost: bool = False

    @property
    def is_lengthening(self) -> bool:
        """Whether the period rises steeply while the parameter all but stands still."""
        first, before, last = self.cycles[0], self.cycles[-_CRAWL:][0], self.cycles[-1]
        moved, whole = (abs(last.point.share - one.point.share) for one in (before, first))
        rise = math.log(last.period / before.period)
        return last.period > 1.5 * first.period and moved < 0.2 * rise * whole


class CycleSearch:
    def __init__(self, curve: Curve, hopf: Point) -> None:
        self.curve, self.hopf, linear = curve, hopf, _Linearised(curve, hopf)
        self.free = curve.totals.free
        swings = np.abs(linear.right) * np.where(curve.spreading[self.free], 1e3, 1)
        lead = int(swings.argmax())
        self.lead = self.free[lead]
        way = (linear.right / linear.right[lead]).real * linear.sizes / curve.scales(hopf.state)
        way[curve.held(hopf.state)] = 0.0
        tangent = np.append(way / np.linalg.norm(way), [0.0, 0.0])
        self.first = Cycle(hopf, 2 * math.pi / linear.frequency, tangent)

    def follow(self, others: Sequence[Point], budget: Budget) -> CyclePath:
        path, step = CyclePath([self.first]), 5e-3
        while not budget.check():
            here = path.cycles[-1]
            step = min(step, 0.08, 0.01 / (abs(here.tangent[-2]) + 1e-9))
            there = self._advance(here, step)
            is_gentle = there is not None and (
                here is self.first or here.tangent @ there.tangent > 0.95
            )
            if there and is_gentle and self._is_a_peak(there):
                path.cycles.append(there)
                step *= 1.5
                if not 0 < there.point.share < 1:
                    break
                is_long = there.period > _LONGEST_PERIOD * self.first.period
                if is_long or there.growth > _MOST_UNSTABLE or self._crawls(path.cycles):
                    path.is_lost = True
                    break
                continue
            near = (h for h in others if np.linalg.norm(self.curve.offset(h, here.point)) < 0.02)
            if (end := next(near, None)) or step < 1e-5:
                path.ends_at, path.is_lost = end, end is None
                break
            step /= 2
        return path

    def _crawls(self, cycles: Sequence[Cycle]) -> bool:
        """Shooting needs ever shorter steps as a cycle nears a saddle."""
        before, last = cycles[-_CRAWL:][0], cycles[-1]
        moved = np.linalg.norm(self.curve.offset(before.point, last.point))
        is_slow = moved + abs(math.log(last.period / before.period)) < 0.03
        return len(cycles) > _MOST_POINTS or bool(last.period > 1.5 * self.first.period and is_slow)

    def _is_a_peak(self, cycle: Cycle) -> bool:
        """Past the Hopf point at its other end, the branch would come back by its troughs."""
        state, vector = cycle.point.state, self.curve.vectors(cycle.point.share)[0]
        slope, matrix = self.curve.system.linearize(state, vector)
        return bool(matrix[self.lead] @ slope * cycle.period**2 < -1e-4 * state[self.lead])

    def _advance(self, here: Cycle, step: float) -> Cycle | None:
        normal, beyond = here.tangent, here.point.share + step * here.tangent[-2]
        if is_last := not 0 <= beyond <= 1:
            step *= (float(beyond > 1) - here.point.share) / (beyond - here.point.share)
            normal = np.eye(len(normal))[-2] * np.sign(normal[-2])
        point, period, change = here.point, here.period, step * here.tangent
        with np.errstate(all="ignore"):
            for _ in range(8):
                point, period = self.curve.move(point, change[:-1]), period * math.exp(change[-1])
                point = replace(point, share=float(beyond > 1)) if is_last else point
                if point.state.min() < -1e-9 * point.state.max():
                    return None
                residual, slopes, matrix = self._linearize(point, period)
                sides = np.column_stack([np.append(-residual, 0), np.eye(len(normal))[-1]])
                change, tangent = solve(np.vstack([slopes, normal]), sides).T
                if not np.abs(change).max() < 0.3:
                    return None
                if np.abs(change).max() < 1e-7:
                    point = point if is_last else self.curve.move(point, change[:-1])
                    growth = np.abs(without_the_trivial(eigenvalues(matrix))).max(initial=0)
                    return Cycle(point, period, tangent / np.linalg.norm(tangent), float(growth))
        return None

    def _linearize(self, point: Point, period: float) -> tuple[Array, Array, Array]:
        curve, free, lead = self.curve, self.free, self.lead
        nudge = _NUDGE if point.share < 0.5 else -_NUDGE
        vectors, z = curve.vectors(point.share, point.share + nudge), point.state[free]
        states, scales, logs = (
            curve.lift(z, vectors),
            curve.scales(point.state),
            curve.logs(point.state),
        )
        ends, monodromy = flow_with_monodromy(curve.system, states, vectors, period)
        slopes, matrices = curve.system.linearize(np.array([states, ends]), vectors)
        images, matrix = (
            ends[:, free],
            curve.totals.restrict(monodromy[0]) * scales / scales[:, None],
        )
        ratio, per_peak = np.where(logs, z / images[0], 1.0), period / point.state[lead]
        gaps = np.where(logs, np.log(images / z) * z, images - z) / scales
        residuals = np.column_stack([gaps, slopes[0, :, lead] * per_peak])
        by_state = np.vstack([matrix * ratio[:, None] - np.eye(len(z)), matrices[0, 0, lead] @ curve.totals.basis * scales * per_peak])  # fmt: skip
        by_period = np.append(slopes[1, 0, free] * period * ratio / scales, 0)
        whole = np.column_stack([by_state, (residuals[1] - residuals[0]) / nudge, by_period])
        held = np.flatnonzero(curve.held(point.state))
        whole[held] = np.eye(*whole.shape)[held]
        return residuals[0], whole, matrix


def extremes(curve: Curve, cycles: Sequence[Cycle]) -> Array:
    """As [cycle, compartment, lowest or highest]."""
    states, periods = (
        np.array([c.point.state for c in cycles]),
        np.array([c.period for c in cycles]),
    )
    vectors, watched = (
        curve.vectors(*(c.point.share for c in cycles)),
        tuple(range(states.shape[1])),
    )
    runs = Runs(curve.system, states, vectors, unit=periods, watched=watched)
    runs.advance([1.0])
    return runs.extremes
