"""A model's equations as a proof takes them: rational, exact, and on the plane of any constant total."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from rubella.analysis.proofs.signs import Assumptions, NoProof
from rubella.analysis.structure.roles import Structure, reachable
from rubella.base.messages import say
from rubella.model.calculus import jacobian, subexpressions, substitute

Group = tuple[sp.Symbol, ...]


@dataclass(frozen=True)
class Proof:
    function: sp.Expr
    derivative: sp.Expr
    """Along the solutions. A name with * is its value at the equilibrium."""
    helpers: Mapping[str, sp.Expr]
    region: tuple[tuple[sp.Expr, str, sp.Expr], ...]
    """Besides that no compartment is below zero."""
    condition: str
    holds: bool
    """Whether the condition holds at the model's values."""
    steps: tuple[str, ...]
    assumptions: Assumptions


def is_zero(formula: sp.Expr) -> bool:
    return bool(sp.expand(sp.together(formula).as_numer_denom()[0]) == 0)


def starred(symbol: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{symbol.name}*")


class Equations:
    def __init__(self, structure: Structure, given: Assumptions) -> None:
        self.structure, self.given, self.model = structure, given, structure.model
        self.states: Group = structure.system.states
        self.infected = tuple(x for x in self.states if x.name in structure.infected)
        self.as_written = dict(zip(self.states, given.applied(structure.system.rhs), strict=True))
        for node in subexpressions(self.as_written.values()):
            is_plain = node.is_Symbol or node.is_Rational or node.is_Add or node.is_Mul
            if not (is_plain or (node.is_Pow and node.exp.is_Integer)):
                raise NoProof(
                    say(
                        "A rate is not a ratio of polynomials, so its sign cannot be shown exactly."
                    )
                )
        self.planes = {
            g: total for g in self.groups if (total := self._constant_total(g)) is not None
        }
        self.rhs = dict(zip(self.states, self.on_planes(self.as_written.values()), strict=True))

    @cached_property
    def groups(self) -> list[Group]:
        """Compartments that people move between."""
        linked: dict[str, set[str]] = {x.name: set() for x in self.states}
        for flow in self.model.flows:
            if flow.source in linked and flow.target in linked:
                linked[str(flow.source)].add(str(flow.target))
                linked[str(flow.target)].add(str(flow.source))
        found = (reachable([name], linked) for name in linked)
        return list(dict.fromkeys(tuple(x for x in self.states if x.name in one) for one in found))

    def growth(self, group: Iterable[sp.Symbol]) -> sp.Expr:
        """Of their total."""
        total = sp.expand(sp.Add(*(self.as_written[x] for x in group)))
        return total if total.is_polynomial(*self.states) else sp.cancel(total)

    def _constant_total(self, group: Group) -> sp.Expr | None:
        """Where it stays, or where it tends whatever the infection does."""
        growth = self.growth(group)
        if growth == 0:
            start = self.given.applied([sp.Add(*(self.model.initial[x.name] for x in group))])[0]
            return start if self.given.sign(start) == 1 else None
        rate = -sp.diff(growth, group[0])
        births = sp.expand(growth + rate * sp.Add(*group))
        if (births.free_symbols | rate.free_symbols) & set(self.states):
            return None
        is_settling = self.given.sign(rate) == self.given.sign(births) == 1
        return sp.factor(births / rate) if is_settling and len(group) > 1 else None

    def on_planes(self, formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
        return substitute(formulas, {sp.Add(*group): total for group, total in self.planes.items()})

    def eliminating(
        self, among: Iterable[sp.Symbol], first: bool = False
    ) -> dict[sp.Expr, sp.Expr]:
        """One of these compartments from each plane, in terms of the others."""
        found, allowed = {}, set(among)
        for group, total in self.planes.items():
            if choices := [x for x in group if x in allowed]:
                pivot = choices[0 if first else -1]
                found[pivot] = total - sp.Add(*(x for x in group if x != pivot))
        return found

    def settling(self, known: Mapping[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr] | None:
        """The one point at which the other compartments can stay bounded while these are as they are.

        That is so if their equations are then linear and stable.
        """
        rest = [x for x in self.states if x not in known]
        pivots = {x: f.xreplace(known) for x, f in self.eliminating(rest).items()}
        free = [x for x in rest if x not in pivots]
        rhs = [sp.cancel(f) for f in substitute((self.rhs[x] for x in free), {**known, **pivots})]
        matrix = sp.Matrix(len(free), len(free), [e for row in jacobian(rhs, free) for e in row])
        if matrix.has(sp.nan, sp.zoo, *free) or not self.given.is_stable(matrix):
            return None
        inflow = sp.Matrix(substitute(rhs, dict.fromkeys(free, sp.S.Zero)))
        point = dict(
            zip(free, map(sp.factor, matrix.LUsolve(-inflow)) if free else (), strict=True)
        )
        return {**known, **point, **{x: sp.factor(f.xreplace(point)) for x, f in pivots.items()}}
