"""The least and greatest value of a formula over a stretch of time, by interval arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any

import sympy as sp

from rubella.engine import maths
from rubella.engine.llvm import Lanes, where
from rubella.engine.maths import maximum, minimum
from rubella.model.evaluate import Evaluation
from rubella.model.functions import TIME, Absolute, Choose, Floor, Maximum, Minimum, Modulo, Step

Span = tuple[Any, Any]
_UNBOUNDED = 1e300


class Bounds:
    """`fixed` gives whatever does not depend on time."""

    def __init__(self, fixed: Evaluation, first: Lanes, last: Lanes) -> None:
        self.fixed, self.known = fixed, {TIME: (first, last)}

    def __call__(self, node: sp.Expr) -> Span:
        if node not in self.known:
            self.known[node] = self._span(node) if node.has(TIME) else (self.fixed(node),) * 2
        return self.known[node]

    def _span(self, node: sp.Expr) -> Span:
        if node.is_Add or node.is_Mul:
            steady, varying = node.as_independent(TIME, as_Add=node.is_Add)
            return reduce(
                _sum if node.is_Add else _product,
                map(self, [steady, *node.func.make_args(varying)]),
            )
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sp.tan):
            return _product(
                self(sp.sin(node.args[0], evaluate=False)),
                _inverse(self(sp.cos(node.args[0], evaluate=False))),
            )
        if isinstance(node, Modulo):
            a, b = node.args
            return self(a - b * Floor(a / b))
        (low, high), *others = map(self, node.args)
        if isinstance(node, sp.sin | sp.cos):  # neither moves faster than its argument
            wave = maths.sin_turns if isinstance(node, sp.sin) else maths.cos_turns
            middle, reach = wave((low + high) * (0.25 / math.pi)), (high - low) * 0.5
            return maximum(middle - reach, -1.0), minimum(middle + reach, 1.0)
        if isinstance(node, Choose):
            either = _hull([*others[0], *others[1]])
            a, b = (
                where(low > 0.5, x, where(high > 0.5, z, y))
                for x, y, z in zip(*others, either, strict=True)
            )
            return a, b
        if isinstance(node, Minimum | Maximum):
            pick = minimum if isinstance(node, Minimum) else maximum
            return pick(low, others[0][0]), pick(high, others[0][1])
        if isinstance(node, Absolute):
            return _absolute((low, high))
        if isinstance(node, Step):
            return where(low >= 0.0, 1.0, 0.0), where(high >= 0.0, 1.0, 0.0)
        rising = Lanes.floor if isinstance(node, Floor) else getattr(maths, node.func.__name__)
        return rising(maximum(low, 0.0) if isinstance(node, sp.log) else low), rising(high)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Span:
        span = self(base)
        if exponent.is_Integer:
            span = _absolute(span) if exponent % 2 == 0 else span
            low, high = (maths.power(end, end.lift(abs(int(exponent)))) for end in span)
            return (low, high) if exponent > 0 else _inverse((low, high))
        return _hull(maths.power(maximum(b, 0.0), e) for b in span for e in self(exponent))


def _hull(values: Iterable[Any]) -> Span:
    ends = list(values)
    return reduce(minimum, ends), reduce(maximum, ends)


def _sum(a: Span, b: Span) -> Span:
    return a[0] + b[0], a[1] + b[1]


def _product(a: Span, b: Span) -> Span:
    return _hull(x * y for x in (a[:1] if a[0] is a[1] else a) for y in b)


def _absolute(a: Span) -> Span:
    return maximum(maximum(a[0], -a[1]), 0.0), maximum(abs(a[0]), abs(a[1]))


def _inverse(a: Span) -> Span:
    holds_zero = (a[0] <= 0.0) & (a[1] >= 0.0)
    return where(holds_zero, -_UNBOUNDED, 1.0 / a[1]), where(holds_zero, _UNBOUNDED, 1.0 / a[0])
