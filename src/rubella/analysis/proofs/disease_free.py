"""A linear Lyapunov function from the next-generation matrix (Shuai and van den Driessche 2013).

With x the infected, x' = (F − V)x − f. If c·f is never negative on an invariant region, then Q = c·x
falls there wherever c(F − V) is negative.
"""

from __future__ import annotations

import math

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from rubella.analysis.equilibria.in_r0 import R0
from rubella.analysis.proofs.equations import Equations, Proof, is_zero, starred
from rubella.analysis.proofs.region import Region, emptied
from rubella.analysis.proofs.signs import NoProof
from rubella.analysis.tools.algebra import factored, without_minus
from rubella.base.messages import say, some
from rubella.model.calculus import jacobian, substitute
from rubella.model.expression import exact

_MOST_WRITTEN = 8


def _solved(matrix: sp.Matrix, row: sp.Matrix) -> sp.Matrix:
    """row × the inverse."""
    left, right = DomainMatrix.from_Matrix(matrix.T).unify(DomainMatrix.from_Matrix(row.T))
    try:
        return left.to_field().lu_solve(right.to_field()).to_Matrix().T.applyfunc(factored)
    except sp.polys.matrices.exceptions.DMNonInvertibleMatrixError:
        raise NoProof(say("The matrix of the infected compartments has no inverse.")) from None


def prove_disease_free(equations: Equations, r0: float) -> Proof:
    given, structure = equations.given, equations.structure
    zeros = dict.fromkeys(equations.infected, sp.S.Zero)
    state = equations.settling(zeros)
    if state is None or not all(
        is_zero(equations.rhs[x].xreplace(state)) for x in equations.infected
    ):
        raise NoProof(
            say(
                "Without infection, the other compartments were not shown to settle on one state. In a closed population they do not."
            )
        )
    region = Region(equations, state)
    names, new, _ = structure.linearized
    x = list(map(sp.Symbol, names))
    rhs, column = sp.Matrix([equations.rhs[one] for one in x]), sp.Matrix(x)
    slopes = sp.Matrix(jacobian(list(rhs), x)).xreplace(state).applyfunc(factored)
    new = sp.Matrix(len(x), len(x), substitute(given.applied(new), state)).applyfunc(factored)
    weights, falls, number = _weights(equations, new, slopes, r0)
    shortfall = slopes * column - rhs
    parts = [part for weight, part in zip(weights, shortfall, strict=True) if weight != 0]
    if not all(map(region.is_never_negative, parts)) and not (
        len(x) <= _MOST_WRITTEN and region.is_never_negative((weights * shortfall)[0])
    ):
        raise NoProof(
            say(
                "It could not be shown that infection is never faster in the region than at the disease-free state, which the linear function needs."
            )
        )
    first = {one for one, fall in zip(x, falls, strict=True) if fall != 0}
    empty = emptied(equations, first)
    if not empty >= set(x) or equations.settling(dict.fromkeys(empty, sp.S.Zero)) != state:
        raise NoProof(
            say(
                "LaSalle's step failed: the derivative may vanish away from the disease-free state."
            )
        )
    linear = (falls * column)[0]
    gap = (weights * shortfall)[0] if len(x) > _MOST_WRITTEN else factored((weights * shortfall)[0])
    rest = sp.Symbol("f" + "_" * ("f" in equations.model.parameters))
    helpers = {} if number is None else {R0.name: number}
    helpers |= {starred(one).name: value for one, value in state.items() if value != 0}
    return Proof(
        function=(weights * column)[0],
        derivative=(-linear if number is None else (R0 - 1) * linear) - rest,
        helpers={rest.name: without_minus(gap), **helpers},
        region=region.bounds,
        condition="R0 < 1",
        holds=number is None or bool(given.value(number) < 1),
        steps=(
            say("The region is closed and bounded, and on each of its faces the flow does not point outwards. So no solution leaves it."),
            say("In the region, {name} is never negative. So with R0 < 1 the derivative is at most zero, and it is zero only where {names} = 0.", name=rest.name, names=some(sorted(one.name for one in first))),
            say("A solution that stays there has none in {names}. The equations of the other compartments are then linear and stable, so the only such solution is the disease-free state.", names=some([one.name for one in equations.states if one in empty])),
            say("By LaSalle's invariance principle, that state is globally asymptotically stable in the region."),
        ),
        assumptions=given,
    )  # fmt: skip


def _weights(
    equations: Equations, new: sp.Matrix, slopes: sp.Matrix, r0: float
) -> tuple[sp.Matrix, sp.Matrix, sp.Expr | None]:
    """c and v, neither negative, with c(F − V) = (R0 − 1)v and R0's formula; or with c(F − V) = −v."""
    given, size = equations.given, new.rows
    row = next((new[i, :] for i in range(size) if any(entry != 0 for entry in new[i, :])), None)
    if row is not None and size <= _MOST_WRITTEN:
        first = next(place for place, entry in enumerate(row) if entry != 0)
        falls = (row / row[first]).applyfunc(factored)
        weights = _solved(new - slopes, falls)
        number = factored((weights * new)[first])
        is_eigenvector = all(map(is_zero, weights * slopes - (number - 1) * falls))
        is_r0 = math.isclose(float(given.value(number)), r0, rel_tol=1e-8)
        if is_eigenvector and is_r0 and all(given.sign(e) in (0, 1) for e in (*weights, *falls)):
            return weights, falls, number
    if given.is_general or not r0 < 1 or not size:
        raise NoProof(say("No weights were found for a linear function."))
    weights = _solved(-slopes, sp.ones(1, size))
    for digits in (4, 8, 15):
        short = (weights / max(weights)).applyfunc(
            lambda w, n=digits: exact(float(f"{float(w):.{n}g}"))
        )
        if min(short) > 0 and min(falls := -short * slopes) > 0:
            return short, falls, None
    raise NoProof(say("No weights were found for a linear function."))
