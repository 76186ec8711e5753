"""All the symbolic work of one analysis, within its budget of time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import sympy as sp

from rubella.analysis.equilibria.characteristic import in_formulas
from rubella.analysis.equilibria.formulas import formulas_for
from rubella.analysis.equilibria.in_r0 import R0, InR0
from rubella.analysis.equilibria.stability import DISEASE_FREE, ENDEMIC, Equilibrium
from rubella.analysis.proofs.global_stability import GlobalStability, global_stability
from rubella.analysis.r0.formula import r0_formula
from rubella.analysis.r0.number import Reproduction
from rubella.analysis.structure.long_run import LongRun
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.tools.algebra import size, written_out
from rubella.analysis.tools.time_limit import OutOfTime, within
from rubella.base.messages import say

LARGE = 24
"""Compartments. Past this, only a proof is tried."""


@dataclass(eq=False)
class Algebra:
    run: LongRun
    number: Reproduction
    """Of the model with its forcing averaged."""
    equilibria: list[Equilibrium]
    is_complete: bool
    budget: float
    r0_formula: sp.Expr | None = None
    global_stability: GlobalStability = field(init=False)
    warnings: list[str] = field(default_factory=list)

    def worked_out(self) -> Algebra:
        self.structure, self.r0 = structure_of(self.run.averaged), float(self.number.r0[0])
        self._end = time.monotonic() + self.budget
        if not self.budget:
            reason = say("No proof was tried, as the budget for formulas is zero.")
            self.global_stability = GlobalStability.not_tried(reason)
            return self
        if len(self.structure.core) > LARGE:
            self.warnings.append(
                say(
                    "The model is too large for formulas that anyone could read. The numbers are not affected."
                )
            )
            self.global_stability = self._proofs(InR0(self.run.averaged, None, None))
            return self
        share = 1 / 3 / max(len(self.equilibria), 1)
        self.equilibria = [
            replace(
                e, formulas=self._attempt(share, partial(formulas_for, self.structure, e)) or {}
            )
            for e in self.equilibria
        ]
        if not math.isnan(self.r0):
            self._find_r0()
        in_r0 = self._attempt(1 / 12, partial(InR0, self.run.averaged, self.r0_formula, self.r0))
        in_r0 = in_r0 or InR0(self.run.averaged, None, None)
        self.equilibria = [self._in_terms_of_r0(point, in_r0) for point in self.equilibria]
        self.global_stability = self._proofs(in_r0)
        self.equilibria = [self._with_conditions(point, in_r0) for point in self.equilibria]
        return self

    def _seconds(self, share: float) -> float:
        return min(share * self.budget, self._end - time.monotonic())

    def _attempt(self, share: float, work: Callable[[], Any], is_wanted: bool = True) -> Any:
        try:
            return within(self._seconds(share), work)
        except OutOfTime:
            late = say(
                "Symbolic work ran out of time, so some formulas are missing. The numbers are not affected."
            )
            self.warnings += [late] * is_wanted
            return None

    def _find_r0(self) -> None:
        structure = self.structure
        if not self.number.settled[0]:
            state = dict(zip(structure.names, structure.susceptible_start, strict=True))
        else:
            state = next((dict(e.formulas) for e in self.equilibria if e.kind == DISEASE_FREE), {})
        self.r0_formula = self._attempt(
            1 / 2, lambda: r0_formula(structure, written_out(state), self.r0)
        )
        if self.r0_formula is None and not self.warnings:
            self.warnings.append(
                say("No short formula for R0 was found. The number is not affected.")
            )

    def _in_terms_of_r0(self, point: Equilibrium, in_r0: InR0) -> Equilibrium:
        def rewritten() -> dict[str, sp.Expr]:
            whole, found = written_out(point.formulas), {}
            for name, formula in point.formulas.items():
                short = in_r0(whole[name]) if whole[name].is_rational_function() else formula
                is_shorter = formula == whole[name] or size(short) < 2 * size(formula)
                found[name] = short if short.has(R0) and is_shorter else formula
            return found if found != dict(point.formulas) else {}

        if point.kind != ENDEMIC or not in_r0.inverses:
            return point
        return replace(
            point, formulas_in_r0=self._attempt(1 / 12, rewritten, is_wanted=False) or {}
        )

    def _proofs(self, in_r0: InR0) -> GlobalStability:
        run, original = self.run, self.run.original
        if original.depends_on_time or original.events:
            return GlobalStability.not_tried(
                say(
                    "No proof is tried for a model with events, or with rates that change with time."
                )
            )
        if run.in_shares:
            return GlobalStability.not_tried(
                say("No proof is tried for a population that grows or shrinks.")
            )
        if math.isnan(self.r0):
            return GlobalStability.not_tried(say("No proof is tried where R0 is not defined."))
        seconds = min(self.budget / 4, self._end - time.monotonic())
        return global_stability(
            self.structure, self.equilibria, self.is_complete, self.r0, in_r0, seconds
        )

    def _with_conditions(self, point: Equilibrium, in_r0: InR0) -> Equilibrium:
        """In the parameters if that is quick, or else in the equilibrium's values, or else as numbers."""
        is_explicit = point.formulas and point.formulas.keys() <= point.state.keys()
        for explicit in [True] * bool(is_explicit) + [False]:
            work = partial(in_formulas, self.structure, point, in_r0, explicit)
            if found := self._attempt(1 / 12, work, is_wanted=False):
                return replace(point, routh_hurwitz=found)
        return point
