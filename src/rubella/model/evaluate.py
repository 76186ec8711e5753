"""Formulas evaluated on any kind of number: NumPy arrays here, machine code in the engine."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from operator import add, mul
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy as sp

from rubella.base.arrays import Array
from rubella.base.stopping import current_switch
from rubella.model.functions import TIME, Absolute, Choose, Floor, Maximum, Minimum, Modulo, Step
from rubella.model.tape import Slot, Tape

_SMALL = 1e-3
_WORTH_A_TAPE = 4  # formulas

NUMPY = SimpleNamespace(
    constant=np.float64,
    where=np.where,
    floor=np.floor,
    sqrt=np.sqrt,
    power=np.power,
    exp=np.exp,
    log=np.log,
    tanh=np.tanh,
    sin_turns=lambda turns: np.sin(2 * np.pi * (turns - np.round(turns))),
    cos_turns=lambda turns: np.cos(2 * np.pi * (turns - np.round(turns))),
)


@lru_cache(maxsize=4096)
def power_less_one(node: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """c, b^x and the rest, of a sum that holds c·b^x − c. It is evaluated without cancelling."""
    for term in node.args if node.is_Add else ():
        for power in sp.Mul.make_args(term):
            base, exponent = power.as_base_exp()
            if exponent.free_symbols and not base.is_negative and -term / power in node.args:
                factor = term / power
                return factor, power, sp.Add(*(a for a in node.args if a not in (term, -factor)))
    return None


class Evaluation:
    """Values of formulas at one point, with each subexpression worked out once.

    `maths` supplies the functions named in `NUMPY`. Subexpressions with no symbol that is given
    here are left to `outer`, which is how the engine keeps constants out of its loops.
    """

    def __init__(
        self, values: Mapping[sp.Expr, Any], maths: Any = NUMPY, outer: Evaluation | None = None
    ) -> None:
        self.known, self.maths, self.outer = dict(values), maths, outer
        self._local = dict.fromkeys(values, True)
        self._of_state = {symbol: symbol != TIME for symbol in values} if outer else {}

    def __call__(self, node: sp.Expr) -> Any:
        if self.outer and not self._is_local(node):
            return self.outer(node)
        if node not in self.known:
            self.known[node] = self._compute(node)
        return self.known[node]

    def _is_local(self, node: sp.Expr) -> bool:
        if node not in self._local:
            self._local[node] = any(map(self._is_local, node.args))
        return self._local[node]

    def _has_state(self, node: sp.Expr) -> bool:
        if node not in self._of_state:
            self._of_state[node] = any(map(self._has_state, node.args))
        return self._of_state[node]

    def _compute(self, node: sp.Expr) -> Any:
        maths = self.maths
        if node.is_Symbol:
            raise KeyError(node)
        if not node.args:
            return maths.constant(float(node) if node.is_extended_real else float("nan"))
        if (small := self._without_cancelling(node)) is not None:
            return small
        if node.is_Add or node.is_Mul:
            operands = self._sum_of(node) if node.is_Add else self._product_of(node)
            return reduce(add if node.is_Add else mul, map(self, operands))
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sp.sin | sp.cos | sp.tan):
            turns = self(node.args[0] / (2 * sp.pi))
            if isinstance(node, sp.tan):
                return maths.sin_turns(turns) / maths.cos_turns(turns)
            return (maths.sin_turns if isinstance(node, sp.sin) else maths.cos_turns)(turns)
        a, *others = map(self, node.args)
        if isinstance(node, Step):
            return maths.where(a >= 0, maths.constant(1.0), maths.constant(0.0))
        if isinstance(node, Choose):
            return maths.where(a > 0.5, *others)
        if isinstance(node, Minimum):
            return maths.where(a > others[0], others[0], a)
        if isinstance(node, Maximum):
            return maths.where(a < others[0], others[0], a)
        if isinstance(node, Modulo):
            return a - others[0] * maths.floor(a / others[0])
        if isinstance(node, Absolute):
            return abs(a)
        return maths.floor(a) if isinstance(node, Floor) else getattr(maths, node.func.__name__)(a)

    def _without_cancelling(self, node: sp.Expr) -> Any:
        """log(1 + x) and c·exp(x) − c by their series near zero, where rounding would lose the last infected."""
        maths = self.maths
        if isinstance(node, sp.log) and node.args[0].is_Add and sp.S.One in node.args[0].args:
            x = self(node.args[0] - 1)
            series = x * (1.0 - x * (0.5 - x * (1 / 3 - x * 0.25)))
            return maths.where(abs(x) < _SMALL, series, maths.log(self(node.args[0])))
        if (found := power_less_one(node)) is None:
            return None
        factor, power, rest = found
        base, exponent = power.as_base_exp()
        x = self(exponent * sp.log(base))
        series = x * (1.0 + x * (0.5 + x * (1 / 6 + x * (1 / 24))))
        return self(factor) * maths.where(abs(x) < _SMALL, series, self(power) - 1.0) + self(rest)

    def _factors(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """Those that `outer` knows, those that depend on time alone, and the rest."""
        kinds: tuple[list[sp.Expr], ...] = ([], [], [])
        for part in sp.Mul.make_args(node):
            kinds[self._is_local(part) + self._has_state(part)].append(part)
        fixed, early, late = (sp.Mul(*parts, evaluate=False) for parts in kinds)
        return fixed, early, late

    def _product_of(self, node: sp.Expr) -> Sequence[sp.Expr]:
        """The state's factors come last and as one, since a stepper waits for them and rates share them."""
        if self.outer is None:
            return node.args
        parts = [part for part in self._factors(node) if part is not sp.S.One]
        return parts if len(parts) > 1 else node.args

    def _sum_of(self, node: sp.Expr) -> Sequence[sp.Expr]:
        """Terms that differ only in what `outer` knows are joined, and the quickest come first."""
        if self.outer is None:
            return node.args
        alike: dict[tuple[sp.Expr, sp.Expr], list[sp.Expr]] = {}
        for term in node.args:
            fixed, early, late = self._factors(term)
            alike.setdefault((early, late), []).append(fixed)
        terms = []
        for early, late in sorted(
            alike, key=lambda key: (key[1] is not sp.S.One, len(key[1].args))
        ):
            fixed = sp.Add(*alike[early, late], evaluate=False)
            parts = [
                p for x in (fixed, early, late) for p in sp.Mul.make_args(x) if p is not sp.S.One
            ]
            terms.append(sp.Mul(*parts, evaluate=False))
        return terms

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Any:
        if not (exponent.is_Rational and exponent.q <= 2):
            return self.maths.power(self(base), self(exponent))
        square = self(base) if exponent.q == 1 else self.maths.sqrt(self(base))
        result: Any = None
        count = abs(exponent.p)
        while count:
            if count % 2:
                result = square if result is None else result * square
            count //= 2
            square = square * square if count else square
        return result if exponent > 0 else 1.0 / result


