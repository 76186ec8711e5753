"""A system of differential equations, and what the steppers need to know about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from rubella.base.arrays import Array
from rubella.engine.floors import sliding, switches_at_zero
from rubella.model import calculus
from rubella.model.calculus import subexpressions
from rubella.model.evaluate import evaluate_at, power_less_one
from rubella.model.functions import TIME, Absolute, Choose, Floor, Maximum, Minimum, Modulo, Step
from rubella.model.model import Event, Model


@dataclass(frozen=True)
class Guard:
    """No step may cross the point where `value` changes sign or, if `whole`, its whole part."""

    value: sp.Expr
    whole: bool = False


@dataclass(frozen=True)
class System:
    states: tuple[sp.Symbol, ...]
    constants: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    pulses: tuple[Event, ...] = ()
    """Events that have always repeated. A run starts just after any that falls on its start."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.states, self.constants, self.rhs, self.pulses))

    @staticmethod
    def of(model: Model) -> System:
        return System.shared(model.states, model.constants, model.rhs, model.pulses)

    @staticmethod
    @lru_cache(maxsize=128)
    def shared(
        states: tuple[sp.Symbol, ...],
        constants: tuple[sp.Symbol, ...],
        rhs: tuple[sp.Expr, ...],
        pulses: tuple[Event, ...] = (),
    ) -> System:
        """One object for equal systems, so that what is derived from it is derived once."""
        return System(states, constants, rhs, pulses)

    def evaluate(
        self, formulas: Sequence[sp.Expr], states: Array, vectors: Array, time: Array | float = 0.0
    ) -> Array:
        """Formulas at states, parameter vectors and times, which broadcast."""
        return evaluate_at(formulas, time, (self.states, states), (self.constants, vectors))

    def linearize(self, states: Array, vectors: Array) -> tuple[Array, Array]:
        """The derivatives and their Jacobian at t = 0."""
        size = len(self.states)
        rows, columns, entries = self._sparse_jacobian
        values = self.evaluate([*self.rhs, *entries], states, vectors)
        matrix = np.zeros((*values.shape[:-1], size, size))
        matrix[..., rows, columns] = values[..., size:]
        return values[..., :size], matrix

    @cached_property
    def _sparse_jacobian(self) -> tuple[list[int], list[int], list[sp.Expr]]:
        places = [
            (i, j) for i, row in enumerate(self.jacobian) for j, e in enumerate(row) if e != 0
        ]
        return (
            [i for i, _ in places],
            [j for _, j in places],
            [self.jacobian[i][j] for i, j in places],
        )

    @cached_property
    def is_linear(self) -> bool:
        return not calculus.symbols_in(self._sparse_jacobian[2]) & set(self.states)

    def extended(self, rates: Sequence[sp.Expr]) -> System:
        """With a further state for the integral of each rate."""
        return System.shared(
            self.states + self.new_states(len(rates)),
            self.constants,
            (*self.rhs, *rates),
            self.pulses,
        )

    def new_states(self, count: int) -> tuple[sp.Symbol, ...]:
        return tuple(sp.Symbol(f"#{len(self.states) + i}") for i in range(count))

    @cached_property
    def with_tangent(self) -> System:
        """With a small displacement of the state, which the linearised equations carry."""
        direction = dict(zip(self.states, self.new_states(len(self.states)), strict=True))
        whole = self.extended(calculus.along(self.rhs, direction))

        def carried(pulse: Event) -> Event:
            names = (direction[sp.Symbol(name)].name for name, _ in pulse.values)
            slopes = calculus.along([formula for _, formula in pulse.values], direction)
            return replace(pulse, values=(*pulse.values, *zip(names, slopes, strict=True)))

        return System.shared(
            whole.states, whole.constants, whole.rhs, tuple(map(carried, self.pulses))
        )

    @cached_property
    def with_clock(self) -> System:
        """With time as a last state, so that each run can start at its own."""
        (clock,) = self.new_states(1)
        rhs = calculus.substitute(self.rhs, {TIME: clock})
        return System.shared((*self.states, clock), self.constants, (*rhs, sp.S.One))

    @cached_property
    def floors(self) -> dict[int, dict[sp.Expr, int]]:
        """The states at whose zero a rate switches off."""
        return switches_at_zero(self.states, self.rhs)

    @cached_property
    def as_run(self) -> System:
        """With those states held at zero for as long as they would fall below it."""
        if not self.floors:
            return self
        return System.shared(
            self.states, self.constants, sliding(self.states, self.rhs, self.floors), self.pulses
        )

    @cached_property
    def jacobian(self) -> list[list[sp.Expr]]:
        return calculus.jacobian(self.rhs, self.states)

    @cached_property
    def time_derivative(self) -> list[sp.Expr]:
        return calculus.along(self.rhs, {TIME: sp.S.One})

    @cached_property
    def depends_on_time(self) -> bool:
        return TIME in calculus.symbols_in(self.rhs)

    @property
    def jumps(self) -> list[list[sp.Expr]]:
        """What each pulse adds to each state."""
        return [[dict(p.values).get(x.name, x) - x for x in self.states] for p in self.pulses]

    @property
    def is_forced(self) -> bool:
        return self.depends_on_time or bool(self.pulses)

    @cached_property
    def _varying(self) -> dict[sp.Expr, frozenset[str]]:
        """Whether each node varies with 'time', 'state', both or neither."""
        kinds = {TIME: frozenset({"time"})} | dict.fromkeys(self.states, frozenset({"state"}))
        for node in subexpressions(self.rhs):
            kinds.setdefault(node, frozenset().union(*(kinds[part] for part in node.args)))
        return kinds

    @cached_property
    def jumps_with_state(self) -> bool:
        """Whether a rate jumps when a compartment crosses some level."""
        return any(
            isinstance(node, Step | Floor | Modulo) and "state" in kinds
            for node, kinds in self._varying.items()
        )

    @cached_property
    def guards(self) -> tuple[Guard, ...]:
        """Where a rate jumps, and where a function of time may bend or peak sharply."""
        guards: list[Guard] = []
        for node, kinds in self._varying.items():
            if not kinds or not node.args or node.is_Add or node.is_Mul or isinstance(node, Choose):
                continue
            inner = _argument(node)
            if isinstance(node, Step | Floor | Modulo):
                guards.append(Guard(inner, whole=not isinstance(node, Step)))
            if "state" in kinds or isinstance(node, sp.sin | sp.cos):
                continue
            bends = isinstance(node, Minimum | Maximum | Absolute | sp.tanh | sp.exp | sp.Pow)
            if bends and inner.subs(TIME, 0) != 0:
                guards.append(Guard(inner))
            guards += _turning_points(inner)
        return tuple(dict.fromkeys(guards))

    @cached_property
    def rounding(self) -> list[sp.Expr | None]:
        """The size of the terms of each derivative that may be all rounding error.

        That happens where a compartment is written as a difference, such as 1 - S - R.
        """
        sizes: dict[sp.Expr, sp.Expr] = {}
        for node in subexpressions(self.rhs):
            parts = [sizes[part] for part in node.args]
            arithmetic = (node.is_Add or node.is_Mul) and "state" in self._varying[node]
            sizes[node] = (
                node.func(*parts) if arithmetic and not _is_exact(node) else Absolute(node)
            )
        pairs = zip(self.states, self.rhs, strict=True)
        found = [sizes[rate] if self._may_cancel(state, rate) else None for state, rate in pairs]
        for place in self.floors:  # it leaves zero when two flows that were equal part
            parts = [n for n in subexpressions([self.rhs[place]]) if n.is_Add and not n.has(Choose)]
            found[place] = sp.Add(*(Absolute(term) for node in parts for term in node.args))
        return found

    def _may_cancel(self, state: sp.Symbol, rate: sp.Expr) -> bool:
        terms = sp.Add.make_args(rate)
        if state.name.startswith("#") and len(terms) > 1:
            return True
        if any(term.as_coeff_Mul()[0] < 0 and not term.has(state) for term in terms):
            return True
        return any(
            node.is_Add
            and "state" in self._varying[node]
            and not _is_exact(node)
            and len({bool(part.as_coeff_Mul()[0] < 0) for part in node.args}) == 2
            for node in subexpressions(terms)
        )


def _is_exact(node: sp.Expr) -> bool:
    """As 1 − exp(−I), which keeps its precision however small I is."""
    return len(node.args) == 2 and power_less_one(node) is not None


def _argument(node: sp.Expr) -> sp.Expr:
    first, last = node.args[0], node.args[-1]
    if isinstance(node, Modulo):
        return first / last
    if isinstance(node, Minimum | Maximum):
        return first - last
    return first if first.has(TIME) or not node.is_Pow else last


def _turning_points(inner: sp.Expr) -> list[Guard]:
    """Guards between which `inner` is monotonic, so that no two of its zeros share a step."""
    waves = inner.atoms(sp.sin, sp.cos)
    guards = [Guard(2 * wave.args[0] / sp.pi, whole=True) for wave in waves if wave.has(TIME)]
    (slope,) = calculus.along([inner], {TIME: sp.S.One})
    guards.sort(key=lambda guard: sp.default_sort_key(guard.value))
    return [*guards, Guard(slope)] if slope.has(TIME) else guards
