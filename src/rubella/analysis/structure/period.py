"""The period with which a model's rates repeat."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import sympy as sp

from rubella.base.arrays import Array
from rubella.model.calculus import along, subexpressions, symbols_in
from rubella.model.functions import PERIODIC, TIME, Floor, Maximum, Minimum, Modulo, Step
from rubella.model.model import Model

_MOST_PARTS = 12
_SHARP = (Step, Minimum, Maximum, sp.exp, sp.tanh)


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


def least_period(model: Model, period: sp.Expr) -> sp.Expr:
    """A square or a product of waves repeats sooner than they do, as sin(πt)² does each year."""
    waves = [n.args for n in subexpressions(model.rhs) if isinstance(n, PERIODIC) and n.has(TIME)]
    timing = symbols_in([period, *(part for arguments in waves for part in arguments)])
    # At other amplitudes than the present ones, which may be zero or cancel by chance.
    others = np.where(model.vector == 0, 0.1, model.vector)
    others = others * np.random.default_rng(3).uniform(0.5, 0.9, len(others))
    vector = np.where([constant in timing for constant in model.constants], model.vector, others)
    # Sampled times could miss a short pulse, so what a pulse is cut from must repeat as well.
    sharp = (n for n in subexpressions(model.rhs) if isinstance(n, _SHARP) and n.has(*PERIODIC))
    formulas = [*model.rates, *(part for node in sharp for part in node.args)]
    for parts in range(_MOST_PARTS, 1, -1):
        if all(_repeat(model, formulas, period / parts, v) for v in (vector, model.vector)):
            return period / parts
    return period


def repeats(model: Model, period: sp.Expr) -> bool:
    return _repeat(model, model.rates, period, model.vector)


def _repeat(model: Model, formulas: Sequence[sp.Expr], period: sp.Expr, vector: Array) -> bool:
    generator, length = np.random.default_rng(2), model.evaluate([period])[0]
    times = generator.uniform(0, length, 200)
    state = model.start + generator.uniform(0.01, 0.1, len(model.states)) * (model.start.sum() or 1)
    shifts = np.array([1, 2, 8])[:, None] * length
    first, *later = model.evaluate(formulas, state, times + shifts, vector)
    return bool((np.abs(np.array(later) - first) <= 1e-7 * np.abs(first).max(axis=0)).all())
