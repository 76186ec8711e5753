"""The totals that a model conserves, and coordinates without them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from rubella.base.arrays import Array
from rubella.model.model import Model


def conserved(model: Model, rhs: Sequence[sp.Expr], *jumps: Sequence[sp.Expr]) -> Array:
    """Orthonormal rows w with w·rhs = 0 at every state and time: the conserved totals."""
    generator, size = np.random.default_rng(0), len(rhs)
    states = generator.uniform(0.1, 1, (2 * size + 8, len(model.states))) * scale_of(model)
    times = generator.uniform(0, 100, len(states))
    slopes = np.vstack([model.evaluate(changes, states, times) for changes in (rhs, *jumps)])
    slopes = slopes[np.isfinite(slopes).all(axis=1)]
    if len(slopes) < size or not size:
        return np.empty((0, size))
    slopes /= np.abs(slopes).max(axis=1, keepdims=True) + 1e-300
    _, singular, right = np.linalg.svd(slopes)
    return right[singular <= 1e-13 * singular[0]]


def scale_of(model: Model) -> float:
    return float(np.abs(model.start).sum()) or 1.0


class Reduction:
    """Coordinates without the conserved totals: state = anchor + basis · (free − anchor's)."""

    def __init__(self, laws: Array, prefer: Sequence[int]) -> None:
        rows, self.pivots = laws.copy(), []
        for row in range(len(rows)):
            sizes = np.abs(rows[row:]).max(axis=0)
            pivot = next(i for i in prefer if sizes[i] > 1e-6 * sizes.max())
            best = row + int(np.argmax(np.abs(rows[row:, pivot])))
            rows[[row, best]] = rows[[best, row]]
            leading = rows[row] / rows[row, pivot]
            rows -= np.outer(rows[:, pivot], leading)
            rows[row] = leading
            self.pivots.append(pivot)
        near = np.round(rows, 6)
        self.laws = np.where(np.abs(rows - near) < 1e-9, near, rows)
        self.free = [i for i in range(laws.shape[1]) if i not in self.pivots]
        self.basis = np.eye(laws.shape[1])[:, self.free]
        self.basis[self.pivots] = -self.laws[:, self.free]

    def lift(self, free: Array, anchor: Array) -> Array:
        state = np.array(np.broadcast_to(anchor, (*free.shape[:-1], anchor.shape[-1])))
        state[..., self.free] = free
        state[..., self.pivots] = anchor @ self.laws.T - free @ self.laws[:, self.free].T
        return state

    def restrict(self, matrix: Array) -> Array:
        """A Jacobian or monodromy matrix on the states that keep the totals."""
        return matrix[..., self.free, :] @ self.basis
