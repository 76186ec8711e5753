"""The least cost, by L-BFGS-B on the knots: from several starts, and then on finer and finer knots."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from rubella.analysis.control.gradient import STORED_LIMIT, Discretised
from rubella.analysis.control.problem import Problem
from rubella.analysis.tools.time_limit import Budget
from rubella.base.arrays import Array
from rubella.base.errors import ComputationError

_COARSE, _USUAL, _FINEST = 25, 200, 3200
_SETTLED = 2e-5
"""A finer grid is tried until it changes the cost by less than this share."""
_STATIONARY = 1e-4


@dataclass(frozen=True, eq=False)
class Solution:
    grid: Discretised
    knots: Array
    cost: float
    gap: float
    """The share of the cost that the best allowed change of the controls promises to save, to first order."""


@dataclass(frozen=True, eq=False)
class Found:
    best: Solution
    constant: Solution
    change: float
    """The share by which the last halving of the intervals moved the cost."""
    has_rivals: bool
    """Whether another start ended at a clearly higher cost."""

    @property
    def is_stationary(self) -> bool:
        return self.best.gap < _STATIONARY


class Search:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget, (self.low, high) = problem, budget, problem.ends
        self.width = high - self.low

    def run(self) -> Found:
        shares = [np.full((1, len(self.low)), share) for share in (0.5, 0.0, 1.0)]
        levels = [self.low + share * self.width for share in shares]
        coarse = self._accurate(_COARSE, 1, levels)
        constant = self._best_constant(coarse)
        starts = [constant.knots, *levels[1:], *self._switching_once(coarse)]
        ends = sorted(
            (self._descend(coarse, start, 1e-7) for start in starts), key=lambda one: one.cost
        )
        best, intervals = ends[0], _USUAL // 2
        while True:
            old, knots = best, _resampled(best.knots, intervals)
            steps = math.ceil(old.grid.steps * old.grid.intervals / intervals)
            best = self._descend(self._accurate(intervals, steps, [knots]), knots, 1e-14)
            change = abs(best.cost - old.cost) / (abs(best.cost) or 1.0)
            if (
                (intervals >= _USUAL and change <= _SETTLED)
                or intervals >= _FINEST
                or self.budget.check()
            ):
                break
            intervals *= 2
        finite = [one.cost for one in ends if math.isfinite(one.cost) and one.gap < 1e-2]
        return Found(
            best,
            constant,
            change,
            max(finite, default=0) > ends[0].cost + 0.01 * abs(ends[0].cost),
        )

    def _switching_once(self, grid: Discretised) -> list[Array]:
        """The best of all that go from one bound to the other at some time."""
        early = (
            np.arange(grid.intervals + 1)[:, None] < np.arange(1, grid.intervals, 2)[:, None, None]
        )
        tries = self.low + np.concatenate([early, ~early]) * self.width
        return [min(tries, key=grid.cost)]

    def _accurate(self, intervals: int, steps: int, tries: list[Array]) -> Discretised:
        """With steps so short that halving them leaves the cost as it is."""
        size, grid = len(self.problem.model.states) + 1, Discretised(self.problem, intervals, steps)
        costs = np.array([grid(knots)[0] for knots in tries])
        while 8 * grid.steps * intervals * size <= STORED_LIMIT:
            finer = Discretised(self.problem, intervals, 2 * grid.steps)
            found = np.array([finer(knots)[0] for knots in tries])
            # A rate that jumps makes the error fall slowly, so less is asked of short steps.
            allowed = 1e-6 if grid.steps * intervals < 5000 else 1e-5
            is_near = np.abs(found - costs) <= allowed * np.abs(found)
            if is_near.all() or (is_near.any() and finer.steps * intervals > 20_000):
                return grid
            grid, costs = finer, found
        raise ComputationError(
            "the optimal control did not converge: the model is too stiff for so long a time, or its run or cost is not finite"
        )

    def _best_constant(self, grid: Discretised) -> Solution:
        count = len(self.low)
        shares = np.vstack([np.linspace(0, 1, 17)[:, None] ** 2 * np.ones(count), np.random.default_rng(8).random((16 * (count - 1), count)) ** 2])  # fmt: skip
        levels = self.low + shares * self.width
        start = min(levels, key=grid.cost)
        return self._descend(grid, start[None], 1e-13, is_constant=True)

    def _descend(
        self, grid: Discretised, start: Array, tolerance: float, is_constant: bool = False
    ) -> Solution:
        shape = (1 if is_constant else grid.intervals + 1, len(self.low))
        shares = np.broadcast_to((start - self.low) / self.width, shape).ravel().clip(0, 1)
        # Scaled so that each knot's slope is near 1.
        scale = shape[0] / (abs(np.nan_to_num(grid(start)[0], nan=1, posinf=1)) or 1.0)

        def cost(shares: Array) -> tuple[float, Array]:
            value, gradient = grid(self.low + shares.reshape(shape) * self.width)
            slopes = (gradient.sum(axis=0) if is_constant else gradient) * (self.width * scale)
            if not math.isfinite(value + slopes.sum()):
                return 1e30, np.zeros(len(shares))
            return value * scale, slopes.ravel()

        def stop_if_late(_: Array) -> None:
            if self.budget.is_far_overdrawn:
                raise StopIteration

        for _ in range(1 if tolerance > 1e-9 else 3):  # it can stall, and then goes on afresh
            shares = fmin_l_bfgs_b(cost, shares, bounds=[(0, 1)] * len(shares), factr=tolerance / 2.2e-16, pgtol=1e-7, maxiter=3000, callback=stop_if_late)[0]  # fmt: skip
            value, slopes = cost(shares)
            gap = float(slopes @ (shares - (slopes < 0))) / max(abs(value), 1e-9 * shape[0])
            if gap < _STATIONARY / 10:
                break
        knots = (self.low + shares.reshape(shape) * self.width).clip(*self.problem.ends)
        return Solution(grid, knots, value / scale if value < 1e30 else math.inf, gap)


def _resampled(knots: Array, intervals: int) -> Array:
    old, new = np.linspace(0, 1, len(knots)), np.linspace(0, 1, intervals + 1)
    return np.column_stack([np.interp(new, old, column) for column in knots.T])
