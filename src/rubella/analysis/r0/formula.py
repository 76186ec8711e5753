"""R0 as a formula: the spectral radius of F·V⁻¹ (van den Driessche and Watmough, 2002)."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from itertools import combinations

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from rubella.analysis.structure.roles import Structure
from rubella.analysis.tools.algebra import Abbreviations, size, tidy
from rubella.model.calculus import substitute
from rubella.model.functions import Maximum
from rubella.model.model import Model

_LONGEST = 400
_LONGEST_FACTORED = 120


def r0_formula(structure: Structure, disease_free: dict[str, sp.Expr], r0: float) -> sp.Expr | None:
    """The formula, if there is a short one and it gives the number `r0`."""
    model, (_, new, transitions) = structure.model, structure.linearized
    at = {sp.Symbol(name): formula for name, formula in disease_free.items()}
    short = Abbreviations()

    def entry(formula: sp.Expr) -> sp.Expr:
        (value,) = substitute([formula], at)
        return short.shorten(sp.factor(value) if formula.free_symbols & set(at) else value)

    new, transitions = new.applyfunc(entry), transitions.applyfunc(entry)
    if new.has(sp.nan, sp.zoo) or new.free_symbols & set(model.states):
        return None
    entries = [i for i in range(new.rows) if any(value != 0 for value in new[i, :])]
    if not entries:
        return sp.S.Zero
    inverse = DomainMatrix.from_Matrix(transitions).to_field().inv().to_Matrix()
    matrix = new[entries, :] * inverse[:, entries]

    def finish(formula: sp.Expr) -> sp.Expr:
        plain = short.restore(sp.factor(formula))
        return tidy(plain, model) if size(plain) < _LONGEST_FACTORED else plain

    radii = [
        _radius(matrix[block, block], short, model, finish)
        for block in matrix.strongly_connected_components()
    ]
    if any(radius is None for radius in radii):
        return None
    formula = reduce(Maximum, list(dict.fromkeys(r for r in radii if r != 0)) or [sp.S.Zero])
    agrees = math.isclose(model.evaluate([formula])[0], r0, rel_tol=1e-7, abs_tol=1e-12)
    return formula if agrees and size(formula) <= _LONGEST else None


def _radius(
    block: sp.Matrix, short: Abbreviations, model: Model, finish: Callable[[sp.Expr], sp.Expr]
) -> sp.Expr | None:
    """The largest eigenvalue of an irreducible block that is a cycle, or of rank one or two."""
    filled = [value for value in block if value != 0]
    if block.rows > 1 and len(filled) == block.rows:
        return finish(sp.Mul(*filled)) ** sp.Rational(1, block.rows)
    jitter = np.random.default_rng(3).uniform(0.5, 0.95, len(model.vector))
    vector = np.where(model.vector == 0, 0.1, model.vector) * jitter
    numbers = model.evaluate(map(short.restore, block), vector=vector).reshape(block.shape)
    numbers /= np.abs(numbers).max(axis=1, keepdims=True) + 1e-300
    rank = np.linalg.matrix_rank(np.nan_to_num(numbers), rtol=1e-12)
    if rank <= 1:
        return finish(block.trace())
    if rank > 2:
        return None
    if block.rows == 2:
        a, d = finish(block[0, 0]), finish(block[1, 1])
        return (a + d + sp.sqrt((a - d) ** 2 + 4 * finish(block[0, 1] * block[1, 0]))) / 2
    pairs = combinations(range(block.rows), 2)
    product = finish(
        sp.Add(*(block[i, j] * block[j, i] - block[i, i] * block[j, j] for i, j in pairs))
    )
    trace = finish(block.trace())
    return sp.sqrt(product) if trace == 0 else (trace + sp.sqrt(trace**2 + 4 * product)) / 2
