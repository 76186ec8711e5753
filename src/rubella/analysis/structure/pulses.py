"""Repeating events in the long run: their common period, and the steady rates that they amount to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import sympy as sp

from rubella.base.messages import say
from rubella.model.functions import TIME
from rubella.model.model import Event, Model
from rubella.model.terms import infer_flows

_MOST_REPEATS = 60


def common_period(model: Model, periods: Sequence[sp.Expr]) -> sp.Expr | None:
    """A whole number of each, as a multiple of the longest."""
    lengths = model.evaluate(periods)
    longest = int(lengths.argmax())
    ratios = [
        Fraction(lengths[longest] / length).limit_denominator(_MOST_REPEATS) for length in lengths
    ]
    count = math.lcm(*(ratio.denominator for ratio in ratios))
    is_exact = np.allclose(list(map(float, ratios)), lengths[longest] / lengths, rtol=1e-10, atol=0)
    return periods[longest] * count if is_exact and count <= _MOST_REPEATS else None


def why_not(model: Model, pulses: Sequence[Event], in_shares: bool) -> str:
    """Why the long run cannot take these events into account, if it cannot."""
    if any(formula.has(TIME) for pulse in pulses for _, formula in pulse.values):
        return say("R0 and orbits are not worked out, as a repeating event's formula uses t.")
    state = np.random.default_rng(4).uniform(0.1, 1, len(model.states))
    for pulse in pulses if in_shares else ():
        before = state[[model.compartments.index(name) for name, _ in pulse.values]]
        after, doubled = model.evaluate([f for _, f in pulse.values], np.array([state, 2 * state]))
        if not np.allclose([*doubled, after.sum()], [*2 * after, before.sum()], rtol=1e-12):
            return say(
                "R0 and orbits are not worked out, as the population grows or shrinks and a repeating event does more than move shares of it."
            )
    return ""


def spread_evenly(model: Model) -> Model:
    """Each pulse as flows that move as many over its interval."""
    changes = dict.fromkeys(model.compartments, sp.S.Zero)
    for pulse in model.pulses:
        for name, formula in pulse.values:
            changes[name] += sp.factor_terms(sp.expand((formula - sp.Symbol(name)) / pulse.every))
    steady = replace(model, pulses=(), events=())
    added = infer_flows(replace(steady, equations=tuple(changes.values())))
    equations = (own + more for own, more in zip(model.equations, changes.values(), strict=True))
    return replace(steady, equations=tuple(equations), flows=(*model.flows, *added))
