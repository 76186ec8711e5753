"""Negative rates, and flows that keep draining an empty compartment, along a run."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
import sympy as sp

from rubella.analysis.structure.long_run import long_run
from rubella.base.arrays import Array
from rubella.base.messages import say
from rubella.model.doubts import doubts
from rubella.model.model import Model

CHECKED_POINTS = 400


def rate_warnings(model: Model, times: Array, states: Array) -> list[str]:
    warnings = list(doubts(model))
    if not states.min() >= 0:
        warnings += _below_zero(model, times, states)
    if suspects := _suspects(model):
        warnings += _sampled(model, suspects, times, states)
    return warnings


def _below_zero(model: Model, times: Array, states: Array) -> Iterator[str]:
    below = states < -1e-9 * np.abs(states).max(axis=0)
    for index in np.flatnonzero(below.any(axis=0)):
        yield say(
            "{name} falls below zero by t = {time:.4g}.",
            name=model.compartments[index],
            time=times[np.argmax(below[:, index])],
        )


@lru_cache(maxsize=32)
def _suspects(model: Model) -> tuple[int, ...]:
    """The flows whose form does not show that they are sound."""
    constants, states = set(model.constants), set(model.states)

    @cache
    def is_never_negative(node: sp.Expr) -> bool:
        if node.free_symbols <= constants:
            return bool(model.evaluate([node])[0] >= 0)
        if node.is_Add or node.is_Mul:
            return all(map(is_never_negative, node.args))
        return is_never_negative(node.base) if node.is_Pow else node in states

    return tuple(
        index
        for index, (flow, rate) in enumerate(zip(model.flows, model.rates, strict=True))
        if not is_never_negative(rate) or (flow.source and not _has_factor(rate, flow.source))
    )


def _has_factor(rate: sp.Expr, name: str) -> bool:
    if rate.is_Add:
        return all(_has_factor(term, name) for term in rate.args)
    return sp.Symbol(name) in sp.Mul.make_args(rate)


def _sampled(model: Model, flows: tuple[int, ...], times: Array, states: Array) -> Iterator[str]:
    picks = np.unique(np.linspace(0, len(times) - 1, CHECKED_POINTS).astype(int))
    states, times = np.maximum(states[picks], 0), times[picks]
    if model.depends_on_time:  # output times may all fall in one season
        times = np.random.default_rng(5).uniform(np.append(0, times[:-1]), times)
    rates = dict(
        zip(flows, model.evaluate([model.rates[i] for i in flows], states, times).T, strict=True)
    )
    for index, usual in rates.items():
        if (usual < -1e-9 * np.abs(usual).max()).any():
            yield _negative_rate(model, index, states.mean(axis=0), times[np.argmax(usual < 0)])
    for index, usual in rates.items():
        flow, rate = model.flows[index], model.rates[index]
        if flow.source and not _has_factor(rate, flow.source):
            # Just under zero, as step(I) is still on at zero itself.
            emptied = np.where(np.array(model.compartments) == flow.source, -1e-300, states)
            if (model.evaluate([rate], emptied, times) > 1e-9 * np.abs(usual).max()).any():
                yield say(
                    "The flow {flow} goes on when {name} is empty, so it can push {name} below zero.",
                    flow=flow.arrow,
                    name=flow.source,
                )


def _negative_rate(model: Model, index: int, state: Array, time: float) -> str:
    arrow, run = model.flows[index].arrow, long_run(model)
    if run.period is not None:
        phases = (np.arange(5000) + 0.5) / 5000 * run.periods(model.vector)
        share = float((model.evaluate([run.model.rates[index]], state, phases) < 0).mean())
        if 0 < share < 1:
            return say(
                "The rate of {flow} is negative for {share:.0%} of each period. It is run as written.",
                flow=arrow,
                share=share,
            )
    return say(
        "The rate of {flow} is negative near t = {time:.3g}. It is run as written.",
        flow=arrow,
        time=time,
    )
