"""The threshold of the effective R, for a population that starts with some immune."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from rubella.analysis.r0.crossings import crossings, effective_along
from rubella.analysis.r0.effective import effective_r
from rubella.analysis.r0.number import reproduction
from rubella.analysis.structure.roles import structure_of
from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.model.calculus import symbols_in
from rubella.model.model import Model


@dataclass(frozen=True, eq=False)
class AtTheStart:
    crossings: list[tuple[float, bool]] = field(default_factory=list)
    levels: Array = field(default_factory=lambda: np.empty(0))
    value: float | None = None
    replaces_r0: bool = False
    """Whether the parameter acts on the start alone, so that R0 has no threshold in it."""
    warnings: tuple[str, ...] = ()


def _starts_immune(model: Model) -> bool:
    structure = structure_of(model)
    if not structure.is_closed:
        return False
    infected = model.start[structure.positions(structure.infected)].sum()
    moved = np.maximum(model.start - model.evaluate(structure.susceptible_start), 0).sum()
    expected = (1 - infected / (structure.population or 1)) * reproduction(model).r0[0]
    return bool(moved > infected * (1 + 1e-9) and effective_r(model)[0] < 0.95 * expected)


def at_the_start(model: Model, name: str, grid: Array, r0: Array) -> AtTheStart:
    """`r0` is at each value of the grid."""
    sets_the_start = sp.Symbol(name) in symbols_in(model.initial.values()) - symbols_in(model.rhs)
    starts_immune = _starts_immune(model)
    if not sets_the_start and not starts_immune:
        return AtTheStart()
    (found,), (levels,) = crossings(model, model.vector[None], name, grid, effective_along)
    value = min((v for v, _ in found), key=lambda v: abs(v - model.values[name]), default=None)
    if sets_the_start and is_flat(r0) and not is_flat(levels):
        text = say(
            "R0 does not depend on {name}, which sets who is immune at the start. So this is the threshold of the effective R at the start.",
            name=name,
        )
        return AtTheStart(found, levels, value, True, (text,))
    if value is None or not starts_immune:
        return AtTheStart()
    text = say(
        "Some are immune at the start, so the effective R is 1 at another value: {name} = {value:.6g}.",
        name=name,
        value=value,
    )
    return AtTheStart(found, levels, value, False, (text,))


def is_flat(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return not len(known) or bool(np.ptp(known) <= 1e-9 * known.max())
