"""What each compartment and flow of a model does: infect, count, or neither."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from rubella.analysis.structure.conservation import Reduction, conserved, scale_of
from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.engine.system import System
from rubella.model.calculus import jacobian, substitute, symbols_in
from rubella.model.model import Event, Flow, Model
from rubella.model.terms import remainders, split_terms


def reachable(start: Iterable[str], edges: Mapping[str, Iterable[str]]) -> set[str]:
    """The names in `start`, and all that edges lead to from them."""
    found, waiting = set(start), list(start)
    while waiting:
        new = set(edges.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found


class Structure:
    """Positions are indices into the model's compartments, unless said otherwise."""

    def __init__(self, model: Model) -> None:
        self.model, self.names = model, model.compartments
        self.warnings: list[str] = []
        self._uses = {
            name: {s.name for s in symbols_in([rate])} & set(self.names)
            for name, rate in zip(self.names, model.rhs, strict=True)
        }
        for name, formula in (pair for pulse in model.pulses for pair in pulse.values):
            self._uses[name] |= {s.name for s in (formula - sp.Symbol(name)).free_symbols} & set(
                self.names
            )
        used = set().union(*self._uses.values())
        if model.infected:  # a counter of a counter has no effect either
            looping = [n for n in self.names if n in reachable(self._uses[n], self._uses)]
            used = reachable([*looping, *(n for n in model.infected if n in used)], self._uses)
        self.counters = [name for name in self.names if name not in used]
        """Compartments that only add up: nothing flows out, and no other rate depends on them."""
        self.core = [i for i, name in enumerate(self.names) if name in used]
        self._leads_to: dict[str, set[str]] = {name: set() for name in self.names}
        for flow in model.flows:
            if flow.source and flow.target:
                self._leads_to[flow.source].add(flow.target)

    def positions(self, names: Iterable[str]) -> list[int]:
        wanted = set(names)
        return [i for i, name in enumerate(self.names) if name in wanted]

    @cached_property
    def system(self) -> System:
        """The equations without the counters."""
        states, rhs = (
            [items[i] for i in self.core] for items in (self.model.states, self.model.rhs)
        )
        return System.shared(
            tuple(states), self.model.constants, tuple(rhs), self._pulses_on(self.core)
        )

    def _pulses_on(self, places: Sequence[int], change: Any = list) -> tuple[Event, ...]:
        names, found = {self.names[i] for i in places}, []
        for pulse in self.model.pulses:
            if own := {name: formula for name, formula in pulse.values if name in names}:
                found.append(
                    replace(pulse, values=tuple(zip(own, change(own.values()), strict=True)))
                )
        return tuple(found)

    @cached_property
    def _probe(self) -> tuple[Array, Array, Array]:
        """States, times and parameters at which no term vanishes by accident."""
        generator, vector = np.random.default_rng(1), self.model.vector
        states = (
            generator.uniform(0.1, 1, (6, len(self.names))) * scale_of(self.model) / len(self.names)
        )
        vector = np.where(vector == 0, 0.013, vector) * generator.uniform(0.9, 0.99, len(vector))
        return states, 10.0 ** generator.uniform(-1, 3, 6), vector

    def nonzero(self, formulas: Sequence[sp.Expr], without: Iterable[str] = ()) -> list[bool]:
        """Whether each formula can differ from zero while some compartments are empty."""
        states, times, vector = self._probe
        states = states.copy()
        states[:, self.positions(without)] = 0
        values = np.nan_to_num(self.model.evaluate(formulas, states, times, vector))
        return [bool(column.any()) for column in values.T]

    @cached_property
    def infected(self) -> list[str]:
        """The file's list, and any compartment that passes infection on but was left off it."""
        listed = [name for name in self.model.infected if name not in self.counters]
        if not self.model.infected:
            raise InputError(
                f"{self.model.name}: no compartment is marked as infected",
                'List them, as infected = ["E", "I"] in the file or --infected E,I in the command.',
            )
        if not listed:
            return list(self.model.infected)
        carriers = self._carriers(listed)
        while carriers and not self._any_inflow(listed, [*listed, *carriers]):
            feeding = [n for n in carriers if self._any_inflow(listed, {*listed, *carriers} - {n})]
            if not feeding:
                break
            self.warnings += [
                say(
                    "Infection comes from {name} even when the listed compartments are empty, so {name} is counted as infected.",
                    name=name,
                )
                for name in feeding
            ]
            listed, carriers = [*listed, *feeding], [n for n in carriers if n not in feeding]
        return [name for name in self.names if name in listed]

    def _carriers(self, listed: list[str]) -> list[str]:
        """Other compartments that only infection fills, and that are not themselves at risk."""
        flows = [
            (flow, rate, {symbol.name for symbol in rate.free_symbols})
            for flow, rate in zip(self.model.flows, self.model.rates, strict=True)
        ]
        at_risk = {
            flow.source
            for flow, rate, _ in flows
            if flow.source
            and flow.target in listed
            and not self.nonzero([rate], set(self.names) - {flow.source})[0]
        }
        fills = {
            n: {f.target for f, _, uses in flows if f.target and n in uses} - at_risk
            for n in self.names
        }
        found = [
            name for name in self.names if name in reachable(listed, fills) and name not in listed
        ]
        while others := [n for n in found if self._any_inflow([n], [*listed, *found])]:
            found = [name for name in found if name not in others]
        return found

    @cached_property
    def people(self) -> list[str]:
        """Those that people move between, or stay in. A reservoir or a counter is not one."""
        ends = [(flow.source, flow.target) for flow in self.model.flows]
        linked = {name for pair in ends if all(pair) for name in pair}
        still = set(self.names) - {name for pair in ends for name in pair}
        others = [name for name in self.names if name not in self.counters] or list(self.names)
        return [name for name in self.names if name in linked | still] if linked else others

    @cached_property
    def population(self) -> float:
        """At the start, with any who are only implied, as in 1 − I − R."""
        listed = float(self.model.start[self.positions(self.people)].sum())
        implied = self.model.evaluate(remainders(self.model).values())
        return float(max([listed, *implied]))

    def _any_inflow(self, into: Iterable[str], without: Iterable[str]) -> bool:
        return any(self.nonzero([self.model.rhs[i] for i in self.positions(into)], without))

    @cached_property
    def infection_flows(self) -> list[Flow]:
        """The flows that are taken as new infections."""
        if not self.model.infected:
            return []
        model, infected = self.model, self.infected
        if model.new_infections:
            return [Flow(None, name, rate) for name, rate in model.new_infections.items()]
        into = [
            (flow, rate, {symbol.name for symbol in rate.free_symbols} & set(self.names))
            for flow, rate in zip(model.flows, model.rates, strict=True)
            if flow.target in infected and flow.source not in infected
        ]
        into = [item for item in into if item[2] & set(infected)]
        contact = [
            flow for flow, rate, uses in into if flow.source or self._is_contact(flow, rate, uses)
        ]
        entries = {flow.target for flow in contact}
        # Of the rest, births of infected young are new infections. Shedding into a reservoir and
        # progression with losses on the way are not.
        return [
            flow
            for flow, _, uses in into
            if flow in contact or flow.target in entries | uses or not contact
        ]

    def _is_contact(self, flow: Flow, rate: sp.Expr, uses: set[str]) -> bool:
        """Whether a flow from outside needs someone uninfected, if only as the 1 − I of a product."""
        if len(uses) > 1 and (uses - set(self.infected) or flow.target in uses):
            return True
        states, target = set(self.model.states), sp.Symbol(str(flow.target))
        parts = {
            part for _, part in split_terms(self.model.rhs[self.names.index(target.name)], states)
        }
        return any(part * target in parts for _, part in split_terms(rate, states))

    @cached_property
    def new_infections(self) -> list[sp.Expr]:
        """The rate of new infections into each infected compartment."""
        rates = self.model.expand(flow.rate for flow in self.infection_flows)
        pairs = list(zip(self.infection_flows, rates, strict=True))
        return [sp.Add(*(r for flow, r in pairs if flow.target == name)) for name in self.infected]

    def without_infection(self, formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
        return substitute(formulas, dict.fromkeys(map(sp.Symbol, self.infected), sp.S.Zero))

    @cached_property
    def linearized(self) -> tuple[list[str], sp.Matrix, sp.Matrix]:
        """The infected compartments that can pass infection on, and F and V among them."""
        symbols, size = list(map(sp.Symbol, self.infected)), len(self.infected)
        rhs = [self.model.rhs[i] for i in self.positions(self.infected)]
        rest = [new - rate for new, rate in zip(self.new_infections, rhs, strict=True)]
        rows = jacobian([*self.new_infections, *rest], symbols)
        entries = self.without_infection(entry for row in rows for entry in row)
        both = sp.Matrix(2 * size, size, entries)
        new, transitions = both[:size, :], both[size:, :]
        fed_by = {
            name: [self.infected[j] for j in range(size) if transitions[i, j] != 0]
            for i, name in enumerate(self.infected)
        }
        infectious = [
            name for j, name in enumerate(self.infected) if any(e != 0 for e in new[:, j])
        ]
        active = reachable(infectious, fed_by)
        keep = [i for i, name in enumerate(self.infected) if name in active]
        return [self.infected[i] for i in keep], new[keep, keep], transitions[keep, keep]

    @cached_property
    def spreading(self) -> list[str]:
        """Those too that infect only in numbers, as with an incidence in I², and so are not in F."""
        infected, linear = set(self.infected), set(self.linearized[0])
        infectious = [
            n for n in infected - linear if any(self.nonzero(self.new_infections, infected - {n}))
        ]
        fed_by = {name: self._sources_of(name) & infected for name in infected}
        return [name for name in self.infected if name in linear | reachable(infectious, fed_by)]

    def _sources_of(self, name: str) -> set[str]:
        return {flow.source for flow in self.model.flows if flow.target == name and flow.source}

    @cached_property
    def healthy(self) -> list[int]:
        return [i for i in self.core if self.names[i] not in self.infected]

    @cached_property
    def healthy_system(self) -> System:
        """The equations of the uninfected compartments when nobody is infected."""
        rhs = self.without_infection(self.model.rhs[i] for i in self.healthy)
        states = tuple(self.model.states[i] for i in self.healthy)
        pulses = self._pulses_on(self.healthy, self.without_infection)
        return System.shared(states, self.model.constants, tuple(rhs), pulses)

    @cached_property
    def is_closed(self) -> bool:
        """Whether, at these values, nobody uninfected enters from outside."""
        healthy = {self.names[i] for i in self.healthy}
        pairs = zip(self.model.flows, self.model.rates, strict=True)
        births = [rate for flow, rate in pairs if flow.source is None and flow.target in healthy]
        return bool(healthy) and not self.model.evaluate(births, *self._probe[:2]).any()

    @cached_property
    def reduction(self) -> Reduction:
        """For the core compartments. Totals are solved for late, uninfected ones."""
        names = [self.names[i] for i in self.core]
        prefer = sorted(range(len(names)), key=lambda i: (names[i] in self.model.infected, -i))
        return Reduction(conserved(self.model, self.system.rhs, *self.system.jumps), prefer)

    @cached_property
    def susceptible_start(self) -> list[sp.Expr]:
        return self.made_susceptible(list(self.model.initial.values()))

    def made_susceptible(self, population: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The population with all who are or were infected put back where they came from."""
        start = dict(zip(self.names, population, strict=True))
        after = reachable(self.infected, self._leads_to)
        entries = [
            flow
            for flow in self.model.flows
            if flow.target in self.infected and flow.source and flow.source not in self.infected
        ]
        sources = {str(flow.source) for flow in entries}
        result = dict(start)
        for name in [name for name in self.names if name in after and start[name] != 0]:
            origins = self._origins(name, entries)
            first = [origin for origin in origins if origin not in after]
            if name in sources and not first:
                continue
            origins = [o for o in first or origins if start[o] != 0] or (first or origins)[:1]
            if origins or name in self.infected:
                result[name] -= start[name]
            total = sp.Add(*(start[origin] for origin in origins))
            for origin in origins:
                result[origin] += start[name] * (start[origin] / total if len(origins) > 1 else 1)
        return list(result.values())

    def _origins(self, name: str, entries: list[Flow]) -> list[str]:
        """The compartments from which people reach `name` by infection, in the fewest moves."""
        front, seen = {name}, {name}
        while front:
            if origins := [str(flow.source) for flow in entries if flow.target in front]:
                return list(dict.fromkeys(origins))
            front = {other for other, targets in self._leads_to.items() if targets & front} - seen
            seen |= front
        return []


@lru_cache(maxsize=32)
def structure_of(model: Model) -> Structure:
    return Structure(model)
