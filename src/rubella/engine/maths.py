"""Elementary functions on lanes, inline so that they vectorise."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from types import SimpleNamespace
from typing import Any

from rubella.engine.llvm import Lanes, Program, where

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_INTEGER_GRID = 2.0**52  # from here up, a double's low bits are its whole value
_ONE_BITS = 1023 << 52
# sin(2πx) / x in powers of x², fitted at Chebyshev's nodes up to x = 1/4. It is good to 4e-16.
_SINE = (
    6.283185307179585,
    -41.341702240398284,
    81.60524927557977,
    -76.70585968962867,
    42.05868995395094,
    -15.09450614073429,
    3.817365633469135,
    -0.6925067010720717,
)
_EXPM1 = [1 / math.factorial(k + 1) for k in range(13)]
_ATANH = [2 / (2 * k + 1) for k in range(11)]


def maximum(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


def minimum(a: Any, b: Any) -> Any:
    return where(a < b, a, b)


def total(values: Iterable[Any]) -> Any:
    return reduce(lambda a, b: a + b, values)


def combination(weights: Iterable[float], values: Iterable[Any]) -> Any:
    return total(float(w) * value for w, value in zip(weights, values, strict=False) if w)


def _polynomial(coefficients: Sequence[float], x: Lanes) -> Any:
    return reduce(lambda value, c: value * x + c, coefficients[-2::-1], coefficients[-1])


def _two_to(whole: Any) -> Any:
    return ((whole + (_INTEGER_GRID + 1023)).bits() << 52).real()


def _split_exponential(x: Lanes) -> tuple[Any, Any]:
    """k and m with exp(x) = 2**k * (1 + m)."""
    bounded = where(x > 710.0, 710.0, where(x < -746.0, -746.0, x))
    k = (bounded * (1 / math.log(2))).nearest()
    rest = bounded - k * _LN2_HIGH - k * _LN2_LOW
    return k, rest * _polynomial(_EXPM1, rest)


def exp(x: Lanes) -> Any:
    k, small = _split_exponential(x)
    half = (k * 0.5).floor()  # in two factors, as 2**k alone may not be a double
    return (small + 1.0) * _two_to(half) * _two_to(k - half)


def tanh(x: Lanes) -> Any:
    k, small = _split_exponential(where(abs(x) > 20.0, -40.0, abs(x) * -2.0))
    less_one = small * _two_to(k) + (_two_to(k) - 1.0)
    size = -less_one / (less_one + 2.0)
    return where(x < 0.0, -size, size)


def log_normal(x: Lanes) -> Any:
    """The logarithm of a positive, finite number that is not subnormal."""
    shifted = x.bits() + (_ONE_BITS - 0x3FE6A09E667F3BCD)  # so the fraction is within √2 of 1
    k = ((shifted >> 52) | (0x433 << 52)).real() - (_INTEGER_GRID + 1023)
    fraction = ((shifted & ((1 << 52) - 1)) + 0x3FE6A09E667F3BCD).real()
    s = (fraction - 1.0) / (fraction + 1.0)
    return k * _LN2_HIGH + (s * _polynomial(_ATANH, s * s) + k * _LN2_LOW)


def log(x: Lanes) -> Any:
    small = x < 1e-300
    value = log_normal(where(small, x * 2.0**100, x)) - where(small, 100 * math.log(2), 0.0)
    special = where(x.equals(0.0), -math.inf, where(x > 0.0, math.inf, math.nan))
    return where((x > 0.0) & (x < math.inf), value, special)


def power(base: Lanes, exponent: Lanes) -> Any:
    size = where(exponent.equals(0.0), 1.0, exp(exponent * log(abs(base))))
    half = exponent * 0.5
    sign = where(half.equals(half.floor()), 1.0, -1.0)
    return size * where(base < 0.0, where(exponent.equals(exponent.floor()), sign, math.nan), 1.0)


def _small_sine(turns: Any) -> Any:
    """Two short chains of products, which the processor works on side by side."""
    square = turns * turns
    fourth = square * square
    even, odd = (_polynomial(_SINE[first::2], fourth) for first in (0, 1))
    return turns * (even + square * odd)


def sin_turns(turns: Lanes) -> Any:
    """sin(2π·turns)."""
    rest = turns - turns.nearest()
    folded = where(rest > 0.25, 0.5 - rest, where(rest < -0.25, -0.5 - rest, rest))
    return _small_sine(folded)


def cos_turns(turns: Lanes) -> Any:
    """cos(2π·turns)."""
    folded = 0.25 - abs(turns - turns.nearest())
    return _small_sine(folded)


def rough_root(x: Lanes, halvings: int) -> Any:
    """x ** (2 ** -halvings) to about 6%, from the bits of x, which are nearly its logarithm."""
    return ((abs(x).bits() >> halvings) + (_ONE_BITS - (_ONE_BITS >> halvings))).real()


def functions(program: Program) -> SimpleNamespace:
    """What `Evaluation` needs to evaluate formulas on lanes."""
    return SimpleNamespace(
        constant=program.constant,
        where=where,
        floor=Lanes.floor,
        sqrt=Lanes.sqrt,
        power=power,
        exp=exp,
        log=log,
        tanh=tanh,
        sin_turns=sin_turns,
        cos_turns=cos_turns,
    )
