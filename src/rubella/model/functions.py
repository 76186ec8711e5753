"""The switching functions of the model language.

SymPy's own Min, Max and Piecewise reason about their arguments whenever they are built, which is
slow and rewrites what the user wrote. These only fold constants.
"""

from __future__ import annotations

import sympy as sp

TIME = sp.Symbol("t")


class Step(sp.Function):
    """1 where the argument is zero or more, else 0."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.Integer(int(bool(x >= 0))) if x.is_comparable else None


class Minimum(sp.Function):
    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return min(a, b) if a.is_comparable and b.is_comparable else None


class Maximum(sp.Function):
    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return max(a, b) if a.is_comparable and b.is_comparable else None


class Absolute(sp.Function):
    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return abs(x) if x.is_comparable else None


class Floor(sp.Function):
    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.floor(x) if x.is_comparable else None


class Modulo(sp.Function):
    """The remainder of a / b, with the sign of b."""

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return a - b * sp.floor(a / b) if (a / b).is_comparable and b.is_comparable else None


class Choose(sp.Function):
    """The second argument where the first, a product of steps, is 1; else the third."""

    @classmethod
    def eval(cls, condition: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr | None:
        if condition.is_Number:
            return then if condition != 0 else otherwise
        return then if then == otherwise else None


class Summed(sp.Function):
    """The first argument, added up over the index that is the second. It is only ever printed."""


SWITCHES = (Step, Minimum, Maximum, Absolute, Floor, Modulo)
PERIODIC = (sp.sin, sp.cos, sp.tan, Modulo, Floor)
