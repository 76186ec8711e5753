"""A Volterra function for the endemic state of a model whose rates are polynomials.

Write z = x/x*. Each term of a rate is its flux at the equilibrium times a monomial m in z, and the
derivative of Σ c·(x − x* − x* ln z) is a sum of monomials that vanishes, with its slope, at z = 1. If
no monomial has a positive coefficient, it is −Σ a·(m − 1 − ln m), which is never positive. The fluxes
balance, so they are a positive sum of cycles, and signs are shown in terms of the cycles.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import sympy as sp

from rubella.analysis.proofs.equations import Equations, Proof, is_zero, starred
from rubella.analysis.proofs.signs import NoProof, sign_of
from rubella.analysis.tools.algebra import factored, without_minus
from rubella.base.arrays import Array
from rubella.base.messages import say, some

Powers = tuple[int, ...]
_MOST_CYCLES = 24


@dataclass(frozen=True)
class _Term:
    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr
    powers: Powers
    flux: sp.Symbol


def _terms(equations: Equations) -> list[_Term]:
    states, found = equations.states, list[_Term]()
    named = {x.name: x for x in states}
    rates = equations.on_planes(equations.given.applied(equations.model.rates))
    for flow, rate in zip(equations.model.flows, rates, strict=True):
        ends = named.get(flow.source or ""), named.get(flow.target or "")
        if not any(ends) or rate == 0:
            continue
        if not rate.is_polynomial(*states):
            raise NoProof(
                say(
                    "A rate is not a polynomial in the compartments, which the Volterra function needs here."
                )
            )
        for powers, coefficient in sp.Poly(rate, *states).terms():
            if (sign := equations.given.sign(coefficient)) not in (1, -1):
                raise NoProof(
                    say("The sign of a term of {flow} could not be shown.", flow=flow.arrow)
                )
            size = sp.factor(sign * coefficient) * sp.Mul(*map(sp.Pow, states, powers))
            found.append(_Term(*ends[::sign], size, powers, sp.Symbol(f"#flux{len(found)}")))  # type: ignore[call-arg, arg-type]
    for x in states:
        if not is_zero(sp.Add(*(_gain(t, x) * t.rate for t in found)) - equations.rhs[x]):
            raise NoProof(say("The flows do not add up to the equations exactly."))
    return found


def _gain(term: _Term, x: sp.Symbol) -> int:
    return (term.target == x) - (term.source == x)


def _cycles(terms: Sequence[_Term], states: Sequence[sp.Symbol]) -> Iterator[list[_Term]]:
    """The outside of the model is one more place."""
    order = {place: rank for rank, place in enumerate([None, *states])}

    def extend(path: list[_Term]) -> Iterator[list[_Term]]:
        if path[-1].target == path[0].source:
            yield path
        elif order[path[-1].target] > order[path[0].source] and all(
            t.source != path[-1].target for t in path
        ):
            for term in (term for term in terms if term.source == path[-1].target):
                yield from extend([*path, term])

    for term in terms:
        yield from extend([term])


def _weights(
    rows: Sequence[sp.Matrix], fluxes: Mapping[sp.Expr, float], needed: Sequence[bool]
) -> sp.Matrix:
    """A linear programme at the model's values says which coefficients vanish. Those fix the weights."""
    from scipy.optimize import linprog

    size = len(needed)
    numbers = np.array([[float(entry.xreplace(fluxes)) for entry in row] for row in rows])
    numbers /= np.abs(numbers).max(axis=1, keepdims=True) + 1e-300
    found = linprog(
        np.ones(size), numbers, np.zeros(len(rows)), bounds=[(n, None) for n in map(int, needed)]
    )
    if not found.success:
        raise NoProof(
            say("No weights make the derivative of a Volterra function negative term by term.")
        )
    unit, weights = np.eye(size), found.x
    slack = np.abs(numbers @ weights) / (np.abs(numbers) @ weights + 1e-300)
    tight = [(numbers[i], rows[i], 0) for i in np.argsort(slack, kind="stable") if slack[i] < 1e-7]
    at = [
        [(unit[i], sp.eye(size)[i, :], v) for i in range(size) if abs(weights[i] - v) < 1e-9]
        for v in (0, 1)
    ]
    chosen = list[tuple[Array, sp.Matrix, int]]()
    for equation in (*at[0], *at[1][:1], *tight, *at[1][1:]):
        if np.linalg.matrix_rank([e[0] for e in (*chosen, equation)], tol=1e-9) > len(chosen):
            chosen.append(equation)
    if len(chosen) < size:
        raise NoProof(
            say("No weights make the derivative of a Volterra function negative term by term.")
        )
    matrix = sp.Matrix.vstack(*(row for _, row, _ in chosen))
    return matrix.LUsolve(sp.Matrix([value for *_, value in chosen])).applyfunc(factored)


