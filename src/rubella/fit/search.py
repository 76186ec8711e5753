"""Levenberg and Marquardt's method from many starts at once, and profile intervals.

Every point and all its finite differences are one batch of runs, which fills the vector lanes.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rubella.base.arrays import Array
from rubella.fit.noise import NORMAL, Noise

REACH = 16.0
"""How far a coordinate may move from the file's value: a factor of some millions."""
_DIFFERENCE = 1e-6
_FLAT = 7.0  # a profile that is level over a factor of a thousand sets no limit


@dataclass(frozen=True, eq=False)
class Search:
    means: Callable[[Array], Array]
    noise: Noise
    tick: Callable[[], None]

    def costs(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            means = self.means(points)
            size = self.noise.size(means)
            return self.noise.cost(self.noise.residuals(means, size), size)

    def linearized(self, points: Array) -> tuple[Array, Array, Array]:
        """The cost at each point, and half its gradient and Gauss-Newton Hessian."""
        count, size = points.shape
        shifted = points[:, None] + _DIFFERENCE * np.eye(size + 1, size, -1)
        means = self.means(shifted.reshape(-1, size)).reshape(count, size + 1, -1)
        scatter = self.noise.size(means[:, 0])
        residuals = self.noise.residuals(means, scatter[:, None])
        cost = self.noise.cost(residuals[:, 0], scatter)
        if self.noise.kind == NORMAL:
            residuals = residuals / np.sqrt(
                (residuals[:, :1] ** 2).mean(axis=2, keepdims=True) + 1e-300
            )
        slopes = (residuals[:, 1:] - residuals[:, :1]) / _DIFFERENCE
        gradient, hessian = (
            (slopes @ residuals[:, 0, :, None])[..., 0],
            slopes @ slopes.transpose(0, 2, 1),
        )
        failed = ~np.isfinite(hessian.sum(axis=(1, 2)))
        cost[failed], gradient[failed], hessian[failed] = np.inf, 0.0, 0.0
        return cost, gradient, hessian

    def descend(
        self, points: Array, free: Array | None = None, precision: float = 1e-9
    ) -> tuple[Array, Array]:
        """The point that each start leads to, and its cost. Only `free` coordinates move."""
        points, unit = points.copy(), np.eye(points.shape[1])
        free = np.ones(points.shape, dtype=bool) if free is None else free
        damping = np.full(len(points), 1e-3)
        with np.errstate(all="ignore"):
            cost, gradient, hessian = self.linearized(points)
            rows = np.flatnonzero(np.isfinite(cost))
            for _ in range(200):
                self.tick()
                moving = free[rows] & ~(
                    (np.abs(points[rows]) >= REACH) & (points[rows] * gradient[rows] < 0)
                )
                matrix = hessian[rows] * moving[:, :, None] * moving[:, None, :]
                scale = np.diagonal(matrix, axis1=1, axis2=2)
                scale = scale + 1e-4 * scale.max(axis=1, keepdims=True, initial=0.0) + 1e-12
                matrix = matrix + unit * (damping[rows, None] * scale)[:, None]
                step = -np.linalg.solve(matrix, (gradient[rows] * moving)[..., None])[..., 0]
                promising = -(step * gradient[rows]).sum(axis=1) > precision
                rows, step = rows[promising], step[promising]
                if not len(rows):
                    break
                step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
                trial = np.clip(points[rows] + step, -REACH, REACH)
                new_cost, new_gradient, new_hessian = self.linearized(trial)
                expected = -2 * (step * gradient[rows]).sum(axis=1) - np.einsum(
                    "ri,rij,rj->r", step, hessian[rows], step
                )
                gain = (cost[rows] - new_cost) / expected
                damping[rows] = np.maximum(
                    damping[rows] * np.where(gain > 0.5, 0.2, np.where(gain > 0.1, 2, 8)), 1e-9
                )
                kept = rows[better := new_cost < cost[rows]]
                points[kept], cost[kept] = trial[better], new_cost[better]
                gradient[kept], hessian[kept] = new_gradient[better], new_hessian[better]
                rows = rows[damping[rows] < 1e8]
        return points, cost

    def ellipsoid(self, best: Array, drop: float) -> Array:
        """The ends of the axes on which a quadratic cost has risen by `drop`, as [side, axis, :]."""
        with np.errstate(all="ignore"):
            curvatures, axes = np.linalg.eigh(self.linearized(best[None])[2][0])
        reach = (axes * np.sqrt(drop / np.maximum(curvatures, drop / REACH**2))).T
        return np.array([best - reach, best + reach])

    def profile(self, best: Array, lowest: float, drop: float) -> tuple[Array, Array, Array | None]:
        """Each interval's ends as whole points [side, coordinate, :], whether each is a true limit,
        and a better point than `best` if one turned up on the way."""
        size = len(best)
        axis, target = np.vstack([-np.eye(size), np.eye(size)]), np.sqrt(drop)
        with np.errstate(all="ignore"):
            covariance = np.linalg.pinv(self.linearized(best[None])[2][0] + 1e-3 * np.eye(size))
        errors = np.tile(np.sqrt(np.diagonal(covariance)), 2)
        heading = np.clip(axis @ covariance / errors[:, None] ** 2, -20, 20) * (axis == 0) + axis
        room = np.minimum(REACH - axis @ best, _FLAT + np.abs(axis @ best))
        inner, inner_rise, ends = (
            np.zeros(2 * size),
            np.zeros(2 * size),
            np.tile(best, (2 * size, 1)),
        )
        outer, outer_rise = np.full(2 * size, np.inf), np.full(2 * size, np.inf)
        distance, rows = np.minimum(np.minimum(target * errors, 0.5), room), np.arange(2 * size)
        for attempt in range(60):
            along = (distance - inner)[rows, None]
            # One start follows the valley, and one keeps the other coordinates where they were.
            starts = np.clip(
                np.vstack([ends[rows] + along * heading[rows], ends[rows] + along * axis[rows]]),
                -REACH,
                REACH,
            )
            points, costs = self.descend(starts, np.tile(axis[rows] == 0, (2, 1)), 1e-5)
            pick = np.argmin(costs.reshape(2, -1), axis=0) * len(rows) + np.arange(len(rows))
            points, costs = points[pick], costs[pick]
            if costs.min() < lowest - 0.01:
                return (
                    ends.reshape(2, size, size),
                    np.zeros((2, size), dtype=bool),
                    points[np.argmin(costs)],
                )
            rise = np.sqrt(np.maximum(costs - lowest, 0))
            is_inner = rise <= target + 5e-4
            kept, passed = rows[is_inner], rows[~is_inner]
            heading[kept] = (points - ends[rows])[is_inner] / np.maximum(along[is_inner], 1e-12)
            ends[kept], inner[kept], inner_rise[kept] = (
                points[is_inner],
                distance[kept],
                rise[is_inner],
            )
            outer[passed], outer_rise[passed] = distance[passed], rise[~is_inner]
            is_done = (
                (inner_rise > target - 5e-4)
                | (outer - inner < 1e-4 * inner + 1e-9)
                | (inner >= room)
            )
            if not len(rows := np.flatnonzero(~is_done)):
                break
            with np.errstate(all="ignore"):
                share = (target - inner_rise) / (outer_rise - inner_rise)
                share = np.where(
                    np.isfinite(outer_rise) & (attempt < 8 or attempt % 2),
                    np.clip(share, 0.02, 0.98),
                    0.5,
                )
                further = np.minimum(inner * np.minimum(target / inner_rise, 2.5), inner + 1.5)
                distance = np.where(
                    np.isfinite(outer), inner + share * (outer - inner), np.minimum(further, room)
                )
        is_limit = np.isfinite(outer) | (inner_rise > target - 5e-4)
        return ends.reshape(2, size, size), is_limit.reshape(2, size), None
