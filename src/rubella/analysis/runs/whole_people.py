"""A model as a process in whole people."""

from __future__ import annotations

from itertools import combinations, islice

import numpy as np
import sympy as sp

from rubella.analysis.structure.roles import structure_of
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.engine.jumps import LARGEST_COUNT, Jump, Process
from rubella.model.calculus import substitute, symbols_in
from rubella.model.model import Model

SCALE, INFECTIONS = sp.Symbol("#scale"), sp.Symbol("#infections")


def scale_to_people(model: Model, population: float | None) -> float:
    """The people for whom one unit of a compartment stands."""
    size = structure_of(model).population
    if population is None:
        if 0 < size < 1.5 and (model.start % 1).any():
            raise InputError(
                "the model is written in fractions",
                "Give the number of people with --population N.",
            )
        population = size if size >= 1.5 else 1.0
    if not 1 <= population <= LARGEST_COUNT / 1000:
        raise InputError(
            f"a population of {population:g} is out of range",
            f"Give 1 to {LARGEST_COUNT / 1000:g}.",
        )
    return population / size if size >= 1.5 else float(population)


def whole_people(amounts: Array) -> Array:
    """Rounded along the last axis so that the total is kept, by largest remainders."""
    whole = np.floor(amounts + 1e-9)
    spare = np.round(amounts.sum(axis=-1, keepdims=True)) - whole.sum(axis=-1, keepdims=True)
    return whole + (
        np.argsort(np.argsort(whole - amounts, axis=-1, kind="stable"), axis=-1) < spare
    )


_Entry = tuple[bool, sp.Expr, int | None, list[int]]
"""Whether it only counts, its rate, its source and its targets."""


def _share_of(model: Model, rate: sp.Expr, jump: _Entry) -> sp.Expr | None:
    """The fixed share of a jump's events that a counter with this rate counts, if there is one."""
    if jump[0] or jump[1] == 0:
        return None
    share = rate / jump[1]
    is_fixed = share.free_symbols <= set(model.constants)
    return share if is_fixed and 0 < model.evaluate([share])[0] <= 1 else None


def _branches(model: Model, rate: sp.Expr, jumps: list[_Entry]) -> tuple[_Entry, ...]:
    """The jumps into which a counted flow splits, as p·s·E and (1 − p)·s·E of s·E."""
    parts = [j for j in jumps if not j[0] and (j[1] / rate).free_symbols <= set(model.constants)]
    groups = (group for size in range(2, len(parts) + 1) for group in combinations(parts, size))
    fitting = (g for g in islice(groups, 300) if sp.expand(sp.Add(*(j[1] / rate for j in g))) == 1)
    return next(fitting, ())


def _count(model: Model, rate: sp.Expr, counter: list[int], jumps: list[_Entry]) -> None:
    """A counter rises with the flow that it counts, not at random times of its own."""
    shares = {i: s for i, jump in enumerate(jumps) if (s := _share_of(model, rate, jump))}
    # Several flows may be in proportion to it. It counts the one whose rate is part of its own.
    fitting = [i for i, share in shares.items() if sp.denom(share).is_Number]
    if not fitting:
        branches = _branches(model, rate, jumps)
        for _, _, _, targets in branches:
            targets += counter
        jumps += [(True, rate, None, counter)] * (not branches)
        return
    place = min(fitting, key=lambda i: sp.count_ops(shares[i]) + (shares[i] != 1))
    _, whole, source, targets = jumps[place]
    rest = [(False, (1 - shares[place]) * whole, source, targets)] * (shares[place] != 1)
    jumps[place : place + 1] = [(False, rate, source, targets + counter), *rest]


def process_of(model: Model) -> Process:
    """The last state counts new infections, and the last constant is the scale."""
    place, size = {name: i for i, name in enumerate(model.compartments)}, len(model.states)
    infections = structure_of(model).infection_flows
    counted = {flow.target for flow in infections} if model.new_infections else set()
    sources, used = {flow.source for flow in model.flows}, {s.name for s in symbols_in(model.rates)}
    rates = substitute(model.rates, {state: state / SCALE for state in model.states})
    entries: list[_Entry] = []
    for flow, rate in zip(model.flows, rates, strict=True):
        is_new = flow in infections or (
            flow.target in counted and flow.source not in model.infected
        )
        is_counter = flow.source is None and flow.target not in {*sources, *used, *model.infected}
        targets = [place[flow.target]] if flow.target else []
        entries.append(
            (is_counter, SCALE * rate, place.get(flow.source or ""), targets + [size] * is_new)
        )
    jumps = [entry for entry in entries if not entry[0]]
    for _, rate, _, targets in (entry for entry in entries if entry[0]):
        whole = any(_share_of(model, rate, jump) for jump in jumps)
        for term in [rate] if whole else sp.Add.make_args(sp.expand_mul(rate, deep=False)):
            _count(model, term, targets, jumps)
    if not jumps:
        raise InputError("the model has no flows to run at random")
    return Process(
        states=(*model.states, INFECTIONS),
        constants=(*model.constants, SCALE),
        jumps=tuple(Jump(rate, source, tuple(targets)) for _, rate, source, targets in jumps),
        infected=tuple(
            place[name] for name in (structure_of(model).infected if model.infected else ())
        ),
    )
