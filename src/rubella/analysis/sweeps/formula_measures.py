"""Final values, means and extremes of named formulas, for a batch of runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from rubella.base.arrays import Array
from rubella.engine.runs import Runs
from rubella.engine.system import System
from rubella.model.model import Model

_BLOCK = 250


def sampled_extremes(
    model: Model, formulas: Sequence[sp.Expr], runs: Runs, times: Array
) -> tuple[Array, Array]:
    """The lowest and highest, as [run, formula]: at these times, and closely around the best of them."""
    vectors, count, size = runs.vectors, runs.count, len(model.states)
    best = np.full((2, count, len(formulas)), -np.inf)
    before, at = np.zeros((*best.shape, size)), np.zeros(best.shape, int)
    last = runs.advance(times[:1])
    for first in range(0, len(times), _BLOCK):
        part = times[first : first + _BLOCK]
        states = np.concatenate([last[:, -1:], last := runs.advance(part)], axis=1)
        values = model.evaluate(formulas, states[:, 1:], part, vectors[:, None])
        both = np.array([-values, values])
        place, peak = both.argmax(axis=2), both.max(axis=2)
        is_better = ~(peak <= best)
        earlier = states[np.arange(count)[:, None], place]
        best[is_better], at[is_better] = peak[is_better], (first + place)[is_better]
        before[is_better] = earlier[is_better]
    if not model.events:  # a run that starts again would have them twice
        closer = _around(model, formulas, before, vectors, times, at)
        best = np.where(np.isnan(best), best, np.fmax(best, closer))
    return -best[0], best[1]


def _around(
    model: Model,
    formulas: Sequence[sp.Expr],
    states: Array,
    vectors: Array,
    times: Array,
    at: Array,
) -> Array:
    """From the sample before each extreme to the one after it."""
    begin, end = (times[np.clip(at + step, 0, len(times) - 1)].ravel() for step in (-1, 1))
    constants = np.broadcast_to(vectors[:, None], (*at.shape, vectors.shape[1]))
    constants, shares = constants.reshape(at.size, -1), np.linspace(0, 1, 129)
    # Each lane has its own stretch of time, which becomes a state.
    system = System.of(model).with_clock
    starts = np.column_stack([states.reshape(at.size, -1), begin])
    path = Runs(system, starts, constants, unit=end - begin).advance(shares)
    values = model.evaluate(formulas, path[..., :-1], path[..., -1], constants[:, None])
    own = np.einsum("srftf->srft", values.reshape(*at.shape, len(shares), len(formulas)))
    return np.array([(-own[0]).max(axis=-1), own[1].max(axis=-1)])
