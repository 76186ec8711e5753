"""Formulas rewritten in terms of R0, as papers give them."""

from __future__ import annotations

import math

import sympy as sp

from rubella.analysis.tools.algebra import factored, size
from rubella.model.model import Model

R0 = sp.Symbol("R0")
_LONGEST = 150


class InR0:
    """R0, or its square, is solved for each parameter in which it is linear. The shortest result wins."""

    def __init__(self, model: Model, formula: sp.Expr | None, value: float | None) -> None:
        self.model, self.value, self.inverses = model, value, dict[sp.Symbol, sp.Expr]()
        if formula is None or not value or "R0" in (*model.parameters, *model.initial):
            return
        power = 1 if formula.is_rational_function() else 2
        if not (formula := formula**power).is_rational_function() or size(formula) > _LONGEST:
            return
        top, bottom = sp.together(formula).as_numer_denom()
        balance = top - R0**power * bottom
        for symbol in sorted(formula.free_symbols, key=lambda s: (bottom.has(s), s.name)):
            if not (slope := sp.diff(balance, symbol)).has(symbol):
                self.inverses[symbol] = -balance.xreplace({symbol: sp.S.Zero}) / slope

    def __call__(self, formula: sp.Expr) -> sp.Expr:
        """It is left as it is unless R0 shortens it."""
        if not formula.free_symbols <= set(self.model.constants) or size(formula) > 2 * _LONGEST:
            return formula
        found = list[sp.Expr]()
        for symbol, inverse in self.inverses.items():
            # A parameter of the denominator is worth trying only in a short formula.
            if formula.has(symbol) and (len(found) < 2 or size(formula) < 25):
                found.append(self._positive(factored(formula.xreplace({symbol: inverse}))))
        best = min((f for f in found if f.has(R0)), key=_rank, default=formula)
        is_same = math.isclose(
            self.number(best), self.number(formula), rel_tol=1e-7, abs_tol=1e-300
        )
        return (
            best if is_same and (size(best) < size(formula) or _shows_threshold(best)) else formula
        )

    def number(self, formula: sp.Expr) -> float:
        return float(
            self.model.evaluate([formula.xreplace({R0: sp.Float(self.value or 0, 17)})])[0]
        )

    def _positive(self, formula: sp.Expr) -> sp.Expr:
        """Each factor as it is positive here, but for one that then takes the sign: 1 − R0."""
        sign, factors = 1, []
        for factor in sp.Mul.make_args(formula):
            base, exponent = factor.as_base_exp()
            if base.is_Add and exponent.is_Integer and self.number(base) < 0:
                base, sign = -base, sign * (-1) ** int(exponent % 2)
            factors.append(base**exponent)
        whole = sp.Mul(sign, *factors)
        threshold = next((f for f in factors if f in (R0 - 1, 1 - R0)), None)
        if threshold is not None and whole.could_extract_minus_sign() and whole.is_Mul:
            return sp.Mul(-sign, *(-f if f is threshold else f for f in factors))
        return whole


def _shows_threshold(formula: sp.Expr) -> bool:
    return any(f.free_symbols == {R0} and f.subs(R0, 1) == 0 for f in sp.Mul.make_args(formula))


def _rank(formula: sp.Expr) -> tuple[bool, int]:
    return not _shows_threshold(formula), size(formula) + 4 * sp.denom(formula).has(R0)
