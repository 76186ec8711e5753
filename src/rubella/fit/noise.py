"""How counts scatter around their means. Each row of `means` is one set of parameters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rubella.base.arrays import Array
from rubella.base.likelihood import DROP_95

NORMAL, POISSON, NEGATIVE_BINOMIAL = LIKELIHOODS = ("normal", "poisson", "negative-binomial")
LARGEST_SIZE = 1e7
_SMALLEST_MEAN = 1e-100


@dataclass(frozen=True, eq=False)
class Noise:
    kind: str
    counts: Array

    @cached_property
    def _poisson_constant(self) -> float:
        y = self.counts
        return float(2 * (special.gammaln(y + 1) + y - special.xlogy(y, y)).sum())

    @cached_property
    def _least_squares(self) -> float:
        """Below this, the residuals are the stepper's own error."""
        return float(1e-20 * (self.counts @ self.counts) + 1e-300)

    def size(self, means: Array) -> Array:
        """The negative binomial's best size, by Newton's method on its logarithm."""
        if self.kind != NEGATIVE_BINOMIAL:
            return np.ones((len(means), 1))
        y, means = self.counts, np.maximum(means, _SMALLEST_MEAN)
        excess = (((y - means) ** 2 - means) / (means**2 + means + 1)).mean(axis=1, keepdims=True)
        k = np.clip(1 / np.maximum(excess, 1e-4), 0.1, None)
        for _ in range(30):
            score = (
                special.psi(y + k)
                - special.psi(k)
                - np.log1p(means / k)
                + (means - y) / (k + means)
            )
            curve = (
                special.zeta(2, y + k)
                - special.zeta(2, k)
                + means / (k * (k + means))
                - (means - y) / (k + means) ** 2
            )
            slope = k * score.sum(axis=1, keepdims=True)
            bend = slope + k**2 * curve.sum(axis=1, keepdims=True)
            step = np.clip(np.where(bend < 0, -slope / bend, 2 * np.sign(slope)), -2, 2)
            k, before = np.clip(k * np.exp(step), 1e-3, LARGEST_SIZE), k
            if not (np.abs(slope * np.log(k / before)) > 1e-7).any():
                break
        return k

    def residuals(self, means: Array, size: Array) -> Array:
        """Signed roots of each count's deviance, so that any of the fits is one of least squares."""
        y = self.counts
        if self.kind == NORMAL:
            return y - means
        means = np.maximum(means, _SMALLEST_MEAN)
        if self.kind == POISSON:
            half = special.kl_div(y, means)
        else:
            half = special.rel_entr(y, means) - (y + size) * np.log1p((y - means) / (means + size))
        return np.copysign(np.sqrt(2 * np.maximum(half, 0)), y - means)

    def cost(self, residuals: Array, size: Array) -> Array:
        """Minus twice the log-likelihood. Infinite for a failed run."""
        y, squares = self.counts, np.vecdot(residuals, residuals)
        if self.kind == NORMAL:
            cost = len(y) * np.log(
                np.maximum(squares, self._least_squares) * (2 * np.pi * np.e / len(y))
            )
        elif self.kind == POISSON:
            cost = squares + self._poisson_constant
        else:
            ways = -special.betaln(y + 1, size) - np.log(y + size)
            cost = squares - 2 * (
                ways - size * np.log1p(y / size) + special.xlogy(y, y / (y + size))
            ).sum(axis=-1)
        return np.fmin(cost, np.inf)

    def drop(self, estimated: int) -> float:
        """The rise in cost at the ends of a 95% interval. Where the scatter is estimated, from F."""
        count = len(self.counts)
        if self.kind == POISSON:
            return DROP_95
        return float(
            count * np.log1p(special.fdtri(1, count - estimated, 0.95) / (count - estimated))
        )

    def band(self, means: Array, size: float, deviation: float) -> Array:
        """Where 95% of counts should lie, as [low or high, count]."""
        from scipy import stats

        ends, means = np.array([[0.025], [0.975]]), np.maximum(means, 1e-12)
        if self.kind == NORMAL:
            return means + deviation * special.ndtri(ends)
        return (
            stats.poisson.ppf(ends, means)
            if self.kind == POISSON
            else stats.nbinom.ppf(ends, size, size / (size + means))
        )
