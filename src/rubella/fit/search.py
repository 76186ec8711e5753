"""Levenberg and Marquardt's method from many starts at once, and profile intervals.

Every point and all its finite differences are one batch of runs, which fills the vector lanes.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from rubella.base.arrays import Array
from rubella.fit.noise import NORMAL, Noise

REACH = 16.0
"""How far a coordinate may move from the file's value: a factor of some millions."""
_DIFFERENCE = 1e-6
_FLAT = 7.0  # a profile that is level over a factor of a thousand sets no limit


@cache
def _shifts(size: int) -> Array:
    return _DIFFERENCE * np.eye(size + 1, size, -1)


def _step(
    points: Array, gradient: Array, hessian: Array, damping: Array, free: Array | None
) -> Array:
    if np.abs(points).max() >= REACH:
        inside = (np.abs(points) < REACH) | (points * gradient >= 0)
        free = inside if free is None else free & inside
    if free is None:
        matrix = hessian.copy()
    else:
        matrix, gradient = hessian * (free[:, :, None] & free[:, None, :]), gradient * free
    diagonal = np.einsum("rii->ri", matrix)
    diagonal += damping[:, None] * (diagonal + (1e-4 * diagonal.max(axis=1, keepdims=True) + 1e-12))
    return -np.linalg.solve(matrix, gradient[..., None])[..., 0]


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
        shifted = points[:, None] + _shifts(size)
        means = self.means(shifted.reshape(-1, size)).reshape(count, size + 1, -1)
        scatter = self.noise.size(means[:, 0])
        residuals = self.noise.residuals(means, scatter[:, None])
        cost = self.noise.cost(residuals[:, 0], scatter)
        # With the residuals in the first row and their slopes below, one product gives all.
        residuals[:, 1:] = (residuals[:, 1:] - residuals[:, :1]) / _DIFFERENCE
        products = residuals @ residuals.transpose(0, 2, 1)
        if self.noise.kind == NORMAL:
            products /= products[:, :1, :1] / means.shape[2] + 1e-300
        if not math.isfinite(products.sum()):
            failed = ~np.isfinite(products.sum(axis=(1, 2)))
            cost[failed], products[failed] = np.inf, 0.0
        return cost, products[:, 1:, 0], products[:, 1:, 1:]

    def descend(
        self, points: Array, free: Array | None = None, precision: float = 1e-9
    ) -> tuple[Array, Array]:
        """The point that each start leads to, and its cost. Only `free` coordinates move."""
        points, damping = points.copy(), np.full(len(points), 1e-3)
        with np.errstate(all="ignore"):
            cost, gradient, hessian = self.linearized(points)
            going = np.isfinite(cost)
            for _ in range(200):
                self.tick()
                step = _step(points, gradient, hessian, damping, free)
                going &= (np.vecdot(step, gradient) < -precision) & (damping < 1e8)
                if not len(rows := going.nonzero()[0]):
                    break
                step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
                expected = -np.vecdot(step, 2 * gradient + np.vecdot(hessian, step[:, None]))
                trial = np.minimum(np.maximum(points + step, -REACH), REACH)[rows]
                found = self.linearized(trial)
                gain = (cost[rows] - found[0]) / expected[rows]
                factor = np.where(gain > 0.5, 0.2, np.where(gain > 0.1, 2.0, 8.0))
                damping[rows] = np.maximum(damping[rows] * factor, 1e-9)
                better = found[0] < cost[rows]
                for old, new in zip(
                    (points, cost, gradient, hessian), (trial, *found), strict=True
                ):
                    old[rows[better]] = new[better]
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
