"""An equilibrium's characteristic polynomial, and the Routh–Hurwitz conditions on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from rubella.base.arrays import Array
from rubella.model.printing import to_text

HIGHEST_DEGREE = 10
"""Past this, the determinants say nothing to a reader, and the eigenvalues decide."""


@dataclass(frozen=True)
class Factor:
    """λⁿ + a1·λⁿ⁻¹ + … + an."""

    coefficients: tuple[sp.Expr, ...]
    """From a1."""
    values: tuple[float, ...]
    conditions: tuple[sp.Expr, ...]
    """Each must be above zero."""
    margins: tuple[float, ...]
    """Their values."""


@dataclass(frozen=True)
class RouthHurwitz:
    coefficients: tuple[float, ...]
    """Of the whole polynomial, from the highest power, without the zeros of conserved totals."""
    factors: tuple[Factor, ...]
    holds: bool | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "coefficients": self.coefficients,
            "factors": [["1", *map(to_text, factor.coefficients)] for factor in self.factors],
            "conditions": [
                f"{to_text(c)} > 0" for factor in self.factors for c in factor.conditions
            ],
            "values": [value for factor in self.factors for value in factor.margins],
            "holds": self.holds,
        }


def characteristic(matrix: sp.Matrix) -> list[sp.Expr]:
    """From a1."""
    exact = DomainMatrix.from_Matrix(matrix)
    return [exact.domain.to_sympy(coefficient) for coefficient in exact.charpoly()[1:]]


def determinants(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Every second Hurwitz determinant. With positive coefficients, those suffice (Liénard and Chipart)."""
    a, degree = [sp.S.One, *coefficients], len(coefficients)

    def entry(row: int, column: int) -> sp.Expr:
        return a[k] if 0 <= (k := 2 * column - row + 1) <= degree else sp.S.Zero

    minors = (DomainMatrix.from_Matrix(sp.Matrix(n, n, entry)) for n in range(degree - 1, 1, -2))
    return [minor.domain.to_sympy(minor.det()) for minor in minors][::-1]


def in_numbers(blocks: Sequence[Array], is_decided: bool) -> RouthHurwitz | None:
    """The signs are exact for the matrices as they are rounded."""
    blocks = [block for block in blocks if len(block)]
    if not all(np.isfinite(block).all() for block in blocks):
        return None
    factors, whole, holds = [], np.ones(1), True
    for block in blocks:
        if len(block) > HIGHEST_DEGREE:
            whole = np.convolve(whole, np.poly(roots := np.linalg.eigvals(block)).real)
            holds &= bool((roots.real < 0).all())
            continue
        exact = characteristic(sp.Matrix(block.tolist()).applyfunc(sp.Rational))
        conditions = [*exact, *determinants(exact)]
        holds &= all(condition > 0 for condition in conditions)
        values, shown = tuple(map(float, conditions)), tuple(sp.Float(c, 10) for c in conditions)
        factors.append(Factor(shown[: len(exact)], values[: len(exact)], shown, values))
        whole = np.convolve(whole, [1, *values[: len(exact)]])
    is_whole = len(factors) == len(blocks)
    return RouthHurwitz(
        tuple(whole.tolist()), tuple(factors) * is_whole, holds if is_decided else None
    )
