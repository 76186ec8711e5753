"""Symbolic helpers that keep formulas short, as an author would."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from rubella.model.calculus import substitute
from rubella.model.model import Model

_MOST_TERMS = 24


class Abbreviations:
    """Stand-ins for sums of parameters, like a paper's k1 = gamma + mu. Algebra on them is fast."""

    def __init__(self) -> None:
        self.symbols: dict[sp.Expr, sp.Symbol] = {}

    def shorten(self, coefficient: sp.Expr) -> sp.Expr:
        factors = []
        for factor in sp.Mul.make_args(sp.factor_terms(coefficient)):
            base, exponent = factor.as_base_exp()
            if not exponent.is_Integer:
                base, exponent = factor, 1
            if not (base.is_Symbol or base.is_Rational):
                if base.could_extract_minus_sign():
                    base = -base
                    factors.append(sp.S.NegativeOne**exponent)
                base = self.symbols.setdefault(base, sp.Symbol(f"#k{len(self.symbols)}"))
            factors.append(base**exponent)
        return sp.Mul(*factors)

    def restore(self, formula: sp.Expr) -> sp.Expr:
        return formula.xreplace({symbol: value for value, symbol in self.symbols.items()})


def factors_of(polynomial: sp.Expr) -> list[sp.Expr]:
    """Its irreducible factors, and a number.

    A model's polynomials are nearly always linear in some name, as a·x + b. Only gcd(a, b) can then
    be factored further, which is many times quicker than the general method.
    """
    if not polynomial.free_symbols:
        return [polynomial]
    ring, rest = sp.sring(polynomial)
    found = []
    while ring.domain.is_Exact and (linear := [x for x in ring.gens if rest.degree(x) == 1]):
        slope = rest.diff(linear[0])
        common = slope.gcd(rest - slope * linear[0])
        found.append(rest.exquo(common))
        rest = common
    number, others = rest.factor_list()
    found += [factor for factor, power in others for _ in range(power)]
    signs = [-1 if factor.LC < 0 else 1 for factor in found]
    return [
        ring.domain.to_sympy(number) * math.prod(signs),
        *((f * s).as_expr() for f, s in zip(found, signs, strict=True)),
    ]


def factored(formula: sp.Expr) -> sp.Expr:
    if not formula.is_rational_function():
        return sp.factor(formula)
    parts = []
    for part in sp.Mul.make_args(sp.together(formula)):
        base, exponent = part.as_base_exp()
        parts += [f**exponent for f in factors_of(base)] if base.is_Add else [part]
    number, rest = (
        sp.Mul(*(p for p in parts if p.is_Number)),
        sp.Mul(*(p for p in parts if not p.is_Number)),
    )
    return (
        sp.Mul(number, rest, evaluate=False) if rest.is_Add and abs(number) != 1 else number * rest
    )


def tidy(formula: sp.Expr, model: Model) -> sp.Expr:
    """Factored, with each factor grouped and written so that it is positive at these values."""
    grouped = _grouped(formula, 2)
    return _positive_factors(grouped if size(grouped) <= 1.25 * size(formula) else formula, model)


@lru_cache(maxsize=2048)
def _grouped(formula: sp.Expr, depth: int) -> sp.Expr:
    if formula.is_Add or formula.is_Mul or formula.is_Pow:
        formula = factored(formula)
    factors = []
    for factor in sp.Mul.make_args(formula):
        base, exponent = factor.as_base_exp()
        if base.is_Add and depth and 2 < len(base.args) <= _MOST_TERMS:
            factor = min(_groupings(base, depth), key=size) ** exponent
        factors.append(factor)
    return sp.Mul(*factors)


def _groupings(total: sp.Expr, depth: int) -> list[sp.Expr]:
    """The sum itself, and its best few splits into the terms with and without one symbol."""
    symbols = sorted(total.free_symbols, key=str)
    splits = [total.as_independent(symbol, as_Add=True) for symbol in symbols]
    if all(len(term.free_symbols) <= 1 for term in total.args):
        return [total]
    splits = sorted(splits, key=lambda split: sum(size(_grouped(part, 0)) for part in split))
    return [
        total,
        *(sp.Add(*(_grouped(part, depth - 1) for part in split)) for split in splits[:2]),
    ]


def size(formula: sp.Expr) -> int:
    """The number of names and numbers written."""
    if formula.args:
        return sum(map(size, formula.args))
    return int(formula != -1)


def _positive_factors(formula: sp.Expr, model: Model) -> sp.Expr:
    if not formula.args:
        return formula
    if not (formula.is_Mul or formula.is_Pow):
        return formula.func(*(_positive_factors(part, model) for part in formula.args))
    sign, factors = 1, []
    for factor in sp.Mul.make_args(formula):
        base, exponent = factor.as_base_exp()
        base = _positive_factors(base, model)
        known = base.free_symbols <= set(model.constants)
        if base.is_Add and exponent.is_Integer:
            negative = model.evaluate([base])[0] < 0 if known else base.could_extract_minus_sign()
            if negative:
                base, sign = -base, -sign if exponent % 2 else sign
        factors.append(base**exponent)
    return sp.Mul(sign, *factors)


def written_out(formulas: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    """Each formula without the names of those before it."""
    done: dict[sp.Expr, sp.Expr] = {}
    for name, formula in formulas.items():
        (done[sp.Symbol(name)],) = substitute([formula], done)
    return {symbol.name: formula for symbol, formula in done.items()}


def without_minus(product: sp.Expr) -> sp.Expr:
    """−a·(S − 1) as a·(1 − S)."""
    number, rest = product.as_coeff_Mul()
    factors = sp.Mul.make_args(rest)
    mixed = (f for f in factors if f.is_Add and any(t.could_extract_minus_sign() for t in f.args))
    if not number < 0 or (turned := next(mixed, None)) is None:
        return product
    return sp.Mul(-number, *(-f if f is turned else f for f in factors))
