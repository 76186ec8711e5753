"""Jumps of the state at fixed times."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError
from rubella.engine.system import System
from rubella.model.evaluate import evaluate_at
from rubella.model.model import Event


def schedule(system: System, events: Sequence[Event], vectors: Array) -> list[tuple[float, Event]]:
    """The events in order of time, which must be the same for all runs."""
    if not events:
        return []
    times = evaluate_at([event.at for event in events], 0.0, (system.constants, vectors)).reshape(
        -1, len(events)
    )
    if np.ptp(times, axis=0).any() or not np.isfinite(times).all():
        raise InputError("the time of an event must be finite, and cannot be varied or estimated")
    return sorted(
        ((max(float(t), 0.0), e) for t, e in zip(times[0], events, strict=True)),
        key=lambda pair: pair[0],
    )


def jumped(system: System, event: Event, states: Array, vectors: Array, time: float) -> Array:
    names = [state.name for state in system.states]
    changed = states.copy()
    changed[:, [names.index(name) for name, _ in event.values]] = system.evaluate(
        [f for _, f in event.values], states, vectors, time
    )
    return changed
