"""A Volterra term for the infected and squares for the rest, as SIS and SIRS models need.

With the susceptible written as what a constant total leaves, one infected compartment grows at a
linear rate per head, and the others have linear equations. Weights then cancel all cross terms.
"""

from __future__ import annotations

from itertools import combinations

import sympy as sp

from rubella.analysis.proofs.equations import Equations, Proof, is_zero, starred
from rubella.analysis.proofs.signs import NoProof
from rubella.analysis.proofs.volterra import closing_steps
from rubella.analysis.tools.algebra import factored


def prove_with_squares(equations: Equations, condition: str) -> Proof:
    given, failure = equations.given, NoProof("")
    if len(equations.infected) != 1:
        raise failure
    (infected,) = equations.infected
    gone = equations.eliminating(set(equations.states) - {infected}, first=True)
    states = [infected, *(x for x in equations.states if x != infected and x not in gone)]
    rates = [equations.rhs[x].xreplace(gone) / (x if x == infected else 1) for x in states]
    matrix = sp.Matrix([sp.cancel(rate) for rate in rates]).jacobian(states).applyfunc(factored)
    if matrix.has(*states):
        raise failure
    weights = {0: sp.S.One}
    for _ in states:
        for i, j in ((i, j) for i in list(weights) for j in range(len(states)) if j not in weights):
            if matrix[j, i] != 0:
                weights[j] = factored(-weights[i] * matrix[i, j] / matrix[j, i])
    if len(weights) < len(states) or any(given.sign(w) != 1 for w in weights.values()):
        raise failure
    pairs = combinations(range(len(states)), 2)
    cancels = all(is_zero(weights[i] * matrix[i, j] + weights[j] * matrix[j, i]) for i, j in pairs)
    stays_up = all(
        given.sign(rate.xreplace({x: sp.S.Zero})) in (0, 1) for x, rate in equations.rhs.items()
    )
    if not (cancels and stays_up and all(given.sign(entry) == -1 for entry in matrix.diagonal())):
        raise failure
    squares = [(x - starred(x)) ** 2 for x in states]
    first = starred(infected) * sp.Function("g")(infected / starred(infected))
    planes = ((sp.Add(*group), "=", total) for group, total in equations.planes.items())
    return Proof(
        function=first + sp.Add(*(weights[i] / 2 * squares[i] for i in range(1, len(states)))),
        derivative=-sp.Add(*(factored(-weights[i] * matrix[i, i]) * s for i, s in enumerate(squares))),
        helpers={},
        region=(*planes, (infected, ">", sp.S.Zero)),
        condition=condition,
        holds=True,
        steps=tuple(closing_steps(equations, states)),
        assumptions=given,
    )  # fmt: skip
