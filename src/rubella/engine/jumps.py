"""The compiled loop of stochastic runs: exact steps (Gillespie, 1977) and adaptive leaps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache, reduce
from itertools import accumulate
from typing import Any

import sympy as sp

from rubella.engine import maths
from rubella.engine.bounds import Bounds
from rubella.engine.chance import WORDS, Stream
from rubella.engine.llvm import WIDTH, Cell, Lanes, Mask, Memory, Program, where
from rubella.engine.maths import maximum, minimum, total
from rubella.model.calculus import subexpressions, symbols_in
from rubella.model.evaluate import Evaluation
from rubella.model.functions import TIME

LARGEST_COUNT = 1e15
_ACCURACY = 0.03  # the share by which a rate may drift in one leap
_SCATTER = 0.15  # the share of a compartment by which chance may move it in one leap
_CRITICAL = 10.0  # a flow into or out of fewer people than this fires one at a time
_WORTH_A_LEAP = 30.0  # events; exact steps are quicker for fewer
_EXACT_BURST = 16


@dataclass(frozen=True)
class Jump:
    rate: sp.Expr
    source: int | None
    targets: tuple[int, ...]
    """With any counters that it adds to."""


@dataclass(frozen=True)
class Process:
    """States are whole people."""

    states: tuple[sp.Symbol, ...]
    constants: tuple[sp.Symbol, ...]
    jumps: tuple[Jump, ...]
    infected: tuple[int, ...]

    @cached_property
    def influential(self) -> list[int]:
        """The compartments on which some rate depends."""
        used = symbols_in(jump.rate for jump in self.jumps)
        sources = {jump.source for jump in self.jumps}
        return [i for i, state in enumerate(self.states) if state in used or i in sources]

    @cached_property
    def sharp(self) -> set[sp.Symbol]:
        """What stands in a power, a switch or another function, so that a rate may follow it steeply."""
        return symbols_in(
            node
            for node in subexpressions(jump.rate for jump in self.jumps)
            if node.args and not (node.is_Add or node.is_Mul or (node.is_Pow and node.exp == -1))
        )


class Row(IntEnum):
    """Rows of the table that holds one run in each column. The state and constants follow."""

    TIME = 0
    FAILED = 1
    FADED_AT = 2
    """When first nobody was infected, or infinity."""
    WINDOW = 3
    """How far ahead the rates are bounded, where they change with time."""
    STEPS_LEFT = 4
    STREAM = 5
    STATE = 5 + WORDS


@lru_cache(maxsize=32)
def kernel(process: Process, leaping: bool) -> Callable[..., None]:
    """run(table, times, output, workspace, columns, count). The workspace holds a vector per jump."""
    program = Program(arrays=4, counts=2)
    table, times, output, workspace = program.arrays
    columns, count = program.counts
    with program.range(0, columns, WIDTH) as column:
        rows = table.at(column)
        runs = _Runs(process, lambda row: rows[columns * int(row)], workspace)
        with program.range(0, count) as index:
            target = times.broadcast(index)
            with program.while_any(lambda: runs.short_of(target)) as active:
                program.return_if_stopped()
                (runs.leap_or_step if leaping else runs.step)(target, active)
            for i, cell in enumerate(runs.people):
                output[(index * len(runs.people) + i) * columns + column] = cell.get()
        for row, cell in runs.kept.items():
            rows[columns * int(row)] = cell.get()
        for i, cell in enumerate(runs.stream.cells):
            rows[columns * (Row.STREAM + i)] = cell.get().real()
    return program.compile()


class _Runs:
    def __init__(self, process: Process, read: Callable[[int], Lanes], workspace: Memory) -> None:
        self.process, self.jumps, self.workspace = process, process.jumps, workspace
        self.program, first = workspace.program, Row.STATE + len(process.states)
        self.kept = {row: Cell(read(row)) for row in (*range(Row.STREAM), *range(Row.STATE, first))}
        self.t, self.failed, self.faded_at, self.window, self.steps_left, *self.people = (
            self.kept.values()
        )
        self.stream = Stream([read(Row.STREAM + i) for i in range(WORDS)])
        self.functions, self.zero = maths.functions(self.program), self.program.constant(0.0)
        self.fixed = Evaluation(
            {s: read(first + i) for i, s in enumerate(process.constants)}, self.functions
        )
        self.is_seasonal = any(jump.rate.has(TIME) for jump in self.jumps)
        self.caution = Cell(self.program.constant(1.0))
        # What depends on the parameters alone is worked out here, ahead of the loops.
        self._rates(self.t.get(), self._state())
        self._bounds(self.t.get(), self.t.get(), self._state())

    def short_of(self, target: Lanes) -> Any:
        return (self.t.get() < target) & self.failed.get().equals(0.0)

    def _state(self) -> list[Any]:
        return [cell.get() for cell in self.people]

    def _at(self, t: Lanes, state: list[Any]) -> Evaluation:
        values = dict(zip(self.process.states, state, strict=True))
        return Evaluation({TIME: t, **values}, self.functions, outer=self.fixed)

    def _possible(self, jump: Jump, rate: Any, state: list[Any]) -> Any:
        """No rate is below zero, and nobody leaves an empty compartment. NaN stays, to be noticed."""
        idle = rate < 0.0 if jump.source is None else (rate < 0.0) | (state[jump.source] < 0.5)
        return where(idle, 0.0, rate)

    def _rates(self, t: Lanes, state: list[Any]) -> list[Any]:
        here = self._at(t, state)
        return [self._possible(jump, here(jump.rate), state) for jump in self.jumps]

    def _bounds(self, first: Lanes, last: Lanes, state: list[Any]) -> list[list[Any]]:
        span = Bounds(self._at(first, state), first, last)
        return [
            [self._possible(jump, end, state) for end in span(jump.rate)] for jump in self.jumps
        ]

    def _net(self, amounts: list[Any], sign: float = -1.0) -> list[Any]:
        """What each compartment gains, plus `sign` times what it loses."""
        changes: list[list[Any]] = [[] for _ in self.people]
        for jump, amount in zip(self.jumps, amounts, strict=True):
            for target in jump.targets:
                changes[target].append(amount)
            if jump.source is not None:
                changes[jump.source].append(sign * amount)
        return [total(parts) if parts else self.zero for parts in changes]

    def _one_of(self, rates: list[Any], level: Any, firing: Mask) -> list[Any]:
        """1 for the jump in whose share of the total `level` falls, and 0 for the others."""
        below = [where(firing & (level < running), 1.0, 0.0) for running in accumulate(rates)]
        return [now - before for before, now in zip([0.0, *below], below, strict=False)]

    def _settle(self, t: Lanes, state: list[Any], moved: Mask, active: Mask, pace: Any) -> None:
        self.t.set(t, moved)
        for cell, value in zip(self.people, state, strict=True):
            cell.set(value, moved)
        if self.process.infected:
            gone = total(state[i] for i in self.process.infected) < 0.5
            self.faded_at.set(minimum(self.faded_at.get(), t), moved & gone)
        self.steps_left.set(self.steps_left.get() - 1.0, active)
        self.failed.set(self.zero + 1.0, active & ~((pace < 1e100) & (self.steps_left.get() > 0.0)))

    def step(self, target: Lanes, active: Mask) -> None:
        """One event. Under seasons, by thinning a process that is sure to be faster."""
        t, state = self.t.get(), self._state()
        if self.is_seasonal:
            end = self._window_end(t, target)
            pace = total(high for _, high in self._bounds(t, end, state))
            is_bounded = pace < 1e100
        else:
            end, rates = target, self._rates(t, state)
            pace, is_bounded = total(rates), active
        then = t + self.stream.exponential(active) / abs(pace)
        level = self.stream.uniform(active) * pace
        firing = active & is_bounded & (then < end)
        then = where(firing, then, where(is_bounded, end, t))
        if self.is_seasonal:
            rates = self._rates(then, state)
            pace = total(rates)
            wasted = ~is_bounded | (firing & (level >= pace))
            self.window.set(
                where(wasted, 0.5 * (end - t), where(firing, 1.0, 2.0) * self.window.get()), active
            )
        changes = self._net(self._one_of(rates, level, firing))
        self._settle(
            then, [x + dx for x, dx in zip(state, changes, strict=True)], active, active, pace
        )

    def _window_end(self, t: Lanes, target: Lanes) -> Any:
        return minimum(t + maximum(self.window.get(), 1e-13 * target), target)

    def leap_or_step(self, target: Lanes, active: Mask) -> None:
        """The length of a leap is chosen much as by Cao, Gillespie and Petzold (2006)."""
        t, state = self.t.get(), self._state()
        rates = self._rates(t, state)
        critical = [self._is_critical(jump, state) for jump in self.jumps]
        tau = self._longest_leap(state, rates) * self.caution.get()
        is_long = minimum(tau, self.window.get()) if self.is_seasonal else tau
        many = total(where(c, 0.0, rate) for c, rate in zip(critical, rates, strict=True))
        leaping = active & (is_long * many >= _WORTH_A_LEAP)
        with self.program.if_any(leaping):
            self._leap(target, leaping, tau, rates, critical)
        with self.program.if_any(stepping := active & ~leaping):
            with self.program.range(0, _EXACT_BURST):
                self.step(target, stepping & self.short_of(target))
            self.caution.set(self.zero + 1.0, stepping)
            self.window.set(minimum(2.0 * self.window.get(), target), stepping)

    def _is_critical(self, jump: Jump, state: list[Any]) -> Any:
        ends = [i for i in self.process.influential if i == jump.source or i in jump.targets]
        return reduce(minimum, (state[i] for i in ends), self.zero + _CRITICAL) < _CRITICAL

    def _longest_leap(self, state: list[Any], rates: list[Any]) -> Any:
        drift, traffic = self._net(rates), self._net(rates, 1.0)
        quickest = self.zero
        for i in self.process.influential:
            x = maximum(state[i], 1.0)
            allowed = maximum(0.5 * _ACCURACY * x, 1.0)
            # Traffic of no more than x keeps a compartment in fast balance from overshooting.
            if self.process.states[i] in self.process.sharp:
                variance = minimum(allowed * allowed, 0.4 * x)
            else:
                variance = minimum(maximum(_SCATTER**2 * x * x, 1.0), x)
                allowed = maximum(allowed, variance.sqrt())
            quickest = reduce(maximum, (abs(drift[i]) / allowed, traffic[i] / variance, quickest))
        return 1.0 / quickest

    def _half_leap(self, state: list[Any], means: list[Any], drawing: Mask) -> list[Any]:
        for i, mean in enumerate(means):
            self.workspace[i * WIDTH] = mean
        with self.program.range(0, len(means) * WIDTH, WIDTH) as place:
            self.workspace[place] = self.stream.near_poisson(self.workspace[place], drawing)
        changes = self._net([self.workspace[i * WIDTH] for i in range(len(means))])
        return [x + dx for x, dx in zip(state, changes, strict=True)]

    def _leap(
        self, target: Lanes, leaping: Mask, tau: Any, rates: list[Any], critical: list[Any]
    ) -> None:
        t, state = self.t.get(), self._state()
        end = minimum(t + tau, self._window_end(t, target) if self.is_seasonal else target)
        steady = leaping
        if self.is_seasonal:
            swing = total(
                maximum(high - low - 2 * _ACCURACY * high, 0.0)
                for low, high in self._bounds(t, end, state)
            )
            steady = leaping & (swing * (end - t) < 0.05)
            self.window.set(
                (end - t) * where(steady, 1.5, 0.5), leaping & (~steady | (end < target))
            )
        rare = [where(c, rate, 0.0) for c, rate in zip(critical, rates, strict=True)]
        rare_pace = total(rare)
        rare_at = t + self.stream.exponential(steady) / abs(rare_pace)
        single = self._one_of(
            rare, self.stream.uniform(steady) * rare_pace, steady & (rare_at < end)
        )
        end = minimum(rare_at, end)
        # The trapezoidal leap of Anderson and Koyama (2012), whose variance too is of second order.
        halves = [where(c, 0.0, 0.5 * (end - t)) for c in critical]
        state = self._half_leap(state, [h * a for h, a in zip(halves, rates, strict=True)], steady)
        later = self._rates(0.5 * (t + end), [maximum(x, 0.0) for x in state])
        means = [h * (2.0 * b - a) for h, a, b in zip(halves, rates, later, strict=True)]
        state = self._half_leap(state, means, steady)
        state = [x + dx for x, dx in zip(state, self._net(single), strict=True)]
        valid = reduce(minimum, state) >= 0.0
        self.caution.set(where(valid, 1.0, 0.5 * self.caution.get()), steady)
        pace = where(reduce(maximum, state) < LARGEST_COUNT, total(rates), math.inf)
        self._settle(end, state, steady & valid, leaping, pace)
