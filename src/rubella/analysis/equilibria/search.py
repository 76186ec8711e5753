"""The equilibria of an autonomous model, with their stability and formulas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from rubella.analysis.equilibria.exact_roots import exact_endemic_states
from rubella.analysis.equilibria.formulas import Formulas, closed_form
from rubella.analysis.equilibria.numerical_roots import RESIDUAL_LIMIT, Roots
from rubella.analysis.r0.number import Reproduction
from rubella.analysis.structure.roles import Reduction, Structure, conserved
from rubella.analysis.tools.matrices import eigenvalues, tidy_spectrum
from rubella.analysis.tools.time_limit import OutOfTime, within
from rubella.base.messages import say
from rubella.engine.system import System
from rubella.model.evaluate import Array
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

    def to_dict(self) -> dict[str, Any]:
        formulas = {name: to_text(formula) for name, formula in self.formulas.items()}
        return {**vars(self), "formulas": formulas}


def find_equilibria(
    structure: Structure, reproduction: Reproduction, proof_budget: float
) -> tuple[list[Equilibrium], bool, list[str]]:
    """The equilibria, whether the endemic ones are proved to be all, and warnings."""
    roots, warnings = Roots(structure), []
    reference = reproduction.states[0, structure.core]
    found = roots.search(reference)
    try:
        exact = within(proof_budget, lambda: exact_endemic_states(structure))
    except OutOfTime:
        exact = None
    if exact:
        found += [state for state in exact if (state >= 0).all()]
    if exact is None:
        warnings.append(
            say(
                "The equilibria come from a numerical search from many starts, which may be incomplete."
            )
        )
    infected = [structure.names[i] in structure.infected for i in structure.core]
    states = [reference] if _imbalance(roots, reference) < RESIDUAL_LIMIT else []
    on_family = False
    for state in found:
        if roots.is_isolated(state):
            states.append(state)
        elif state[infected].any() and not on_family:
            on_family = True
            states.append(state)
            warnings.append(
                say(
                    "An endemic state is degenerate or lies on a line of them; one of them is shown."
                )
            )
    states = sorted(roots.distinct(states), key=lambda state: state[infected].sum())
    equilibria = [_describe(roots, state, bool(state[infected].any())) for state in states]
    if any(equilibrium.stable is None for equilibrium in equilibria):
        warnings.append(
            say(
                "An eigenvalue lies on the imaginary axis or is undefined, so a stability is left undecided."
            )
        )
    return equilibria, exact is not None, warnings


def _imbalance(roots: Roots, state: Array) -> float:
    """The residual of the equations alone, whatever the totals."""
    shifted = Roots(roots.structure)
    shifted.anchor = state
    return float(shifted.residual(state))


def _healthy_totals(structure: Structure) -> Reduction:
    laws = conserved(structure.model, structure.healthy_system.rhs)
    return Reduction(laws, range(len(structure.healthy) - 1, -1, -1))


def _describe(roots: Roots, core: Array, endemic: bool) -> Equilibrium:
    structure, model = roots.structure, roots.model
    start = model.evaluate(structure.susceptible_start)
    state = start.copy()
    state[structure.core] = core
    slopes, matrix = System.of(model).linearize(state, model.vector)
    still = (slopes == 0) & (model.evaluate(model.rhs, start) == 0) & (not endemic)
    shown = [i for i in range(len(state)) if i in structure.core or still[i]]
    if endemic:
        deciding = eigenvalues(
            structure.reduction.restrict(matrix[np.ix_(structure.core, structure.core)])
        )
    else:  # with nobody infected, further totals may be conserved
        healthy, infected = structure.healthy, structure.positions(structure.infected)
        blocks = (
            _healthy_totals(structure).restrict(matrix[np.ix_(healthy, healthy)]),
            matrix[np.ix_(infected, infected)],
        )
        deciding = np.concatenate([eigenvalues(block) for block in blocks])
    zero = 1e-12 * np.abs(deciding).max(initial=np.nan_to_num(np.abs(np.diagonal(matrix))).max())
    leading = deciding.real.max(initial=-np.inf)
    neutral = [0.0] * (len(shown) - len(deciding))
    return Equilibrium(
        kind=ENDEMIC if endemic else DISEASE_FREE,
        state={model.compartments[i]: float(state[i]) for i in shown},
        eigenvalues=tidy_spectrum(np.append(deciding, neutral), zero) if np.isfinite(zero) else (),
        stable=bool(leading < 0) if abs(leading) > zero else None,
        residual=_imbalance(roots, core),
    )


def formulas_for(structure: Structure, equilibrium: Equilibrium) -> Formulas | None:
    state = np.array([equilibrium.state.get(name, 0.0) for name in structure.names])
    if equilibrium.kind == ENDEMIC:
        start = list(structure.model.initial.values())
        return closed_form(structure, state, structure.core, structure.reduction, start)
    totals = _healthy_totals(structure)
    formulas = closed_form(structure, state, structure.healthy, totals, structure.susceptible_start)
    if formulas is None:
        return None
    counters = zip(structure.names, structure.susceptible_start, strict=True)
    return formulas | {n: f for n, f in counters if n in equilibrium.state and n not in formulas}
