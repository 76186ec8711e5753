"""Runs in which the infected fall below the smallest float, and may yet return.

Each strain is then followed as the logarithm of its total and its compartments' shares of that.
"""

from __future__ import annotations

import numpy as np
import sympy as sp

from rubella.analysis.structure.roles import reachable, structure_of
from rubella.base.arrays import Array
from rubella.engine.system import System
from rubella.model.calculus import substitute
from rubella.model.functions import Choose, Maximum, Step
from rubella.model.model import Event, Model

_LINEAR = -400
"""Below this logarithm, rates per head no longer depend on how many are infected."""


def strains(model: Model, start: Array) -> list[list[int]]:
    """The places of the spreading compartments, in groups that feed each other and are not empty."""
    if not model.infected:
        return []
    structure = structure_of(model)
    names, new, transitions = structure.linearized
    linked = {
        a: [
            b
            for j, b in enumerate(names)
            if any(m[i, j] != 0 or m[j, i] != 0 for m in (new, transitions))
        ]
        for i, a in enumerate(names)
    }
    groups = dict.fromkeys(tuple(structure.positions(reachable([name], linked))) for name in names)
    return [list(group) for group in groups if start[..., group].sum(axis=-1).all()]


class InLogarithms:
    """The model's states, with shares in place of each strain's, and then each strain's logarithm."""

    def __init__(self, model: Model, groups: list[list[int]]) -> None:
        self.groups, states = groups, model.states
        self.logs = System.of(model).new_states(len(groups))
        self.sizes = [sp.exp(Maximum(log, _LINEAR)) for log in self.logs]
        self.amounts = {
            states[i]: states[i] * size
            for group, size in zip(groups, self.sizes, strict=True)
            for i in group
        }
        rhs, growths = substitute(model.rhs, self.amounts), []
        for group, size in zip(groups, self.sizes, strict=True):
            growths.append(
                sp.Add(*(rhs[i] for i in group)) / size / sp.Add(*(states[i] for i in group))
            )
            for i in group:
                rhs[i] = rhs[i] / size - states[i] * growths[-1] if len(group) > 1 else sp.S.Zero
        self.system = System.shared((*states, *self.logs), model.constants, (*rhs, *growths))
        self.events = [self._event(event, states) for event in model.events]

    def _event(self, event: Event, states: tuple[sp.Symbol, ...]) -> Event:
        names, formulas = zip(*event.values, strict=True) if event.values else ((), ())
        values = dict(zip(names, substitute(formulas, self.amounts), strict=True))
        for group, log, size in zip(self.groups, self.logs, self.sizes, strict=True):
            if any(states[i].name in names for i in group):
                after = {
                    states[i].name: values.get(states[i].name, self.amounts[states[i]])
                    for i in group
                }
                total = Maximum(sp.Add(*after.values()), sp.Float(1e-305))
                values |= {name: amount / total for name, amount in after.items()}
                # What an event multiplies stays as deep as it was. What it adds does not.
                is_added = Step(total - sp.exp(_LINEAR / 2))
                values[log.name] = Choose(is_added, sp.log(total), log + sp.log(total / size))
        return Event(event.at, tuple(values.items()), event.every)

    def start(self, state: Array) -> Array:
        totals, shares = [state[group].sum() for group in self.groups], state.copy()
        for group, total in zip(self.groups, totals, strict=True):
            shares[group] /= total
        return np.append(shares, np.log(totals))

    def states(self, found: Array) -> Array:
        """As the model has them. What is too small for a float is zero."""
        states, logs = found[:, : -len(self.groups)].copy(), found[:, -len(self.groups) :]
        for group, log in zip(self.groups, logs.T, strict=True):
            states[:, group] *= np.exp(log)[:, None]
        return states
