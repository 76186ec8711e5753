"""The cost of controls that are straight between knots, and its exact gradient, compiled.

The classical Runge–Kutta method runs forwards, and its own adjoint backwards.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from rubella.analysis.control.problem import Problem
from rubella.base.arrays import Array
from rubella.base.errors import ComputationError
from rubella.engine import maths
from rubella.engine.llvm import Cell, LoadError, Program
from rubella.engine.system import System
from rubella.model.calculus import jacobian
from rubella.model.evaluate import Evaluation
from rubella.model.functions import TIME

# For each stage: its share of the step, its weight, and the next stage's share.
_STAGES = np.array([[0, 1 / 6, 0.5], [0.5, 1 / 3, 0.5], [0.5, 1 / 3, 1], [1, 1 / 6, 0]])
STORED_LIMIT = 20_000_000


@lru_cache(maxsize=8)
def _kernel(system: System, controls: tuple[sp.Symbol, ...]) -> Callable[..., None]:
    """The system's last state is the cost."""
    program, size, count = Program(arrays=8, counts=2, width=1), len(system.states), len(controls)
    given, stages, shares, knots, stored, at_knots, adjoints_at_knots, gradient = program.arrays
    intervals, steps = program.counts
    functions, zero = maths.functions(program), program.constant(0.0)
    length, step, times = given.broadcast(0), given.broadcast(1), shares.at(steps)
    constants = {
        c: given.broadcast(2 + i) for i, c in enumerate(system.constants) if c not in controls
    }
    weights = system.new_states(size)
    hamiltonian = sp.Add(*(weight * rate for weight, rate in zip(weights, system.rhs, strict=True)))
    (slopes,) = jacobian([hamiltonian], [*system.states, *controls])

    def at(interval: Any, number: Any, stage: Any, state: list[Any], more: dict[Any, Any]) -> Any:
        share = shares.broadcast(number) + stages.broadcast(stage * 3) * step / length
        ends = [(knots.broadcast(interval * count + i), knots.broadcast((interval + 1) * count + i)) for i in range(count)]  # fmt: skip
        values = {u: a + share * (b - a) for u, (a, b) in zip(controls, ends, strict=True)}
        values |= {TIME: times.broadcast(interval) + share * length, **constants, **more}
        return Evaluation(values | dict(zip(system.states, state, strict=True)), functions), share

    def place(interval: Any, number: Any, stage: Any) -> Any:
        return stored.at(((interval * steps + number) * 4 + stage) * size)

    state = [Cell(at_knots.broadcast(i)) for i in range(size)]
    with program.range(0, intervals) as interval:
        with program.range(0, steps) as number:
            start = [cell.get() for cell in state]
            inner = list(map(Cell, start))
            with program.range(0, 4) as stage:
                now, kept = [cell.get() for cell in inner], place(interval, number, stage)
                here, _ = at(interval, number, stage, now, {})
                weight, ahead = (step * stages.broadcast(stage * 3 + k) for k in (1, 2))
                for i, rate in enumerate([zero + here(rate) for rate in system.rhs]):
                    kept.put(i, now[i])
                    state[i].set(state[i].get() + weight * rate)
                    inner[i].set(start[i] + ahead * rate)
        for i, cell in enumerate(state):
            at_knots.put((interval + 1) * size + i, cell.get())

    adjoint = [Cell(zero + float(i == size - 1)) for i in range(size)]
    with program.range(0, intervals) as back:
        interval = intervals - back - 1
        with program.range(0, steps) as later:
            number, end = steps - later - 1, [cell.get() for cell in adjoint]
            inner = [Cell(zero) for _ in end]
            with program.range(0, 4) as done:
                stage = done * -1 + 3
                weight, ahead = (step * stages.broadcast(stage * 3 + k) for k in (1, 2))
                pulls = {
                    w: weight * a + ahead * c.get()
                    for w, a, c in zip(weights, end, inner, strict=True)
                }
                kept = place(interval, number, stage)
                here, share = at(
                    interval, number, stage, list(map(kept.broadcast, range(size))), pulls
                )
                values = [zero + here(slope) for slope in slopes]
                for i in range(size):
                    inner[i].set(values[i])
                    adjoint[i].set(adjoint[i].get() + values[i])
                for i, value in enumerate(values[size:]):
                    for knot, part in ((interval, 1.0 - share), (interval + 1, share)):
                        gradient.put(
                            knot * count + i, gradient.broadcast(knot * count + i) + part * value
                        )
        for i, cell in enumerate(adjoint):
            adjoints_at_knots.put(interval * size + i, cell.get())
    try:
        return program.compile()
    except LoadError as error:
        raise ComputationError(
            f"control needs compiled code, which cannot run here ({error})"
        ) from None


class Discretised:
    """The problem on so many intervals, with so many steps in each."""

    def __init__(self, problem: Problem, intervals: int, steps: int) -> None:
        model, self.intervals, self.steps = problem.model, intervals, steps
        system = System.of(model).extended([problem.cost_rate])
        self._run, size = _kernel(system, problem.controls), len(system.states)
        self.times, length = np.linspace(0, problem.until, intervals + 1), problem.until / intervals
        self.states, self.adjoints = np.zeros((2, intervals + 1, size))
        self.states[0, :-1] = model.start
        self._knots, self._gradient = np.zeros((2, intervals + 1, len(problem.controls)))
        given = np.array([length, length / steps, *model.vector])
        shares, stored = (
            np.append(np.arange(steps) / steps, self.times),
            np.empty(intervals * steps * 4 * size),
        )
        self._arrays = (
            given,
            _STAGES,
            shares,
            self._knots,
            stored,
            self.states,
            self.adjoints,
            self._gradient,
        )
        self._addresses = [array.ctypes.data for array in self._arrays]

    def __call__(self, knots: Array) -> tuple[float, Array]:
        self._knots[:], self._gradient[:] = knots, 0.0
        self._run(*self._addresses, self.intervals, self.steps)
        return float(self.states[-1, -1]), self._gradient

    def cost(self, knots: Array) -> float:
        """Infinite if the run fails."""
        return cost if math.isfinite(cost := self(knots)[0]) else math.inf
