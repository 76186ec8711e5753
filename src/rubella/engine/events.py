"""Jumps of the state at fixed times, once or again and again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.engine.system import System
from rubella.model.evaluate import evaluate_at
from rubella.model.model import Event

REPEAT_LIMIT = 100_000
"""Of one event in one run."""
SAME_TIME = 1e-12
"""Times that differ by no more than this share are one, as 3 × 0.1 and 0.3 are."""


class Timetable:
    """When each event next comes in each run. A system's own pulses have always been going on."""

    def __init__(self, system: System, events: Sequence[Event], vectors: Array, now: Array) -> None:
        self.events = (*events, *system.pulses)
        formulas = [
            f for e in self.events for f in (e.at, sp.S.One if e.every is None else e.every)
        ]
        values = evaluate_at(formulas, 0.0, (system.constants, vectors)).reshape(len(now), -1, 2)
        self.first, self.gap = values.T.copy()
        self.repeats = np.array([event.every is not None for event in self.events])[:, None]
        once = self.first[~self.repeats[:, 0]]
        if np.ptp(once, axis=1).any() or not np.isfinite(once).all():
            raise InputError(
                "the time of an event must be finite, and cannot be varied or estimated"
            )
        self.is_broken = ~((self.gap > 0) & np.isfinite(self.first + self.gap)).all(axis=0)
        self.first[:, self.is_broken], self.gap[:, self.is_broken] = np.inf, 1.0
        is_pulse = (np.arange(len(self.events)) >= len(events))[:, None]
        passed = (now - self.first) / self.gap
        self.done = np.where(
            is_pulse, np.floor(passed + 1e-9) + 1, np.maximum(np.ceil(passed - 1e-9), 0)
        )
        self.done = np.where(self.repeats & ~self.is_broken, self.done, 0.0)

    @property
    def times(self) -> Array:
        """As [event, run]."""
        is_over = ~self.repeats & (self.done > 0)
        return np.where(is_over, np.inf, np.maximum(self.first + self.done * self.gap, 0.0))

    def check(self, until: Array) -> None:
        with np.errstate(invalid="ignore"):
            counts = np.where(self.repeats, (until - self.times) / self.gap, 0.0)
        if (most := np.nan_to_num(counts).max()) > REPEAT_LIMIT:
            raise InputError(
                f"an event would come {most:.3g} times, over the limit of {REPEAT_LIMIT:,}",
                "Give a shorter run or a longer 'every'.",
            )

    def take(self, now: Array) -> Iterator[tuple[Event, Array]]:
        """Those that are due, in the file's order, each with the runs in which it is."""
        due = self.times <= now * (1 + SAME_TIME)
        self.done += due
        return ((event, runs) for event, runs in zip(self.events, due, strict=True) if runs.any())


def schedule(
    system: System, events: Sequence[Event], vector: Array, until: float
) -> Iterator[tuple[float, Event]]:
    """Of one run, in order of time."""
    if not events:
        return
    table = Timetable(system, events, vector[None], np.zeros(1))
    table.check(np.array([until]))
    while (time := table.times.min()) <= until * (1 + SAME_TIME):
        yield from ((min(float(time), until), event) for event, _ in table.take(time))


def jumped(
    system: System, event: Event, states: Array, vectors: Array, time: Array | float
) -> Array:
    names = [state.name for state in system.states]
    changed = states.copy()
    changed[:, [names.index(name) for name, _ in event.values]] = system.evaluate(
        [f for _, f in event.values], states, vectors, time
    )
    return changed
