"""The kernel's job done by SciPy, for computers that cannot load compiled code."""

from __future__ import annotations

from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.engine.driver import Row, Status
from rubella.engine.system import System
from rubella.model.evaluate import evaluate
from rubella.model.functions import TIME

_SAMPLES = 20_001


def advance(
    system: System, table: Array, watched: tuple[int, ...], stops: Array, output: Array
) -> None:
    for run in np.flatnonzero(table[Row.STATUS] <= Status.STIFF):
        _advance_one(system, table[:, run], watched, stops * table[Row.UNIT, run], output[..., run])


def _advance_one(
    system: System, column: Array, watched: tuple[int, ...], stops: Array, output: Array
) -> None:
    from scipy.integrate import solve_ivp

    state, rest = np.split(column[Row.STATE :], [len(system.states)])
    constants = dict(zip(system.constants, rest, strict=False))
    extremes = rest[len(constants) :].reshape(-1, 2)

    least = np.where([i in system.floors for i in range(len(state))], 0.0, -np.inf)

    def slope(t: float, y: Array) -> Array:
        y = np.maximum(y, least)
        values = evaluate(
            system.rhs, {TIME: t, **constants, **dict(zip(system.states, y, strict=True))}
        )
        if not np.abs(values).max() < 1e200:
            raise FloatingPointError(t)
        return values

    output[stops == column[Row.TIME]] = state
    for end in _segment_ends(system, constants, column[Row.TIME], stops[-1]):
        start = column[Row.TIME]
        inside = np.nextafter(start, end), np.nextafter(end, start)
        try:
            solution = solve_ivp(
                lambda t, y, inside=inside: slope(float(np.clip(t, *inside)), y),
                (start, end),
                state,
                method="LSODA",
                dense_output=True,
                rtol=max(column[Row.TOLERANCE] / 10, 1e-13),
                atol=np.where(state == 0, 1e-25 * np.abs(state).max() + 1e-100, 1e-100),
            )
        except FloatingPointError as error:
            column[Row.TIME], column[Row.STATUS] = error.args[0], Status.NOT_FINITE
            return
        column[Row.TIME], state[:] = solution.t[-1], solution.y[:, -1]
        if ((solution.y != 0) & (np.abs(solution.y) < 1e-90)).any():  # its tolerance is 1e-100
            column[Row.FAINTEST] = 0.0
        if not solution.success:
            column[Row.STATUS] = Status.STEP_TOO_SMALL
            return
        if (wanted := (stops > start) & (stops <= end)).any():
            output[wanted] = np.maximum(solution.sol(stops[wanted]).T, least)
        if watched:
            fine = np.linspace(solution.t[:-1], solution.t[1:], 20).T.ravel()
            values = np.hstack([solution.sol(fine)[list(watched)], extremes])
            extremes[:] = np.column_stack([values.min(axis=1), values.max(axis=1)])


def _segment_ends(
    system: System, constants: dict[Any, float], start: float, end: float
) -> list[float]:
    """The times at which a guard that depends on time alone is crossed, and then the end."""
    grid, ends = np.linspace(start, end, _SAMPLES), {end}
    for guard in system.guards:
        if guard.value.free_symbols & set(system.states):
            continue

        def side(times: Array, guard: Any = guard) -> Array:
            values = evaluate([guard.value], {TIME: times, **constants})[..., 0]
            return np.floor(values) if guard.whole else values >= 0

        changes = np.flatnonzero(side(grid[:-1]) != side(grid[1:]))
        low, high = grid[changes], grid[changes + 1]
        for _ in range(60):
            same = side(middle := (low + high) / 2) == side(low)
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        ends.update(high)
    times = sorted(time for time in ends if time > start)
    return [a for a, b in zip(times, [*times[1:], np.inf], strict=False) if b - a > 1e-13 * abs(a)]
