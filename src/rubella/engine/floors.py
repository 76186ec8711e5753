"""Rates that switch off when a compartment is empty, such as a clinic's fixed capacity.

Such a rate holds the compartment at zero: there it takes just what flows in, up to its capacity.
That is Filippov's sliding motion, and it is written into the equations for a state of exactly zero.
Just below zero they go on smoothly, so that the driver can find the crossing and land on it.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from rubella.model.calculus import subexpressions, substitute
from rubella.model.functions import Choose, Maximum, Minimum, Step


def switches_at_zero(
    states: Sequence[sp.Symbol], rhs: Sequence[sp.Expr]
) -> dict[int, dict[sp.Expr, int]]:
    """For each compartment that has any, its switches with their values while it is above zero."""
    found: dict[int, dict[sp.Expr, int]] = {}
    for node in subexpressions(rhs):
        if isinstance(node, Step):
            sign, rest = node.args[0].as_coeff_Mul()
            state = sp.fraction(rest)[0]  # I / N is zero where I is
            if state in states:
                found.setdefault(states.index(state), {})[node] = int(bool(sign > 0))
    return found


def sliding(
    states: Sequence[sp.Symbol], rhs: Sequence[sp.Expr], switches: dict[int, dict[sp.Expr, int]]
) -> tuple[sp.Expr, ...]:
    for place, above in switches.items():
        state = states[place]
        on = substitute(rhs, {node: sp.Integer(value) for node, value in above.items()})
        off = substitute(rhs, {node: sp.Integer(1 - value) for node, value in above.items()})
        full, idle = (substitute(rates, {state: sp.S.Zero}) for rates in (on, off))
        used = Minimum(
            Maximum(idle[place], 0) / Maximum(idle[place] - full[place], sp.Float(1e-300)), 1
        )
        held = [rest + used * (busy - rest) for busy, rest in zip(full, idle, strict=True)]
        held[place] = Maximum(Minimum(idle[place], full[place]), 0)
        rhs = [
            Choose(Step(state) * Step(-state), at_zero, rate)
            if rate != other or i == place
            else rate
            for i, (at_zero, rate, other) in enumerate(zip(held, on, off, strict=True))
        ]
    return tuple(rhs)
