"""Signs of formulas in positive quantities, shown exactly. Failing to show one says nothing."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

import sympy as sp

from rubella.analysis.equilibria.routh_hurwitz import characteristic, determinants
from rubella.analysis.tools.algebra import factors_of
from rubella.model.calculus import subexpressions, substitute
from rubella.model.expression import exact
from rubella.model.model import Model


class NoProof(Exception):
    """Its argument says which step failed."""


def _polynomial_sign(polynomial: sp.Expr) -> int | None:
    if polynomial.is_Number:
        return int(sp.sign(polynomial))
    signs = {1 if c > 0 else -1 for c in sp.sring(polynomial)[1].values()}
    return None if len(signs) > 1 else signs.pop() if signs else 0


def sign_of(formula: sp.Expr) -> int | None:
    """The sign that a rational function has wherever all its symbols are above zero, if it is seen.

    A polynomial has the sign that all its coefficients share, or the product of its factors' signs.
    """
    sign = 1
    for part in sp.Mul.make_args(sp.together(formula)):
        base, exponent = part.as_base_exp() if not part.is_Number else (part, sp.S.One)
        if (
            not exponent.is_Integer
            or not base.is_polynomial()
            or base.has(sp.Float, sp.nan, sp.zoo)
        ):
            return None
        if (own := _polynomial_sign(base)) is None:
            own = 1
            for factor in factors_of(sp.expand(base)):
                if (one := _polynomial_sign(factor)) is None:
                    return None
                own *= one
        if own == 0 and exponent < 0:
            return None
        sign *= own ** abs(int(exponent))
    return sign


class Assumptions:
    """The parameters are any positive numbers, or else exactly the model's values."""

    def __init__(self, model: Model, is_general: bool) -> None:
        self.model, self.is_general = model, is_general
        self.values = dict(zip(model.constants, map(exact, model.vector), strict=True))
        sums = (n for n in subexpressions([*model.rhs, *model.rates]) if n.is_Add)
        taken_from_one = {-t for n in sums if sp.S.One in n.args for t in n.args} & set(self.values)
        self.fixed = {
            symbol: value
            for symbol, value in self.values.items()
            if not is_general or value <= 0 or (value >= 1 and symbol in taken_from_one)
        }
        self.shares = sorted(taken_from_one - set(self.fixed), key=str)
        """Those that lie between 0 and 1."""

    def applied(self, formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
        return substitute(formulas, self.fixed)

    @cached_property
    def _as_odds(self) -> Mapping[sp.Expr, sp.Expr]:
        return {share: share / (1 + share) for share in self.shares}

    def sign(self, formula: sp.Expr) -> int | None:
        return sign_of(formula.xreplace(self._as_odds))

    def value(self, formula: sp.Expr) -> sp.Expr:
        return formula.xreplace(self.values)

    def is_stable(self, matrix: sp.Matrix) -> bool:
        """Whether all its eigenvalues have negative real parts, by Routh and Hurwitz."""
        for block in matrix.strongly_connected_components() if matrix.rows else ():
            coefficients = characteristic(matrix[block, block])
            if any(self.sign(c) != 1 for c in (*coefficients, *determinants(coefficients))):
                return False
        return True
