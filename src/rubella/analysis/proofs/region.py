"""A closed and bounded region that no solution leaves, and signs of formulas on it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import sympy as sp

from rubella.analysis.proofs.equations import Equations, Group, starred
from rubella.analysis.proofs.signs import NoProof
from rubella.base.messages import say
from rubella.model.calculus import subexpressions, substitute
from rubella.model.expression import exact
from rubella.model.functions import Minimum
from rubella.model.terms import remainders

_SLACK = sp.Symbol("#slack")


class Region:
    """Each bound is shown to hold on its own face of the region, which makes the whole invariant (Nagumo)."""

    def __init__(self, equations: Equations, disease_free: Mapping[sp.Expr, sp.Expr]) -> None:
        self.equations, self.given, self.rhs = equations, equations.given, equations.rhs
        self.totals: dict[Group, sp.Expr] = dict(equations.planes)
        self.caps: dict[sp.Expr, sp.Expr] = {}
        self._loose: dict[Group, sp.Expr] = {}
        self._bound_totals(disease_free)
        for x, rate in self.rhs.items():
            if not self.is_never_negative(rate, {x: sp.S.Zero}):
                raise NoProof(
                    say("It could not be shown that {name} never falls below zero.", name=x.name)
                )
        self._cap({x: v for x, v in disease_free.items() if self.given.sign(v) == 1})
        self._weighted: tuple[sp.Expr, sp.Expr] | None = None
        self._bound_the_rest()
        self._check_denominators()

    def _bound_totals(self, disease_free: Mapping[sp.Expr, sp.Expr]) -> None:
        implied = self.given.applied(remainders(self.equations.model).values())
        for group in (group for group in self.equations.groups if group not in self.totals):
            for total in (sp.factor(sp.Add(*(disease_free[x] for x in group))), *implied):
                if self.given.sign(total) == 1:
                    face = self._on_simplex(group, total, slack=sp.S.Zero)
                    if self.given.sign(self.equations.growth(group).xreplace(face)) in (0, -1):
                        self.totals[group] = total
                        break

    def _cap(self, caps: dict[sp.Expr, sp.Expr]) -> None:
        """The largest set of compartments that cannot pass their disease-free values together."""
        self.caps = caps
        while loose := [
            x for x, v in self.caps.items() if not self.is_never_negative(-self.rhs[x], {x: v})
        ]:
            self.caps = {x: value for x, value in self.caps.items() if x not in loose}

    def _bound_the_rest(self) -> None:
        waiting = [group for group in self.equations.groups if group not in self.totals]
        while found := {g: bound for g in waiting if (bound := self._loose_bound(g)) is not None}:
            self._loose |= found
            waiting = [group for group in waiting if group not in found]
        if waiting:
            self._loose, self._weighted = {}, weighted_bound(self.equations)

    def _loose_bound(self, group: Group) -> sp.Expr | None:
        """From the most that can come in, over the least death rate."""
        growth, states = self.equations.growth(group), self.equations.states
        inflow = growth.xreplace(dict.fromkeys(group, sp.S.Zero))
        deaths = {x: sp.factor(-sp.diff(growth, x)) for x in group}
        signs = {x: None if d.has(*states) else self.given.sign(d) for x, d in deaths.items()}
        mortal = [x for x in group if signs[x] == 1]
        others = [x for x in group if x not in mortal]
        if not (set(signs.values()) <= {0, 1} and set(others) <= set(self.caps)):
            return None
        most = {x: bound for known, bound in (self.totals | self._loose).items() for x in known}
        if not inflow.is_polynomial(*states) or any(inflow.has(x) for x in states if x not in most):
            return None
        # What is taken off the inflow only helps.
        terms = {term: self.given.sign(term[1]) for term in sp.Poly(inflow, *states).terms()}
        if None in terms.values():
            return None
        gains = (c * sp.Mul(*map(sp.Pow, states, m)) for (m, c), sign in terms.items() if sign == 1)
        births = sp.Add(*gains).xreplace(most)
        least, *rest = dict.fromkeys(deaths[x] for x in mortal) or [sp.S.One]
        for rate in rest:
            least = {1: least, -1: rate}.get(
                self.given.sign(rate - least) or 0, Minimum(least, rate)
            )
        return births / least + sp.Add(*(self.caps[x] for x in others))

    def _check_denominators(self) -> None:
        """One may vanish only where a total is zero, and then that total must be rising."""
        states = self.equations.states
        nodes = subexpressions(self.rhs.values())
        for base in {n.base for n in nodes if n.is_Pow and n.exp < 0}:
            inside = [x for x in states if base.has(x)]
            empty = dict.fromkeys(inside, sp.S.Zero)
            if base.is_polynomial(*states) and self.given.sign(base) in (1, -1):
                least = base.xreplace(empty)
                if self.given.sign(least) == self.given.sign(base) and self.given.sign(base - least) in (0, self.given.sign(base)):  # fmt: skip
                    continue
                if base == sp.Add(*inside) and (
                    growth := self.equations.growth(inside)
                ).is_polynomial(*states):
                    inflow = growth.xreplace(empty)
                    births = inflow.xreplace(dict.fromkeys(states, sp.S.Zero))
                    if self.given.sign(births) == 1 and self.given.sign(inflow - births) in (0, 1):
                        continue
            raise NoProof(say("It could not be shown that no denominator comes to zero."))

    def _on_simplex(self, group: Group, total: sp.Expr, slack: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        return {x: total * x / (sp.Add(*group) + slack) for x in group}

    def _covers(self, formula: sp.Expr, fixed: Mapping[sp.Expr, sp.Expr]) -> Iterator[sp.Expr]:
        """The formula on sets that hold the region, each in coordinates that are only positive."""
        yield formula
        if caps := {x: cap for x, cap in self.caps.items() if formula.has(x)}:
            yield formula.xreplace({x: cap - x for x, cap in caps.items()})
            if len(caps) <= 6:
                yield formula.xreplace({x: cap * x / (1 + x) for x, cap in caps.items()})
        shares: dict[sp.Expr, sp.Expr] = {}
        for number, (group, total) in enumerate(self.totals.items()):
            left = sp.factor(total - sp.Add(*(fixed.get(x, sp.S.Zero) for x in group)))
            if self.given.sign(left) in (0, 1) and len(group) <= 12:
                slack = (
                    sp.S.Zero if group in self.equations.planes else sp.Symbol(f"{_SLACK}{number}")
                )
                shares |= self._on_simplex(tuple(x for x in group if x not in fixed), left, slack)
        if shares:
            yield formula.xreplace(shares)

    def is_never_negative(
        self, formula: sp.Expr, fixed: Mapping[sp.Expr, sp.Expr] | None = None
    ) -> bool:
        """On the region, or on its face where some compartments are `fixed`."""
        formula = formula.xreplace(fixed or {})
        return any(self.given.sign(one) in (0, 1) for one in self._covers(formula, fixed or {}))

    @property
    def bounds(self) -> tuple[tuple[sp.Expr, str, sp.Expr], ...]:
        totals = self.totals | self._loose
        implied = {x for group, total in totals.items() for x in group if self.caps.get(x) == total}
        return (
            *(
                (sp.Add(*g), "=" if g in self.equations.planes else "<=", t)
                for g, t in totals.items()
            ),
            *([(self._weighted[0], "<=", self._weighted[1])] if self._weighted else []),
            *((x, "<=", starred(x)) for x in self.caps if x not in implied),
        )


def weighted_bound(equations: Equations) -> tuple[sp.Expr, sp.Expr]:
    """A weighted total W and a K with W' ≤ 0 at W = K, as where only the oldest die.

    A linear programme proposes the weights, and they are then checked exactly.
    """
    from scipy.optimize import linprog

    states, failure = (
        equations.states,
        NoProof(say("No bounded region was found that the solutions stay in.")),
    )
    if equations.given.is_general or not all(
        r.is_polynomial(*states) for r in equations.rhs.values()
    ):
        raise failure
    ring, *variables = sp.ring(states, sp.QQ)
    rates = [ring.from_expr(rate) for rate in equations.rhs.values()]
    alone = [x.LM for x in variables]
    monomials = sorted({m for rate in rates for m in rate if any(m)} | set(alone))
    rows = np.array([[float(rate.get(m, 0)) for rate in rates] for m in monomials])
    rows /= np.abs(rows).max(axis=1, keepdims=True) + 1e-300
    found = linprog(
        np.ones(len(states)), rows, [-1.0 * (m in alone) for m in monomials], bounds=(1, None)
    )
    for digits in (3, 6, 10) if found.success else ():
        weights = [exact(float(f"{w:.{digits}g}")) for w in found.x / found.x.max()]
        weighted = (rate * sp.QQ(w.p, w.q) for rate, w in zip(rates, weights, strict=True))
        growth = sum(weighted, ring.zero)
        falls = [
            -sp.QQ.to_sympy(growth.get(m, sp.QQ(0))) / w
            for m, w in zip(alone, weights, strict=True)
        ]
        if min(falls) > 0 and all(c < 0 for m, c in growth.items() if any(m)):
            births = max(sp.QQ.to_sympy(growth.get(ring.zero_monom, sp.QQ(0))), sp.S.Zero)
            total = sp.Add(*(w * x for w, x in zip(weights, states, strict=True)))
            return total, sp.ceiling(births / min(falls))
    raise failure


def emptied(equations: Equations, known: set[sp.Expr]) -> set[sp.Expr]:
    """The infected compartments that must be empty for these to stay empty."""
    while True:
        zeros = dict.fromkeys(known, sp.S.Zero)
        rest = [x for x in equations.states if x not in known]
        found = set()
        for rate in substitute((equations.rhs[x] for x in known), zeros):
            for x in (x for x in equations.infected if x not in known and rate.has(x)):
                alone = rate.xreplace({other: sp.S.Zero for other in rest if other != x})
                # The rate is at least a part that is positive whenever x is.
                is_fed = equations.given.sign(sp.diff(alone, x)) == 1 and not sp.diff(alone, x).has(
                    x
                )
                if is_fed and alone.xreplace({x: sp.S.Zero}) == 0 and equations.given.sign(rate - alone) in (0, 1):  # fmt: skip
                    found.add(x)
        if not found:
            return known
        known = known | found
