"""An equilibrium with its eigenvalues and local stability."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from rubella.analysis.equilibria.numerical_roots import Roots
from rubella.analysis.equilibria.routh_hurwitz import RouthHurwitz, in_numbers
from rubella.analysis.structure.conservation import Reduction, conserved
from rubella.analysis.structure.roles import Structure
from rubella.analysis.tools.matrices import eigenvalues, tidy_spectrum
from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.engine.system import System
from rubella.model.printing import to_text

DISEASE_FREE, ENDEMIC = "disease-free", "endemic"


@dataclass(frozen=True, eq=False)
class Equilibrium:
    kind: str
    state: Mapping[str, float]
    """Counters that keep growing are left out."""
    eigenvalues: tuple[complex, ...]
    stable: bool | None
    """None where the eigenvalues do not decide."""
    residual: float
    formulas: Mapping[str, sp.Expr] = field(default_factory=dict)
    formulas_in_r0: Mapping[str, sp.Expr] = field(default_factory=dict)
    routh_hurwitz: RouthHurwitz | None = None

    def to_dict(self) -> dict[str, Any]:
        formulas = {
            key: {name: to_text(formula) for name, formula in getattr(self, key).items()}
            for key in ("formulas", "formulas_in_r0")
        }
        conditions = self.routh_hurwitz and self.routh_hurwitz.to_dict()
        return {**vars(self), **formulas, "routh_hurwitz": conditions}


def persistence_warnings(equilibria: Iterable[Equilibrium]) -> list[str]:
    """For a model whose R0 is below 1."""
    text = say(
        "An endemic state is stable although R0 is below 1, so R0 < 1 is not enough for elimination."
    )
    return [text] * any(point.kind == ENDEMIC and point.stable for point in equilibria)


def imbalance(roots: Roots, state: Array) -> float:
    """The residual of the equations alone, whatever the totals."""
    shifted = Roots(roots.structure)
    shifted.anchor = state
    return float(shifted.residual(state))


def healthy_totals(structure: Structure) -> Reduction:
    laws = conserved(structure.model, structure.healthy_system.rhs)
    return Reduction(laws, range(len(structure.healthy) - 1, -1, -1))


def equilibrium_at(roots: Roots, core: Array, endemic: bool) -> Equilibrium:
    structure, model = roots.structure, roots.model
    start = model.evaluate(structure.susceptible_start)
    state = start.copy()
    state[structure.core] = core
    slopes, matrix = System.of(model).linearize(state, model.vector)
    still = (slopes == 0) & (model.evaluate(model.rhs, start) == 0) & (not endemic)
    shown = [i for i in range(len(state)) if i in structure.core or still[i]]
    if endemic:
        blocks = [structure.reduction.restrict(matrix[np.ix_(structure.core, structure.core)])]
    else:  # with nobody infected, further totals may be conserved
        healthy, infected = structure.healthy, structure.positions(structure.infected)
        blocks = [
            healthy_totals(structure).restrict(matrix[np.ix_(healthy, healthy)]),
            matrix[np.ix_(infected, infected)],
        ]
    deciding = np.concatenate([eigenvalues(block) for block in blocks])
    zero = 1e-12 * np.abs(deciding).max(initial=np.nan_to_num(np.abs(np.diagonal(matrix))).max())
    leading = deciding.real.max(initial=-np.inf)
    neutral = [0.0] * (len(shown) - len(deciding))
    return Equilibrium(
        kind=ENDEMIC if endemic else DISEASE_FREE,
        state={model.compartments[i]: float(state[i]) for i in shown},
        eigenvalues=tidy_spectrum(np.append(deciding, neutral), zero) if np.isfinite(zero) else (),
        stable=bool(leading < 0) if abs(leading) > zero else None,
        residual=imbalance(roots, core),
        routh_hurwitz=in_numbers(blocks, is_decided=abs(leading) > zero),
    )
