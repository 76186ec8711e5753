"""Every endemic equilibrium of a model with rational rates, by exact arithmetic."""

from __future__ import annotations

import numpy as np
import sympy as sp

from rubella.analysis.structure.roles import Structure
from rubella.base.arrays import Array
from rubella.model.calculus import subexpressions, substitute
from rubella.model.expression import exact

_MOST_COMPARTMENTS = 16
_DIGITS = 120


def exact_endemic_states(structure: Structure) -> list[Array] | None:
    """All real roots with someone infected, over the core compartments, or None if unknown.

    A Gröbner basis turns the equations into one polynomial, whose real roots can be isolated.
    """
    model, states = structure.model, structure.system.states
    if len(states) > _MOST_COMPARTMENTS:
        return None
    values = dict(zip(model.constants, map(exact, model.vector), strict=True))
    rhs = substitute(structure.system.rhs, values)
    irrational = [
        node for node in subexpressions(rhs) if not node.free_symbols and not node.is_Rational
    ]
    rhs = substitute(rhs, {node: exact(float(node)) for node in irrational})
    if not all(rate.is_rational_function(*states) for rate in rhs):
        return None
    start = [exact(value) for value in model.start[structure.core]]
    for pivot, law in zip(structure.reduction.pivots, structure.reduction.laws, strict=True):
        rhs[pivot] = sum(exact(w) * (x - x0) for w, x, x0 in zip(law, states, start, strict=True))
    numerators, denominators = zip(
        *(sp.together(rate).as_numer_denom() for rate in rhs), strict=True
    )
    infected = sp.Add(*(state for state in states if state.name in structure.infected))
    nonzero = {infected, *(f for d in denominators for f, _ in sp.factor_list(d)[1])}
    inverses = [sp.Dummy() for _ in nonzero]
    key = sp.Dummy()  # a mix of all compartments, which tells the roots apart
    equations = [
        *numerators,
        *(z * factor - 1 for z, factor in zip(inverses, sorted(nonzero, key=str), strict=True)),
        key - sum(sp.prime(i + 1) * state for i, state in enumerate(states)),
    ]
    variables = [*inverses, *states, key]
    basis = sp.groebner(equations, *variables, order="grevlex", domain=sp.QQ)
    if basis.exprs == [1]:
        return []
    if not basis.is_zero_dimensional:
        return None
    *others, last = basis.fglm("lex").exprs
    solved = [sp.expand(x - row / row.coeff(x)) for x, row in zip(variables, others, strict=False)]
    if len(others) != len(variables) - 1 or any(row.free_symbols - {key} for row in solved):
        return None
    roots = [
        sp.Rational(root.evalf(_DIGITS)) for root in sp.Poly(last, key).sqf_part().real_roots()
    ]
    polynomials = [sp.Poly(row, key) for row in solved[len(inverses) :]]
    points = [np.array([float(row.eval(root)) for row in polynomials]) for root in roots]
    return [np.where(np.abs(point) < 1e-40 * np.abs(point).max(), 0.0, point) for point in points]