def prove_with_volterra(equations: Equations, state: Mapping[str, float], condition: str) -> Proof:
    states, terms, given = equations.states, _terms(equations), equations.given
    cycles = list(islice(_cycles(terms, states), _MOST_CYCLES + 1))
    if len(cycles) > _MOST_CYCLES:
        raise NoProof(say("The model is too large for a Volterra function to be checked exactly."))
    in_cycles = {
        t.flux: sp.Add(*(sp.Symbol(f"#cycle{n}") for n, cycle in enumerate(cycles) if t in cycle))
        for t in terms
    }
    rows: dict[Powers, sp.Matrix] = defaultdict(lambda: sp.zeros(1, len(states)))
    for term in terms:
        for place, x in enumerate(states):
            if gain := _gain(term, x):
                rows[term.powers][place] += gain * term.flux
                rows[tuple(p - (i == place) for i, p in enumerate(term.powers))][place] -= (
                    gain * term.flux
                )
    rows.pop((0,) * len(states), None)
    values = given.values | {x: state[x.name] for x in states}
    fluxes = {term.flux: sp.Float(term.rate.xreplace(values)) for term in terms}
    needed = [x.name in equations.structure.spreading for x in states]
    weights = _weights(list(rows.values()), fluxes, needed)
    drops = {powers: -(row * weights)[0] for powers, row in rows.items()}
    signs = {powers: sign_of(drop.xreplace(in_cycles)) for powers, drop in drops.items()}
    own = [sign_of(weight.xreplace(in_cycles)) for weight in weights]
    weighted = [x for x, sign in zip(states, own, strict=True) if sign]
    drops = {powers: drop for powers, drop in drops.items() if signs[powers]}
    is_closed = all(p == 0 or x in weighted for m in drops for x, p in zip(states, m, strict=True))
    if not (
        {*signs.values(), *own} <= {0, 1} and weighted and is_closed and all(in_cycles.values())
    ):
        raise NoProof(say("The sign of the Volterra function's derivative could not be shown."))
    _check_lasalle(equations, terms, in_cycles, list(drops), weighted)
    stars = {x: starred(x) for x in states}
    at_rest = {term.flux: term.rate.xreplace(stars) for term in terms}

    def monomial(powers: Powers) -> sp.Expr:
        return sp.Mul(*((x / stars[x]) ** p for x, p in zip(states, powers, strict=True)))

    g = sp.Function("g")
    function = sp.Add(*(factored(w.xreplace(at_rest)) * stars[x] * g(x / stars[x]) for x, w in zip(states, weights, strict=True) if x in weighted))  # fmt: skip
    shown = {m: _shortest(drop, terms, states).xreplace(at_rest) for m, drop in drops.items()}
    return Proof(
        function=function,
        derivative=-sp.Add(*(without_minus(factored(drop)) * g(monomial(m)) for m, drop in shown.items())),
        helpers={},
        region=region_of(equations, weighted),
        condition=condition,
        holds=True,
        steps=tuple(closing_steps(equations, weighted)),
        assumptions=given,
    )  # fmt: skip


def _shortest(formula: sp.Expr, terms: Sequence[_Term], states: Sequence[sp.Symbol]) -> sp.Expr:
    """With the balances used to make its sign plain, where they can."""
    best = factored(formula)
    for _ in states:
        if sign_of(best) == 1:
            break
        options = [best]
        for x in states:
            balance = sp.Add(*(_gain(t, x) * t.flux for t in terms))
            for term in (t for t in terms if _gain(t, x) and best.has(t.flux)):
                options.append(
                    factored(best.xreplace({term.flux: term.flux - _gain(term, x) * balance}))
                )
        best = min(options, key=lambda f: (sign_of(f) != 1, sp.count_ops(f)))
    return best


