"""Many runs of one system, advanced together."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import ComputationError, InputError
from rubella.base.messages import say
from rubella.engine import fallback
from rubella.engine.driver import SMALLEST, STEP_LIMIT, Row, Status, kernel
from rubella.engine.events import SAME_TIME, Timetable, jumped
from rubella.engine.linear import workspace_size
from rubella.engine.llvm import NARROW, LoadError, register_width
from rubella.engine.steppers import dop853, rodas4
from rubella.engine.system import System
from rubella.model.model import Event

TOLERANCE = 1e-10
_FAINT = 1e20 * SMALLEST
_LARGE = 32
_LAST_SOUND = float(Status.STIFF)  # NumPy is slow to compare with an enum
_STEPPERS = ((Status.EXPLICIT, dop853), (Status.STIFF, rodas4))
_PADDING = 99.0  # the status of lanes that hold no run


class Runs:
    """Each row of `starts` and `vectors` is one run, with its own step size and its own fate.

    Runs begin on the explicit stepper and move to the stiff one when stability, not accuracy,
    limits their steps. Output times are in multiples of each run's `unit`.
    """

    def __init__(
        self,
        system: System,
        starts: Array,
        vectors: Array,
        *,
        time: float = 0.0,
        unit: Array | float = 1.0,
        tolerance: float = TOLERANCE,
        watched: tuple[int, ...] = (),
        horizon: float | None = None,
        events: Sequence[Event] = (),
    ) -> None:
        self.system, self.watched, self.horizon = system.as_run, watched, horizon
        self.warnings: tuple[str, ...] = ()
        starts, vectors = np.atleast_2d(starts, vectors)
        self.count = count = max(len(starts), len(vectors))
        size = len(system.states)
        self._constants = slice(Row.STATE + size, Row.STATE + size + len(system.constants))
        # Code for a large system takes too long to compile at two widths.
        self._width = width = NARROW if count <= NARROW and size <= _LARGE else register_width()
        table = np.empty((self._constants.stop + 2 * len(watched), -(-count // width) * width))
        self.table, used = table, table[:, :count]
        used[: Row.STATE] = 0.0
        used[Row.UNIT], used[Row.TOLERANCE], used[Row.FAINTEST] = unit, tolerance, 1.0
        used[Row.TIME] = time * used[Row.UNIT]
        self.state = used[Row.STATE : Row.STATE + size].T
        """The current state of each run, which may be changed between calls."""
        self.state[:], used[self._constants] = starts, vectors.T
        self.reset_extremes()
        table[:, count:] = table[:, :1]
        table[Row.STATUS, count:] = _PADDING
        self._address, self._span = table.ctypes.data, math.nan
        self._timetable = None
        if events or system.pulses:
            self._timetable = Timetable(system, events, self.vectors, self.time)
            self.state[self._timetable.is_broken] = np.nan

    @property
    def vectors(self) -> Array:
        return self.table[self._constants, : self.count].T

    @property
    def time(self) -> Array:
        return self.table[Row.TIME, : self.count]

    @property
    def failed(self) -> Array:
        return self.table[Row.STATUS, : self.count] > _LAST_SOUND

    @property
    def underflowed(self) -> Array:
        """Whether a state has been too small to follow. If it should have grown back, it may not."""
        return self.table[Row.FAINTEST, : self.count] < _FAINT

    @property
    def extremes(self) -> Array:
        """[run, watched state, (lowest, highest)] since the last reset."""
        return self.table[self._constants.stop :, : self.count].T.reshape(self.count, -1, 2)

    def reset_extremes(self) -> None:
        if self.watched:
            now = self.state[:, self.watched].T
            self.table[self._constants.stop :, : self.count] = np.repeat(now, 2, axis=0)

    def advance(self, times: Sequence[float] | Array) -> Array:
        """The states at rising `times`, as [run, time, state]. A failed run gives NaN."""
        stops, parts = np.ascontiguousarray(times, dtype=float), []
        if (span := self.horizon or float(stops[-1])) != self._span:
            self._set_span(span)
        if not (timetable := self._timetable):
            return self._advance(stops)
        unit = self.table[Row.UNIT, : self.count].copy()
        timetable.check(stops[-1] * unit)
        while len(stops):
            coming = np.where(self.failed, np.inf, timetable.times.min(axis=0))
            with np.errstate(all="ignore"):
                soonest = np.fmin.reduce(coming / unit, initial=np.inf)
            if clear := int(np.searchsorted(stops, soonest * (1 - SAME_TIME))):
                parts.append(self._advance(stops[:clear]))
                stops = stops[clear:]
                continue
            # Each run goes to its own next event, or to the next output if that comes first.
            output = stops[0] * unit
            reached = np.where(coming < output * (1 - SAME_TIME), coming, output)
            self.table[Row.UNIT, : self.count] = reached = np.maximum(reached, self.time)
            self._advance(np.ones(1))
            self.table[Row.UNIT, : self.count] = unit
            self._jump(timetable, reached)
            if not (reached < output)[~self.failed].any():
                parts.append(np.where(self.failed[:, None], np.nan, self.state)[:, None])
                stops = stops[1:]
        return np.concatenate(parts, axis=1)

    def _set_span(self, span: float) -> None:
        """The stiff stepper needs some thousand steps for a run, and hundreds for each season."""
        steps, size = 20_000 if self.system.is_forced else 1000, len(self.system.states)
        if size > _LARGE:  # its stiff steps are dear, and slow to compile
            steps = max(steps, 1000 * size)
        self.table[Row.STIFF_STEP], self._span = self.table[Row.UNIT] * (span / steps), span

    def _jump(self, timetable: Timetable, now: Array) -> None:
        for event, runs in timetable.take(now):
            self.state[runs] = jumped(
                self.system, event, self.state[runs], self.vectors[runs], now[runs]
            )
            self.table[Row.STEP, : self.count][runs] = 0.0
            extremes = self.table[self._constants.stop :, : self.count]
            extremes[::2] = np.minimum(extremes[::2], self.state[:, self.watched].T)
            extremes[1::2] = np.maximum(extremes[1::2], self.state[:, self.watched].T)

    def _advance(self, stops: Array) -> Array:
        table = self.table
        size, columns = len(self.system.states), table.shape[1]
        output = np.full((len(stops), size, columns), math.nan)
        places = self._address, stops.ctypes.data, output.ctypes.data
        try:
            for status, stepper in _STEPPERS:
                if status in table[Row.STATUS].tolist():
                    work = np.empty(workspace_size(size)) if status else None
                    run = kernel(self.system, stepper, status, self.watched, self._width)
                    run(*places, 0 if work is None else work.ctypes.data, columns, len(stops))
        except LoadError as error:
            self.warnings = (
                say(
                    "Compiled code cannot run here ({reason}), so SciPy was used. It is far slower.",
                    reason=str(error),
                ),
            )
            fallback.advance(self.system, table[:, : self.count], self.watched, stops, output)
        return output[:, :, : self.count].transpose(2, 0, 1)

    def cause(self, run: int) -> str:
        """When and why a run failed."""
        status, state = Status(int(self.table[Row.STATUS, run])), self.state[run]
        largest = int(np.argmax(np.abs(state)))
        name = self.system.states[largest].name
        size = "" if name.startswith("#") else f" ({name} = {state[largest]:.3g})"
        if status == Status.TOO_MANY_STEPS and self.system.jumps_with_state:
            why = "a rate switches on and off without end; smooth the switch, as with tanh"
        elif status == Status.TOO_MANY_STEPS:
            why = f"it took over {STEP_LIMIT:,} steps between two outputs; try a shorter run"
        elif status == Status.NOT_FINITE:
            why = f"a rate is no longer finite{size}; look for overflow, division by zero or a bad root"
        else:
            why = f"the solution grows without bound or a rate is singular{size}; check the signs"
        return f"the run failed at t = {self.time[run]:.6g}: {why}"

    def require(self) -> None:
        """Raise if any run has failed."""
        if self.failed.any():
            raise ComputationError(self.cause(int(np.argmax(self.failed))))


def check_tolerance(tolerance: float) -> float:
    if not 1e-14 <= tolerance <= 1e-2:
        raise InputError(f"a tolerance of {tolerance:g} is out of range", "Give 1e-14 to 1e-2.")
    return tolerance
