"""One step of each method, written as the textbook's arithmetic.

The methods and their coefficients are those of Hairer, Nørsett and Wanner, Solving Ordinary
Differential Equations I (DOP853) and Hairer and Wanner, volume II (RODAS).
"""

from __future__ import annotations

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import sympy as sp

from rubella.engine.linear import factorize
from rubella.engine.llvm import Lanes, Mask, Memory, where
from rubella.engine.maths import combination, rough_root, total
from rubella.engine.system import System
from rubella.model.evaluate import Evaluation

Vector = list[Any]


@dataclass(frozen=True)
class Problem:
    """The system as a stepper sees it."""

    system: System
    at: Callable[[Lanes, Vector], Evaluation]
    weights: Callable[[Vector], Vector]
    """Given the new state, one over the error allowed in each compartment."""
    workspace: Memory

    def rhs(self, t: Lanes, y: Vector) -> Vector:
        return list(map(self.at(t, y), self.system.rhs))


@dataclass(frozen=True)
class Attempt:
    y: Vector
    slope: Vector
    error: Lanes
    """The squared error as a share of what is allowed."""
    shrink: Lanes
    """The factor by which the step is too long."""
    memory: float = 0.0
    """How much of the last `shrink` still counts. An estimate that passes through zero by chance
    would otherwise lead to a long step, and a rejection."""
    stiff: Mask | None = None


def _squared_norm(vector: Vector, weights: Vector) -> Any:
    scaled = [value * weight for value, weight in zip(vector, weights, strict=True)]
    return total(value * value for value in scaled)


def _mix(weights: Any, stages: list[Vector]) -> Vector:
    return [combination(weights, column) for column in zip(*stages, strict=True)]


def _plus(y: Vector, h: Any, change: Vector) -> Vector:
    return [value + h * delta for value, delta in zip(y, change, strict=True)]


def _stepped(y: Vector, h: Lanes, weights: Any, stages: list[Vector]) -> Vector:
    """The newest stage is added last, so that the rest is ready when it comes."""
    known = _plus(y, h, _mix(weights, stages[:-1])) if len(stages) > 1 else y
    return _plus(known, h * float(weights[len(stages) - 1]), stages[-1])


@cache
def _dop853_tableau() -> Any:
    """SciPy's coefficients, from their own file: importing scipy.integrate takes half a second."""
    import scipy

    try:
        path = Path(scipy.__file__).parent / "integrate" / "_ivp" / "dop853_coefficients.py"
        return SimpleNamespace(**runpy.run_path(str(path)))
    except (OSError, ImportError):
        from scipy.integrate import DOP853

        return DOP853


def dop853(problem: Problem, t: Lanes, y: Vector, slope: Vector, h: Lanes, end: Lanes) -> Attempt:
    """An explicit step of order 8, with Hairer's test for stiffness."""
    tableau, stages = _dop853_tableau(), [slope]
    for row, node in zip(tableau.A[1:12], tableau.C[1:12], strict=True):
        trial = _stepped(y, h, row, stages)
        stages.append(problem.rhs(end if node == 1 else t + float(node) * h, trial))
    change = _mix(tableau.B, stages)
    new = _plus(y, h, change)
    new_slope = problem.rhs(end, new)
    weights = problem.weights(new)
    fifth = _squared_norm(_mix(tableau.E5, stages), weights)
    third = _squared_norm(_mix([1, *(tableau.E3[:12] - tableau.B)], [change, *stages]), weights)
    error = h * h * fifth * (fifth / (fifth + 0.01 * third + 1e-300))
    # The last stage and the new state share a time, so their slopes measure the fastest rate.
    slope_gap = _squared_norm(_plus(new_slope, -1.0, stages[-1]), weights)
    state_gap = _squared_norm(_plus(new, -1.0, trial), weights)
    is_stiff = h * h * slope_gap > 9.0 * state_gap
    return Attempt(new, new_slope, error, rough_root(error, 4), 0.95, is_stiff)


_GAMMA = 0.25
_NODES = (0.386, 0.21, 0.63, 1.0, 1.0)
_TIME_WEIGHTS = (0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0)
_LAST = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_A = (
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _LAST,
    (*_LAST, 1.0),
)
_C = (
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    (
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ),
)


def rodas4(problem: Problem, t: Lanes, y: Vector, slope: Vector, h: Lanes, end: Lanes) -> Attempt:
    """A linearly implicit, L-stable step of order 4, with the exact Jacobian."""
    system, here, rate = problem.system, problem.at(t, y), 1.0 / h

    def finite(formula: Any) -> Any:
        # I^0.9 has an infinite derivative at I = 0, where it nonetheless stays.
        value = here(formula)
        roots = any(not power.exp.is_Integer for power in formula.atoms(sp.Pow))
        return where(abs(value) < 1e300, value, 0.0) if roots else value

    matrix = {
        (i, j): -finite(entry)
        for i, row in enumerate(system.jacobian)
        for j, entry in enumerate(row)
        if entry != 0
    }
    solve, singular = factorize(matrix, rate * (1 / _GAMMA), problem.weights(y), problem.workspace)
    drift = [finite(entry) * h for entry in system.time_derivative]

    def stage(side: Vector, weight: float) -> Vector:
        return solve(_plus(side, weight, drift) if weight and system.depends_on_time else side)

    stages = [stage(slope, _TIME_WEIGHTS[0])]
    for a, c, node, weight in zip(_A, _C, _NODES, _TIME_WEIGHTS[1:], strict=True):
        trial = _plus(y, 1.0, _mix(a, stages))
        side = problem.rhs(end if node == 1 else t + node * h, trial)
        stages.append(stage(_plus(side, rate, _mix(c, stages)), weight))
    new = _plus(trial, 1.0, stages[-1])
    error = where(singular, 1e10, _squared_norm(stages[-1], problem.weights(new)))
    return Attempt(new, problem.rhs(end, new), error, rough_root(error, 3))


Stepper = Callable[[Problem, Lanes, Vector, Vector, Lanes, Lanes], Attempt]
