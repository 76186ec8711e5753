"""A model as a process in whole people."""

from __future__ import annotations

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


def process_of(model: Model) -> Process:
    """The last state counts new infections, and the last constant is the scale."""
    place, size = {name: i for i, name in enumerate(model.compartments)}, len(model.states)
    infections = structure_of(model).infection_flows
    counted = {flow.target for flow in infections} if model.new_infections else set()
    sources, used = {flow.source for flow in model.flows}, {s.name for s in symbols_in(model.rates)}
    rates = substitute(model.rates, {state: state / SCALE for state in model.states})
    entries = []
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
    for entry in (entry for entry in entries if entry[0]):
        # A counter rises with the flows that it counts, not at random times of its own.
        terms = sp.Add.make_args(sp.expand_mul(entry[1], deep=False))
        matches = [
            [j for j in jumps if j[1] == rate and not j[0]][:1]
            for rate in ([entry[1]] if any(j[1] == entry[1] for j in jumps) else terms)
        ]
        if all(matches):
            for (jump,) in matches:
                jump[3].extend(entry[3])
        else:
            jumps.append(entry)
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
