"""Fits that cannot be true: data beyond what the model can hold, and estimates on a bound."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from rubella.analysis.structure.roles import reachable, structure_of
from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.fit.observation import Unknown
from rubella.model.model import Model


def beyond_the_population(
    model: Model, counts: Array, is_rate: bool, observe: str, scale: float, reporting: float
) -> Iterator[str]:
    """`model` has the fitted values, and `scale` is the people for whom one of its units stands."""
    structure, arrows = structure_of(model), [(f.source, f.target) for f in model.flows]
    people = structure.population * scale
    has_births = any(source is None and target in structure.people for source, target in arrows)
    leads_to = {n: [b for a, b in arrows if a == n and b] for n in model.compartments}
    returns = any(name in reachable(targets, leads_to) for name, targets in leads_to.items())
    facts = {"people": people, "reporting": reporting}
    if has_births:
        return
    if is_rate and not returns and "+" not in observe and counts.sum() > reporting * people:
        yield say(
            "The data add up to {count:,.6g} cases, but the model has only {people:,.6g} people, each of whom counts once, and reports {reporting:.0%}. "
            "The data may be the number ill at each time: then observe a compartment, as with --observe {name}. Or the population is too small.",
            count=counts.sum(),
            name=(model.infected or model.compartments)[-1],
            **facts,
        )
    elif not is_rate and observe.strip() in structure.people and counts.max() > reporting * people:
        yield say(
            "The data reach {count:,.6g}, but the model has only {people:,.6g} people, and reports {reporting:.0%}. "
            "Check the starting values or --population, and whether the counts are cumulative.",
            count=counts.max(),
            **facts,
        )


def on_bounds(unknowns: Sequence[Unknown], values: Mapping[str, float]) -> Iterator[str]:
    """The search only nears a bound, so an estimate is on it once nearly all the way there."""
    for unknown in unknowns:
        is_boxed = math.isfinite(unknown.high - unknown.low)
        for bound in filter(math.isfinite, (unknown.low, unknown.high)):
            near = 1e-3 if is_boxed and bound else 1e-6
            if abs(values[unknown.name] - bound) >= near * abs(unknown.first - bound):
                continue
            if unknown.name == "reporting" and bound == 1:
                yield say(
                    "'reporting' ended on its bound of 1: the data want more cases than the model makes. The population may be too small, "
                    "or the number ill was fitted as new cases."
                )
            else:
                yield say(
                    "'{name}' ended on its bound of {bound:g}, so it is not a true estimate. The bound may be too tight, the units of time may differ, "
                    "or --observe may name the wrong thing.",
                    name=unknown.name,
                    bound=bound,
                )
