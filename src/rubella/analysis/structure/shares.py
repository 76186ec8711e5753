"""A population that grows or shrinks in proportion to its size, as shares of its total."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from rubella.analysis.structure.conservation import scale_of
from rubella.analysis.structure.roles import reachable, structure_of
from rubella.model.calculus import subexpressions, symbols_in
from rubella.model.model import Flow, Model
from rubella.model.terms import split_terms


def is_proportional(model: Model) -> bool:
    """Whether it is one population with births, and twice the people have twice the flows."""
    if not model.infected:
        return False
    generator = np.random.default_rng(6)
    states = generator.uniform(0.1, 1, (4, len(model.states))) * scale_of(model)
    times = generator.uniform(0, 10, 4)
    once, more = (model.evaluate(model.rates, k * states, times) for k in (1, 3))
    if not np.allclose(3 * once, more, rtol=1e-10, atol=0) or structure_of(model).is_closed:
        return False
    people = structure_of(model).people
    ends = [(flow.source, flow.target) for flow in model.flows if flow.source and flow.target]
    linked = {name: [n for pair in ends if name in pair for n in pair] for name in people}
    return bool(ends) and reachable(people[:1], linked) == set(people)


def _counted(model: Model) -> list[int]:
    """The compartments that add up to the population, which may have an equation of its own."""
    structure = structure_of(model)
    powers = (n for n in subexpressions(structure.new_infections) if n.is_Pow)
    divisors = {s.name for s in symbols_in(n.base for n in powers if n.exp.is_negative)}
    divisors &= set(model.compartments)
    if len(divisors) == 1 and not divisors & set(structure.people):
        return structure.positions(divisors)
    return structure.positions(set(structure.people) - set(structure.counters) | divisors)


def _net_births(model: Model) -> sp.Expr:
    return sp.Add(*(model.rhs[i] for i in _counted(model)))


def changes_size(model: Model, *, infected: bool) -> bool:
    """Whether births and deaths differ, with or without anyone infected."""
    structure, generator = structure_of(model), np.random.default_rng(6)
    states = generator.uniform(0.1, 1, (4, len(model.states)))
    states[:, structure.positions(structure.infected)] *= infected
    times = generator.uniform(0, 10, 4)
    net = model.evaluate([_net_births(model)], states, times)
    return bool(
        (np.abs(net) > 1e-12 * np.abs(model.evaluate(model.rates, states, times)).max()).any()
    )


def in_shares(model: Model) -> Model:
    """Each compartment is also diluted at the rate at which the whole grows."""
    structure = structure_of(model)
    people = [model.states[i] for i in _counted(model)]
    parts: dict[sp.Expr, sp.Expr] = {}
    for coefficient, part in split_terms(_net_births(model), set(model.states)):
        parts[part] = parts.get(part, sp.S.Zero) + coefficient
    # What all the people have in common needs no division by their total.
    common = sp.expand(parts.get(next(p for p in people if p.name not in structure.infected), 0))
    rest = [
        sp.expand(parts.get(p, 0) - (common if p in people else 0)) * p for p in {*parts, *people}
    ]
    growth = common + sp.Add(*rest) / sp.Add(*people)
    diluted = [
        model.states[i]
        for i in range(len(model.states))
        if i in structure.core or model.states[i] in people
    ]
    plain, total = model.transformed(list), sp.Add(*(model.initial[p.name] for p in people))
    return replace(
        plain,
        initial={name: start / total for name, start in model.initial.items()},
        flows=(*plain.flows, *(Flow(state.name, None, state * growth) for state in diluted)),
        equations=tuple(
            rate - state * growth if state in diluted else rate
            for state, rate in zip(model.states, plain.equations, strict=True)
        ),
    )
