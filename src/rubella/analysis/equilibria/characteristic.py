"""The Routh–Hurwitz conditions as formulas: factored, and in terms of R0 where that is shorter."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from rubella.analysis.equilibria.in_r0 import R0, InR0
from rubella.analysis.equilibria.routh_hurwitz import (
    Factor,
    RouthHurwitz,
    characteristic,
    determinants,
)
from rubella.analysis.equilibria.stability import ENDEMIC, Equilibrium, healthy_totals
from rubella.analysis.structure.conservation import Reduction
from rubella.analysis.structure.roles import Structure
from rubella.analysis.tools.algebra import Abbreviations, factored, size, tidy, written_out
from rubella.model.calculus import jacobian, substitute

_HIGHEST_DEGREE, _LONGEST = 5, 600
_ROOT = sp.Symbol("#root")


def in_formulas(
    structure: Structure, point: Equilibrium, in_r0: InR0, explicit: bool
) -> RouthHurwitz | None:
    """Unless `explicit`, the compartments' names stand for their values at the equilibrium."""
    model, numbers = structure.model, point.routh_hurwitz
    state = np.array([point.state.get(name, 0.0) for name in structure.names])
    at = {sp.Symbol(name): sp.S.Zero for name, value in point.state.items() if value == 0}
    if explicit:
        at |= {sp.Symbol(name): formula for name, formula in written_out(point.formulas).items()}

    def number(formula: sp.Expr) -> float:
        known = {} if "R0" in model.parameters else {R0: sp.Float(in_r0.value or 0, 17)}
        return float(model.evaluate([formula.xreplace(known)], state)[0])

    def finish(formula: sp.Expr) -> sp.Expr:
        formula = factored(formula)
        short = in_r0(formula)
        return short if short.has(R0) or size(formula) > 90 else tidy(formula, model)

    factors, whole = [], np.ones(1)
    for matrix in _blocks(structure, point.kind == ENDEMIC):
        matrix = sp.Matrix(matrix.rows, matrix.cols, substitute(matrix, at))
        blocks = matrix.strongly_connected_components()
        if max(map(len, blocks), default=0) > _HIGHEST_DEGREE - (
            explicit and point.kind == ENDEMIC
        ):
            return None
        for block in blocks:
            for plain in _factors(matrix[block, block].applyfunc(factored)):
                coefficients = list(map(finish, plain))
                if max(map(size, coefficients)) > _LONGEST:
                    return None
                conditions = [*coefficients, *_determinants(plain, coefficients, finish)]
                values = tuple(map(number, conditions))
                factors.append(
                    Factor(tuple(coefficients), values[: len(plain)], tuple(conditions), values)
                )
                whole = np.convolve(whole, [1, *values[: len(plain)]])
    if not numbers or len(whole) != len(numbers.coefficients):
        return None
    agrees = np.allclose(whole, numbers.coefficients, rtol=1e-5, atol=0)
    return replace(numbers, factors=tuple(factors)) if agrees else None


def _blocks(structure: Structure, is_endemic: bool) -> Iterator[sp.Matrix]:
    def restricted(places: list[int], totals: Reduction | None) -> sp.Matrix:
        rhs, states = (
            [part[i] for i in places] for part in (structure.model.rhs, structure.model.states)
        )
        matrix = sp.Matrix(jacobian(rhs, states))
        if totals is None or not totals.pivots:
            return matrix
        return matrix[totals.free, :] * sp.Matrix(totals.basis).applyfunc(sp.nsimplify)

    if is_endemic:
        yield restricted(structure.core, structure.reduction)
        return
    yield restricted(structure.healthy, healthy_totals(structure))
    yield restricted(structure.positions(structure.infected), None)


def _factors(block: sp.Matrix) -> Iterator[list[sp.Expr]]:
    if block.rows == 1:
        yield [-block[0, 0]]
        return
    short = Abbreviations()
    coefficients = [short.restore(c) for c in characteristic(block.applyfunc(short.shorten))]
    whole = sp.Add(*(c * _ROOT**n for n, c in enumerate([*coefficients[::-1], sp.S.One])))
    for power in sp.Mul.make_args(factored(sp.together(whole).as_numer_denom()[0])):
        base, times = power.as_base_exp()
        if base.has(_ROOT):
            leading, *rest = sp.Poly(base, _ROOT).all_coeffs()
            yield from [[coefficient / leading for coefficient in rest]] * int(times)


def _determinants(
    plain: list[sp.Expr], shown: list[sp.Expr], finish: Callable[[sp.Expr], sp.Expr]
) -> Iterator[sp.Expr]:
    """Each as a product if it is a short one, and otherwise made of the coefficients."""
    names = sp.symbols(f"#a:{len(plain)}")
    for determinant in determinants(names):
        direct = determinant.xreplace(dict(zip(names, shown, strict=True)))
        if len(plain) == 3 and size(direct) < 80:
            direct = min(
                direct, finish(determinant.xreplace(dict(zip(names, plain, strict=True)))), key=size
            )
        yield direct