@lru_cache(maxsize=256)
def _recorded(
    formulas: tuple[sp.Expr, ...], symbols: tuple[sp.Expr, ...]
) -> tuple[Tape, list[Slot]]:
    tape = Tape(len(symbols), NUMPY)
    return tape, list(map(Evaluation(dict(zip(symbols, tape.inputs, strict=True)), tape), formulas))


def evaluate(expressions: Iterable[sp.Expr], values: Mapping[sp.Expr, Any]) -> Array:
    """The formulas along the last axis, broadcast over any arrays in `values`."""
    arrays = [np.asarray(value, dtype=float) for value in values.values()]
    shape = common_shape([array.shape for array in arrays])
    return _evaluated(tuple(expressions), tuple(values), [array[()] for array in arrays], shape)


def evaluate_at(
    expressions: Iterable[sp.Expr], time: Array | float, *groups: tuple[Sequence[sp.Symbol], Array]
) -> Array:
    """As `evaluate`, with each group's symbols taken from the last axis of its array."""
    times = np.asarray(time, dtype=float)
    symbols, values, shapes = [TIME], [times[()]], [times.shape]
    for names, given in groups:
        array = np.asarray(given, dtype=float)
        if array.shape[-1] != len(names):
            raise ValueError(f"{array.shape[-1]} values for {len(names)} symbols")
        symbols += names
        values.extend(array.transpose(-1, *range(array.ndim - 1)))
        shapes.append(array.shape[:-1])
    return _evaluated(tuple(expressions), tuple(symbols), values, common_shape(shapes))


def common_shape(shapes: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    """As `np.broadcast_shapes`, which is slow, and seldom needed."""
    distinct = set(shapes) - {()}
    return np.broadcast_shapes(*distinct) if len(distinct) > 1 else next(iter(distinct), ())


def _evaluated(
    formulas: tuple[sp.Expr, ...],
    symbols: tuple[sp.Expr, ...],
    values: list[Any],
    shape: tuple[int, ...],
) -> Array:
    current_switch().check()  # every numerical search comes through here
    result = np.empty((*shape, len(formulas)))
    with np.errstate(all="ignore"):
        if len(formulas) < _WORTH_A_TAPE:
            found: Iterable[Any] = map(
                Evaluation(dict(zip(symbols, values, strict=True))), formulas
            )
        else:
            tape, wanted = _recorded(formulas, symbols)
            found = tape.replay(values, wanted)
        for index, value in enumerate(found):
            result[..., index] = value
    return result
