"""A numerical search for the non-negative equilibria, from many starts at once."""

from __future__ import annotations

import numpy as np

from rubella.analysis.structure.conservation import scale_of
from rubella.analysis.structure.roles import Structure
from rubella.analysis.tools.matrices import solve
from rubella.base.arrays import Array
from rubella.engine.runs import Runs

RESIDUAL_LIMIT = 1e-9
_LARGE = 32  # compartments; each Newton step is then dear


class Roots:
    """The equilibrium equations of the core compartments, with conserved totals held."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.model = structure, structure.model
        self.system, self.totals = structure.system, structure.reduction
        self.anchor = self.model.start[structure.core]

    def linearize(self, states: Array) -> tuple[Array, Array]:
        residual, matrix = self.system.linearize(states, self.model.vector)
        residual[..., self.totals.pivots] = (states - self.anchor) @ self.totals.laws.T
        matrix[..., self.totals.pivots, :] = self.totals.laws
        return residual, matrix

    def residual(self, states: Array) -> Array:
        """The largest imbalance of any compartment, as a share of the flows through it."""
        with np.errstate(all="ignore"):
            slopes, matrix = self.linearize(states)
            flows = np.abs(self.model.evaluate(self.model.rates, self._full(states)))
            ends = [
                [
                    self.model.compartments[i] in (flow.source, flow.target)
                    for i in self.structure.core
                ]
                for flow in self.model.flows
            ]
            through = flows @ np.array(ends, dtype=float).reshape(-1, len(self.anchor))
            through += np.nansum(np.abs(matrix * states[..., None, :]), axis=-1)
            return np.abs(slopes / (through + 1e-300)).max(axis=-1, initial=0.0)

    def _full(self, states: Array) -> Array:
        full = np.zeros((*states.shape[:-1], len(self.model.states)))
        full[..., self.structure.core] = states
        return full

    def is_isolated(self, state: Array) -> bool:
        matrix = np.nan_to_num(self.linearize(state)[1]) * np.where(
            state > 0, state, state.max() or 1
        )
        matrix /= np.abs(matrix).max(axis=1, keepdims=True) + 1e-300
        matrix /= np.abs(matrix).max(axis=0, keepdims=True) + 1e-300
        return bool(np.linalg.matrix_rank(matrix, rtol=1e-12) == len(state))

    def search(self, disease_free: Array) -> list[Array]:
        """The distinct roots that any start leads to. Those that runs end on come first."""
        generator, size = np.random.default_rng(4), len(self.anchor)
        count = int(np.clip(400_000 // size**3, 8, 96))
        scale = max(float(disease_free.sum()), scale_of(self.model))
        depth = generator.choice([1.5, 4.0, 8.0], (count, 1))
        starts = scale * 10 ** -(depth * generator.random((count, size)))
        near = np.maximum(disease_free, scale * 10 ** -generator.uniform(1, 7, (count // 4, 1)))
        with np.errstate(all="ignore"):
            interior = self._newton(np.vstack([near, starts]), per_capita=True)
            return self.distinct(
                self.polish(np.vstack([self._run_ends(near[0]), interior, starts]))
            )

    def _run_ends(self, nudged: Array) -> Array:
        rates = np.abs(np.diagonal(np.nan_to_num(self.linearize(nudged)[1])))
        rates = rates[rates > 1e-9 * rates.max()] if rates.any() else np.ones(1)
        starts = self.totals.lift(np.array([self.anchor, nudged])[:, self.totals.free], self.anchor)
        end = min(20 / rates.min(), 2e4 / rates.max())
        # So short a horizon keeps the run explicit, which is quicker than compiling the stiff stepper.
        runs = Runs(
            self.system, np.maximum(starts, 0), self.model.vector, tolerance=1e-6, horizon=end / 100
        )
        return runs.advance([end])[:, 0]

    def polish(self, states: Array) -> Array:
        """The states that Newton's method brings to a root, at that root."""
        with np.errstate(all="ignore"):
            ends = self._newton(states, per_capita=False)
            # A singular Jacobian defeats Newton's method, so a start that is a root is kept.
            ends = np.where(np.isfinite(ends).all(axis=1, keepdims=True), ends, states)
            floor = 1e-13 * np.maximum(ends.max(axis=1, keepdims=True), 1e-9 * scale_of(self.model))
            snapped = np.where(ends < floor, 0.0, ends)
            ends = np.where((self.residual(snapped) < RESIDUAL_LIMIT)[:, None], snapped, ends)
            good = (self.residual(ends) < RESIDUAL_LIMIT) & (
                (ends == 0) | (ends > 1e-20 * floor)
            ).all(axis=1)
        return ends[good]

    def _newton(self, states: Array, per_capita: bool) -> Array:
        """Steps that keep every compartment positive.

        Per capita and in logarithms, the equations have no disease-free root to be drawn to.
        """
        states, moving = states.copy(), np.asarray(np.isfinite(states).all(axis=1))
        for _ in range(60 if states.shape[1] <= _LARGE else 30):
            x = states[moving]
            residual, matrix = self.linearize(x)
            if per_capita:
                own = residual.copy()
                own[:, self.totals.pivots] = 0
                matrix = matrix * x[:, None, :] - own[:, :, None] * np.eye(x.shape[1])
            change = solve(matrix, -residual[..., None])[..., 0]
            new = (
                x * np.exp(np.clip(change, -2, 2))
                if per_capita
                else np.maximum(x + change, 0.02 * x)
            )
            states[moving] = new
            moving[moving] = (
                np.abs(new - x)
                > 1e-14 * max(x.shape[1] / 12, 1) ** 3 * x + 1e-40 * x.max(axis=1, keepdims=True)
            ).any(axis=1)
            if not moving.any():
                break
        return states

    @staticmethod
    def distinct(states: Array | list[Array]) -> list[Array]:
        kept, rest = [], np.asarray(states)
        while len(rest):
            kept.append(first := rest[0])
            rest = rest[1:][~np.isclose(rest[1:], first, rtol=1e-6, atol=0).all(axis=1)]
        return kept
