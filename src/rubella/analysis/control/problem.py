"""An optimal control problem, and Pontryagin's conditions for it as formulas."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from rubella.analysis.runs.trajectory import positive
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.model.calculus import jacobian, symbols_in
from rubella.model.expression import exact
from rubella.model.functions import Maximum, Minimum
from rubella.model.model import Model

MOST_CONTROLS = 20


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    bounds: Mapping[str, tuple[float, float]]
    running_cost: sp.Expr
    """As it was written, with the names of definitions in it."""
    until: float

    @staticmethod
    def checked(
        model: Model, vary: Mapping[str, tuple[float, float]], minimize: str, until: float | None
    ) -> Problem:
        if not 1 <= len(vary) <= MOST_CONTROLS:
            raise InputError(
                f"give 1 to {MOST_CONTROLS} controls", "Name each with its bounds, as u=0:0.1."
            )
        if model.events:
            raise InputError(
                "control does not take a model with events", "Write the doses as a rate."
            )
        if (until := model.until if until is None else until) is None:
            raise InputError("the end of the control is not given", "Give --until T.")
        bounds = {model.parameter(n): (float(low), float(high)) for n, (low, high) in vary.items()}
        try:
            cost = model.parse(minimize)
        except InputError as error:
            raise InputError(error.cause, error.remedy, file="the cost") from None
        problem = Problem(model, bounds, cost, positive(until, "until"))
        for name, ends in bounds.items():
            model.check_range(name, *ends)
            if sp.Symbol(name) in symbols_in(model.initial.values()):
                raise InputError(f"{name} sets a starting value, so it cannot vary in time")
            if sp.Symbol(name) not in symbols_in(model.rhs):
                raise InputError(f"{name} is in no rate of the model, so it controls nothing")
        if not math.isfinite(model.evaluate([problem.cost_rate], model.start, vector=model.vectors(dict(zip(bounds, problem.ends.mean(axis=0), strict=True))))[0]):  # fmt: skip
            raise InputError(
                "the cost has no finite value at the start", "Look for a division by zero."
            )
        return problem

    @cached_property
    def controls(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(sp.Symbol, self.bounds))

    @cached_property
    def ends(self) -> Array:
        """As [low or high, control]."""
        return np.array(list(self.bounds.values())).T

    @cached_property
    def cost_rate(self) -> sp.Expr:
        return self.model.expand([self.running_cost])[0]

    @cached_property
    def adjoints(self) -> tuple[sp.Symbol, ...]:
        taken = {*self.model.parameters, *self.model.initial, *self.model.definitions}
        stems = ("lambda", "psi", "p", *(f"p{n}" for n in range(len(taken) + 1)))
        stem = next(s for s in stems if not any(f"{s}_{x}" in taken for x in self.model.initial))
        return tuple(sp.Symbol(f"{stem}_{name}") for name in self.model.compartments)

    @cached_property
    def hamiltonian(self) -> sp.Expr:
        pairs = zip(self.adjoints, self.model.equations, strict=True)
        return self.running_cost + sp.Add(*(adjoint * rate for adjoint, rate in pairs))

    @cached_property
    def _slopes(self) -> list[sp.Expr]:
        (slopes,) = jacobian(
            self.model.expand([self.hamiltonian]), [*self.model.states, *self.controls]
        )
        return slopes

    @cached_property
    def adjoint_equations(self) -> dict[str, sp.Expr]:
        """Each ends at zero."""
        slopes = zip(self.adjoints, self._slopes, strict=False)
        return {adjoint.name: self._grouped(-slope) for adjoint, slope in slopes}

    @cached_property
    def switching(self) -> dict[str, sp.Expr]:
        """The Hamiltonian's slope by each control."""
        slopes = self._slopes[len(self.adjoints) :]
        return {name: self._grouped(slope) for name, slope in zip(self.bounds, slopes, strict=True)}

    def is_linear(self, name: str) -> bool:
        return not self.switching[name].has(sp.Symbol(name))

    def formula(self, name: str) -> sp.Expr | None:
        """Where the Hamiltonian is a parabola in this control, that opens upwards whatever the state."""
        control, slope = sp.Symbol(name), self.switching[name]
        (bend,) = jacobian([slope], [control])[0]
        if bend == 0 or bend.has(control, *self.adjoints):
            return None
        if not self.model.evaluate([bend], self.model.start + 1e-3)[0] > 0:
            return None
        low, high = map(exact, self.bounds[name])
        free = sp.factor_terms(self._grouped(-slope.xreplace({control: sp.S.Zero})) / bend)
        return Minimum(high, Maximum(low, free))

    def _grouped(self, formula: sp.Expr) -> sp.Expr:
        """As papers do: (λ_S − λ_I)·β·I."""
        if len(self.adjoints) > 12 or not formula.is_rational_function():
            return formula
        parts: dict[sp.Expr, sp.Expr] = {}
        totals = {n: sp.Dummy() for n in formula.atoms(sp.Add) if not n.has(*self.adjoints) and n != formula and n.free_symbols <= set(self.model.states)}  # fmt: skip
        for term in sp.Add.make_args(sp.expand(formula.xreplace(totals))):
            number, rest = term.as_coeff_Mul()
            rate, adjoint = rest.as_independent(*self.adjoints, as_Add=False)
            parts[rate] = parts.get(rate, sp.S.Zero) + number * adjoint
        alike: dict[sp.Expr, sp.Expr] = {}
        for rate, adjoints in parts.items():
            sign = -1 if adjoints.could_extract_minus_sign() and adjoints in (-a for a in (*alike, *self.adjoints)) else 1  # fmt: skip
            alike[sign * adjoints] = alike.get(sign * adjoints, sp.S.Zero) + sign * rate
        found = sp.Add(*(adjoints * sp.factor_terms(rate) for adjoints, rate in alike.items()))
        return found.xreplace({dummy: total for total, dummy in totals.items()})
