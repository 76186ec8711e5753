"""All the equilibria of an autonomous model, from the numerical and the exact roots."""

from __future__ import annotations

import numpy as np

from rubella.analysis.equilibria.exact_roots import exact_endemic_states
from rubella.analysis.equilibria.numerical_roots import RESIDUAL_LIMIT, Roots
from rubella.analysis.equilibria.stability import Equilibrium, equilibrium_at, imbalance
from rubella.analysis.r0.number import Reproduction
from rubella.analysis.structure.roles import Structure
from rubella.analysis.tools.matrices import eigenvalues
from rubella.analysis.tools.time_limit import OutOfTime, within
from rubella.base.arrays import Array
from rubella.base.messages import say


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
    states = [reference] if imbalance(roots, reference) < RESIDUAL_LIMIT else []
    on_family = False
    for state in found:
        if roots.is_isolated(state) and not _has_a_neutral_twin(roots, state, found):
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
    equilibria = [equilibrium_at(roots, state, bool(state[infected].any())) for state in states]
    if any(equilibrium.stable is None for equilibrium in equilibria):
        warnings.append(
            say(
                "An eigenvalue lies on the imaginary axis or is undefined, so a stability is left undecided."
            )
        )
    return equilibria, exact is not None, warnings


def _has_a_neutral_twin(roots: Roots, state: Array, found: list[Array]) -> bool:
    """Near the ends of a line of equilibria, rounding makes each point look isolated."""

    def is_neutral(point: Array) -> bool:
        sizes = np.abs(eigenvalues(roots.linearize(point)[1]))
        return bool(sizes.min() < 1e-9 * sizes.max())

    twins = (
        o
        for o in found
        if ((o > 0) == (state > 0)).all() and not np.allclose(o, state, rtol=1e-6, atol=0)
    )
    return is_neutral(state) and any(map(is_neutral, twins))
