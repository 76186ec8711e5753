"""What happens where two branches meet: which way the new one leaves, and a first point on it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rubella.analysis.bifurcation.branch_equations import Curve, Point
from rubella.analysis.bifurcation.continuation import DOUBLING, Event
from rubella.analysis.r0.number import reproduction
from rubella.base.arrays import Array


@dataclass(frozen=True)
class Invasion:
    """The centre manifold is z' = a·z² + b·z·(change in the parameter), with z the infected.

    These are the coefficients of Castillo-Chavez and Song (2004), with a halved, for a right
    eigenvector whose infected entries sum to 1. Under seasons they are those of the period map.
    """

    a: float
    b: float
    direction: str | None
    """forward or backward; None where `a` is lost in rounding."""
    vector: Array


def disease_free_point(curve: Curve, value: float) -> Point:
    number = reproduction(curve.run.original, curve.model.vectors({curve.name: [value]}))
    return Point(number.states[0, curve.structure.core], curve.share(value))


def invasion(curve: Curve, point: Point, neighbours: list[Point]) -> Invasion | None:
    """How the compartments that are empty at `point` take off. None if that is degenerate.

    `neighbours` are two points close by on the same branch.
    """
    held, neutral = curve.held(point.state), float(curve.forced)

    def matrix(at: Point, shift: Array | float = 0.0) -> Array:
        states = (at.state + shift)[None]
        return curve.derivatives(states, curve.vectors(at.share), at.cycles)[1][0]

    centre = matrix(point) - neutral * np.eye(len(held))
    rest = centre[np.ix_(~held, ~held)]
    if not held.any() or not np.isfinite(centre).all() or _is_singular(rest):
        return None
    left, singular, right = np.linalg.svd(centre[np.ix_(held, held)])
    if len(singular) > 1 and singular[-2] < 1e-7 * singular[0] + 1e3 * singular[-1]:
        return None
    v, w = np.zeros((2, len(held)))
    w[held] = right[-1] / right[-1].sum()
    w[held] *= np.abs(w[held]) > 1e-9
    w[~held] = np.linalg.solve(rest, -centre[np.ix_(~held, held)] @ w[held])
    v[held] = left[:, -1] / (left[:, -1] @ w[held])
    vector = curve.totals.basis @ w
    size = (1e-4 if curve.forced else 1e-5) * _reach(curve, point.state, vector)
    bend = 4 * matrix(point, size * vector) - matrix(point, 2 * size * vector) - 3 * matrix(point)
    a = float(v @ bend @ w) / (4 * size)
    noise = 1e-5 * float(np.abs(v) @ np.abs(bend) @ np.abs(w)) / (4 * size)
    span = curve.value(neighbours[1].share) - curve.value(neighbours[0].share)
    b = float(v @ (matrix(neighbours[1]) - matrix(neighbours[0])) @ w) / span
    return Invasion(a, b, None if abs(a) <= noise else "backward" if a > 0 else "forward", vector)


def _is_singular(matrix: Array) -> bool:
    sizes = np.abs(np.linalg.eigvals(matrix))
    return bool(len(sizes) and sizes.min() <= 1e-10 * sizes.max())


def _reach(curve: Curve, state: Array, vector: Array) -> float:
    """How far one can go along `vector` before some compartment has changed by its own size."""
    present = (state > 1e-12 * state.max()) & (vector != 0)
    return float(np.abs(state[present] / vector[present]).min(initial=curve.size(state) or 1.0))


def after_invasion(curve: Curve, point: Point, found: Invasion) -> Point | None:
    """A point on the branch with the invader, heading away from `point`."""
    for depth in (1e-4, 1e-6, 1e-3):
        size = depth * _reach(curve, point.state, found.vector)
        guess = replace(point, state=point.state + size * found.vector)
        normal = np.append(curve.held(point.state) & curve.logs(guess.state), 0.0)
        if start := curve.correct(guess, normal / np.linalg.norm(normal)):
            return start
    return None


def after_branching(curve: Curve, event: Event) -> list[Point]:
    """First points on the branch that crosses, or doubles, the one with the event."""
    point = event.point
    assert point.matrix is not None and point.tangent is not None
    shifted = point.matrix - event.critical.real * np.eye(len(point.matrix))
    direction = np.append(np.linalg.svd(shifted)[2][-1], 0.0)
    if event.kind == DOUBLING:
        point, signs = replace(point, cycles=2 * point.cycles), [1]
    else:
        direction -= (direction @ point.tangent) * point.tangent
        direction, signs = direction / np.linalg.norm(direction), [1, -1]
    direction[:-1][curve.held(point.state)] = 0.0
    starts = []
    for sign in signs:
        guesses = (curve.move(point, sign * size * direction) for size in (2e-3, 2e-4, 1e-2))
        solved = (curve.correct(guess, sign * direction) for guess in guesses)
        starts += [start for start in [next(filter(None, solved), None)] if start]
    return starts
