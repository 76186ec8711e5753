"""The period with which a model's rates repeat."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
import sympy as sp

from rubella.model.calculus import along, subexpressions, symbols_in
from rubella.model.functions import PERIODIC, TIME, Floor, Modulo
from rubella.model.model import Model


def find_period(model: Model) -> sp.Expr | None:
    """The least common period of the sines, cosines and remainders, if they have one."""
    periods = []
    for node in subexpressions(model.rhs):
        if isinstance(node, PERIODIC) and node.has(TIME):
            (speed,) = along([node.args[0]], {TIME: sp.S.One})
            turn = (
                node.args[1]
                if isinstance(node, Modulo)
                else 1
                if isinstance(node, Floor)
                else 2 * sp.pi
            )
            if speed != 0 and not symbols_in([speed]) - set(model.constants):
                periods.append(turn / speed)
    lengths = model.evaluate(periods)
    if not periods or not np.isfinite(lengths).all():
        return None
    longest = int(np.argmax(np.abs(lengths)))
    ratios = [Fraction(length / lengths[longest]).limit_denominator(400) for length in lengths]
    count = math.lcm(*(ratio.numerator for ratio in ratios))
    return periods[longest] * count * int(np.sign(lengths[longest])) if 0 < count <= 20 else None


def repeats(model: Model, period: sp.Expr) -> bool:
    generator, length = np.random.default_rng(2), model.evaluate([period])[0]
    times = generator.uniform(0, length, 200)
    state = model.start + generator.uniform(0.01, 0.1, len(model.states)) * (model.start.sum() or 1)
    first, later = (model.evaluate(model.rates, state, times + k * length) for k in (1, 8))
    second = model.evaluate(model.rates, state, times + 2 * length)
    slack = 1e-7 * np.abs(first).max(axis=0)
    return bool((np.abs(second - first) <= slack).all() and (np.abs(later - first) <= slack).all())