def _check_lasalle(
    equations: Equations,
    terms: Sequence[_Term],
    in_cycles: Mapping[sp.Expr, sp.Expr],
    ones: list[Powers],
    weighted: Sequence[sp.Symbol],
) -> None:
    """`ones` are the monomials known to be 1. A compartment that stays put can show another to be."""
    states = equations.states
    while True:
        free = sp.Matrix(ones).nullspace() if ones else sp.eye(len(states)).columnspace()
        fixed = [x for place, x in enumerate(states) if all(way[place] == 0 for way in free)]
        found = []
        for x in fixed:
            kinds: dict[tuple[sp.Expr, ...], list[_Term]] = defaultdict(list)
            for term in (term for term in terms if _gain(term, x)):
                kinds[tuple(sp.Matrix(term.powers).dot(way) for way in free)].append(term)
            moving = [alike for kind, alike in kinds.items() if any(kind)]
            if len(moving) == 1 and all(p == 0 or y in weighted for y, p in zip(states, moving[0][0].powers, strict=True)):  # fmt: skip
                net = sp.Add(*(_gain(term, x) * in_cycles[term.flux] for term in moving[0]))
                found += [moving[0][0].powers] * (sign_of(net) in (1, -1))
        if not found:
            break
        ones = [*ones, *found]
    if not set(weighted) <= set(fixed):
        raise NoProof(
            say("LaSalle's step failed: the derivative may vanish away from the endemic state.")
        )
    check_the_rest(equations, weighted)


def check_the_rest(equations: Equations, weighted: Sequence[sp.Symbol]) -> None:
    """The compartments that the function leaves out must follow the others, and never go below zero."""
    rest = [x for x in equations.states if x not in weighted]
    rhs = sp.Matrix([equations.rhs[x] for x in rest])
    matrix = rhs.jacobian(rest) if rest else sp.zeros(0, 0)
    is_linear = all(rate.is_polynomial(*equations.states) for rate in rhs) and not matrix.has(
        *equations.states
    )
    stays_up = all(
        equations.given.sign(equations.rhs[x].xreplace({x: sp.S.Zero})) in (0, 1) for x in rest
    )
    # One that nothing drains is held by its plane.
    held = equations.eliminating(rest)
    follows = equations.given.is_stable(matrix) or (len(rest) == 1 and bool(held))
    if not (is_linear and stays_up and follows):
        raise NoProof(
            say("LaSalle's step failed: the derivative may vanish away from the endemic state.")
        )


def region_of(
    equations: Equations, positive: Sequence[sp.Symbol]
) -> tuple[tuple[sp.Expr, str, sp.Expr], ...]:
    """A plane is named only if the proof rests on it."""
    is_used = equations.rhs != equations.as_written
    planes = {g: t for g, t in equations.planes.items() if is_used or equations.growth(g) == 0}
    return (
        *((sp.Add(*group), "=", total) for group, total in planes.items()),
        *((x, ">", sp.S.Zero) for x in positive),
    )


def closing_steps(equations: Equations, weighted: Sequence[sp.Symbol]) -> Iterator[str]:
    names = some([x.name for x in weighted])
    yield say(
        "Here g(z) = z − 1 − ln z, which is positive except at z = 1. The derivative follows from the equations and the balances at the equilibrium, and none of its weights is negative."
    )
    yield say(
        "The function never rises, and grows without bound towards the edges. So a solution stays in a closed and bounded part of the region."
    )
    yield say(
        "On a solution along which the derivative stays zero, the equations force {names} to the endemic values.",
        names=names,
    )
    if rest := [x.name for x in equations.states if x not in weighted]:
        yield say(
            "The rest ({names}) then follows, from equations that are linear and stable or from the total.",
            names=some(rest),
        )
    yield say(
        "By LaSalle's invariance principle, that state is globally asymptotically stable in the region."
    )
