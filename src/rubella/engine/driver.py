"""The compiled loop around a stepper: error control, output times, switches and extremes."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache, reduce
from typing import Any

import sympy as sp

from rubella.engine import maths
from rubella.engine.llvm import Cell, Lanes, Mask, Memory, Program, where
from rubella.engine.maths import maximum, minimum
from rubella.engine.steppers import Attempt, Problem, Stepper, Vector
from rubella.engine.system import Guard, System
from rubella.model.calculus import subexpressions
from rubella.model.evaluate import Evaluation
from rubella.model.functions import TIME

STEP_LIMIT = 2_000_000
"""Steps between two output times."""
SMALLEST = 1e-280
"""Below this size a compartment is no longer held to a relative error."""
_RESOLUTION = 4 * 2.0**-52
_STIFF_STEPS = 12


class Status(IntEnum):
    EXPLICIT = 0
    STIFF = 1
    NOT_FINITE = 2
    STEP_TOO_SMALL = 3
    TOO_MANY_STEPS = 4


class Row(IntEnum):
    """Rows of the table that holds one run in each column. The state and constants follow."""

    TIME = 0
    STEP = 1
    STATUS = 2
    UNIT = 3
    TOLERANCE = 4
    STIFF_STEP = 5
    FAINTEST = 6
    """The least size that any state has had, apart from zero."""
    STATE = 7


@lru_cache(maxsize=64)
def kernel(
    system: System, stepper: Stepper, status: Status, watched: tuple[int, ...], width: int
) -> Callable[..., None]:
    """run(table, times, output, workspace, columns, count) for the runs that have `status`.

    After the constants, the table holds the lowest and highest value of each watched state.
    """
    program = Program(arrays=4, counts=2, width=width)
    table, times, output, workspace = program.arrays
    columns, count = program.counts
    with program.range(0, columns, width) as column:
        rows = table.at(column)
        with program.if_any(rows[columns * Row.STATUS.value].equals(status)):
            run = _Run(system, status, watched, rows, columns, workspace)
            with program.range(0, count) as index:
                target = times.broadcast(index) * run.unit
                run.advance(stepper, target)
                arrived = run.t.get().equals(target)
                for i, cell in enumerate(run.y):
                    offset = (index * len(run.y) + i) * columns + column
                    output[offset] = where(arrived, cell.get(), output[offset])
            run.save()
    return program.compile()


class _Run:
    """The variables of a run in each lane, and the code that moves them on."""

    def __init__(
        self,
        system: System,
        status: Status,
        watched: tuple[int, ...],
        rows: Memory,
        columns: Any,
        workspace: Memory,
    ) -> None:
        self.program, self.system, self.mine = rows.program, system, float(status)
        self.rows, self.columns, self.workspace = rows, columns, workspace
        self.kept: dict[int, Cell] = {}
        self.t, self.h, self.status = map(self._keep, (Row.TIME, Row.STEP, Row.STATUS))
        self.faintest = self._keep(Row.FAINTEST)
        self.unit, self.tolerance, self.stiff_step = map(
            self._read, (Row.UNIT, Row.TOLERANCE, Row.STIFF_STEP)
        )
        first = Row.STATE + len(system.states)
        self.y = [self._keep(row) for row in range(Row.STATE, first)]
        self.functions = maths.functions(self.program)
        values = {symbol: self._read(first + i) for i, symbol in enumerate(system.constants)}
        self.fixed = Evaluation(values, self.functions)
        first += len(values)
        self.extremes = {
            state: (self._keep(first + 2 * i), self._keep(first + 2 * i + 1))
            for i, state in enumerate(watched)
        }
        y = [cell.get() for cell in self.y]
        here = self._at(self.t.get(), y)
        self.slope = [Cell(here(rate)) for rate in system.rhs]
        self.guards = [Cell(here(guard.value)) for guard in system.guards]
        zero = self.program.constant(0.0)
        self.steps, self.stiffness, self.reach, self.was_cut = (Cell(zero) for _ in range(4))
        self.strain = Cell(zero)
        self._share_constants(here)

    def _read(self, row: int) -> Any:
        return self.rows[self.columns * int(row)]

    def _keep(self, row: int) -> Cell:
        self.kept[row] = Cell(self._read(row))
        return self.kept[row]

    def save(self) -> None:
        for row, cell in self.kept.items():
            self.rows[self.columns * int(row)] = cell.get()

    def _at(self, t: Lanes, y: Vector) -> Evaluation:
        values = dict(zip(self.system.states, y, strict=True))
        return Evaluation({TIME: t, **values}, self.functions, outer=self.fixed)

    def _share_constants(self, here: Evaluation) -> None:
        """Work out, ahead of the loops, all that depends on the parameters alone."""
        formulas: list[sp.Expr] = [size for size in self.system.rounding if size is not None]
        if self.mine == Status.STIFF:
            formulas += [entry for row in self.system.jacobian for entry in row if entry != 0]
            formulas += self.system.time_derivative
        for node in subexpressions(formulas):
            here(node)

    def advance(self, stepper: Stepper, target: Lanes) -> None:
        self.steps.set(self.program.constant(0.0))
        with self.program.while_any(
            lambda: self.status.get().equals(self.mine) & (self.t.get() < target)
        ) as active:
            self.program.return_if_stopped()
            self._step(stepper, target, active)

    def _step(self, stepper: Stepper, target: Lanes, active: Mask) -> None:
        t, wanted = self.t.get(), self.h.get()
        y, slope = [cell.get() for cell in self.y], [cell.get() for cell in self.slope]
        tiny = _RESOLUTION * abs(t) + 1e-30
        wanted = where(
            wanted > 0.0, wanted, maximum(_first_step(y, slope, target - t), 64.0 * tiny)
        )
        landing = t + 1.01 * wanted >= target
        end = where(landing, target, t + wanted)
        h = end - t
        problem = Problem(
            self.system, self._at, lambda new: self._weights(t, y, h, new), self.workspace
        )
        attempt = stepper(problem, t, y, slope, h, end)

        finite = abs(maths.total(attempt.y + attempt.slope)) < math.inf
        good = finite & (attempt.error <= 1.0)
        strain = maximum(attempt.shrink, attempt.memory * self.strain.get())
        growth = where(finite, minimum(maximum(0.9 / strain, 0.2), 6.0), 0.2)
        proposal = h * where(good, growth, minimum(growth, 0.9))
        proposal = where(good & landing, maximum(proposal, wanted), proposal)
        stuck = ~good & (h <= tiny)
        if self.extremes:
            share = self._share_to_extreme(y, slope, h, attempt)
            cut = good & (share < 1.0) & (h > 1e3 * tiny)
            good, proposal = good & ~cut, where(cut, share * h, proposal)
        if self.guards:
            good, proposal, crossed = self._heed_guards(
                end, h, attempt, active & finite, good, proposal, tiny
            )
            stuck = stuck & ~crossed

        accepted = active & good
        self.t.set(end, accepted)
        self.strain.set(strain, accepted)
        self.h.set(maximum(proposal, 0.5 * tiny), active)
        for cell, value in zip(self.y + self.slope, attempt.y + attempt.slope, strict=True):
            cell.set(value, accepted)
        if self.system.floors:
            self._land_on_floors()
        for state, (low, high) in self.extremes.items():
            low.set(minimum(low.get(), self.y[state].get()), accepted)
            high.set(maximum(high.get(), self.y[state].get()), accepted)
        sizes = (where(value.equals(0.0), 1.0, abs(value)) for value in y)
        self.faintest.set(reduce(minimum, sizes, self.faintest.get()))
        self._note_stiffness(attempt, h, accepted)
        self.steps.set(self.steps.get() + 1.0)
        self.status.set(float(Status.TOO_MANY_STEPS), active & (self.steps.get() > STEP_LIMIT))
        self.status.set(where(finite, Status.STEP_TOO_SMALL, Status.NOT_FINITE), active & stuck)

    def _land_on_floors(self) -> None:
        """The step that reaches zero passes it by a rounding error."""
        floors = [self.y[state] for state in self.system.floors]
        with self.program.if_any(reduce(minimum, (cell.get() for cell in floors)) < 0.0):
            for cell in floors:
                cell.set(maximum(cell.get(), 0.0))
            here = self._at(self.t.get(), [cell.get() for cell in self.y])
            formulas = [*self.system.rhs, *(guard.value for guard in self.system.guards)]
            for cell, formula in zip(self.slope + self.guards, formulas, strict=True):
                cell.set(here(formula))

    def _weights(self, t: Lanes, y: Vector, h: Lanes, new: Vector) -> Vector:
        """Relative error everywhere. A compartment at exactly zero has no size to relate to."""
        first_step = 1e-12 * reduce(maximum, map(abs, y)) + 1e-100
        here, weights = self._at(t, y), []
        for old, value, terms in zip(y, new, self.system.rounding, strict=True):
            size = maximum(abs(value), where(old.equals(0.0), first_step, abs(old)))
            allowed = self.tolerance * size + SMALLEST
            weights.append(1.0 / (allowed if terms is None else allowed + 1e-14 * h * here(terms)))
        return weights

    def _note_stiffness(self, attempt: Attempt, h: Lanes, accepted: Mask) -> None:
        if attempt.stiff is not None:
            count = self.stiffness.get()
            count = where(attempt.stiff & (h < self.stiff_step), count + 1.0, 0.8 * count)
            self.stiffness.set(count, accepted)
            self.status.set(float(Status.STIFF), accepted & (count >= _STIFF_STEPS))

    def _share_to_extreme(self, y: Vector, slope: Vector, h: Lanes, attempt: Attempt) -> Any:
        """The share of the step at which a watched state turns, if it may set a record there."""
        share: Any = self.program.constant(1.0)
        for state, (low, high) in self.extremes.items():
            before, after, value = slope[state], attempt.slope[state], attempt.y[state]
            turn = before / (before - after)
            missed = h * minimum(abs(before) * turn, abs(after) * (1.0 - turn))
            margin = h * maximum(abs(before), abs(after))
            record = where(before > 0.0, value + margin > high.get(), value - margin < low.get())
            turns = (before > 0.0) ^ (after > 0.0)
            matters = turns & record & (missed > 100.0 * self.tolerance * abs(y[state]) + SMALLEST)
            share = where(matters, minimum(share, minimum(maximum(turn, 0.01), 0.99)), share)
        return share

    def _heed_guards(
        self,
        end: Lanes,
        h: Lanes,
        attempt: Attempt,
        live: Mask,
        good: Mask,
        proposal: Any,
        tiny: Any,
    ) -> tuple[Any, Any, Any]:
        """Shorten a step that crosses a guard, until one too short to matter crosses it."""
        there = self._at(end, attempt.y)
        values = [there(guard.value) for guard in self.system.guards]
        shares = map(_share_to_guard, self.system.guards, (c.get() for c in self.guards), values)
        share = reduce(minimum, shares)
        crosses = live & (share <= 1.0)
        reach = maximum(self.reach.get(), tiny)
        short = h <= 1.5 * reach
        crossed, cut = crosses & short, crosses & ~short
        good = (good & ~cut) | crossed
        # Halving on a second cut in a row bounds the search when interpolation is poor.
        most = where(self.was_cut.get() > 0.0, 0.5 * h, h)
        aimed = maximum(minimum(share * h - 0.5 * reach, most), maximum(reach, 1e-3 * h))
        proposal = where(crossed, 64.0 * reach, where(cut, aimed, proposal))
        self.was_cut.set(where(cut, 1.0, 0.0))
        # A state may be too coarse to move in so short a step. Then the step may be longer.
        self.reach.set(
            where(crossed, 0.0, where(good & short, 2.0 * reach, self.reach.get())), live
        )
        for cell, value in zip(self.guards, values, strict=True):
            cell.set(value, live & good)
        return good, proposal, crossed


def _share_to_guard(guard: Guard, before: Any, after: Any) -> Any:
    """The share of the step at which the guard is crossed, or 2 if it is not."""
    level = before.floor() + where(after > before, 1.0, 0.0) if guard.whole else 0.0
    crosses = ((before >= level) & (after < level)) | ((before < level) & (after >= level))
    return where(crosses, minimum((level - before) / (after - before), 1.0), 2.0)


def _first_step(y: Vector, slope: Vector, span: Lanes) -> Any:
    fastest = reduce(maximum, map(abs, slope)) / (reduce(maximum, map(abs, y)) + SMALLEST)
    return 1e-5 * where(fastest * span > 1.0, maximum(1.0 / fastest, 1e-9 * span), span)
