"""The effective reproduction number at the starting values, with any who are immune by then."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import sympy as sp

from rubella.analysis.structure.long_run import long_run
from rubella.analysis.structure.roles import structure_of
from rubella.analysis.tools.matrices import solve, spectral_radius
from rubella.base.arrays import Array
from rubella.model.calculus import jacobian, subexpressions, substitute
from rubella.model.evaluate import evaluate_at
from rubella.model.model import Model
from rubella.model.terms import remainders


@lru_cache(maxsize=32)
def _slopes(model: Model) -> tuple[list[sp.Expr], dict[sp.Expr, sp.Expr], list[int]]:
    """F and V by the infected, with totals and the implied susceptible held as they are."""
    structure = structure_of(model)
    places = structure.positions(structure.spreading)
    new = [structure.new_infections[structure.infected.index(n)] for n in structure.spreading]
    rates = [*new, *(gain - model.rhs[i] for gain, i in zip(new, places, strict=True))]
    divisors = [n for n in subexpressions(rates) if n.is_Pow and n.exp.is_negative]
    held = {
        n: sp.Dummy() for n in (*divisors, *remainders(model)) if n.free_symbols & set(model.states)
    }
    rows = jacobian(substitute(rates, held), [model.states[i] for i in places])
    return [entry for row in rows for entry in row], held, places


def effective_r(model: Model, vectors: Array | None = None) -> Array:
    """For each parameter vector, with the rates at t = 0. NaN where it is not defined."""
    run = long_run(model)
    model = run.model if run.in_shares else model
    vectors = np.atleast_2d(model.vector if vectors is None else vectors)
    (entries, held, places), starts = _slopes(model), model.starts(vectors)
    fixed = model.evaluate(held, starts, 0.0, vectors).reshape(len(vectors), len(held))
    # Slopes are averaged from no infected to those at the start, so that F·x is the incidence.
    nodes, weights = np.polynomial.legendre.leggauss(4)
    states = np.tile(starts, (4, 1, 1))
    states[..., places] *= (nodes[:, None, None] + 1) / 2
    with np.errstate(all="ignore"):
        known = (model.states, states), (model.constants, vectors), (tuple(held.values()), fixed)
        slopes = np.tensordot(weights / 2, evaluate_at(entries, 0.0, *known), 1)
        new, transitions = slopes.reshape(len(vectors), 2, len(places), len(places)).swapaxes(0, 1)
        found = spectral_radius(solve(transitions, new))
    return np.where((starts >= 0).all(axis=1), found, np.nan)
