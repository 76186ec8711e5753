"""Formulas for an equilibrium that has already been found as numbers.

Given its forces of infection, a compartment model is linear. So the compartments are solved for
in terms of those forces, which leaves one polynomial for each force. The numbers say which factor
and which root is meant.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
import sympy as sp

from rubella.analysis.equilibria.stability import ENDEMIC, Equilibrium, healthy_totals
from rubella.analysis.structure.conservation import Reduction
from rubella.analysis.structure.roles import Structure
from rubella.analysis.tools.algebra import Abbreviations, factored, size, tidy
from rubella.base.arrays import Array
from rubella.model.calculus import substitute
from rubella.model.evaluate import evaluate
from rubella.model.model import Flow, derivatives
from rubella.model.terms import split_terms

_SHORT = 30
_LONGEST_FACTORED = 90
_LONGEST = 400

Formulas = dict[str, sp.Expr]
Solved = dict[sp.Symbol, sp.Expr]


class _NoClosedForm(Exception):
    pass


def closed_form(
    structure: Structure,
    state: Array,
    among: Sequence[int],
    totals: Reduction,
    start: Sequence[sp.Expr],
) -> Formulas | None:
    """Formulas for the core compartments, after any helper names that they use.

    `totals` are conserved among the compartments `among`, at their values in `start`.
    """
    try:
        return _Solver(structure, state).solve(among, totals, start)
    except (_NoClosedForm, sp.PolynomialError, ValueError):
        return None if len(totals.laws) else _Solver(structure, state).solve_per_capita()


class _Solver:
    def __init__(self, structure: Structure, state: Array) -> None:
        self.model = model = structure.model
        self.core = [model.states[i] for i in structure.core]
        self.values = dict(
            zip(model.states + model.constants, [*state, *model.vector], strict=True)
        )
        self.unknowns = [symbol for symbol in self.core if self.values[symbol] != 0]
        self.empty = {symbol: sp.S.Zero for symbol in self.core if symbol not in self.unknowns}
        self.short = Abbreviations()
        self.forces: dict[sp.Expr, sp.Symbol] = {}

    def number(self, formula: sp.Expr) -> float:
        return float(evaluate([self.short.restore(formula)], self.values)[0])

    def fresh(self, stem: str, value: float, first: int = 0) -> sp.Symbol:
        names = (sp.Symbol(f"{stem}{i}" if i >= 0 else stem) for i in count(first))
        symbol = next(name for name in names if name not in self.values)
        self.values[symbol] = value
        return symbol

    def solve(self, among: Sequence[int], totals: Reduction, start: Sequence[sp.Expr]) -> Formulas:
        model = self.model
        rates = substitute(model.rates, self.empty)
        flows = [self._linear(flow, rate) for flow, rate in zip(model.flows, rates, strict=True)]
        balance = dict(zip(model.states, derivatives(model.compartments, flows), strict=True))
        equations = {symbol: balance[symbol] for symbol in self.unknowns}
        for law in totals.laws:
            members = {
                i: sp.nsimplify(w, rational=True) for i, w in zip(among, law, strict=True) if w
            }
            replaced = [model.states[i] for i in members if model.states[i] in equations]
            if replaced:
                del equations[replaced[-1]]
                total = sp.Add(*(w * (model.states[i] - start[i]) for i, w in members.items()))
                equations[sp.Dummy()] = total.xreplace(self.empty)
        states = self._eliminate(list(map(self._abbreviated, equations.values())))
        solved, helpers = self._solve_forces(states)
        formulas = dict(helpers)
        for symbol in self.core:
            formula = self._formula(symbol, states, solved, balance, implicit=bool(helpers))
            expected = self.values[symbol]
            if size(formula) > _LONGEST or not math.isclose(
                self.number(formula), expected, rel_tol=1e-6
            ):
                raise _NoClosedForm
            formulas[symbol.name] = formula
        return formulas

    def solve_per_capita(self) -> Formulas | None:
        """For growth such as the logistic: equations that are linear once a factor is divided out."""
        rates = dict(zip(self.model.states, substitute(self.model.rhs, self.empty), strict=True))
        try:
            equations = [
                self._vanishing_factor(rates[symbol], set(self.unknowns))
                for symbol in self.unknowns
            ]
            if not all(sp.Poly(equation, *self.unknowns).is_linear for equation in equations):
                return None
            solved = self._eliminate(equations)
        except (_NoClosedForm, sp.PolynomialError):
            return None
        return {symbol.name: self._finish(solved.get(symbol, sp.S.Zero)) for symbol in self.core}

    def _eliminate(self, equations: list[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """Solve linear equations by substitution, which keeps products from being multiplied out."""
        left, solved = set(self.unknowns), dict[sp.Symbol, sp.Expr]()
        while left:
            pivots = (
                (index, symbol, slope)
                for index in sorted(
                    range(len(equations)), key=lambda i: len(equations[i].free_symbols & left)
                )
                for symbol in sorted(equations[index].free_symbols & left, key=str)
                if abs(self.number(slope := sp.diff(equations[index], symbol))) > 1e-13
            )
            index, symbol, slope = next(pivots, (0, None, None))
            if symbol is None:
                raise _NoClosedForm
            value = {symbol: -equations.pop(index).xreplace({symbol: sp.S.Zero}) / slope}
            equations = [equation.xreplace(value) for equation in equations]
            solved = {known: formula.xreplace(value) for known, formula in solved.items()} | value
            left.remove(symbol)
        return solved

    def _formula(
        self, symbol: sp.Symbol, states: Solved, solved: Solved, balance: Solved, implicit: bool
    ) -> sp.Expr:
        """One compartment's formula: explicit, or where that is long, from earlier compartments."""
        if symbol not in states:
            return sp.S.Zero
        inflow, outflow = (
            balance[symbol].xreplace({symbol: sp.S.Zero}),
            -sp.diff(balance[symbol], symbol),
        )
        later = set(self.core[self.core.index(symbol) :])
        stepwise = None
        if inflow != 0 and outflow != 0 and not inflow.free_symbols & later:
            stepwise = self.short.restore((inflow / outflow).xreplace(solved))
        if implicit and (short := self.forces.get(symbol, stepwise)) is not None:
            return short
        explicit = self._finish(self.forces.get(symbol, states[symbol]).xreplace(solved))
        return (
            explicit
            if stepwise is None or size(explicit) < 3 * _SHORT
            else min(explicit, stepwise, key=size)
        )

    def _linear(self, flow: Flow, rate: sp.Expr) -> Flow:
        """The flow with the nonlinear part of its rate named as a force."""
        unknowns = set(self.unknowns)
        if all(part.is_Symbol or part == 1 for _, part in split_terms(rate, unknowns)):
            return Flow(flow.source, flow.target, rate)
        coefficient, varying = sp.factor_terms(rate).as_independent(*unknowns, as_Add=False)
        factors = [
            f.as_base_exp()[0] for f in sp.Mul.make_args(varying) if f.as_base_exp()[1].is_positive
        ]
        linear = [
            f for f in factors if all(p.is_Symbol or p == 1 for _, p in split_terms(f, unknowns))
        ]
        own = sp.Symbol(flow.source or flow.target or "")
        infected = set(map(sp.Symbol, self.model.infected))
        linear.sort(key=lambda f: (not f.has(own), bool(f.free_symbols & infected)))
        carrier = linear[0] if linear else sp.S.One
        force = varying / carrier
        if force not in self.forces:
            self.forces[force] = self.fresh(
                "x", self.number(force), first=-1 if not self.forces else 1
            )
        return Flow(flow.source, flow.target, coefficient * carrier * self.forces[force])

    def _abbreviated(self, equation: sp.Expr) -> sp.Expr:
        sums: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for coefficient, part in split_terms(equation, {*self.unknowns, *self.forces.values()}):
            sums[part] += coefficient
        return sp.Add(*(self.short.shorten(total) * part for part, total in sums.items()))

    def _vanishing_factor(self, condition: sp.Expr, forces: set[sp.Symbol]) -> sp.Expr:
        for power in sp.Mul.make_args(factored(sp.together(condition).as_numer_denom()[0])):
            factor = power.as_base_exp()[0]
            terms = [self.number(term) for term in sp.Add.make_args(factor)]
            if factor.free_symbols & forces and abs(sum(terms)) <= 1e-7 * np.abs(terms).max():
                return factor
        raise _NoClosedForm

    def _solve_forces(
        self, states: dict[sp.Symbol, sp.Expr]
    ) -> tuple[dict[sp.Symbol, sp.Expr], Formulas]:
        conditions = [force.xreplace(states) - symbol for force, symbol in self.forces.items()]
        left, solved = list(self.forces.values()), dict[sp.Symbol, sp.Expr]()
        while conditions:
            conditions = [self._vanishing_factor(c.xreplace(solved), set(left)) for c in conditions]
            choices = [
                (sp.degree(c, x), size(c), i, j)
                for i, c in enumerate(conditions)
                for j, x in enumerate(left)
            ]
            degree, _, i, j = min(choice for choice in choices if choice[0] > 0)
            condition, force = conditions.pop(i), left.pop(j)
            if degree > 1 and not left and self._splits(condition, force):
                condition = self._vanishing_factor(self.short.restore(condition), {force})
            coefficients = sp.Poly(condition, force).all_coeffs()
            if len(coefficients) == 3 and not left:
                return solved, self._quadratic(force, coefficients)
            if len(coefficients) != 2:
                raise _NoClosedForm
            root = {force: -coefficients[1] / coefficients[0]}
            solved = {symbol: value.xreplace(root) for symbol, value in solved.items()} | root
        return solved, {}

    def _splits(self, polynomial: sp.Expr, force: sp.Symbol) -> bool:
        """Whether it factors once the abbreviations are written out, judged at sample values."""
        samples = {s: sp.Integer(sp.prime(20 + 7 * i)) for i, s in enumerate(self.model.constants)}
        return not sp.Poly(self.short.restore(polynomial).xreplace(samples), force).is_irreducible

    def _quadratic(self, force: sp.Symbol, coefficients: list[sp.Expr]) -> Formulas:
        sign = 1 if self.number(coefficients[0]) > 0 else -1
        helpers, names = {}, []
        formulas = [self._finish(sign * coefficient) for coefficient in reversed(coefficients)]
        shared = set.intersection(*(set(sp.Mul.make_args(formula)) for formula in formulas))
        for formula in formulas:
            formula /= sp.Mul(*(factor for factor in shared if self.number(factor) > 0))
            names.append(self.fresh("a", self.number(formula)))
            helpers[names[-1].name] = formula
        c, b, a = names
        roots = [(-b + side * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for side in (1, -1)]
        helpers[force.name] = min(
            roots, key=lambda root: abs(self.number(root) - self.values[force])
        )
        if any(size(formula) > _LONGEST for formula in helpers.values()):
            raise _NoClosedForm
        return helpers

    def _finish(self, formula: sp.Expr) -> sp.Expr:
        plain = self.short.restore(factored(formula))
        return tidy(plain, self.model) if size(plain) <= _LONGEST_FACTORED else plain


def formulas_for(structure: Structure, equilibrium: Equilibrium) -> Formulas | None:
    state = np.array([equilibrium.state.get(name, 0.0) for name in structure.names])
    if equilibrium.kind == ENDEMIC:
        start = list(structure.model.initial.values())
        return closed_form(structure, state, structure.core, structure.reduction, start)
    totals = healthy_totals(structure)
    formulas = closed_form(structure, state, structure.healthy, totals, structure.susceptible_start)
    if formulas is None:
        return None
    counters = zip(structure.names, structure.susceptible_start, strict=True)
    return formulas | {n: f for n, f in counters if n in equilibrium.state and n not in formulas}
